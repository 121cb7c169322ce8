"""The host that runs the whole list of parts in one process, on the caller's clock."""

from __future__ import annotations

from array import array
from collections import deque
from dataclasses import fields
from functools import partial
from operator import attrgetter
from typing import Any, Mapping, Union

import numpy as np

from tenth.parts import build_parts
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.parameters import updated
from tenth_core.part import Setup, Signal
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_core.switchboard import Switchboard

Message = Union[Odometry, Scan, Imu]
_SENSORS: dict[type, Signal] = {Odometry: wiring.ODOMETRY, Scan: wiring.SCAN, Imu: wiring.IMU}
_SENSORS[Command] = wiring.RECORDED_DRIVE
_DIGITS = 6  # of a second
_FAN = ("angle_min", "angle_increment", "range_min", "range_max", "time_increment")
_fan_of = attrgetter(*_FAN)


class Host(Switchboard):
    """`Driver`, races, replays and mapping all run on one of these."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(build_parts(setup))
        self.setup = setup
        self._late: deque[tuple[float, Signal, Any]] = deque()
        self.diverted[wiring.DRIVE] = lambda each, now: self.send(
            wiring.DRIVE, _as_recorded(each), now
        )
        self.start(0.0)

    def warm_up(self) -> None:
        for part in self.parts.values():
            part.warm_up()

    def delay_plans(self, delay: float) -> None:
        """Deliver what the planners give `delay` seconds late, as a slower computer would."""

        def hold(signal: Signal, value: Any, now: float) -> None:
            self._late.append((now + delay, signal, value))

        for part in self.parts.values():
            self.diverted.update({each: partial(hold, each) for each in part.gives if each.plan})

    def change(self, changes: Mapping[str, Any], now: float) -> None:
        """Set gains by their dotted names. If one is refused, none changes."""
        sections = self.setup.settings
        old = Settings(**{field.name: sections[field.name] for field in fields(Settings)})
        new = updated(old, changes)
        if new.car != old.car:
            raise InputError("the car's own settings cannot change while it drives")
        for section, gains in vars(new).items():
            if gains != sections[section]:
                self.configure(section, gains, now)

    def hear(self, message: Any, now: float) -> None:
        """A sensor's message, or a recording's command. Anything else is left out."""
        if signal := _SENSORS.get(type(message)):
            self.send(signal, _as_recorded(message), round(now, _DIGITS))

    def step(self, now: float) -> None:
        """Call this at 100 Hz or more, after the messages that have come by `now`."""
        now = round(now, _DIGITS)
        while self._late and self._late[0][0] <= now + 1e-9:
            _, signal, value = self._late.popleft()
            self.send(signal, value, now)
        self.report_health(now)
        self.tick(now)


def _as_recorded(message: Any) -> Any:
    """To the precision that a bag keeps, so that rounding cannot part a run from its replay."""
    stamp = round(message.stamp, _DIGITS)
    if isinstance(message, Command):
        return Command(stamp, *array("f", message[1:]))
    if not isinstance(message, Scan):
        return message._make((stamp, *message[1:]))
    fan = dict(zip(_FAN, array("f", _fan_of(message))))
    with np.errstate(over="ignore", invalid="ignore"):
        ranges = message.ranges.astype(np.float32).astype(np.float64)
    return message.changed(stamp=stamp, ranges=ranges, **fan)
