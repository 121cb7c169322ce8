"""Frenet coordinates about one waypoint of a line: along it, and offset to its left.

`Trajectory.project` finds the waypoint. A `row` is one of a trajectory's table.
"""

from __future__ import annotations

import math

from tenth_core.geometry import Array
from tenth_core.jit import leaf_kernel
from tenth_core.trajectory import CURVATURE, YAW, X, Y

_LEAST_STRETCH = 0.05  # the coordinates end at a bend's centre


@leaf_kernel
def to_map(row: Array, offset: float) -> tuple[float, float]:
    """The point that lies `offset` m to the left of a waypoint."""
    return row[X] - offset * math.sin(row[YAW]), row[Y] + offset * math.cos(row[YAW])


@leaf_kernel
def to_frenet(row: Array, x: float, y: float) -> tuple[float, float]:
    """How far a point lies ahead of a waypoint, and to its left."""
    cos, sin = math.cos(row[YAW]), math.sin(row[YAW])
    dx, dy = x - row[X], y - row[Y]
    return cos * dx + sin * dy, cos * dy - sin * dx


@leaf_kernel
def stretch(row: Array, offset: float) -> float:
    """The length of a lane at `offset` for each metre of the line."""
    return max(1.0 - row[CURVATURE] * offset, _LEAST_STRETCH)
