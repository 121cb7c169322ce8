"""The simulated lidar and odometry, with the faults of real ones."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from tenth.plant_settings import PlantSettings
from tenth_core.car import Lidar
from tenth_core.collision import Shape
from tenth_core.geometry import Array, Pose, arc
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Odometry
from tenth_simulator.ray_casting import Fan, RayCaster

RANGE_MIN = 0.06
_ERRORS = 500_000  # range errors that a lidar draws in advance
_AT_REST = 0.01  # m/s; below this the wheels give no pulses, so the odometry has no noise


class SimulatedLidar:
    """Follows REP 117: inf for no return, -inf for too close, NaN for a dropout."""

    sweep_time = 0.0  # s from the first beam to the last

    def __init__(
        self, mount: Lidar, settings: PlantSettings, caster: RayCaster, rng: np.random.Generator
    ) -> None:
        self.mount, self._caster, self._rng = mount, caster, rng
        view, beams = settings.field_of_view, settings.beams
        self._fan = Fan(-0.5 * view, view / (beams - 1), beams, settings.lidar_range)
        # Drawing a scan's errors takes as long as casting it, so each takes a slice of these.
        self._errors = rng.normal(0.0, settings.lidar_noise, _ERRORS + beams)
        self._errors[rng.random(_ERRORS + beams) < settings.lidar_dropouts] = math.nan

    def scan(self, now: float, pose: Pose, shapes: Sequence[Shape]) -> Scan:
        fan = self._fan
        ranges = self._caster.cast(pose.compose(self.mount.pose), fan, shapes)
        if self.mount.upside_down:
            ranges = ranges[::-1].copy()
        ranges += self._range_errors()
        ranges[ranges < RANGE_MIN] = -math.inf
        return Scan(now, ranges, fan.first, fan.increment, RANGE_MIN, fan.reach, 0.0, self.mount)

    def _range_errors(self) -> Array:
        start = int(self._rng.random() * _ERRORS)
        return self._errors[start : start + self._fan.beams]


class WheelOdometry:
    """Integrates wheel speed and yaw rate. It has a wrong scale, drifts, and is blind to slide."""

    def __init__(self, settings: PlantSettings, start: CarState, rng: np.random.Generator) -> None:
        self._settings, self._rng, self._last, self._pose = settings, rng, start, Pose()
        self._scale = 1.0 + settings.odometry_scale_error * float(rng.choice([-1.0, 1.0]))
        self._bias = settings.odometry_drift * float(rng.choice([-1.0, 1.0]))

    def read(self, truth: CarState, slip: float = 0.0) -> Odometry:
        """`slip` is the share by which the wheels turn faster than the ground passes."""
        scale = self._scale * (1.0 + slip)
        last, self._last = self._last, truth
        speed_error = yaw_rate_error = 0.0
        if abs(truth.speed) > _AT_REST:
            speed_error = self._rng.normal(0.0, self._settings.speed_noise)
            yaw_rate_error = self._rng.normal(self._bias, self._settings.yaw_rate_noise)
        dt = truth.stamp - last.stamp
        forward = scale * 0.5 * (truth.speed + last.speed) + speed_error
        turn = 0.5 * (truth.yaw_rate + last.yaw_rate) + yaw_rate_error
        self._pose = self._pose.compose(arc(forward * dt, turn * dt))
        speed = scale * truth.speed + speed_error
        return Odometry(truth.stamp, self._pose, speed, truth.yaw_rate + yaw_rate_error)


class ExactOdometry:
    def __init__(self, start: CarState) -> None:
        self._origin, self._stamp = start.pose, start.stamp

    def read(self, truth: CarState, slip: float = 0.0) -> Odometry:
        dt, self._stamp = truth.stamp - self._stamp, truth.stamp
        if slip:  # the origin falls behind by what the wheels count in excess
            counted = self._origin.relative(truth.pose).compose(Pose(slip * truth.speed * dt))
            self._origin = truth.pose.compose(counted.inverse())
        pose, speed = self._origin.relative(truth.pose), (1.0 + slip) * truth.speed
        return Odometry(truth.stamp, pose, speed, truth.yaw_rate, truth.lateral_speed)
