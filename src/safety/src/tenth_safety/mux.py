"""Chooses whose command counts: teleop's while it speaks, otherwise avoidance's or the tracker's.

A command from avoidance takes the car from the tracker, and only a new trajectory gives it back.
Silence does not: the tracker's old trajectory is the one that was blocked.
"""

from __future__ import annotations

import math

from tenth_core.signals import Command, Health
from tenth_safety.gains import SafetyGains

TELEOP, AVOIDANCE, TRACKER = "teleop", "avoidance", "tracker"
SOURCES = (TELEOP, AVOIDANCE, TRACKER)


class Mux:
    def __init__(self) -> None:
        self._latest = dict.fromkeys(SOURCES, Command(-math.inf))
        self._automatic = TRACKER

    def on_trajectory(self) -> None:
        self._automatic = TRACKER

    def on_command(self, source: str, command: Command, now: float) -> None:
        # Age counts from arrival: people's teleop programs often leave the stamp at zero.
        self._latest[source] = Command(now, float(command.steer), float(command.speed))
        if source == AVOIDANCE:
            self._automatic = AVOIDANCE

    def choose(self, now: float, gains: SafetyGains) -> tuple[str, Command, Health | None]:
        """The source in charge, its command, and what is wrong with that, if anything."""
        by_hand = now - self._latest[TELEOP].stamp <= gains.teleop_timeout
        source = TELEOP if by_hand else self._automatic
        command, fault = self._latest[source], None
        if not by_hand and now - command.stamp > gains.command_timeout:
            fault = Health(True, "command_stale", f"nothing from the {source}")
        elif not command.finite:
            fault = Health(True, "command_invalid", f"{source} sent something that is not a number")
        return source, command, fault
