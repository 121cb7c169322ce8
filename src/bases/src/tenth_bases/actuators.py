"""The servo and motor of the car file, for simulators that would obey a command at once."""

from __future__ import annotations

import math
from collections import deque

from tenth_core.car import Car
from tenth_core.car_model import Model, motor_step, servo_step, wheel_angle
from tenth_core.signals import BASE_TIMEOUT, Command


class Actuators:
    def __init__(self, car: Car) -> None:
        self.steer = self.speed = 0.0
        self._model = Model.of(car)
        self._latest = self._acting = Command(-math.inf)
        self._delayed: deque[Command] = deque()

    def on_command(self, command: Command, now: float) -> None:
        if command.finite:
            self._latest = Command(now, float(command.steer), float(command.speed))
            self._delayed.append(self._latest)

    def advance(self, now: float, dt: float) -> None:
        """From `now` to `now + dt`."""
        model = self._model
        while self._delayed and self._delayed[0].stamp + model.steer_delay < now + 0.5 * dt:
            self._acting = self._delayed.popleft()
        wanted = self._latest.speed if now - self._latest.stamp < BASE_TIMEOUT else 0.0
        self.steer = servo_step(model, self.steer, wheel_angle(model, self._acting.steer), dt)
        self.speed = motor_step(model, self.speed, wanted, dt)
