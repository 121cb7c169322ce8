"""Where the car will be when a command given now takes effect."""

from __future__ import annotations

import math

import numpy as np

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
from tenth_core.handling import Handling
from tenth_core.jit import leaf_kernel
from tenth_core.series import Series, row_at
from tenth_core.signals import CarState, Command

_STEP = 0.005
_MEMORY = 640  # commands; longer than any stop
_LONGEST = 5.0  # s
# A row of the history: the command, then the modelled actuators as it begins to act on each.
STAMP, STEER, SPEED, _SERVO_THEN, _WHEELS_THEN, _SPEED_THEN = range(6)


class Predictor:
    """Plays the commands that the base was sent through the car's model.

    Commands are in the base's terms. All other angles and speeds are the true ones.
    """

    def __init__(self, car: Car) -> None:
        self.model = Model.of(car)
        self.numbers, self._period = np.array(self.model), 1.0 / car.control_rate
        self.history = Series(6, _MEMORY)
        for _ in range(4):
            self.history.add(-math.inf, 0.0, 0.0, 0.0, 0.0, 0.0)

    def on_handling(self, handling: Handling) -> None:
        """From now on, predict for the car as it has been measured."""
        self.model = self.model.measured(handling)
        self.numbers = np.array(self.model)

    def on_drive(self, command: Command) -> None:
        """Note a command that went to the base."""
        if command.finite:
            rows, stamp = self.history.rows, max(float(command.stamp), self.history.newest)
            then = _actuators(rows, len(rows) - 1, self.numbers, stamp, stamp)
            self.history.add(stamp, command.steer, command.speed, *then)

    def predict(self, state: CarState, until: float) -> Motion:
        """The car at time `until`. The newest command holds for as long as needed."""
        start = (*state.pose, state.speed, state.lateral_speed, state.yaw_rate)
        times = (float(state.stamp), float(until))
        return Motion(*_predict(self.history.rows, self.numbers, np.array(start, float), *times))

    def steering_command(self, angle: float) -> float:
        """The command that brings the wheels to `angle`, or as near as the servo gets."""
        model = self.model
        command = (angle - model.steer_offset) / model.steer_gain
        return min(max(command, -model.steer_limit), model.steer_limit + model.more_left)

    def ramp(
        self, now: float, speed: float, acceleration: float, rates: tuple[float, float]
    ) -> float:
        """The speed command that follows `speed` and its `acceleration`, both signed.

        It is kept within `rates` (speeding up, slowing down; m/s^2) of the speed that earlier
        commands have led to, and leads by the motor's lag. No measurement enters, so a stop does
        not depend on the odometry.
        """
        model, reached = self.model, self.speed_reached(now)
        lag = model.braking_lag if acceleration * speed < 0.0 else model.speed_lag
        wanted = speed + lag * acceleration
        if wanted * speed <= 0.0:
            wanted = 0.0
        # The motor eases off as it nears a command that is held, so each asks for a little more.
        held = min(max(float(now - self.history.rows[-4, STAMP]) / 4.0, 1e-3), self._period)
        up = rates[0] * held / -math.expm1(-held / model.speed_lag)
        down = rates[1] * held / -math.expm1(-held / model.braking_lag)
        above, below = (up, down) if reached >= 0.0 else (down, up)
        return min(max(wanted, reached - below), reached + above) / model.speed_gain

    def speed_reached(self, time: float) -> float:
        """The speed that the commands up to `time` have led to, by the model."""
        return speed_reached(self.history.rows, self.numbers, float(time))


@leaf_kernel
def speed_reached(history: Array, numbers: Array, time: float) -> float:
    """For kernels: `Predictor.speed_reached`."""
    return _actuators(history, row_at(history, time), numbers, -math.inf, time)[2]


@leaf_kernel
def steering_at(history: Array, numbers: Array, time: float) -> tuple[float, float]:
    """For kernels: the angles of the servo and of the wheels, which trail it by their play."""
    delayed = time - model_from(numbers).steer_delay
    return _actuators(history, row_at(history, delayed), numbers, delayed, -math.inf)[:2]


@leaf_kernel
def _actuators(
    history: Array, row: int, numbers: Array, steer_time: float, speed_time: float
) -> tuple[float, float, float]:
    """The servo and wheels (without their delay) and the speed, after the command in `row`."""
    model, command = model_from(numbers), history[row]
    servo, speed = command[_SERVO_THEN], command[_SPEED_THEN]
    if steer_time > command[STAMP]:
        span = min(steer_time - command[STAMP], _LONGEST)
        for _ in range(3):
            servo = servo_step(model, servo, wheel_angle(model, command[STEER]), span / 3.0)
    if speed_time > command[STAMP]:
        span = min(speed_time - command[STAMP], _LONGEST)
        for _ in range(5):
            speed = motor_step(model, speed, command[SPEED], span / 5.0)
    return servo, play_step(model, command[_WHEELS_THEN], servo), speed


@leaf_kernel
def _predict(
    history: Array, numbers: Array, start: Array, since: float, until: float
) -> tuple[float, float, float, float, float, float, float]:
    model = model_from(numbers)
    servo, wheels = steering_at(history, numbers, since)
    # The model gives the change of speed only: the measured speed is the better start.
    reached = speed_reached(history, numbers, since)
    now = Motion(start[0], start[1], start[2], start[3], start[4], start[5], wheels)
    span = min(max(until - since, 0.0), _LONGEST)
    steps = math.ceil(span / _STEP - 1e-6)
    for k in range(steps):
        dt = span / steps
        time = since + (k + 0.5) * dt
        command = history[row_at(history, time - model.steer_delay), STEER]
        servo = servo_step(model, servo, wheel_angle(model, command), dt)
        change = motor_step(model, reached, history[row_at(history, time), SPEED], dt) - reached
        reached += change
        now = model_step(model, now, play_step(model, now.steer, servo), change / dt, dt)
    return now.x, now.y, now.yaw, now.speed, now.lateral_speed, now.yaw_rate, now.steer
