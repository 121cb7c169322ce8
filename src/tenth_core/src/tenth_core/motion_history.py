"""The motion estimator's recent output, to be looked up by time. It estimates nothing itself."""

from __future__ import annotations

import bisect
from typing import NamedTuple

from tenth_core.geometry import Pose, arc
from tenth_core.signals import MotionEstimate

_MEMORY = 1.5  # s
_REACH = 0.25  # s; the furthest that a pose is extrapolated


class _Entry(NamedTuple):
    pose: Pose
    estimate: MotionEstimate  # whose speeds lead on from it


class _Track:
    def __init__(self) -> None:
        self._stamps: list[float] = []
        self._entries: list[_Entry] = []

    def add(self, stamp: float, entry: _Entry) -> None:
        """This replaces whatever was said of the time from `stamp` on."""
        kept = bisect.bisect_left(self._stamps, stamp)
        self._stamps[kept:], self._entries[kept:] = [stamp], [entry]
        if self._stamps[0] < stamp - 2.0 * _MEMORY:
            old = bisect.bisect(self._stamps, stamp - _MEMORY) - 1
            del self._stamps[:old], self._entries[:old]

    def at(self, stamp: float) -> Pose:
        stamps, after = self._stamps, bisect.bisect(self._stamps, stamp)
        if 0 < after < len(stamps):
            share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
            return self._entries[after - 1].pose.towards(self._entries[after].pose, share)
        end = max(after - 1, 0)
        (pose, moving), dt = self._entries[end], min(max(stamp - stamps[end], -_REACH), _REACH)
        return pose.compose(arc(moving.speed * dt, moving.yaw_rate * dt, moving.lateral_speed * dt))


class MotionHistory:
    def __init__(self) -> None:
        self.latest: MotionEstimate | None = None
        self._own, self._odom = _Track(), _Track()

    def add(self, estimate: MotionEstimate) -> None:
        """An estimate that follows a scan also revises the poses since that scan's stamp."""
        scanned = self.latest is None or estimate.scan_stamp != self.latest.scan_stamp
        if scanned and estimate.stamp - _MEMORY < estimate.scan_stamp < estimate.stamp:
            self._own.add(estimate.scan_stamp, _Entry(estimate.scan_pose, estimate))
        pose = estimate.scan_pose if estimate.scan_stamp == estimate.stamp else estimate.pose
        self._own.add(estimate.stamp, _Entry(pose, estimate))
        self._odom.add(estimate.stamp, _Entry(estimate.odom_pose, estimate))
        self.latest = estimate

    def pose_at(self, stamp: float) -> Pose:
        """`base_link` in the estimator's frame. Needs one estimate."""
        return self._own.at(stamp)

    def odom_pose_at(self, stamp: float) -> Pose:
        """`base_link` in the base's own odometry frame. Needs one estimate."""
        return self._odom.at(stamp)
