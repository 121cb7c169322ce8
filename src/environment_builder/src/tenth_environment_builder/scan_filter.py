"""The one filter between a lidar and everything that reads its scans."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Pose, arc
from tenth_core.lean import Lean
from tenth_core.parameters import parameter, switch
from tenth_core.scan import UNSEEN, Scan
from tenth_core.signals import Imu, MotionEstimate
from tenth_environment_builder.deskew import BeamOrder, deskewed
from tenth_environment_builder.floor_hits import FloorHits
from tenth_environment_builder.self_hits import SelfHits, masked

_STALE = 0.4  # s; an estimate of the motion that is older says nothing about a scan
_LONGEST_SWEEP = 0.3  # s; a `time_increment` that gives more is in another unit


@dataclass(frozen=True)
class ScanFilterGains:
    body: bool = switch(True, "Whether to find and drop the hits on the car itself")
    floor: bool = switch(True, "Whether to drop the hits on the floor when the body leans")
    deskew: bool = switch(True, "Whether to undo the car's motion during a sweep")
    tilt: float = parameter(0.045, 0.0, 0.2, "Most that bumps and the mount tilt the lidar, rad")
    lean: float = parameter(0.03, 0.0, 0.1, "Most that the body leans for each m/s^2, rad")


class ScanFilter:
    """Takes the scans of both lidars. Until it is told the motion, the car counts as standing."""

    def __init__(self, car: Car, gains: ScanFilterGains = ScanFilterGains()) -> None:
        self.gains = gains
        self._car = car
        self._lidars: dict[str, _PerLidar] = {}
        self.reset()

    def reset(self) -> None:
        """Forget the motion, as when time has jumped. What is known of the lidars stays."""
        self._motions: deque[MotionEstimate] = deque()
        self._speeds: deque[float] = deque()  # theirs, unsigned
        self._lean = Lean()

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = ScanFilter(Car())
        for stamp in (0.0, 0.1):
            twin.on_motion(MotionEstimate(stamp, Pose(), 1.0))
            twin.on_scan(Scan(stamp, np.ones(20), 0.0, 0.1, 0.0, 9.0, 1e-3))

    def on_motion(self, estimate: MotionEstimate) -> None:
        if self._motions and estimate.stamp < self._motions[-1].stamp - _STALE:
            self.reset()
        motions = self._motions
        motions.append(estimate)
        self._speeds.append(abs(estimate.speed))
        while motions[0].stamp < estimate.stamp - _STALE:
            del motions[0], self._speeds[0]
        self._lean.on_motion(estimate)

    def on_imu(self, imu: Imu) -> None:
        """Optional: it tells of a lean sooner than the wheels do."""
        self._lean.on_imu(imu)

    def on_scan(self, scan: Scan) -> Scan:
        """The same fan of beams as at one instant, the middle of the sweep, with a true stamp.

        Beams that hit the car or the floor are `UNSEEN`. A malformed scan passes unchanged.
        """
        if not scan.well_formed:
            return scan
        gains, lidar = self.gains, scan.lidar
        if lidar.frame not in self._lidars:
            self._lidars[lidar.frame] = _PerLidar(self._car)
        known = self._lidars[lidar.frame]
        sweep = scan.time_increment * (len(scan.ranges) - 1)
        time_increment = scan.time_increment if abs(sweep) < _LONGEST_SWEEP else 0.0
        stamp = scan.stamp + lidar.time_offset + (0.5 * sweep if time_increment else 0.0)
        ranges = np.array(scan.ranges, dtype=np.float64)
        scan = scan.changed(stamp=stamp, ranges=ranges, time_increment=time_increment)
        motion = self._motion_at(stamp)

        if lidar.mask_from != lidar.mask_to:
            ranges[masked(scan)] = UNSEEN
        if gains.body:
            travel = abs(motion.speed) * min(max(stamp - known.stamp, 0.0), _STALE)
            known.self_hits.drop(scan, travel)
        known.stamp = stamp
        if gains.deskew and time_increment:
            ranges = deskewed(scan, known.order.sign(scan, motion) * time_increment, motion)
        if time_increment:
            scan = scan.changed(ranges=ranges, time_increment=0.0)
        if gains.floor and motion.speed:
            fastest = max(self._speeds)
            slopes = self._lean.slopes(gains.tilt, gains.lean)
            floor = known.floor_hits.find(scan, motion.pose, slopes, fastest)
            if floor is not None:
                ranges[floor] = UNSEEN
        return scan

    def _motion_at(self, stamp: float) -> MotionEstimate:
        if not self._motions or abs(stamp - self._motions[-1].stamp) > _STALE:
            return MotionEstimate(stamp, Pose())
        last = self._motions[-1]
        dt = stamp - last.stamp
        step = arc(last.speed * dt, last.yaw_rate * dt, last.lateral_speed * dt)
        return MotionEstimate(stamp, last.pose.compose(step), *last[2:])


class _PerLidar:
    def __init__(self, car: Car) -> None:
        self.self_hits = SelfHits(car.body)
        self.order = BeamOrder()
        self.floor_hits = FloorHits()
        self.stamp = math.inf
