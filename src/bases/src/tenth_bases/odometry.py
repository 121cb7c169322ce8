"""Mends the odometry of a VESC base.

Such a base integrates the motor's speed, and a yaw rate of speed * tan(steering) / wheelbase. A
motor speed of the wrong sign thus reverses both the travel and the turn, and a wrong wheelbase
scales the turn. The path is integrated again from the mended steps.
"""

from __future__ import annotations

import math

from tenth_core.car import Car
from tenth_core.geometry import Pose, arc
from tenth_core.signals import Odometry


class OdometryMender:
    def __init__(self, car: Car) -> None:
        base, wheelbase = car.base, car.chassis.wheelbase
        self._sign = -1.0 if base.odometry_reversed else 1.0
        self._turn = self._sign * (base.odometry_wheelbase or wheelbase) / wheelbase
        self._last: Odometry | None = None
        self._pose = Pose()

    def mend(self, raw: Odometry) -> Odometry | None:
        """None for a message that is not a number, or repeats a stamp."""
        last = self._last
        if not raw.finite or (last and raw.stamp == last.stamp):
            return None
        self._last = raw
        if self._sign == self._turn == 1.0:
            return raw  # which keeps it in step with a tf that the base sends
        if last:
            x, y, turn = last.pose.relative(raw.pose)
            travel = math.copysign(math.hypot(x, y), x)
            self._pose = self._pose.compose(arc(self._sign * travel, self._turn * turn))
        return Odometry(raw.stamp, self._pose, self._sign * raw.speed, self._turn * raw.yaw_rate)
