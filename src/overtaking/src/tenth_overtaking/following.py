"""How fast we may go behind a car that could brake as hard as it can, at any moment.

Lindauer's law (2021, section 4.6) scales the opponent's speed by the error of a fixed gap, which
does not know how long a stop takes, and never closes on a car that stands. Here the gap follows
from the two stopping distances: we can always come to rest short of where it would.
"""

from __future__ import annotations

import math

from tenth_core.jit import leaf_kernel

_ROLLING = 1.5  # m/s; below this the gap widens towards the standoff


@leaf_kernel
def stopping_distance(speed: float, braking: float) -> float:
    return speed * speed / (2.0 * braking)


@leaf_kernel
def resting_gap(opponent_speed: float, gap: float, standoff: float) -> float:
    """The gap to be left at rest: behind a car that hardly moves, enough to steer round it."""
    return gap + max(standoff - gap, 0.0) * max(1.0 - opponent_speed / _ROLLING, 0.0)


@leaf_kernel
def following_speed(room: float, braking: float, reaction: float) -> float:
    """The speed from which a car that brakes after `reaction` s stops within `room` m."""
    late = braking * reaction
    return math.sqrt(late * late + 2.0 * braking * max(room, 0.0)) - late
