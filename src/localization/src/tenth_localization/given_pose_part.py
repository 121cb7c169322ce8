"""The car's state from another program's transform from `map` to `odom` (REP 105).

That program says nothing of how sure it is, so each scan is held against the map.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core import wiring
from tenth_core.motion_history import MotionHistory
from tenth_core.part import Outputs, Part, takes
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Health, MotionEstimate
from tenth_core.wiring import StampedPose

_SILENCE = 1.0  # s after which a transform is too old to drive by
_ON_A_WALL = 0.25  # m
_LEAST_MATCH = 0.35  # share of a scan's hits; in a furnished building half may be off the map
_MATCH_MEMORY = 0.25  # s


class GivenPosePart(Part):
    name = "localization"
    gives = (wiring.STATE,)

    def reset(self) -> None:
        assert self.setup.grid is not None, "localization needs a map"
        self._walls, self._history = self.setup.grid.wall_distance, MotionHistory()
        self._odom: StampedPose | None = None
        self._match, self._fix_stamp, self._told_at = 0.0, -math.inf, -math.inf

    def warm_up(self) -> None:
        self._walls.at(Scan(0.0, np.ones(4), 0.0, 0.1, 0.0, 9.0).points())

    def health(self, now: float) -> Health:
        link = f"{self.car.frames.map} to {self.car.frames.odom}"
        if self._odom is None or math.isinf(self._fix_stamp):
            return Health(False, "waiting", f"for scans, odometry and a transform from {link}")
        if now - self._odom.stamp > _SILENCE:
            return Health(True, "no_transform", f"nobody publishes {link} any more")
        fit = f"{self._match:.0%} of the scan lies on the map's walls"
        return Health(True, "lost" if self._match < _LEAST_MATCH else "", fit)

    @takes(wiring.ODOM_IN_MAP)
    def _on_transform(self, odom: StampedPose, now: float) -> None:
        if math.isfinite(sum(odom.pose)):
            self._odom = odom

    @takes(wiring.MOTION)
    def _on_motion(self, estimate: MotionEstimate, now: float) -> Outputs:
        """A state between scans, where the lidar is slower than the control loop."""
        self._history.add(estimate)
        slow = self.car.lidar.rate < self.car.control_rate
        if now - self._told_at > (0.9 if slow else 1.5) / self.car.control_rate:
            yield wiring.STATE, self._state(now)

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        odom, points = self._odom, scan.points()
        if not (odom and self._history.latest and len(points)) or now - odom.stamp > _SILENCE:
            return
        if scan.lidar.frame == self.car.lidar.frame and scan.stamp > self._fix_stamp:
            pose = odom.pose.compose(self._history.odom_pose_at(scan.stamp))
            match = float(np.mean(np.abs(self._walls.at(pose.apply(points))) < _ON_A_WALL))
            dt, self._fix_stamp = scan.stamp - self._fix_stamp, scan.stamp
            self._match += (match - self._match) / (1.0 + _MATCH_MEMORY / dt)
            yield wiring.STATE, self._state(now)

    def _state(self, now: float) -> CarState | None:
        motion = self._history.latest
        if motion is None or self._odom is None or math.isinf(self._fix_stamp):
            return None
        self._told_at = now
        return CarState(
            motion.stamp,
            self._odom.pose.compose(motion.odom_pose),
            motion.speed,
            motion.lateral_speed,
            motion.yaw_rate,
            self._fix_stamp,
            sure=self._match >= _LEAST_MATCH,
            odometry_scale=motion.odometry_scale,
        )
