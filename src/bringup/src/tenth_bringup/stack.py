"""The car's parts wired in one process, as the launch files wire their nodes."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from tenth_bringup.course import Course
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, Odometry
from tenth_localization.localizer import Localizer
from tenth_safety.mux import TRACKER
from tenth_safety.supervisor import Supervisor
from tenth_tracking.follower import Follower

_HEALTH_PERIOD = 0.25  # s


class _Part(Protocol):
    def health(self) -> Health: ...


class Stack:
    """Takes sensor messages and leaves commands for the base in `commands`.

    Without `localize`, the state has to come from outside, through `on_state`.
    """

    def __init__(self, course: Course, seed: int = 0, localize: bool = True) -> None:
        settings, car = course.settings, course.settings.car
        self.commands: list[Command] = []
        self.state: CarState | None = None
        self.follower = Follower(car, settings.tracking)
        self.parts: dict[str, _Part] = {"tracker": self.follower}
        self.localizer = None
        if localize:
            rng = np.random.default_rng([seed, 1])
            self.localizer = Localizer(car, course.grid, course.start, settings.localization, rng)
            self.parts["localization"] = self.localizer
        self.supervisor = Supervisor(car, settings.safety, required=list(self.parts))
        self._front_frame, self._reported_at = car.lidar.frame, -math.inf
        self.follower.on_trajectory(course.line)
        self.supervisor.on_trajectory(course.line)

    def on_odometry(self, odometry: Odometry, now: float) -> None:
        self.supervisor.on_odometry(odometry)
        if self.localizer:
            self.on_state(self.localizer.on_odometry(odometry, now), now)

    def on_scan(self, scan: Scan, now: float) -> None:
        self.supervisor.on_scan(scan)
        if self.localizer and scan.lidar.frame == self._front_frame:
            self.on_state(self.localizer.on_scan(scan, now), now)

    def on_state(self, state: CarState | None, now: float) -> None:
        if state is None:
            return
        self.state = state
        self.supervisor.on_state(state)
        command = self.follower.on_state(state, now)
        if command:
            self._drive(self.supervisor.on_command(TRACKER, command, now))

    def on_timer(self, now: float) -> None:
        """Call this at 100 Hz or more."""
        if now - self._reported_at >= _HEALTH_PERIOD or not self.supervisor.released:
            self._reported_at = now
            for name, part in self.parts.items():
                self.supervisor.on_health(name, part.health(), now)
        self._drive(self.supervisor.on_timer(now))

    def _drive(self, command: Command | None) -> None:
        if command:
            self.follower.on_drive(command)
            self.commands.append(command)
