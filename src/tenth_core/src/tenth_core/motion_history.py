"""The motion estimator's recent output, to be looked up by time. It estimates nothing itself."""

from __future__ import annotations

import bisect

from tenth_core.geometry import Pose, arc
from tenth_core.signals import MotionEstimate

_MEMORY = 1.5  # s
_REACH = 0.25  # s; the furthest that a pose is extrapolated


class _Track:
    def __init__(self) -> None:
        self._stamps: list[float] = []
        self._entries: list[tuple[Pose, MotionEstimate]] = []  # whose speeds lead on from the pose

    def add(self, stamp: float, pose: Pose, estimate: MotionEstimate) -> None:
        """This replaces whatever was said of the time from `stamp` on."""
        stamps, entries = self._stamps, self._entries
        while stamps and stamps[-1] >= stamp:
            del stamps[-1], entries[-1]
        stamps.append(stamp)
        entries.append((pose, estimate))
        if stamps[0] < stamp - 2.0 * _MEMORY:
            old = bisect.bisect(stamps, stamp - _MEMORY) - 1
            del stamps[:old], entries[:old]

    def at(self, stamp: float) -> Pose:
        stamps, after = self._stamps, bisect.bisect(self._stamps, stamp)
        before = after - 1 if after else 0
        (pose, moving), dt = self._entries[before], stamp - stamps[before]
        if dt == 0.0:
            return pose
        if 0 < after < len(stamps):
            return pose.towards(self._entries[after][0], dt / (stamps[after] - stamps[before]))
        dt = min(max(dt, -_REACH), _REACH)
        return pose.compose(arc(moving.speed * dt, moving.yaw_rate * dt, moving.lateral_speed * dt))


class MotionHistory:
    def __init__(self) -> None:
        self.latest: MotionEstimate | None = None
        self._own, self._odom = _Track(), _Track()

    def add(self, estimate: MotionEstimate) -> None:
        """An estimate that follows a scan also revises the poses since that scan's stamp."""
        stamp, scan_stamp = estimate.stamp, estimate.scan_stamp
        scanned = self.latest is None or scan_stamp != self.latest.scan_stamp
        if scanned and stamp - _MEMORY < scan_stamp < stamp:
            self._own.add(scan_stamp, estimate.scan_pose, estimate)
        self._own.add(stamp, estimate.scan_pose if scan_stamp == stamp else estimate.pose, estimate)
        self._odom.add(stamp, estimate.odom_pose, estimate)
        self.latest = estimate

    def pose_at(self, stamp: float) -> Pose:
        """`base_link` in the estimator's frame. Needs one estimate."""
        return self._own.at(stamp)

    def odom_pose_at(self, stamp: float) -> Pose:
        """`base_link` in the base's own odometry frame. Needs one estimate."""
        return self._odom.at(stamp)
