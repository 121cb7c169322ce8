"""What the parts tell each other. Stamps are seconds on the one clock that they all share."""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_core.geometry import Pose


class Odometry(NamedTuple):
    """The base's own account of `base_link`, in the odometry frame."""

    stamp: float
    pose: Pose
    speed: float
    yaw_rate: float
    lateral_speed: float = 0.0  # wheel odometry cannot measure this, and leaves it exactly zero

    @property
    def finite(self) -> bool:
        total = self.stamp + sum(self.pose) + self.speed + self.yaw_rate + self.lateral_speed
        return math.isfinite(total)


class Imu(NamedTuple):
    """A gyro's and an accelerometer's reading along `base_link`'s axes, rad/s and m/s^2."""

    stamp: float
    yaw_rate: float
    forward: float = 0.0
    sideways: float = 0.0

    @property
    def finite(self) -> bool:
        return math.isfinite(sum(self))


class MotionEstimate(NamedTuple):
    """`base_link` as the motion estimator has it.

    `pose` is in that estimator's own frame, which is smooth and true over a few seconds.
    """

    stamp: float
    pose: Pose
    speed: float = 0.0
    yaw_rate: float = 0.0
    lateral_speed: float = 0.0
    odom_pose: Pose = Pose()  # where the base's own odometry has the car at `stamp`
    odometry_scale: float = 1.0  # true distance over the distance that odometry reports
    slipping: bool = False  # whether the wheels spin or lock
    # Variances that `pose` has gathered so far: along the way, across it, and of the heading.
    drift: tuple[float, float, float] = (0.0, 0.0, 0.0)
    scan_stamp: float = -math.inf  # of the newest scan behind this estimate
    scan_pose: Pose = Pose()  # where that scan was taken, even if its stamp is a little off

    @property
    def finite(self) -> bool:
        speeds = self.speed + self.yaw_rate + self.lateral_speed
        return math.isfinite(self.stamp + sum(self.pose) + speeds + sum(self.scan_pose))


class CarState(NamedTuple):
    """The best estimate of `base_link` in the map. Speeds are along the car's own axes."""

    stamp: float
    pose: Pose
    speed: float = 0.0
    lateral_speed: float = 0.0
    yaw_rate: float = 0.0
    fix_stamp: float = 0.0  # stamp of the newest scan behind this estimate
    spread: float = 0.0  # standard deviation of the position, m
    sure: bool = True  # False when the scans do not bear the pose out
    odometry_scale: float = 1.0  # true distance over the distance that odometry reports

    @property
    def finite(self) -> bool:
        motion = self.speed + self.lateral_speed + self.yaw_rate + self.odometry_scale
        return math.isfinite(self.stamp + self.fix_stamp + sum(self.pose) + motion)


class Command(NamedTuple):
    """A steering angle (left is positive, rad) and a speed (m/s) for the base."""

    stamp: float
    steer: float = 0.0
    speed: float = 0.0

    @property
    def finite(self) -> bool:
        return math.isfinite(self.stamp + self.steer + self.speed)


class Joystick(NamedTuple):
    stamp: float
    buttons: tuple[int, ...] = ()

    def holds(self, button: int) -> bool:
        return button < len(self.buttons) and self.buttons[button] == 1


BASE_TIMEOUT = 0.2  # s without a command, after which a base brakes by itself
SHORT_OF_TIME = "short_of_time"  # a fault that other parts hear of, as is the next
WHEELS_SLIPPING = "wheels_slipping"  # safety's fault, on which localization leaves the odometry out


class Health(NamedTuple):
    """How a part is doing. `fault` is a short fixed name, and empty when all is well."""

    ready: bool = True
    fault: str = ""
    detail: str = ""
