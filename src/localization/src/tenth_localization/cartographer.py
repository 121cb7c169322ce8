"""Our side of Cartographer: what it is fed, and what is made of its poses.

Cartographer says nothing of how sure it is, and goes on giving poses when it is lost. So each
pose is judged against the map, as the particle filter's are.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.motion_history import MotionHistory
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Health, Imu, MotionEstimate, Odometry
from tenth_localization.fit import tally
from tenth_localization.particle_filter import FilterGains

_MATCH_MEMORY = 0.15  # s
_SILENCE = 1.0  # s
_LEAST_STEP = 0.002  # s between the poses from which it takes a speed
_BEHIND, _SPARSE = 0.04, 0.07  # s that its poses trail, and then between the scans that it gets


class CartographerBridge:
    """`grid` is the map to judge poses by; with none, as while mapping, they are believed."""

    def __init__(self, car: Car, grid: Grid | None, gains: FilterGains) -> None:
        self.frame = Pose()  # Cartographer's frame in the map
        self._car, self.gains = car, gains
        self._walls = grid.wall_distance if grid else None
        self._history = MotionHistory()
        self._anchor = Pose()  # the motion estimator's frame in Cartographer's
        self._seen: tuple[float, Array] | None = None
        self._fix_stamp = self._fed_at = self._moved_at = self._told_at = -math.inf
        self._match, self._sure = 0.0, False

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = CartographerBridge(self._car, None, self.gains)
        twin._walls = self._walls
        for stamp in (0.0, 0.02):
            twin.on_motion(MotionEstimate(stamp, Pose()))
        twin.on_scan(Scan(0.02, np.ones(20), 0.0, 0.1, 0.0, 9.0))
        twin.on_fix(0.02, Pose())

    def on_motion(self, motion: MotionEstimate) -> tuple[Odometry, Imu] | None:
        """What to feed it, and never with a repeated stamp, on which it aborts.

        The IMU is the gyro as the motion estimator has it, and level. Cartographer would take
        cornering for tilt, and would wait for ever on an IMU that fell silent or was never fitted.
        """
        self._history.add(motion)
        if motion.stamp < self._moved_at + _LEAST_STEP:
            return None
        self._moved_at = motion.stamp
        odometry = Odometry(*motion[:4], motion.lateral_speed)
        return odometry, Imu(motion.stamp, motion.yaw_rate)

    def on_scan(self, scan: Scan) -> Scan | None:
        """What to feed it of a filtered scan. It would take a range limit for a hit."""
        valid = len(scan.ranges) > 1 and scan.angle_increment and scan.range_max > scan.range_min
        if not (valid and self._history.latest) or (self._seen and scan.stamp <= self._seen[0]):
            return None
        self._seen = (scan.stamp, scan.points())
        if self._fed_at > self._fix_stamp + _BEHIND and scan.stamp < self._fed_at + _SPARSE:
            return None  # it queues without limit, and would fall ever further behind
        self._fed_at = scan.stamp
        ranges = np.where(scan.hits, scan.ranges, np.inf)
        return replace(scan, ranges=ranges, range_min=scan.limits[0])

    def on_fix(self, stamp: float, pose: Pose) -> None:
        """Cartographer's pose of `base_link`, in its own frame."""
        if self._seen is None or stamp <= self._fix_stamp or not math.isfinite(sum(pose)):
            return
        dt, self._fix_stamp = stamp - self._fix_stamp, stamp
        self._anchor = pose.compose(self._history.pose_at(stamp).inverse())
        (seen_at, points), gains, match = self._seen, self.gains, 1.0
        if self._walls is not None:
            some = np.ascontiguousarray(points[:: len(points) // gains.points + 1])
            pose = self._in_map(self._history.pose_at(seen_at))
            match = tally(self._walls, pose, some, self._car.lidar.pose, gains.tolerance).match
        self._match += (match - self._match) / (1.0 + _MATCH_MEMORY / dt)
        self._sure = self._match >= (gains.lost_match if self._sure else gains.sure_match)

    def distrust(self) -> None:
        """Distrust the pose until scans bear it out again."""
        self._match, self._sure = 0.0, False

    def place_at(self, pose: Pose) -> None:
        """Move Cartographer's frame so that the car is at `pose` in the map."""
        motion = self._history.latest
        known = motion and math.isfinite(self._fix_stamp)
        own = self._anchor.compose(motion.pose) if motion and known else Pose()
        self.frame = pose.compose(own.inverse())
        self.distrust()

    def state(self) -> CarState | None:
        """The last fix, carried on to the newest motion. None unless it is time for one."""
        motion = self._history.latest
        if motion is None or not math.isfinite(self._fix_stamp):
            return None
        if motion.stamp - self._told_at < 0.45 / self._car.control_rate:
            return None
        self._told_at = motion.stamp
        speeds = (motion.speed, motion.lateral_speed, motion.yaw_rate)
        return CarState(
            *(motion.stamp, self._in_map(motion.pose), *speeds, self._fix_stamp),
            sure=self._sure,
            odometry_scale=motion.odometry_scale,
        )

    def odom_in_map(self, state: CarState) -> Pose:
        """The transform from `map` to `odom` that goes with a state."""
        return state.pose.compose(self._history.odom_pose_at(state.stamp).inverse())

    def health(self, now: float) -> Health:
        if not math.isfinite(self._fix_stamp):
            return Health(False, "waiting", "for Cartographer, which needs static_scan and odom")
        if now - self._fix_stamp > _SILENCE:
            return Health(True, "no_pose", "Cartographer has stopped giving poses")
        fit = "Cartographer" + f", match {self._match:.2f}" * (self._walls is not None)
        if not self._sure:
            return Health(True, "lost", f"{fit}; give the car's pose on initialpose")
        return Health(True, "", fit)

    def _in_map(self, reckoned: Pose) -> Pose:
        return self.frame.compose(self._anchor).compose(reckoned)
