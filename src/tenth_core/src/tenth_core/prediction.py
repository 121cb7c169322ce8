"""Where the car will be when a command given now takes effect."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Model, Motion, model_from, model_step, motor_step, servo_step
from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.signals import CarState, Command

_STEP = 0.005
_MEMORY = 256  # commands; five seconds' worth, longer than any stop
_LONGEST = 5.0  # s
# A row of the history: the command, then the modelled actuators as it begins to act on each.
_STAMP, _STEER, _SPEED, _STEER_THEN, _SPEED_THEN = range(5)
_FRICTION = Model._fields.index("friction")


class Predictor:
    """Plays the commands that the base was sent through the car's model."""

    def __init__(self, car: Car) -> None:
        self.model = Model.of(car)
        self._numbers, self._period = np.array(self.model), 1.0 / car.control_rate
        self._history = np.zeros((_MEMORY, 5))
        self._history[:, _STAMP] = -math.inf

    def on_drive(self, command: Command) -> None:
        """Note a command that went to the base."""
        if command.finite:
            stamp, steer, speed = map(float, command)
            _remember(self._history, self._numbers, stamp, steer, speed)

    def predict(self, state: CarState, until: float, grip: float = 1.0) -> Motion:
        """The car at time `until`, on a floor with `grip` times the car file's friction.

        The newest command holds for as long as needed.
        """
        numbers = self._numbers.copy()
        numbers[_FRICTION] *= grip
        start = (*state.pose, state.speed, state.lateral_speed, state.yaw_rate)
        times = (float(state.stamp), float(until))
        return Motion(*_predict(self._history, numbers, np.array(start, float), *times))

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
        held = min(max(float(now - self._history[-4, _STAMP]) / 4.0, 1e-3), self._period)
        up = rates[0] * held / -math.expm1(-held / model.speed_lag)
        down = rates[1] * held / -math.expm1(-held / model.braking_lag)
        above, below = (up, down) if reached >= 0.0 else (down, up)
        return min(max(wanted, reached - below), reached + above)

    def speed_reached(self, time: float) -> float:
        """The speed that the commands up to `time` have led to, by the model."""
        return _speed_reached(self._history, self._numbers, float(time))


@kernel
def _actuators(
    history: Array, row: int, numbers: Array, steer_time: float, speed_time: float
) -> tuple[float, float]:
    """The steering angle (without its delay) and speed, at times after the command in `row`."""
    model, command = model_from(numbers), history[row]
    steer, speed = command[_STEER_THEN], command[_SPEED_THEN]
    steer_step = min(max(steer_time - command[_STAMP], 0.0), _LONGEST) / 5.0
    speed_step = min(max(speed_time - command[_STAMP], 0.0), _LONGEST) / 5.0
    for _ in range(5):
        steer = servo_step(model, steer, command[_STEER], steer_step)
        speed = motor_step(model, speed, command[_SPEED], speed_step)
    return steer, speed


@kernel
def _remember(history: Array, numbers: Array, stamp: float, steer: float, speed: float) -> None:
    steer_then, speed_then = _actuators(history, _MEMORY - 1, numbers, stamp, stamp)
    flat = history.reshape(-1)
    for i in range(len(flat) - 5):
        flat[i] = flat[i + 5]
    history[-1, _STAMP], history[-1, _STEER], history[-1, _SPEED] = stamp, steer, speed
    history[-1, _STEER_THEN], history[-1, _SPEED_THEN] = steer_then, speed_then


@kernel
def _row_at(history: Array, time: float) -> int:
    row = _MEMORY - 1
    while row > 0 and history[row, _STAMP] > time:
        row -= 1
    return row


@kernel
def _speed_reached(history: Array, numbers: Array, time: float) -> float:
    return _actuators(history, _row_at(history, time), numbers, time, time)[1]


@kernel
def _predict(
    history: Array, numbers: Array, start: Array, since: float, until: float
) -> tuple[float, float, float, float, float, float, float]:
    model = model_from(numbers)
    delayed = since - model.steer_delay
    steer = _actuators(history, _row_at(history, delayed), numbers, delayed, since)[0]
    # The model gives the change of speed only: the measured speed is the better start.
    reached = _speed_reached(history, numbers, since)
    now = Motion(start[0], start[1], start[2], start[3], start[4], start[5], steer)
    span = min(max(until - since, 0.0), _LONGEST)
    steps = math.ceil(span / _STEP - 1e-6)
    for k in range(steps):
        dt = span / steps
        time = since + (k + 0.5) * dt
        target = history[_row_at(history, time - model.steer_delay), _STEER]
        steer = servo_step(model, now.steer, target, dt)
        change = motor_step(model, reached, history[_row_at(history, time), _SPEED], dt) - reached
        reached += change
        now = model_step(model, now, steer, change / dt, dt)
    return now.x, now.y, now.yaw, now.speed, now.lateral_speed, now.yaw_rate, now.steer
