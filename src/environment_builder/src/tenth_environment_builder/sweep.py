"""A scan laid out in the still frame, and what it proves about empty space.

Veszelovszki (2019, section 2.4.3) calls a point dynamic when no earlier point lay near it, which
also holds for every wall that has just come into view. We ask for more: that another scan's beams
passed through the place.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel
from tenth_core.scan import Scan

Records = Any  # a numpy record array, or one of its rows
BEAM = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("range", "f8"),  # inf for no return; 0 for something too close to measure
        ("track", "i4"),  # id of the track that took this hit, or 0
        ("hit", "?"),
        ("mapped", "?"),  # on a wall of the map
        ("wall", "?"),  # mapped, or part of something too long to be an object
        ("fresh", "u1"),  # the best proof that this place was empty a moment ago
        ("moving", "?"),  # on a moving object
    ],
    align=True,
)
NO_PROOF, WEAK_PROOF, PROOF = 0, 1, 2
# A view: the lidar's place and the first beam's bearing, what each further beam adds to those
# three and to the time, and the lidar's reach.
X, Y, BEARING, X_STEP, Y_STEP, BEARING_STEP, TIME_STEP, REACH = range(8)

_MARGIN_GROWTH = 0.015  # of the margin, per metre of range
_BEARING_DOUBT = 0.008  # rad
TRUSTED_REACH = 0.6  # share of the reach within which no return hints at empty space


class Sweep(NamedTuple):
    stamp: float
    view: Array
    beams: Records

    @classmethod
    def of(cls, scan: Scan, pose: Pose, velocity: Pose) -> Sweep:
        """`scan`, taken from `base_link` at `pose` and moving at `velocity` along its own axes."""
        lidar, step = scan.lidar, scan.time_increment
        x, y, yaw = pose.compose(lidar.pose)
        mirror = -1.0 if lidar.upside_down else 1.0
        ahead, left = velocity.x - velocity.yaw * lidar.y, velocity.y + velocity.yaw * lidar.x
        drift = Pose(0.0, 0.0, pose.yaw).compose(Pose(ahead * step, left * step))
        fan = mirror * scan.angle_increment + velocity.yaw * step
        first = yaw + mirror * scan.angle_min
        view = np.array([x, y, first, drift.x, drift.y, fan, step, scan.range_max], dtype=float)
        beams = np.zeros(len(scan.ranges), BEAM)
        ranges = np.require(scan.ranges, np.float64, "CW")
        _lay_out(view, beams, ranges, float(max(scan.range_min, scan.NEAREST)))
        return cls(scan.stamp, view, beams)

    def mark_fresh(self, earlier: Sweep, margin: float, walls_too: bool) -> None:
        """Mark the hits in places that `earlier` saw empty."""
        _mark_fresh(self.beams, earlier.view, earlier.beams, margin, walls_too)


@kernel
def is_full_circle(view: Array, count: int) -> bool:
    return abs(view[BEARING_STEP]) * (count + 2) > 0.97 * math.tau


@kernel
def locate(view: Array, count: int, x: float, y: float) -> tuple[float, float]:
    """For kernels: the fractional index of the beam that points at a place, and its distance."""
    middle = 0.5 * (count - 1)
    index, dx, dy = middle, 0.0, 0.0
    for _ in range(1 if view[TIME_STEP] == 0.0 else 2):  # the lidar moves while it sweeps
        dx, dy = x - view[X] - index * view[X_STEP], y - view[Y] - index * view[Y_STEP]
        turn = math.atan2(dy, dx) - view[BEARING] - middle * view[BEARING_STEP]
        turn -= math.tau * np.floor(turn / math.tau + 0.5)
        index = middle + turn / view[BEARING_STEP]
    return index, math.sqrt(dx * dx + dy * dy)


@kernel
def proof_of_absence(view: Array, beams: Records, x: float, y: float, margin: float) -> int:
    """For kernels: how surely a sweep shows that nothing was at a place.

    Every beam that passed near it must have gone well beyond. That spares edges, and walls seen at
    a grazing angle. Beams with no return are weak proof, since dark things give none either.
    """
    count = len(beams)
    index, distance = locate(view, count, x, y)
    if distance < 2.0 * margin:
        return NO_PROOF
    spread = (0.5 * margin / distance + _BEARING_DOUBT) / abs(view[BEARING_STEP])
    first, last = math.floor(index - spread), math.ceil(index + spread)
    if (first < 0 or last >= count) and not is_full_circle(view, count):
        return NO_PROOF
    beyond, returns = distance * (1.0 + _MARGIN_GROWTH) + margin, 0
    for i in range(first, last + 1):
        beam = beams[i if 0 <= i < count else i % count]
        if beam.range < beyond:
            return NO_PROOF
        returns += beam.hit
    if 3 * returns >= 2 * (last + 1 - first):
        return PROOF
    return WEAK_PROOF if distance < TRUSTED_REACH * view[REACH] else NO_PROOF


@kernel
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
            beam.range = 0.0 if ranges[i] == -math.inf else math.inf
        cos, sin = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin


@kernel
def _mark_fresh(
    beams: Records, view: Array, earlier: Records, margin: float, walls_too: bool
) -> None:
    for beam in beams:
        if beam.hit and beam.fresh < PROOF and (walls_too or not beam.wall):
            beam.fresh = max(beam.fresh, proof_of_absence(view, earlier, beam.x, beam.y, margin))
