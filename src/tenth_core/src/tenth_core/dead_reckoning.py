"""The car's recent motion from odometry, mended for what wheels cannot measure.

Wheel odometry has a wrong scale, and misses the rear axle's slide to the outside of a turn, which
reaches 1 m/s at racing speed. The mended poses lie in a frame of their own, the reckoning frame:
it is smooth and true over a few seconds, and drifts away from `odom`.
"""

from __future__ import annotations

import bisect
import math

from tenth_core.car import Car
from tenth_core.car_model import Model, slide_step
from tenth_core.geometry import Pose, arc
from tenth_core.signals import Odometry

_MEMORY = 1.5  # s
_REACH = 0.25  # s; the furthest that a pose is extrapolated
_GAP = 0.15  # s
_SMOOTHING = 0.06  # s; time constant of the measured acceleration


class DeadReckoning:
    def __init__(self, car: Car) -> None:
        self.scale = 1.0  # true distance over reported distance; localization learns it
        self._model = Model.of(car)
        self._stamps: list[float] = []
        self._raw: list[Odometry] = []
        self._mended: list[Odometry] = []
        self._acceleration = 0.0

    @property
    def latest(self) -> Odometry | None:
        """The newest mended odometry, in the reckoning frame."""
        return self._mended[-1] if self._mended else None

    def add(self, odometry: Odometry) -> bool:
        """Take in a message. One that is out of order or not a number is dropped: False."""
        if not odometry.finite or (self._stamps and odometry.stamp <= self._stamps[-1]):
            return False
        self._mended.append(self._mend(odometry))
        self._raw.append(odometry)
        self._stamps.append(odometry.stamp)
        if self._stamps[0] < odometry.stamp - 2.0 * _MEMORY:
            old = bisect.bisect(self._stamps, odometry.stamp - _MEMORY) - 1
            del self._stamps[:old], self._raw[:old], self._mended[:old]
        return True

    def pose_at(self, stamp: float) -> Pose:
        """`base_link` in the reckoning frame. Needs one message."""
        return self._pose_at(self._mended, stamp)

    def odom_pose_at(self, stamp: float) -> Pose:
        """`base_link` in the base's own odometry frame, unmended. Needs one message."""
        return self._pose_at(self._raw, stamp)

    def _pose_at(self, track: list[Odometry], stamp: float) -> Pose:
        after = bisect.bisect(self._stamps, stamp)
        a, b = track[max(after - 1, 0)], track[min(after, len(track) - 1)]
        end = a if stamp - a.stamp < b.stamp - stamp else b
        # Across a gap, the nearer message says more than the straight way between the two.
        if a is not b and (b.stamp - a.stamp < _GAP or abs(stamp - end.stamp) > 0.25 * _GAP):
            return a.pose.towards(b.pose, (stamp - a.stamp) / (b.stamp - a.stamp))
        dt = min(max(stamp - end.stamp, -_REACH), _REACH)
        return end.pose.compose(arc(end.speed * dt, end.yaw_rate * dt, end.lateral_speed * dt))

    def _mend(self, new: Odometry) -> Odometry:
        speed, lateral_speed = self.scale * new.speed, self.scale * new.lateral_speed
        if not self._raw:
            return Odometry(new.stamp, new.pose, speed, new.yaw_rate, lateral_speed)
        raw, last = self._raw[-1], self._mended[-1]
        dt = new.stamp - raw.stamp
        x, y, turn = raw.pose.relative(new.pose)
        if math.hypot(x, y) > 0.5 + 3.0 * dt * max(abs(new.speed), abs(raw.speed), 1.0):
            # No car moves like this: the base has restarted its odometry.
            x, y, turn = arc(new.speed * dt, new.yaw_rate * dt)
        x, y = self.scale * x, self.scale * y
        if new.lateral_speed == 0.0 and dt < _REACH:
            blend = dt / (dt + _SMOOTHING)
            self._acceleration += blend * ((speed - last.speed) / dt - self._acceleration)
            rates = (float(last.yaw_rate), float(new.yaw_rate))
            lateral_speed = slide_step(
                self._model, last.lateral_speed, speed, rates, self._acceleration, dt
            )
            slide = arc(0.0, turn, 0.5 * dt * (lateral_speed + last.lateral_speed))
            x, y = x + slide.x, y + slide.y
        pose = last.pose.compose(Pose(x, y, turn))
        return Odometry(new.stamp, pose, speed, new.yaw_rate, lateral_speed)
