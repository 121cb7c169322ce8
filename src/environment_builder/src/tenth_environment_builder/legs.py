"""People, whom a low lidar sees as two legs that take turns to stand and to swing.

Neither leg moves as the person does, so a walker is followed by the point between them.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_environment_builder import sweep
from tenth_environment_builder.body_filter import (
    AX,
    AY,
    LENGTH,
    STATES,
    TURN,
    VX,
    VY,
    WIDTH,
    X,
    Y,
    forget,
    forget_outline,
    update,
)
from tenth_environment_builder.sweep import Records, centroid

LEG = 0.25  # m; the widest that a leg looks
STRIDE = 0.65  # m; the furthest apart that two legs are
_APART = 0.08  # m; the least gap that shows two legs
_DIAMETER = 0.55  # m; of the person above them
_DEPTH = 0.05  # m from a leg's face to its middle
_DEVIATIONS = (0.15, 0.06)  # m; of the centre, from one leg and from two
_LIMBER = 2.5  # mean squared standard deviations by which a rigid outline misfits
_SURE, _SUREST = 1.0, 8.0  # votes


@kernel
def measure_walker(track: Records, view: Array, beams: Records, members: Records) -> bool:
    """Correct `track` by its hits if it is a walker; False if it is not."""
    split, gap = _widest_gap(beams, members)
    two = gap > _APART and max(_span(beams, members[:split]), _span(beams, members[split:])) < LEG
    if two and _open_between(beams, members[split - 1], members[split]):
        vote = 1.0 if gap > 2.0 * _APART else 0.5
    elif two and not track.moving and track.surprise > _LIMBER:
        vote = 0.5  # one behind the other, and no rigid body
    else:
        vote = -1.0 if not two and gap < _APART and _span(beams, members) > 1.5 * LEG else -0.05
    track.gait = min(max(track.gait + vote, -2.0 if track.moving else 0.0), _SUREST)
    if track.walker != (track.gait > 0.0 if track.walker else track.gait >= _SURE):
        _change_kind(track)
    if not track.walker:
        return False

    x, y = centroid(beams, members[: split if two else len(members)])
    if two:
        other_x, other_y = centroid(beams, members[split:])
        x, y = 0.5 * (x + other_x), 0.5 * (y + other_y)
    away = (x - view[sweep.X], y - view[sweep.Y])
    for part, value in ((X, x), (Y, y)):
        gradient = np.zeros(STATES)
        gradient[part] = 1.0
        centre = value + _DEPTH * away[part] / math.hypot(away[0], away[1])
        update(track, gradient, centre - track.state[part], _DEVIATIONS[int(two)])
    track.offset_x = track.offset_y = 0.0
    return True


@kernel
def _change_kind(track: Records) -> None:
    track.walker, track.round, track.surprise = not track.walker, True, 0.0
    forget_outline(track)
    if track.walker:
        track.state[LENGTH] = track.state[WIDTH] = _DIAMETER
        for part in (AX, AY, TURN):
            track.state[part] = 0.0
            forget(track, part, 0.0)
        for part in (VX, VY):  # a swinging leg is twice as fast as its owner
            track.state[part] *= 0.5
            forget(track, part, 1.0)
        forget(track, WIDTH, 0.0)


@leaf_kernel
def _widest_gap(beams: Records, members: Records) -> tuple[int, float]:
    """The member after the widest gap that has two hits or more on each side, and that gap."""
    split, widest = 1, 0.0
    for k in range(2, len(members) - 1):
        gap = _span(beams, members[k - 1 : k + 1])
        if gap > widest:
            split, widest = k, gap
    return split, widest


@leaf_kernel
def _span(beams: Records, members: Records) -> float:
    first, last = beams[members[0]], beams[members[-1]]
    return math.sqrt((first.x - last.x) ** 2 + (first.y - last.y) ** 2)


@leaf_kernel
def _open_between(beams: Records, before: int, after: int) -> bool:
    """Whether beams pass between two hits, which they do not between two parts of one body."""
    beyond, passing = max(beams[before].range, beams[after].range) + LEG, 0.0
    for i in range(before + 1, after):
        if beams[i].range < beyond:
            return False
        passing += 1.0 if beams[i].hit else 0.34  # a lone beam with no return is a dropout
    return passing >= 1.0
