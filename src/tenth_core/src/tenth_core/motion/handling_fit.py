"""Measures how the car answers its commands, while it drives: moving-horizon estimation.

The car's model is played through the last seconds of commands, and one Gauss-Newton step brings
its turn, slide and speed nearer to those that were measured. What leaves the horizon is folded
into the prior, which starts as the car file and slowly forgets.
"""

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
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.prediction import SPEED, STAMP, STEER
from tenth_core.series import Series, row_at

# For each number of `Handling`: its standard deviation in a car file, its least, and its most.
# A stiffness is fitted times the friction, as the slope of the tyres' curve at no slip.
_PRIOR = np.array(
    [
        (0.15, 0.5, 2.0),
        (0.025, -0.15, 0.15),
        (0.04, 0.0, 0.3),
        (0.05, 0.0, 0.35),
        (0.006, 0.0, 0.06),
        (1.5, 1.5, 40.0),
        (3.0, 2.0, 50.0),
        (0.15, 0.25, 2.5),
        (0.05, 0.03, 0.6),
        (0.05, 0.03, 0.6),
        (1.0, 1.5, 30.0),
        (0.05, 0.7, 1.4),
    ]
)
_SPREAD, _LEAST, _MOST = _PRIOR.T.copy()
_STEERING = 8  # so many of them come first, and the motor's follow
_FRONT, _REAR, _FRICTION = 5, 6, 7
_PLACES = np.array([Model._fields.index(name) for name in Handling._fields[: len(_PRIOR)]])
_STAMP, _SPAN, _SPEED, _TURN, _SLIDE = range(5)
_HORIZON = 3.0  # s
_RUN_IN = 0.5  # s in which a model that starts from one sample settles
_PERIODS = (0.15, 0.4)  # s between two steps: at first, and once the car is known
_FIRST_STEPS = 60
_STRIDE = 0.7  # standard deviations of the car file that one step may cover
_MEMORY = 40.0  # s
_FLOOR_DRIFT = 0.04  # share by which the floor may change all of the tyres' forces in 1 s
_NOISES = (0.08, 0.1, 0.1)  # rad/s, m/s and m/s, in the turn, slide and speed
_CORRELATED = 0.15  # s for which those errors last
_NUDGE = 2.0  # 1/s; draws the model to the measurements, so that an upset does not last
_SLOWEST = 0.5  # m/s; below it a base does as it likes
_DISOBEYED = (1.0, 0.3)  # m/s and a share; a car so far from its command is under somebody else's


