"""Driving by hand, behind a dead-man's control: to let go is to stop.

Safety gives the car back to the stack when teleop falls silent. So these send zero while nothing
is held, and are silent (None) only when the person hands the car over.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from typing import Sequence

from tenth_core.car import Car
from tenth_core.parameters import parameter
from tenth_core.signals import Command

KEY_HELP = """Hold a key to drive; let go to stop.
    q w e    forward: left, straight, right
    a s d    backward: left, straight, right
    + -      faster, slower
    Enter    let the car drive itself, until any other key"""

# Each key's direction of travel and of steering. The arrows come as ESC [ A to D.
_MOVES = {"q": (1, 1), "w": (1, 0), "e": (1, -1), "a": (-1, 1), "s": (-1, 0), "d": (-1, -1)}
_ARROWS = {"\x1b[A": "w", "\x1b[B": "s", "\x1b[C": "e", "\x1b[D": "q"}
# A terminal tells of no release, only of repeats, and the first of those comes late.
_FIRST_REPEAT, _NEXT_REPEAT = 0.7, 0.15  # s
_SPEED_STEP = 0.25  # m/s
_JOYSTICK_SILENCE = 0.3  # s
_DEAD_ZONE = 0.05
_EVENT = struct.Struct("IhBB")  # Linux's js_event: time, value, type, number
_BUTTON, _AXIS = 1, 2


@dataclass(frozen=True)
class TeleopGains:
    """The numbers are those of a Logitech F710 in X mode, as on both stock bases."""

    speed: float = parameter(1.0, 0.1, 20.0, "Speed at full stick, or of a key, m/s")
    drive_button: int = parameter(4, 0, 255, "Button to hold to drive by hand")
    auto_button: int = parameter(5, 0, 255, "Button to hold to let the car drive itself")
    speed_axis: int = parameter(1, 0, 255, "Axis for the speed")
    steer_axis: int = parameter(3, 0, 255, "Axis for the steering")


class Keyboard:
    def __init__(self, car: Car, gains: TeleopGains) -> None:
        self.speed = min(gains.speed, car.limits.top_speed)
        self._car, self._key, self._until = car, "", -math.inf

    def on_text(self, typed: str, now: float) -> None:
        for arrow, key in _ARROWS.items():
            typed = typed.replace(arrow, key)
        if "\x1b" in typed:
            typed = " "  # the letters in another special key's code are not presses
        for key in typed.lower():
            if key in "+=-":
                step = -_SPEED_STEP if key == "-" else _SPEED_STEP
                self.speed = min(max(self.speed + step, _SPEED_STEP), self._car.limits.top_speed)
            repeat = key == self._key and now < self._until
            self._key, self._until = key, now + (_NEXT_REPEAT if repeat else _FIRST_REPEAT)

    def command(self, now: float) -> Command | None:
        if self._key in ("\n", "\r"):
            return None
        travel, turn = _MOVES.get(self._key, (0, 0)) if now < self._until else (0, 0)
        return Command(now, turn * self._car.steering.limit, travel * self.speed)


class Joystick:
    def __init__(self, car: Car, gains: TeleopGains) -> None:
        self._car, self._gains, self._heard_at = car, gains, -math.inf
        self._axes: dict[int, float] = {}
        self._buttons: dict[int, int] = {}

    def on_joy(self, axes: Sequence[float], buttons: Sequence[int], now: float) -> None:
        """The whole state, as in sensor_msgs/Joy: up and left are positive."""
        self._axes, self._buttons = dict(enumerate(axes)), dict(enumerate(buttons))
        self._heard_at = now

    def on_events(self, data: bytes, now: float) -> None:
        """What a Linux joystick device gave, which is nothing while nothing changes."""
        for _, value, kind, number in _EVENT.iter_unpack(data[: len(data) // 8 * 8]):
            if kind & _BUTTON:
                self._buttons[number] = value
            elif kind & _AXIS:
                self._axes[number] = -value / 32767.0
        self._heard_at = now

    def command(self, now: float) -> Command | None:
        gains = self._gains
        if now - self._heard_at > _JOYSTICK_SILENCE:
            return Command(now)
        if self._buttons.get(gains.drive_button):
            steer = self._car.steering.limit * self._stick(gains.steer_axis)
            return Command(now, steer, gains.speed * self._stick(gains.speed_axis))
        return None if self._buttons.get(gains.auto_button) else Command(now)

    def _stick(self, axis: int) -> float:
        value = self._axes.get(axis, 0.0)
        return min(max(value, -1.0), 1.0) if abs(value) > _DEAD_ZONE else 0.0
