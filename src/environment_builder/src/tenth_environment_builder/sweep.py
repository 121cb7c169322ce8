"""A scan laid out in the still frame, and what it proves about empty space.

Veszelovszki (2019, section 2.4.3) calls a point dynamic when no earlier point lay near it, which
also holds for every wall that has just come into view. We ask for more: that another scan's beams
passed through the place.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Tuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.scan import UNSEEN, Scan

Records = Any  # a numpy record array, or one of its rows
Margins = Tuple[float, float]  # m, and m per metre of range
BEAM = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("range", "f8"),  # inf for no return; 0 for too close, or UNSEEN
        ("track", "i4"),  # id of the track that took this hit, or 0
        ("hit", "?"),
        ("mapped", "?"),  # on a wall of the map
        ("wall", "?"),  # mapped, or part of something too long to be an object
        ("fresh", "u1"),  # the best proof that this place was empty a moment ago
        ("known", "?"),  # on a surface that was there a moment ago, and on no track
        ("moving", "?"),  # on a moving object
    ],
    align=True,
)
NO_PROOF, WEAK_PROOF, PROOF = 0, 1, 2
# A view: the lidar's place and the first beam's bearing, what each further beam adds to those
# three and to the time, and the lidar's reach.
X, Y, BEARING, X_STEP, Y_STEP, BEARING_STEP, TIME_STEP, REACH = range(8)

_GROWTH = 0.005  # of the margin, per metre of range
_PARALLAX = 0.04  # its further growth between places a metre apart: ranges have a scale error
_WALL_STRIDE = 0.03  # rad between checks along a wall, until something is fresh
_SAME_PLACE = 1e-6  # m; a car that has only just stopped still rocks
_BEARING_DEVIATION = 0.005  # rad
TRUSTED_REACH = 0.6  # share of the reach within which no return hints at empty space


class Sweep(NamedTuple):
    stamp: float
    view: Array
    beams: Records

    @classmethod
    def of(cls, scan: Scan, pose: Pose, velocity: Pose) -> Sweep:
        """`scan`, taken from `base_link` at `pose` and moving at `velocity` along its own axes."""
        lidar, step = scan.lidar, scan.time_increment
        ahead, left = velocity.x - velocity.yaw * lidar.y, velocity.y + velocity.yaw * lidar.x
        first = lidar.yaw + scan.fan[0]
        fan = scan.fan[1] + velocity.yaw * step
        view = (lidar.x, lidar.y, first, ahead * step, left * step, fan, step, scan.range_max)
        sweep = cls(scan.stamp, np.array(view, float), np.zeros(len(scan.ranges), BEAM))
        nearest = scan.limits[0]
        _move(sweep.view, float(pose.x), float(pose.y), float(pose.yaw))
        _lay_out(sweep.view, sweep.beams, np.array(scan.ranges, float), nearest)
        return sweep

    def compare(self, earlier: Sweep, margin: float, walls_too: bool) -> None:
        """Mark the hits in places that `earlier` saw empty; with `walls_too`, the known ones."""
        _compare(self.view, self.beams, earlier.view, earlier.beams, float(margin), walls_too)


@leaf_kernel
def centroid(beams: Records, members: Records) -> tuple[float, float]:
    """For kernels: the mean place of some of the beams' hits."""
    x = y = 0.0
    for i in members:
        x, y = x + beams[i].x, y + beams[i].y
    return x / len(members), y / len(members)


@kernel
def margins_between(view: Array, other: Array, margin: float) -> Margins:
    """For kernels: how far two sweeps may disagree about something that stands still."""
    apart = math.hypot(view[X] - other[X], view[Y] - other[Y])
    return margin, _GROWTH + _PARALLAX * min(apart, 1.0)


@leaf_kernel
def is_full_circle(view: Array, count: int) -> bool:
    return abs(view[BEARING_STEP]) * (count + 2) > 0.97 * math.tau


@leaf_kernel
def locate(view: Array, count: int, x: float, y: float) -> tuple[float, float]:
    """For kernels: the fractional index of the beam that points at a place, and its distance."""
    middle = 0.5 * (count - 1)
    index, dx, dy = middle, 0.0, 0.0
    for _ in range(1 if view[TIME_STEP] == 0.0 else 2):  # the lidar moves while it sweeps
        dx, dy = x - view[X] - index * view[X_STEP], y - view[Y] - index * view[Y_STEP]
        turn = _atan2(dy, dx) - view[BEARING] - middle * view[BEARING_STEP]
        turn -= math.tau * math.floor(turn * (1.0 / math.tau) + 0.5)
        index = middle + turn / view[BEARING_STEP]
    return index, math.sqrt(dx * dx + dy * dy)


