"""The dead-man switch: the car drives only while a person holds a button of the joystick.

`joy_node` reports each change at once, and with an `autorepeat_rate` it repeats the last report.
When its joystick is unplugged it falls silent without reporting a release, so silence counts as
one. Ages count from arrival, since older versions repeat the old stamp.
"""

from __future__ import annotations

import math

from tenth_core.car import Car
from tenth_core.signals import Health, Joystick


class DeadManSwitch:
    """For a car whose `dead_man.topic` is empty, it never objects."""

    def __init__(self, car: Car) -> None:
        self._settings = car.dead_man
        self._held, self._heard_at = False, -math.inf

    def on_joystick(self, joystick: Joystick, now: float) -> None:
        self._held, self._heard_at = joystick.holds(self._settings.button), now

    def check(self, now: float) -> Health | None:
        """Why the car must stand, or None."""
        settings = self._settings
        if not settings.topic:
            return None
        if abs(now - self._heard_at) > settings.timeout:
            cure = "joy_node needs its joystick, and an autorepeat_rate of 20"
            return Health(True, "joystick_silent", f"nothing on {settings.topic}; {cure}")
        if not self._held:
            return Health(True, "dead_man_released", f"hold button {settings.button} to drive")
        return None