class HandlingFit:
    def __init__(self, car: Car) -> None:
        self.handling = Handling.of(car)
        self._numbers, self._samples = np.array(Model.of(car)), Series(5, 512)
        self._file = np.array(self.handling[: len(_PRIOR)])
        self._file[[_FRONT, _REAR]] *= self._file[_FRICTION]
        self._bounds = np.minimum(_LEAST, self._file), np.maximum(_MOST, self._file)
        # All in standard deviations from the car file.
        self._fitted, self._pull = np.zeros(len(_PRIOR)), np.zeros(len(_PRIOR))
        self._information = np.zeros((len(_PRIOR), len(_PRIOR)))
        self._fitted_at = self._folded_to = -math.inf
        self._steps = 0

    def warm_up(self) -> None:
        self._samples.add(0.0, 0.1, 1.0, 0.0, 0.0)
        self._step(np.zeros((1, 6)), 1.0)

    def add(
        self, stamp: float, dt: float, speed: float, turn: float, slide: float, commands: Array
    ) -> bool:
        """Take the speed at `stamp`, and the means over the `dt` before it. True for news."""
        if dt > 0.3 or commands[-1, STAMP] < stamp - 0.5:
            return False
        self._samples.add(stamp, dt, speed, turn, slide)
        period = _PERIODS[self._steps > _FIRST_STEPS]
        if stamp < self._fitted_at + period or abs(speed) < _SLOWEST:
            return False
        self._steps += 1
        self._step(commands, stamp)
        return True

    def _step(self, commands: Array, stamp: float) -> None:
        size, samples = len(_PRIOR), self._samples.rows
        old = max(self._folded_to, stamp - 2.0 * _HORIZON)
        self._folded_to = stamp - _HORIZON if stamp > old + _HORIZON + _RUN_IN else old
        samples = samples[row_at(samples, old - _RUN_IN) :]
        # For what leaves the horizon, and for what stays: the information, and beside it the pull.
        normal = np.zeros((2, size, size + 1))
        values, times = self._file + _SPREAD * self._fitted, (old, self._folded_to)
        _linearise(self._numbers, values, samples, commands, times, normal)
        dt = min(stamp - self._fitted_at, 2.0 * _PERIODS[1])
        kept = math.exp(-dt / _MEMORY)
        self._fitted_at, (leaving, staying) = stamp, normal
        self._information = kept * self._information + leaving[:, :size]
        self._pull = kept * self._pull + leaving[:, size] + leaving[:, :size] @ self._fitted
        self._forget_floor(values, dt)
        prior = self._information + np.eye(size)
        information, pull = prior + staying[:, :size], self._pull - prior @ self._fitted
        pull += staying[:, size]
        low, high = ((bound - self._file) / _SPREAD for bound in self._bounds)
        held = ((self._fitted <= low) & (pull < 0.0)) | ((self._fitted >= high) & (pull > 0.0))
        covariance = np.linalg.inv(information + np.diag(1e9 * held))
        step = covariance @ pull
        if np.isfinite(step).all():
            step *= 0.7 / max(np.abs(step).max() / _STRIDE, 1.0)
            self._fitted = np.clip(self._fitted + step, low, high)
            self._tell(covariance)

    def _forget_floor(self, values: Array, dt: float) -> None:
        """A floor changes sooner than a car does: the random walk of an information filter."""
        drift, tyres = np.zeros(len(values)), [_FRONT, _REAR, _FRICTION]
        drift[tyres] = _FLOOR_DRIFT * math.sqrt(dt) * values[tyres] / _SPREAD[tyres]
        known = self._information @ drift
        gain = known / (1.0 + drift @ known)
        self._information -= np.outer(gain, known)
        self._pull -= gain * (drift @ self._pull)

    def _tell(self, covariance: Array) -> None:
        values = self._file + _SPREAD * self._fitted
        bend = np.zeros(len(values))  # how each number changes the steering for a usual bend
        bend[[0, 1, _FRONT, _REAR]] = 0.2, 1.0, 0.4 / values[_FRONT] ** 2, -0.4 / values[_REAR] ** 2
        bend *= _SPREAD
        share = bend @ covariance @ bend / (bend @ bend)
        values[[_FRONT, _REAR]] /= values[_FRICTION]
        self.handling = Handling._make([*values.tolist(), math.sqrt(share)])


