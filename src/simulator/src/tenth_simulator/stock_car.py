"""A car such as people own, drawn by a seed. docs/simulator.md gives each range and its source."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth.plant_settings import PlantSettings

WHEEL_ACCELERATION = 14.0  # m/s^2 that the motor gives or takes from the wheels, spinning or not
_PEAK_WITHIN = 0.3  # rad of slip, within which the published fits' peak grip is taken


class Tyre(NamedTuple):
    """One axle's magic formula: force over load is `d` sin(`c` atan(`b` slip))."""

    b: float
    c: float
    d: float

    @classmethod
    def of(cls, stiffness: float, grip: float, shape: float) -> Tyre:
        """The curve with this slope at zero, and this most force within 0.3 rad of slip."""
        height = grip
        for _ in range(30):
            angle = shape * math.atan(stiffness / (shape * height) * _PEAK_WITHIN)
            height = grip / math.sin(min(angle, 0.5 * math.pi))
        return cls(stiffness / (shape * height), shape, height)

    @property
    def stiffness(self) -> float:
        """Per unit load, 1/rad."""
        return self.b * self.c * self.d

    @property
    def grip(self) -> float:
        return self.d * math.sin(min(self.c * math.atan(self.b * _PEAK_WITHIN), 0.5 * math.pi))


class StockCar(NamedTuple):
    """The truth about one car, for scoring and debugging. SI units and radians."""

    mass: float
    inertia: float
    mass_centre: float  # as a share of the wheelbase, from the rear axle
    mass_height: float
    front: Tyre
    rear: Tyre

    steer_gain: float
    steer_offset: float
    steer_delay: float
    steer_lag: float
    steer_rate: float
    backlash: float
    left_limit: float  # of the command
    right_limit: float

    ramp: float  # of the commanded speed
    speed_lag: float
    least_speed: float
    slow_starts: float  # share of the starts from rest at which the motor stutters
    timeout: float
    odometry_scale: float  # true distance over the base's, in its odometry and its commands alike

    odometry_period: float
    odometry_delay: float
    jitter: float  # mean of the irregular part of every message's delay

    has_imu: bool
    gyro_bias: float
    gyro_scale: float
    forward_bias: float
    sideways_bias: float
    vibration: float  # 1 for the noise of a typical recording

    lean: float  # roll for each m/s^2 sideways
    lidar_height: float
    lidar_yaw: float  # beyond what the car file says
    lidar_pitch: float
    lidar_time_offset: float  # what to add to its stamps to make them true
    body_side: float  # 1 if the lidar sees the car at the left end of its view, -1 at the right
    body_angle: float
    body_range: float
    wall_height: float
    hall_depth: float  # from the outermost walls to those of the hall that they stand in
    black_walls: float  # share of the walls that return little

    @property
    def grip(self) -> float:
        """The weaker axle's peak grip, as a share of its load."""
        return min(self.front.grip, self.rear.grip)


def draw_car(seed: int, settings: PlantSettings = PlantSettings()) -> StockCar:
    """The seed's car. Settings change only what they name, so cars can be compared across them."""
    between = np.random.default_rng([seed, 7]).uniform
    weaker = settings.grip * between(settings.least_grip, settings.most_grip)
    balance = between(0.97, 1.25)  # the rear's peak grip over the front's
    front_grip, rear_grip = weaker / min(balance, 1.0), weaker * max(balance, 1.0)
    front_stiffness = min(max(front_grip * between(6.0, 10.5), 2.6), 12.0)
    rear_stiffness = min(front_stiffness * between(1.25, 2.7), 24.0)
    shape = between(1.25, 1.6)
    mass = between(3.5, 4.5)
    inertia = between(0.056, 0.063) + 0.07 * between(0.0, 1.0) ** 4  # one source has 0.13
    base, slow_odometry, ducts = between(), between() < 0.2, between() < 0.7
    slow_period = 1.0 / between(10.0, 20.0)
    duct_height, black_walls = between(0.2, 0.33), max(between(-0.1, 0.2), 0.0)
    has_imu = between() < 0.5
    return StockCar(
        mass=mass * settings.mass,
        inertia=inertia,
        mass_centre=between(0.46, 0.54),
        mass_height=between(0.03, 0.074),
        front=Tyre.of(front_stiffness, front_grip, shape),
        rear=Tyre.of(rear_stiffness, rear_grip, 1.0 + 0.5 * (shape - 1.0)),
        steer_gain=between(0.9, 1.4),
        steer_offset=between(-0.032, 0.032),
        steer_delay=between(0.03, 0.1) * settings.delay,
        steer_lag=between(0.04, 0.16),
        steer_rate=between(3.2, 6.0),
        backlash=between(0.0, 0.02),
        left_limit=0.313,
        right_limit=0.263,
        ramp=5.13 if base < 0.6 else 10.05 if base < 0.8 else math.inf,
        speed_lag=between(0.06, 0.18) * settings.mass,
        least_speed=between(0.15, 0.25),
        slow_starts=0.25,
        timeout=between(0.2, 0.37),
        odometry_scale=between(0.93, 1.07),
        odometry_period=slow_period if slow_odometry else 0.02,
        odometry_delay=(0.064 if slow_odometry else 0.0) + between(0.0, 0.01),
        jitter=between(0.001, 0.006),
        has_imu=has_imu if settings.imu == "drawn" else settings.imu == "fitted",
        gyro_bias=between(-0.03, 0.03),
        gyro_scale=between(0.98, 1.02),
        forward_bias=between(-0.3, 0.3),
        sideways_bias=between(-0.3, 0.3),
        vibration=between(0.6, 1.6),
        lean=math.radians(between(2.0, 8.0)) / 8.0,  # the recordings reach about 8 m/s^2
        lidar_height=between(0.11, 0.15),
        lidar_yaw=between(-0.01, 0.01),
        lidar_pitch=between(-0.005, 0.005),
        lidar_time_offset=between(-0.005, 0.005),
        body_side=math.copysign(1.0, between(-1.0, 1.0)),
        body_angle=math.radians(0.25 * between(11.0, 23.0)),
        body_range=between(0.05, 0.12),
        wall_height=duct_height if ducts else 2.5,
        hall_depth=between(0.5, 5.0),
        black_walls=black_walls if ducts else 0.0,
    )
