"""Finds the beams that hit the floor when the body leans.

A leaning lidar's plane cuts the floor in a straight line, which one scan cannot tell from a wall.
A line is taken for the floor only if all of these hold:

- it is on the side that the car's acceleration presses down, and no nearer than that can bring it;
- no beam gets past it, anywhere along it, as beams get past another car;
- it does not stand still: it is where beams passed a moment ago, or comes along with the car;
- it is not where earlier scans saw a surface.

So nothing that stands is hidden, unless it has turned up within the last fifth of a second.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Tuple

import numpy as np

from tenth_core.geometry import Array, Pose, wrap_kernel
from tenth_core.grid import Mask
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.lean import Slopes
from tenth_core.scan import UNSEEN, Scan, hits_between

_RECENT = (0.04, 0.09, 0.19)  # s; a line must have moved since one of the scans that are this old
_EARLIER = (0.09, 0.2, 0.35, 0.55)  # s; and these are searched for a surface in its place
_OLDEST = 0.8  # s
_KEPT = 48  # scans
_SEED = 0.1  # rad of beams through which a line is first laid
_THICKNESS = (0.045, 0.012)  # of a line to each side: m, and m per metre of range
_SHORTEST, _LONGEST_CAR = 0.3, 0.9  # m
_NOISE = (0.04, 0.005)  # by which a still hit may seem to move: m, and m per metre of range
_ERRORS = (0.25, 0.15)  # of the estimated travel, as a share, and of the yaw rate, rad/s
_CLEAR_TURN = 0.06  # rad
_UNKNOWN, _STILL, _MOVED = range(3)


class _Then(NamedTuple):
    """An earlier scan, and the way from there to here."""

    ranges: Array
    floor: Mask
    line: tuple[float, float]
    fan: tuple[float, float]
    step: Pose
    errors: tuple[float, float, float]  # by which `step` may be too long, too short, or turned


# Rings of the last scans: their ranges, their floor, and rows of these columns.
_Past = Tuple[Array, Mask, Array]
_STAMP, _X, _Y, _YAW, _A, _B = range(6)  # the lidar's place with `base_link`'s heading; the floor
_Beams = Tuple[Array, Mask, Array]  # ranges, which of them are hits, and directions


class FloorHits:
    """For one lidar. A line is the vector n for which n . p = 1 holds for its points p."""

    def __init__(self) -> None:
        self._form: tuple[float, float, int] | None = None
        self._past: _Past = (np.zeros((0, 0)), np.zeros((0, 0), np.bool_), np.zeros((0, 6)))
        self._slot, self._kept_at = 0, -math.inf

    def find(self, scan: Scan, pose: Pose, slopes: Slopes, fastest: float) -> Mask | None:
        """`pose` is in a frame that stands still. The car's speed is `fastest` at the most."""
        (first, increment), count = scan.fan, len(scan.ranges)
        fan = (float(scan.lidar.yaw + first), float(increment))
        if (*fan, count) != self._form or scan.stamp < self._kept_at:
            rows = np.full((_KEPT, 6), -math.inf)
            self._past = (np.zeros((_KEPT, count)), np.zeros((_KEPT, count), np.bool_), rows)
            self._form, self._kept_at = (*fan, count), -math.inf
        if scan.stamp > self._kept_at + _OLDEST / _KEPT:
            self._slot, self._kept_at = (self._slot + 1) % _KEPT, scan.stamp
        ranges, floors, rows = self._past
        lidar = pose.compose(scan.lidar.pose)
        ranges[self._slot] = scan.ranges
        rows[self._slot] = (scan.stamp, lidar.x, lidar.y, pose.yaw, 0.0, 0.0)
        search = (_seed(scan), _nearest(scan, slopes), fan, float(fastest))
        found = _find(self._past, self._slot, scan.limits, scan.directions, *search)
        return floors[self._slot].copy() if found else None


def drop_possible_floor(scan: Scan, unmapped: Mask, slopes: Slopes) -> None:
    """Blank the `unmapped` hits that meet the first two conditions, whether or not they move."""
    search = (_seed(scan), _nearest(scan, slopes))
    _drop_any_line(scan.ranges, scan.limits, scan.directions, *search, unmapped)


def _seed(scan: Scan) -> int:
    return max(round(_SEED / abs(scan.angle_increment)), 3)


def _nearest(scan: Scan, slopes: Slopes) -> Slopes:
    """The inverse of the floor's least distance, 1/m."""
    height = scan.lidar.height
    return Slopes._make([slope / height for slope in slopes])