@kernel
def _linearise(
    numbers: Array,
    values: Array,
    samples: Array,
    commands: Array,
    times: tuple[float, float],
    normal: Array,
) -> None:
    """Sum the normal equations of the samples between the `times`, and of those after both."""
    size, count = len(values), len(samples)
    played, tried = np.zeros((size + 1, count, 3)), numbers.copy()
    for k in range(size + 1):
        for i in range(size):
            tried[_PLACES[i]] = values[i] + (0.05 * _SPREAD[i] if i == k else 0.0)
        tried[_PLACES[_FRONT]] /= tried[_PLACES[_FRICTION]]
        tried[_PLACES[_REAR]] /= tried[_PLACES[_FRICTION]]
        if k < _STEERING or k == size:
            _play_steering(model_from(tried), samples, commands, played[k])
        if k >= _STEERING:
            _play_motor(model_from(tried), samples, commands, played[k])
    slopes, since = np.zeros(size + 1), -math.inf
    for j in range(count):
        stamp, dt, speed = samples[j, _STAMP], samples[j, _SPAN], samples[j, _SPEED]
        asked = commands[row_at(commands, stamp), SPEED]
        if _restarts(samples, j) or abs(asked - speed) > _DISOBEYED[0] + _DISOBEYED[1] * abs(asked):
            since = stamp
        if stamp <= times[0] or stamp < since + 0.4 * _RUN_IN or abs(speed) < _SLOWEST:
            continue
        sums = normal[int(stamp > times[1])]
        for signal in range(3):
            first, end = (_STEERING, size) if signal == 2 else (0, _STEERING)
            miss = samples[j, (_TURN, _SLIDE, _SPEED)[signal]] - played[size, j, signal]
            noise = _NOISES[signal]
            weight = dt / (dt + _CORRELATED) / (noise**2 + (0.4 * miss) ** 2)  # Cauchy's loss
            for a in range(first, end):
                slopes[a] = (played[a, j, signal] - played[size, j, signal]) / 0.05
            for a in range(first, end):
                sums[a, size] += weight * slopes[a] * miss
                for b in range(first, end):
                    sums[a, b] += weight * slopes[a] * slopes[b]


@leaf_kernel
def _restarts(samples: Array, j: int) -> bool:
    return j == 0 or samples[j, _STAMP] - samples[j, _SPAN] > samples[j - 1, _STAMP] + 1e-3


@leaf_kernel
def _mean_command(commands: Array, column: int, start: float, end: float) -> float:
    """Over a span, so that a fitted delay changes it smoothly."""
    row, total, until = row_at(commands, end), 0.0, end
    while row > 0 and commands[row, STAMP] > start:
        total += commands[row, column] * (until - commands[row, STAMP])
        row, until = row - 1, commands[row, STAMP]
    return (total + commands[row, column] * (until - start)) / (end - start)


@leaf_kernel
def _play_steering(model: Model, samples: Array, commands: Array, played: Array) -> None:
    servo = wheels = slide = turn = acceleration = 0.0
    for j in range(len(samples)):
        end, span = samples[j, _STAMP] - model.steer_delay, samples[j, _SPAN]
        if _restarts(samples, j):
            servo = wheels = wheel_angle(model, commands[row_at(commands, end), STEER])
            turn, slide, acceleration = samples[j, _TURN], samples[j, _SLIDE], 0.0
            continue
        speed, steps = samples[j - 1, _SPEED], math.ceil(span / 0.014)
        change, dt = (samples[j, _SPEED] - speed) / span, span / steps
        acceleration += span / (span + 0.06) * (change - acceleration)
        for k in range(steps):
            start = end - span + k * dt
            target = wheel_angle(model, _mean_command(commands, STEER, start, start + dt))
            servo = servo_step(model, servo, target, dt)
            wheels = play_step(model, wheels, servo)
            now = Motion(0.0, 0.0, 0.0, speed + change * k * dt, slide, turn, wheels)
            after = model_step(model, now, wheels, acceleration, dt)
            played[j, 0] += 0.5 * (turn + after.yaw_rate) / steps
            played[j, 1] += 0.5 * (slide + after.lateral_speed) / steps
            turn, slide = after.yaw_rate, after.lateral_speed
        turn += _NUDGE * span * (samples[j, _TURN] - played[j, 0])
        slide += _NUDGE * span * (samples[j, _SLIDE] - played[j, 1])


@leaf_kernel
def _play_motor(model: Model, samples: Array, commands: Array, played: Array) -> None:
    speed = 0.0
    for j in range(len(samples)):
        end, span, measured = samples[j, _STAMP], samples[j, _SPAN], samples[j, _SPEED]
        speed = motor_step(model, speed, _mean_command(commands, SPEED, end - span, end), span)
        if _restarts(samples, j) or abs(measured) < _SLOWEST:
            speed = measured
        played[j, 2] = speed
        speed += _NUDGE * span * (measured - speed)
