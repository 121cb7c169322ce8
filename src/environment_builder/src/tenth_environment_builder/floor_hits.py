"""Finds the beams that hit the floor when the body leans.

A leaning lidar's plane cuts the floor in a straight line, which one scan cannot tell from a wall.
A line is taken for the floor only if all of these hold:

- it is on the side that the car's acceleration presses down, and no nearer than that can bring it;
- no beam gets past it, anywhere along it, as beams get past another car;
- it does not stand still: it is where beams passed a moment ago, or has left where they hit it.

So nothing that stands is ever hidden, unless it has turned up within the last `_AGES[-1]`.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Mask
from tenth_core.jit import kernel
from tenth_core.scan import UNSEEN, Scan

_AGES = (0.04, 0.09)  # s; a scan is held against the newest that are this old
_OLDEST = 0.3  # s
_SEED = 0.1  # rad of beams through which a line is first laid
_ON_LINE = (0.05, 0.02)  # m, and m per metre of range
_SHORTEST = 0.3  # m
_MOVED = 0.04  # m by which noise may move a hit
_ERRORS = (0.25, 0.15)  # of the estimated travel, as a share, and of the yaw rate, rad/s


class Lean(NamedTuple):
    """The most that the lidar may look down, as the inverse of the floor's distance, 1/m."""

    anywhere: float
    ahead: float  # what comes on top of that, in each direction
    behind: float
    left: float
    right: float


class _Past(NamedTuple):
    scan: Scan
    pose: Pose  # the lidar's place, with `base_link`'s heading
    floor: Mask


class FloorHits:
    """For one lidar."""

    def __init__(self) -> None:
        self._past: deque[_Past] = deque()

    def find(self, scan: Scan, pose: Pose, lean: Lean, fastest: float) -> Mask:
        """`pose` is in a frame that stands still. The car's speed is `fastest` at the most."""
        here = pose.compose(Pose(scan.lidar.x, scan.lidar.y))
        while self._past and not 0.0 < scan.stamp - self._past[0].scan.stamp < _OLDEST:
            self._past.popleft()
        floor, hits = np.zeros(len(scan.ranges), np.bool_), scan.hits
        for age in _AGES:
            past = next((p for p in reversed(self._past) if p.scan.stamp <= scan.stamp - age), None)
            if past is None or floor.any():
                continue
            dt, step = scan.stamp - past.scan.stamp, past.pose.relative(here)
            short = _ERRORS[0] * abs(step.x)
            errors = (short, short + max(fastest * dt - abs(step.x), 0.0), _ERRORS[1] * dt)
            fan = (float(past.scan.lidar.yaw + past.scan.fan[0]), float(past.scan.fan[1]))
            then = _Then(past.scan.ranges, past.floor, fan, step, errors)
            width = max(round(_SEED / abs(scan.angle_increment)), 3)
            _mark(floor, scan.ranges, hits, scan.directions, width, lean, then)
        self._past.append(_Past(scan, here, floor))
        return floor


class _Then(NamedTuple):
    """An earlier scan, and the way from there to here."""

    ranges: Array
    floor: Mask
    fan: tuple[float, float]
    step: Pose
    errors: tuple[float, float, float]  # by which `step` may be too long, too short, or turned