@leaf_kernel
def proof_of_absence(view: Array, beams: Records, x: float, y: float, margins: Margins) -> int:
    """For kernels: how surely a sweep shows that nothing was at a place.

    Every beam that passed near it must have gone well beyond. That spares edges, and walls seen at
    a grazing angle. Beams with no return are weak proof, since dark things give none either.
    """
    count, (margin, growth) = len(beams), margins
    index, distance = locate(view, count, x, y)
    if distance < 2.0 * margin:
        return NO_PROOF
    spread = (0.5 * margin / distance + _BEARING_DEVIATION + 0.3 * growth) / abs(view[BEARING_STEP])
    first, last = math.floor(index - spread), math.ceil(index + spread)
    if (first < 0 or last >= count) and not is_full_circle(view, count):
        return NO_PROOF
    beyond, returns = distance * (1.0 + growth) + margin, 0
    for i in range(first, last + 1):
        beam = beams[i if 0 <= i < count else i % count]
        if beam.range < beyond:
            return NO_PROOF
        returns += beam.hit
    if 3 * returns >= 2 * (last + 1 - first):
        return PROOF
    share = distance / view[REACH]
    if growth < _GROWTH + _SAME_PLACE * _PARALLAX:  # from one place, a dark thing stays dark
        return PROOF if share < 0.75 * TRUSTED_REACH else int(share < 1.25 * TRUSTED_REACH)
    return WEAK_PROOF if share < TRUSTED_REACH else NO_PROOF


@leaf_kernel
def _lay_out(view: Array, beams: Records, ranges: Array, nearest: float) -> None:
    cos, sin = math.cos(view[BEARING]), math.sin(view[BEARING])
    step_cos, step_sin = math.cos(view[BEARING_STEP]), math.sin(view[BEARING_STEP])
    for i in range(len(ranges)):
        beam = beams[i]
        if nearest < ranges[i] < view[REACH]:
            beam.hit, beam.range = True, ranges[i]
            beam.x = view[X] + i * view[X_STEP] + ranges[i] * cos
            beam.y = view[Y] + i * view[Y_STEP] + ranges[i] * sin
        else:
            beam.range = 0.0 if ranges[i] <= UNSEEN else math.inf
        cos, sin = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin


@leaf_kernel
def _move(view: Array, x: float, y: float, yaw: float) -> None:
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i, j in ((X, Y), (X_STEP, Y_STEP)):
        view[i], view[j] = cos * view[i] - sin * view[j], sin * view[i] + cos * view[j]
    view[X], view[Y], view[BEARING] = view[X] + x, view[Y] + y, view[BEARING] + yaw


@leaf_kernel
def _compare(
    view: Array, beams: Records, past_view: Array, past: Records, margin: float, walls_too: bool
) -> None:
    margins = margins_between(view, past_view, margin)
    stride = max(int(_WALL_STRIDE / abs(view[BEARING_STEP])), 1)
    due = 0  # the next wall hit to check
    for i in range(len(beams)):
        beam = beams[i]
        if not beam.hit or beam.fresh == PROOF or (beam.wall and (i < due or not walls_too)):
            continue
        beam.fresh = max(beam.fresh, proof_of_absence(past_view, past, beam.x, beam.y, margins))
        if walls_too and not (beam.wall or beam.fresh):
            beam.known = _was_background(past_view, past, beam.x, beam.y, margin)
        if walls_too and (beam.fresh or not beam.wall) and due > 0:
            for skipped in beams[max(due - stride + 1, 0) : i]:
                if skipped.hit:
                    skipped.fresh = proof_of_absence(past_view, past, skipped.x, skipped.y, margins)
        due = i + stride if beam.wall and not beam.fresh else 0


@leaf_kernel
def _was_background(view: Array, beams: Records, x: float, y: float, margin: float) -> bool:
    """Whether a place lies on a surface that the sweep saw, and that belonged to no track."""
    index, distance = locate(view, len(beams), x, y)
    if not 0.0 <= index < len(beams) - 1:
        return False
    one, other = beams[int(index)], beams[int(index) + 1]
    near, far = min(one.range, other.range), max(one.range, other.range)
    on_it = near - margin < distance < far + margin and far - near < 0.1 * distance
    return on_it and one.track == 0 and other.track == 0


@kernel
def _atan2(y: float, x: float) -> float:
    """Within 2e-5 rad, and several times faster than the exact one."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-12)
    s = ratio * ratio
    angle = ratio * (0.999866 + s * (-0.3302995 + s * (0.180141 + s * (0.0208351 * s - 0.085133))))
    angle = 0.5 * math.pi - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0.0 else angle, y)
