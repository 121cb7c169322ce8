"""Finds the beams that hit the car itself.

A hit inside the body's outline is the car. So is one just outside it, on a cable or an antenna,
once it has kept its place on the car for a stretch of driving. A mask covers anything else.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Body
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Mask
from tenth_core.jit import kernel
from tenth_core.scan import UNSEEN, Scan, hits_between

_OVERHANG = 0.12  # m by which a part may stand out from the sides and the tail
_STEADY = 0.06  # m of range within which a hit keeps its place
_PROOF = 0.5  # m of driving that show a hit to be carried along
_VEIL = 0.01  # rad; a beam that grazes an edge reports a range between it and what lies behind


class SelfHits:
    """For one lidar."""

    def __init__(self, body: Body) -> None:
        self._outline = (-float(body.rear), float(body.front), 0.5 * body.width)
        self._ranges = np.zeros(0)  # at which each beam last met something near the body
        self._carried = np.zeros(0)  # m for which that has come along

    def drop(self, scan: Scan, travel: float) -> None:
        """Blank the beams that hit the car, which has driven `travel` m since the last scan."""
        if len(self._ranges) != len(scan.ranges):
            self._ranges, self._carried = np.zeros((2, len(scan.ranges)))
        veil = int(_VEIL / abs(scan.angle_increment))
        beams = (scan.ranges, scan.limits, scan.directions, scan.lidar.pose)
        _drop(*beams, self._outline, self._ranges, self._carried, float(travel), veil)


def masked(scan: Scan) -> Mask:
    """The hits within the sector that the car file masks."""
    lidar, (first, increment) = scan.lidar, scan.fan
    bearings = lidar.yaw + first + increment * np.arange(len(scan.ranges))
    span = lidar.mask_to - lidar.mask_from
    inside = (bearings - lidar.mask_from) % math.tau <= (span if span > 0.0 else span % math.tau)
    return inside & scan.hits & (scan.ranges <= lidar.mask_range)


@kernel
def _drop(
    ranges: Array,
    limits: tuple[float, float],
    directions: Array,
    mount: Pose,
    outline: tuple[float, float, float],
    usual: Array,
    carried: Array,
    travel: float,
    veil: int,
) -> None:
    count, (tail, nose, half_width) = len(ranges), outline
    hits = hits_between(ranges, limits)
    outside = np.full(count, math.inf)  # how far each hit lies beyond the outline
    for i in range(count):
        if hits[i]:
            x, y = mount.x + ranges[i] * directions[i, 0], mount.y + ranges[i] * directions[i, 1]
            if x <= nose:  # what is ahead of the nose may be something that the car pushes
                outside[i] = max(tail - x, abs(y) - half_width)

    own, first = np.zeros(count, np.bool_), 0
    while first < count:
        last = first
        while last < count and outside[last] < _OVERHANG:
            last += 1
        if last == first:
            carried[first] *= 0.5 if hits[first] else 1.0
            first += 1
            continue
        # A wall that the car follows keeps its place too, but runs on beyond the overhang.
        alone = not (
            _runs_on(ranges, hits, first, -1, veil) or _runs_on(ranges, hits, last - 1, 1, veil)
        )
        any_own = False
        for i in range(first, last):
            if alone and abs(ranges[i] - usual[i]) < _STEADY:
                usual[i] += 0.1 * (ranges[i] - usual[i])
                carried[i] = min(carried[i] + travel, 8.0 * _PROOF)
            elif carried[i] < _PROOF:
                usual[i], carried[i] = ranges[i], 0.0
            own[i] = outside[i] <= 0.0 or (carried[i] >= _PROOF and ranges[i] < usual[i] + _STEADY)
            any_own |= own[i]
        for i in range(max(first - veil, 0), min(last + veil, count) if alone and any_own else 0):
            own[i] |= not first <= i < last
        first = last
    for i in range(count):
        ranges[i] = UNSEEN if own[i] else ranges[i]


@kernel
def _runs_on(ranges: Array, hits: Mask, end: int, step: int, veil: int) -> bool:
    """Whether the surface that beam `end` hits goes on beyond it, past any veiled beams."""
    for k in range(veil + 1, veil + 4):
        i = end + k * step
        if 0 <= i < len(ranges) and hits[i]:
            return abs(ranges[i] - ranges[end]) < 2.0 * _OVERHANG
    return False
