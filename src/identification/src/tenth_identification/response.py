"""How a car file's car would answer a drive's commands, by the model that the trackers use."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tenth_core.car import Car
from tenth_core.car_model import (
    Model,
    Motion,
    model_from,
    model_step,
    motor_step,
    play_step,
    servo_step,
    wheel_angle,
)
from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_identification.drive import STEP, Drive

_TRACTION = 7.0  # m/s^2; wheels that gain or lose more than this spin or lock
_TREAD_LAG = 0.02  # s by which the body follows its wheels
_SMOOTHING = 0.05  # s over which the acceleration is taken


class Replay:
    """A drive's inputs, ready for any number of cars. Answers are given at `drive.times`."""

    def __init__(self, drive: Drive, odometry_scale: float) -> None:
        self.drive = drive
        self.speed = _over_ground(odometry_scale * drive.wheel_speed)
        change = gaussian_filter1d(self.speed, _SMOOTHING / STEP, order=1, mode="nearest")
        self.acceleration: Array = change / STEP

    def yaw_rate(self, car: Car) -> Array:
        """From the steering commands and the wheels' speed, and nothing else."""
        commands = delayed(self.drive.steering, car.steering.delay)
        return _yaw_rates(np.array(Model.of(car)), commands, self.speed, self.acceleration)

    def wheel_speed(self, car: Car, gain: float = 1.0, delay: float = 0.0) -> Array:
        """From the speed commands alone, in the odometry's units."""
        commands = gain * delayed(self.drive.commanded_speed, delay)
        return _speeds(np.array(Model.of(car)), commands, float(self.drive.wheel_speed[0]))


def delayed(values: Array, delay: float) -> Array:
    steps = np.arange(len(values), dtype=float)
    return np.interp(steps - delay / STEP, steps, values)


def predict(drive: Drive, car: Car) -> Array:
    """Rows of each odometry message's stamp, and the yaw rate that `car` would have then."""
    stamps = drive.wheels[:, 0]
    yaw_rate = Replay(drive, car.base.odometry_scale).yaw_rate(car)
    return np.column_stack([stamps, np.interp(stamps, drive.times, yaw_rate)])


@kernel
def _over_ground(wheels: Array) -> Array:
    speed = wheels.copy()
    for k in range(1, len(speed)):
        pull = (wheels[k] - speed[k - 1]) / _TREAD_LAG
        speed[k] = speed[k - 1] + STEP * min(max(pull, -_TRACTION), _TRACTION)
    return speed


@kernel
def _yaw_rates(numbers: Array, commands: Array, speed: Array, acceleration: Array) -> Array:
    model, yaw_rates = model_from(numbers), np.empty(len(commands))
    servo = wheel_angle(model, commands[0])
    now = Motion(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, servo)
    for k in range(len(commands)):
        yaw_rates[k] = now.yaw_rate
        servo = servo_step(model, servo, wheel_angle(model, commands[k]), STEP)
        now = Motion(0.0, 0.0, 0.0, speed[k], now.lateral_speed, now.yaw_rate, now.steer)
        now = model_step(model, now, play_step(model, now.steer, servo), acceleration[k], STEP)
    return yaw_rates


@kernel
def _speeds(numbers: Array, commands: Array, speed: float) -> Array:
    model, speeds = model_from(numbers), np.empty(len(commands))
    for k in range(len(commands)):
        speeds[k] = speed
        speed = motor_step(model, speed, commands[k], STEP)
    return speeds
