"""Chooses whose command counts: teleop's while it speaks, otherwise avoidance's or the tracker's.

A command from avoidance takes the car from the tracker, and only a new trajectory gives it back.
Silence does not: the tracker's old trajectory is the one that was blocked.
"""

from __future__ import annotations

import math

from tenth_core.car import Car
from tenth_core.signals import Command, Health
from tenth_safety.gains import SafetyGains

TELEOP, AVOIDANCE, TRACKER = "teleop", "avoidance", "tracker"
SOURCES = (TELEOP, AVOIDANCE, TRACKER)
_ABSURD = (10.0, 100.0)  # rad and m/s; anything less is only held to the limits
_REPEATS = 2  # of a tracker's command, to the last digit, after which it has hung
_LEAP = (0.4, 2.5)  # rad at speed, and m/s, from one of a tracker's commands to the next
_CRAWL, _AT_SPEED = 1.0, 3.0  # m/s
_LATE = (0.035, 3)  # s on the way, which no tracker allows for, and for how many commands running
_CALM = 10  # commands without a leap, after which the tracker is believed again


class Mux:
    def __init__(self, car: Car) -> None:
        self._lock, self._repeats, self._calm = (
            0.999 * (car.steering.limit + min(car.steering.more_left, 0.0)),
            0,
            _CALM,
        )
        self._late = dict.fromkeys(SOURCES, 0)
        self._latest = dict.fromkeys(SOURCES, Command(-math.inf))
        self._automatic = TRACKER

    def on_trajectory(self) -> None:
        self._automatic = TRACKER

    def on_command(self, source: str, command: Command, now: float) -> None:
        # Teleop's age counts from arrival, since people's programs stamp it in all sorts of ways.
        made_at = min(command.stamp, now) if source != TELEOP and command.stamp else now
        new = Command(made_at, float(command.steer), float(command.speed))
        if source == TRACKER:
            self._compare(self._latest[source], new)
        self._late[source] = self._late[source] + 1 if now - made_at > _LATE[0] else 0
        self._latest[source] = new
        if source == AVOIDANCE:
            self._automatic = AVOIDANCE

    def choose(
        self, now: float, gains: SafetyGains, patient: bool = False
    ) -> tuple[str, Command, Health | None]:
        """The source in charge, its command, and what is wrong with that, if anything."""
        by_hand = now - self._latest[TELEOP].stamp <= gains.teleop_timeout
        source = TELEOP if by_hand else self._automatic
        command, fault = self._latest[source], None
        if math.isinf(command.stamp):
            fault = Health(True, "waiting", "for a first command")
        elif not by_hand and now - command.stamp > gains.command_timeout:
            fault = Health(True, "command_stale", f"nothing new from the {source}")
        elif not (abs(command.steer) < _ABSURD[0] and abs(command.speed) < _ABSURD[1]):
            fault = Health(True, "command_invalid", f"the {source} sent no usable numbers")
        elif self._late[source] >= _LATE[1] and not patient:
            fault = Health(True, "command_late", f"the {source}'s commands are held up on the way")
        elif source == TRACKER and self._repeats >= _REPEATS:
            fault = Health(True, "command_frozen", "the tracker repeats one command")
        elif source == TRACKER and self._calm < _CALM:
            fault = Health(True, "command_erratic", "the tracker's commands leap about")
        return source, command, fault

    def _compare(self, old: Command, new: Command) -> None:
        # A crawl, straight ahead and full lock may well repeat.
        hung = new[1:] == old[1:] and 0.0 < abs(new.steer) < self._lock and abs(new.speed) > _CRAWL
        self._repeats = self._repeats + 1 if hung else 0
        swerve = abs(new.steer - old.steer) * min(abs(new.speed) / _AT_SPEED, 1.0)
        leaps = swerve > _LEAP[0] or abs(new.speed - old.speed) > _LEAP[1]
        self._calm = 0 if leaps and new.stamp - old.stamp < 0.1 else self._calm + 1