@kernel
def _drop_any_line(
    ranges: Array,
    limits: tuple[float, float],
    directions: Array,
    seed: int,
    nearest: Slopes,
    wanted: Mask,
) -> None:
    count, hits = len(ranges), hits_between(ranges, limits)
    on_line, found = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for first in range(0, count - seed + 1, max(seed // 4, 1)):
        if not wanted[first + seed // 2] or on_line[first + seed // 2]:
            continue
        line = _fitted(ranges[first : first + seed], wanted[first:], directions[first:])
        if _can_be(line, nearest):
            line = _grown(ranges, hits, directions, line, on_line)
            if _can_be(line, nearest) and _is_closed(ranges, hits, directions, on_line, line):
                for i in range(count):
                    found[i] |= on_line[i] and wanted[i]
    for i in range(count):
        ranges[i] = UNSEEN if found[i] else ranges[i]


@kernel
def _find(
    past: _Past,
    slot: int,
    limits: tuple[float, float],
    directions: Array,
    seed: int,
    nearest: Slopes,
    fan: tuple[float, float],
    fastest: float,
) -> bool:
    """Whether the scan in `slot` has a floor, which is then filled in."""
    ranges, on_line, rows = past[0][slot], past[1][slot], past[2]
    beams, recent = (ranges, hits_between(ranges, limits), directions), slot
    for age in _RECENT:
        recent = _older(rows, slot, recent, age)
        if recent < 0:
            break
        then = _then(past, slot, recent, fan, fastest)
        line = _find_line(beams, seed, nearest, then, on_line)
        if math.isnan(line[0]):
            continue
        unproved, members, still, earlier = on_line.copy(), 0, 0, slot
        for age_too in _EARLIER:
            earlier = _older(rows, slot, earlier, age_too)
            if earlier < 0:
                break
            before = _then(past, slot, earlier, fan, fastest)
            for i in range(len(ranges)):
                if unproved[i] and _verdict(ranges, directions, i, line, before) == _STILL:
                    unproved[i], still = False, still + 1
        for i in range(len(ranges)):
            members += on_line[i]
        if still < 0.5 * members or _has_turned_along(line, then):
            rows[slot, _A], rows[slot, _B] = line
            return True
    on_line.fill(False)
    return False


@leaf_kernel
def _older(rows: Array, newest: int, than: int, age: float) -> int:
    """The slot of the newest scan before `than` that has this age, or -1."""
    slot = (than - 1) % len(rows)
    while slot != newest and rows[slot, _STAMP] > rows[newest, _STAMP] - _OLDEST:
        if rows[slot, _STAMP] <= rows[newest, _STAMP] - age:
            return slot
        slot = (slot - 1) % len(rows)
    return -1


@kernel
def _then(past: _Past, newest: int, slot: int, fan: tuple[float, float], speed: float) -> _Then:
    here, there = past[2][newest], past[2][slot]
    cos, sin, dt = math.cos(there[_YAW]), math.sin(there[_YAW]), here[_STAMP] - there[_STAMP]
    dx, dy = here[_X] - there[_X], here[_Y] - there[_Y]
    step = Pose(cos * dx + sin * dy, cos * dy - sin * dx, wrap_kernel(here[_YAW] - there[_YAW]))
    error = _ERRORS[0] * abs(step.x)
    errors = (error, error + max(speed * dt - abs(step.x), 0.0), _ERRORS[1] * dt)
    return _Then(past[0][slot], past[1][slot], (there[_A], there[_B]), fan, step, errors)


@leaf_kernel
def _find_line(
    beams: _Beams, seed: int, nearest: Slopes, then: _Then, on_line: Mask
) -> tuple[float, float]:
    """A line that has moved and that no beam passes, with its hits in `on_line`; or else NaN."""
    ranges, hits, directions = beams
    on_line.fill(False)
    for first in range(0, len(ranges) - seed + 1, max(seed // 2, 1)):
        middle = first + seed // 2
        if not hits[middle] or on_line[middle]:
            continue
        line = _fitted(ranges[first : first + seed], hits[first:], directions[first:])
        if not _can_be(line, nearest):
            continue
        if not then.floor[middle] and _verdict(ranges, directions, middle, line, then) != _MOVED:
            continue
        line = _grown(ranges, hits, directions, line, on_line)
        if _can_be(line, nearest) and _is_closed(ranges, hits, directions, on_line, line):
            members = moved = 0
            for i in range(len(ranges)):
                if on_line[i]:
                    members += 1
                    moved += _verdict(ranges, directions, i, line, then) == _MOVED
            if moved >= 0.3 * members or _has_turned_along(line, then):
                return line
    return math.nan, math.nan


@leaf_kernel
def _grown(
    ranges: Array, hits: Mask, directions: Array, line: tuple[float, float], on_line: Mask
) -> tuple[float, float]:
    """The line through all the hits near it, which are marked in `on_line`."""
    for _ in range(4):
        (a, b), nearness = line, math.sqrt(line[0] ** 2 + line[1] ** 2)
        for i in range(len(ranges)):
            offset = ranges[i] * (a * directions[i, 0] + b * directions[i, 1]) - 1.0
            thickness = nearness * (_THICKNESS[0] + _THICKNESS[1] * ranges[i])
            on_line[i] = hits[i] & (abs(offset) < thickness)
        line = _fitted(ranges, on_line, directions)
    return line


@leaf_kernel
def _is_closed(
    ranges: Array, hits: Mask, directions: Array, on_line: Mask, line: tuple[float, float]
) -> bool:
    members = passing = silent = 0
    (a, b), low, high = line, math.inf, -math.inf
    nearness = math.hypot(a, b)
    for i in range(len(ranges)):
        if on_line[i]:
            members += 1
            along = ranges[i] * (a * directions[i, 1] - b * directions[i, 0]) / nearness
            low, high = min(low, along), max(high, along)
        elif hits[i]:
            passing += _beyond(ranges, directions, i, line) > 2.0
        elif ranges[i] != UNSEEN:  # far along the line, the floor may return nothing
            silent += a * directions[i, 0] + b * directions[i, 1] > 0.7 * nearness
    # Beside a car in the open, beams return nothing. Nor do they from black walls beside the floor.
    closed = passing <= 0.03 * members and (silent <= 0.3 * members or high - low > _LONGEST_CAR)
    return closed and members >= 4 and high - low > _SHORTEST


@leaf_kernel
def _fitted(ranges: Array, chosen: Mask, directions: Array) -> tuple[float, float]:
    """The least-squares line through the chosen hits; not a number if there are too few."""
    xx = xy = yy = sum_x = sum_y = 0.0
    for i in range(len(ranges)):
        if chosen[i]:
            x, y = ranges[i] * directions[i, 0], ranges[i] * directions[i, 1]
            xx, xy, yy, sum_x, sum_y = xx + x * x, xy + x * y, yy + y * y, sum_x + x, sum_y + y
    determinant = xx * yy - xy * xy
    if determinant < 1e-9:
        return math.nan, math.nan
    return (yy * sum_x - xy * sum_y) / determinant, (xx * sum_y - xy * sum_x) / determinant


@leaf_kernel
def _beyond(ranges: Array, directions: Array, i: int, line: tuple[float, float]) -> float:
    """How far a hit lies beyond the line, in its thicknesses."""
    a, b = line
    offset = ranges[i] * (a * directions[i, 0] + b * directions[i, 1]) - 1.0
    return offset / (math.sqrt(a * a + b * b) * (_THICKNESS[0] + _THICKNESS[1] * ranges[i]))


@leaf_kernel
def _can_be(line: tuple[float, float], nearest: Slopes) -> bool:
    """The floor shows on the side opposite to the beams that climb."""
    return -nearest.ahead < line[0] < nearest.behind and -nearest.left < line[1] < nearest.right


@leaf_kernel
def _has_turned_along(line: tuple[float, float], then: _Then) -> bool:
    """Whether an earlier floor line has turned with the car. It may pivot on the part in view."""
    (a, b), (old_a, old_b), turn = line, then.line, abs(then.step.yaw)
    change = math.hypot(a - old_a, b - old_b) / math.hypot(a, b)
    return turn > _CLEAR_TURN and change < 0.5 * turn


@leaf_kernel
def _verdict(
    ranges: Array, directions: Array, i: int, line: tuple[float, float], then: _Then
) -> int:
    """What an earlier scan says of hit `i`, which lies on this line."""
    past, was_floor, _, fan, step, (too_long, too_short, turn_error) = then
    nearness = math.sqrt(line[0] ** 2 + line[1] ** 2)
    nx, ny = line[0] / nearness, line[1] / nearness
    cos, sin = math.cos(step.yaw), math.sin(step.yaw)
    x, y = ranges[i] * directions[i, 0], ranges[i] * directions[i, 1]
    swing = (turn_error + 0.1 * abs(step.yaw)) * abs(nx * y - ny * x)
    x, y = step.x + cos * x - sin * y, step.y + sin * x + cos * y
    middle = 0.5 * (len(past) - 1)
    turn = (math.atan2(y, x) - fan[0] - middle * fan[1] + math.pi) % math.tau - math.pi
    index = middle + turn / fan[1]
    if not 0.0 <= index < len(past) - 1:
        return _UNKNOWN
    j, distance = int(index), math.sqrt(x * x + y * y)
    if not (past[j] > 0.0 and past[j + 1] > 0.0):
        return _UNKNOWN
    # Ranges are compared across the line, which the earlier beams may have met at a slant.
    slant = abs((cos * nx - sin * ny) * x + (sin * nx + cos * ny) * y) / distance
    passed = (min(past[j], past[j + 1]) - distance) * slant
    fell_short = (distance - max(past[j], past[j + 1])) * slant
    noise = _NOISE[0] + _NOISE[1] * distance
    if passed > noise + swing + too_short * abs(nx):
        return _MOVED
    floor = was_floor[j] and was_floor[j + 1]
    if fell_short > noise + swing + too_long * abs(nx):
        facing = nx * directions[i, 0] + ny * directions[i, 1]
        carried = i < len(past) and abs(past[i] - ranges[i]) * facing < 0.7 * fell_short
        return _MOVED if floor or carried else _UNKNOWN
    if floor:
        return _UNKNOWN
    return _STILL if max(abs(passed), abs(fell_short)) < 1.5 * noise else _UNKNOWN
