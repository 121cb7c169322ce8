"""Chooses whose command counts: teleop's while it speaks, otherwise the tracker's."""

from __future__ import annotations

import math

from tenth_core.signals import Command, Health
from tenth_safety.gains import SafetyGains

TELEOP, TRACKER = "teleop", "tracker"
SOURCES = (TELEOP, TRACKER)


class Mux:
    def __init__(self) -> None:
        self._latest = dict.fromkeys(SOURCES, Command(-math.inf))

    def on_command(self, source: str, command: Command, now: float) -> None:
        # Age counts from arrival: people's teleop programs often leave the stamp at zero.
        self._latest[source] = Command(now, float(command.steer), float(command.speed))

    def choose(self, now: float, gains: SafetyGains) -> tuple[str, Command, Health | None]:
        """The source in charge, its command, and what is wrong with that, if anything."""
        by_hand = now - self._latest[TELEOP].stamp <= gains.teleop_timeout
        source = TELEOP if by_hand else TRACKER
        command, fault = self._latest[source], None
        if not by_hand and now - command.stamp > gains.command_timeout:
            fault = Health(True, "command_stale", f"nothing from the {source}")
        elif not command.finite:
            fault = Health(True, "command_invalid", f"{source} sent something that is not a number")
        return source, command, fault
