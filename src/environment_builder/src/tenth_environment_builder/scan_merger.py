"""Joins the scans of a front and a rear lidar into one full circle around the front one.

The front lidar keeps its own beams, and the rear one fills the sector that those leave blind.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel
from tenth_core.motion_history import MotionHistory
from tenth_core.scan import UNSEEN, Scan

_STALE = 1.6  # of its periods, after which a rear scan is left out
_GAP = (0.1, 0.04)  # m, and m per metre; neighbouring hits this close lie on one surface
_FAR = 200.0  # m


class ScanMerger:
    """`history` carries the rear scan to the front one's time. Empty, the car is at rest."""

    def __init__(self, car: Car, history: MotionHistory) -> None:
        self._car, self._history = car, history
        self._front: Scan | None = None  # waiting for its partner
        self._rear: Scan | None = None
        self._period = 1.0 / car.rear_lidar.rate

    def warm_up(self) -> None:
        scan = Scan(0.0, np.ones(4), 0.0, 0.1, 0.1, 5.0)
        self._merged(scan, scan)

    def on_scan(self, scan: Scan) -> Scan | None:
        """A merged scan for each front scan: at once, or with the rear scan that is about due."""
        if not scan.well_formed:
            return None
        if scan.lidar.frame != self._car.rear_lidar.frame:
            return self._on_front(scan)
        if self._rear and 0.0 < scan.stamp - self._rear.stamp < 0.3:
            self._period += 0.5 * (scan.stamp - self._rear.stamp - self._period)
        front, self._front, self._rear = self._front, None, scan
        return front and self._merged(front, scan)

    def _on_front(self, scan: Scan) -> Scan | None:
        age = scan.stamp - self._rear.stamp if self._rear else math.inf
        if 0.75 * self._period < age < 1.25 * self._period and self._front is None:
            self._front = scan
            return None
        self._front = None
        return self._merged(scan, self._rear)

    def _merged(self, front: Scan, rear: Scan | None) -> Scan:
        count = max(round(math.tau / abs(front.angle_increment)), len(front.ranges))
        ranges = np.full(count, math.nan)
        if front.time_increment == 0.0 or self._history.latest is None:
            ranges[: len(front.ranges)] = front.ranges
        else:
            self._fill(ranges, 0, front, front)
        behind = ranges[len(front.ranges) :]
        if rear and abs(front.stamp - rear.stamp) < _STALE * self._period:
            # Beams with no return go in as far hits, to tell open space from the rear's shadows.
            hit = rear.ranges > rear.limits[0]
            far = np.where(hit & (rear.ranges < rear.range_max), rear.ranges, _FAR)
            self._fill(
                ranges, len(front.ranges), front, replace(rear, ranges=far, range_max=math.inf)
            )
        behind[np.isnan(behind)] = UNSEEN
        behind[behind > 0.9 * _FAR] = math.inf
        return replace(front, ranges=ranges, time_increment=0.0)

    def _fill(self, ranges: Array, first: int, front: Scan, scan: Scan) -> None:
        """Put the hits of `scan` into the beams from `first` on."""
        history, motion = self._history, self._history.latest
        frame, points = Pose(), scan.points()
        if motion:
            frame = history.pose_at(front.stamp).relative(history.pose_at(scan.stamp))
            points = scan.points(motion.speed, motion.yaw_rate)
        fan = front.lidar.pose.compose(Pose(yaw=front.fan[0]))
        _bin(ranges, first, fan.relative(frame).apply(points), front.fan[1])


@kernel
def _bin(ranges: Array, first: int, points: Array, increment: float) -> None:
    """Keep the nearest point on each beam, and close the holes that the new viewpoint opens."""
    last_beam, last_range = -1, 0.0
    for k in range(len(points)):
        x, y = points[k, 0], points[k, 1]
        turn = math.copysign(1.0, increment) * math.atan2(y, x) % math.tau
        beam, distance = int(turn / abs(increment) + 0.5) % len(ranges), math.hypot(x, y)
        steps = beam - last_beam
        gap = math.hypot(x - points[k - 1, 0], y - points[k - 1, 1])
        joined = k > 0 and gap < _GAP[0] + _GAP[1] * distance
        for step in range(abs(steps) if joined and 0 < abs(steps) < len(ranges) // 2 else 1):
            i = beam - step if steps > 0 else beam + step
            between = distance + (last_range - distance) * step / max(abs(steps), 1)
            if i >= first and not ranges[i] <= between:
                ranges[i] = between
        last_beam, last_range = beam, distance