@kernel
def _mark(
    floor: Mask, ranges: Array, hits: Mask, directions: Array, width: int, lean: Lean, then: _Then
) -> None:
    """A line is the vector (a, b) for which a beam along (x, y) has the range 1 / (a x + b y)."""
    count, on_line = len(ranges), np.zeros(len(ranges), np.bool_)
    for first in range(0, count - width + 1, max(width // 2, 1)):
        middle = first + width // 2
        if not hits[middle] or on_line[middle]:
            continue
        a, b = _fitted(ranges[first : first + width], hits[first:], directions[first:])
        if not (_can_lean(a, b, lean) and _has_moved(ranges, directions, middle, a, b, then)):
            continue
        for _ in range(4):
            for i in range(count):
                on_line[i] = hits[i] and abs(_beyond(ranges, directions, i, a, b)) < 1.0
            a, b = _fitted(ranges, on_line, directions)
        if _can_lean(a, b, lean) and _is_floor(ranges, hits, directions, on_line, a, b, then):
            floor |= on_line
            return


@kernel
def _is_floor(
    ranges: Array, hits: Mask, directions: Array, on_line: Mask, a: float, b: float, then: _Then
) -> bool:
    members = moved = passing = silent = 0
    low, high, nearness = math.inf, -math.inf, math.hypot(a, b)
    for i in range(len(ranges)):
        if on_line[i]:
            members += 1
            moved += _has_moved(ranges, directions, i, a, b, then)
            along = ranges[i] * (a * directions[i, 1] - b * directions[i, 0]) / nearness
            low, high = min(low, along), max(high, along)
        elif hits[i]:
            passing += _beyond(ranges, directions, i, a, b) > 2.0
        elif ranges[i] != UNSEEN:  # far along the line, the floor may return nothing
            silent += a * directions[i, 0] + b * directions[i, 1] > 0.7 * nearness
    closed = passing <= 0.03 * members and silent <= 0.3 * members
    return closed and members >= 4 and high - low > _SHORTEST and moved >= 0.4 * members


@kernel
def _fitted(ranges: Array, chosen: Mask, directions: Array) -> tuple[float, float]:
    """The least-squares line through the chosen hits; not a number if there are too few."""
    xx = xy = yy = pull_x = pull_y = 0.0
    for i in range(len(ranges)):
        if chosen[i]:
            x, y = directions[i, 0], directions[i, 1]
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
            pull_x, pull_y = pull_x + x / ranges[i], pull_y + y / ranges[i]
    determinant = xx * yy - xy * xy
    if determinant < 1e-9:
        return math.nan, math.nan
    return (yy * pull_x - xy * pull_y) / determinant, (xx * pull_y - xy * pull_x) / determinant


@kernel
def _beyond(ranges: Array, directions: Array, i: int, a: float, b: float) -> float:
    """How far a hit lies beyond the line, in tolerances."""
    nearness = a * directions[i, 0] + b * directions[i, 1]
    if not nearness > 1e-3:
        return -math.inf
    return (ranges[i] - 1.0 / nearness) / (_ON_LINE[0] + _ON_LINE[1] * ranges[i])


@kernel
def _can_lean(a: float, b: float, lean: Lean) -> bool:
    pitch, roll = lean.ahead if a > 0.0 else lean.behind, lean.left if b > 0.0 else lean.right
    return abs(a) < lean.anywhere + pitch and abs(b) < lean.anywhere + roll


@kernel
def _has_moved(ranges: Array, directions: Array, i: int, a: float, b: float, then: _Then) -> bool:
    """Whether an earlier scan shows that hit `i`, on this line, is on nothing that stands."""
    past, was_floor, fan, step, (too_long, too_short, turn_error) = then
    cos, sin, nearness = math.cos(step.yaw), math.sin(step.yaw), math.hypot(a, b)
    x, y = ranges[i] * directions[i, 0], ranges[i] * directions[i, 1]
    swing = (turn_error + 0.1 * abs(step.yaw)) * abs(a * y - b * x) / nearness
    x, y = step.x + cos * x - sin * y, step.y + sin * x + cos * y
    middle = 0.5 * (len(past) - 1)
    turn = (math.atan2(y, x) - fan[0] - middle * fan[1] + math.pi) % math.tau - math.pi
    index = middle + turn / fan[1]
    if not 0.0 <= index < len(past) - 1:
        return False
    j, distance = int(index), math.hypot(x, y)
    # Ranges are compared across the line, which the earlier beam may have met at a slant.
    slant = abs((cos * a - sin * b) * x + (sin * a + cos * b) * y) / (nearness * distance)
    facing = abs(a) / nearness
    margin = _MOVED + 0.005 * distance + swing
    if past[j] > distance and past[j + 1] > distance:
        return (min(past[j], past[j + 1]) - distance) * slant > margin + too_short * facing
    left = (distance - max(past[j], past[j + 1])) * slant > margin + too_long * facing
    return left and was_floor[j] and was_floor[j + 1]
