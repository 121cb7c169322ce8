"""What each axle is doing, worked out from the car's motion and its steering commands."""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_core.car import Car
from tenth_core.geometry import GRAVITY
from tenth_core.handling import Handling
from tenth_core.series import Series, row_at
from tenth_core.signals import Command, MotionEstimate

_PERIOD = 0.035  # s between samples, at least
_SMOOTHING = 0.09  # s, twice over, since the forces hold differences of noisy speeds
_SLOWEST = 1.0  # m/s; slip angles are noise below it
_LONGEST_GAP = 0.3  # s


class Sample(NamedTuple):
    """Smoothed alike, so that all stand for one moment. Forces are over the load at rest."""

    seconds: float  # of driving that it stands for
    command: float  # where the wheels have got to, in the command's radians
    front_course: float  # the angle from the car's axis at which the axle moves, rad
    rear_course: float
    front_force: float  # to the left
    rear_force: float
    push: float  # forwards, on both
    place: float = 0.0  # as a share of the lap


class Axles:
    def __init__(self, car: Car) -> None:
        self._car, self.handling = car, Handling.of(car)
        self._commands = Series(2, 128)
        self._servo = self._wheels = 0.0
        self._last: MotionEstimate | None = None
        self._once, self._smoothed = [0.0] * 6, [0.0] * 6

    def warm_up(self) -> None:
        row_at(Series(2, 1).rows, 0.0)

    def on_drive(self, command: Command) -> None:
        if command.finite and command.stamp > self._commands.newest:
            self._commands.add(command.stamp, command.steer)

    def on_motion(self, now: MotionEstimate) -> Sample | None:
        last = self._last
        dt = now.stamp - last.stamp if last else math.inf
        if not now.finite or 0.0 <= dt < _PERIOD:
            return None
        self._last = now
        if not (last and 0.0 < dt < _LONGEST_GAP and len(self._commands.rows)):
            return None
        chassis, before = self._car.chassis, self._wheels
        self._follow_commands(last.stamp, now.stamp)
        to_rear, to_front = chassis.mass_centre, chassis.wheelbase - chassis.mass_centre
        speed = max(0.5 * (now.speed + last.speed), 0.5 * _SLOWEST)
        yaw_rate = 0.5 * (now.yaw_rate + last.yaw_rate)
        slide = 0.5 * (now.lateral_speed + last.lateral_speed)
        turning = (now.yaw_rate - last.yaw_rate) / dt
        sideways = speed * yaw_rate + (now.lateral_speed - last.lateral_speed) / dt
        sideways += to_rear * turning
        swing = turning * chassis.inertia / chassis.mass
        raw = (
            0.5 * (before + self._wheels),
            math.atan((slide + chassis.wheelbase * yaw_rate) / speed),
            math.atan(slide / speed),
            (sideways + swing / to_rear) / GRAVITY,
            (sideways - swing / to_front) / GRAVITY,
            ((now.speed - last.speed) / dt - (slide + to_rear * yaw_rate) * yaw_rate) / GRAVITY,
        )
        gain = -math.expm1(-dt / _SMOOTHING)
        self._once = [old + gain * (new - old) for old, new in zip(self._once, raw)]
        self._smoothed = [old + gain * (new - old) for old, new in zip(self._smoothed, self._once)]
        return Sample(dt, *self._smoothed) if speed >= _SLOWEST else None

    def _follow_commands(self, start: float, end: float) -> None:
        handling, rows, steps = self.handling, self._commands.rows, 3
        dt = (end - start) / steps
        most = self._car.steering.rate / handling.steer_gain * dt
        play = 0.5 * handling.backlash / handling.steer_gain  # or it would pass for a bent curve
        for step in range(steps):
            given = rows[row_at(rows, start + (step + 0.5) * dt - handling.steer_delay), 1]
            change = (float(given) - self._servo) * -math.expm1(-dt / max(handling.steer_lag, 1e-3))
            self._servo += min(max(change, -most), most)
            self._wheels = min(max(self._wheels, self._servo - play), self._servo + play)
