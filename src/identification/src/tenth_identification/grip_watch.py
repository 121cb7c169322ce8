"""Tells within a second when the tyres give less than the car's model says that they should.

The slip angles follow from the steering and the measured motion. The sideways acceleration that
the model's tyres would give at those angles is compared with what the car does. Near the tyres'
peak that hardly depends on the angles, so the ratio is the change in friction.
"""

from __future__ import annotations

import math

from tenth_core.car import Car
from tenth_core.car_model import (
    Model,
    axle_loads,
    play_step,
    servo_step,
    tyre_force,
    wheel_angle,
)
from tenth_core.geometry import GRAVITY, Pose
from tenth_core.handling import Handling
from tenth_core.series import Series, row_at
from tenth_core.signals import Command, MotionEstimate

_SMOOTHING = 0.2  # s
_MEMORY = 0.6  # s
_SLOWEST = 1.0  # m/s; slip angles are noise below it
_TELLING = 0.45  # share of the friction below which a bend says little about it
_LONGEST_GAP = 0.3  # s


class GripWatch:
    """All of its figures are smoothed, and in m/s^2 but for `share`."""

    def __init__(self, car: Car) -> None:
        self.model = Model.of(car)
        self.sideways = self.forward = 0.0
        self._expected = self._agreed = self._weight = 0.0
        self._servo = self._wheels = 0.0
        self._commands = Series(2, 128)
        self._last: MotionEstimate | None = None

    @property
    def share(self) -> float:
        """What the tyres have just given over what the model expects; 1 while they do little."""
        doubt = (_TELLING * self.model.friction * GRAVITY) ** 2 * 0.5
        return (self._agreed + doubt) / (self._weight + doubt)

    def warm_up(self) -> None:
        twin = GripWatch(Car())
        twin.on_drive(Command(0.0))
        for stamp in (0.0, 0.1):
            twin.on_motion(MotionEstimate(stamp, Pose(), 2.0))

    def on_handling(self, handling: Handling) -> None:
        self.model = self.model.measured(handling)

    def on_drive(self, command: Command) -> None:
        if command.finite and command.stamp > self._commands.newest:
            self._commands.add(command.stamp, command.steer)

    def on_motion(self, now: MotionEstimate) -> None:
        last, model, commands = self._last, self.model, self._commands.rows
        dt = now.stamp - last.stamp if last else math.inf
        if not now.finite or 0.0 <= dt < 0.02:
            return
        self._last = now
        if not (last and 0.0 < dt < _LONGEST_GAP and len(commands)):
            return
        given = commands[row_at(commands, now.stamp - 0.5 * dt - model.steer_delay), 1]
        self._servo = servo_step(model, self._servo, wheel_angle(model, float(given)), dt)
        self._wheels = play_step(model, self._wheels, self._servo)

        turned = model.to_rear * (now.yaw_rate - last.yaw_rate)
        sliding = (now.lateral_speed - last.lateral_speed + turned) / dt
        gain = -math.expm1(-dt / _SMOOTHING)
        self.forward += gain * ((now.speed - last.speed) / dt - self.forward)
        self.sideways += gain * (now.speed * now.yaw_rate + sliding - self.sideways)
        self._expected += gain * (self._by_the_model(now) - self._expected)

        telling = now.speed > _SLOWEST and abs(self._expected) > _TELLING * model.friction * GRAVITY
        gain = -math.expm1(-dt / _MEMORY)
        self._agreed += gain * (telling * self._expected * self.sideways - self._agreed)
        self._weight += gain * (telling * self._expected**2 - self._weight)

    def _by_the_model(self, now: MotionEstimate) -> float:
        model, speed = self.model, max(now.speed, _SLOWEST)
        front_slip = self._wheels - (now.lateral_speed + model.wheelbase * now.yaw_rate) / speed
        front_load, rear_load = axle_loads(model, self.forward)
        front = front_load * tyre_force(model, model.front_stiffness, front_slip)
        rear = rear_load * tyre_force(model, model.rear_stiffness, -now.lateral_speed / speed)
        return front * math.cos(self._wheels) + rear
