"""The car's parts wired in one process, as the launch files wire their nodes."""

from __future__ import annotations

import math
from typing import Callable, Protocol

import numpy as np

from tenth.course import Course
from tenth.pilot import build_switcher, drives_alone
from tenth_avoidance.gap import GapDriver
from tenth_avoidance.switcher import Switcher
from tenth_core.plausibility import SensorCheck
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, Odometry
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory
from tenth_environment_builder.decomposer import Decomposer
from tenth_localization.localizer import Localizer
from tenth_safety.mux import AVOIDANCE, TRACKER
from tenth_safety.supervisor import Supervisor
from tenth_tracking.follower import Follower

_HEALTH_PERIOD = 0.25  # s


class _Part(Protocol):
    def health(self) -> Health: ...

    def warm_up(self) -> None: ...


class Stack:
    """Takes sensor messages and leaves commands for the base in `commands`.

    Each change of the switcher's state is left in `events`, under the state's name. Without
    `localize`, the car's state has to come from outside, through `on_state`.
    """

    def __init__(self, course: Course, seed: int = 0, localize: bool = True) -> None:
        settings, car = course.settings, course.settings.car
        self.commands: list[Command] = []
        self.events: list[tuple[str, Health]] = []
        self.state: CarState | None = None
        self.surroundings: Surroundings | None = None
        self.trajectory: Trajectory | None = None  # what the tracker follows
        self.to_safety: Callable[[str, Command, float], None] = self._supervise
        self._check = SensorCheck()
        self.follower = Follower(car, settings.tracking)
        self.localizer: Localizer | None = None
        self.decomposer: Decomposer | None = None
        self.switcher: Switcher | None = None
        self.gap_driver: GapDriver | None = None
        self.parts: dict[str, _Part] = {}
        if drives_alone(settings):
            self.parts["gap"] = self.gap_driver = GapDriver(car, settings.avoidance.gap)
        else:
            self.parts["tracker"] = self.follower
            if localize:
                rng, gains = np.random.default_rng([seed, 1]), settings.localization
                self.localizer = Localizer(car, course.grid, course.start, gains, rng)
                self.parts["localization"] = self.localizer
            if settings.avoidance.method != "none":
                self.decomposer = Decomposer(car, settings.decomposer, course.grid)
                self.parts["switcher"] = self.switcher = build_switcher(settings, course.grid, seed)
        self.supervisor = Supervisor(car, settings.safety, required=list(self.parts))
        self._front_frame, self._reported_at = car.lidar.frame, -math.inf
        self.on_reference(course.line)

    def on_reference(self, line: Trajectory) -> None:
        """The line to drive from now on."""
        if self.switcher:
            self.switcher.on_reference(line)
        elif not self.gap_driver:
            self._track(line)

    def on_odometry(self, odometry: Odometry, now: float) -> None:
        self.supervisor.on_odometry(odometry)
        if self._check.odometry(odometry):
            return
        for part in (self.decomposer, self.gap_driver):
            if part:
                part.on_odometry(odometry)
        if self.localizer:
            self.on_state(self.localizer.on_odometry(odometry, now), now)

    def on_scan(self, scan: Scan, now: float) -> None:
        self.supervisor.on_scan(scan)
        if self._check.scan(scan):
            return
        if self.decomposer and self.switcher and (seen := self.decomposer.on_scan(scan)):
            self.surroundings = seen
            self.switcher.on_surroundings(seen)
            self.supervisor.on_objects(seen.stamp, seen.pose, seen.objects)
        if scan.lidar.frame != self._front_frame:
            return
        if self.localizer:
            self.on_state(self.localizer.on_scan(scan, now), now)
        if self.gap_driver:
            self._command(AVOIDANCE, self.gap_driver.on_scan(scan, now), now)

    def on_state(self, state: CarState | None, now: float) -> None:
        if state is None or self.gap_driver:
            return
        self.state = state
        self.supervisor.on_state(state)
        if self.decomposer and self.switcher:
            self.decomposer.on_state(state)
            before = self.switcher.status
            trajectory, command = self.switcher.on_state(state, now)
            if (status := self.switcher.status) is not before:
                self.events.append(("switcher", Health(True, status.state, status.reason)))
            if trajectory:
                self._track(trajectory)
            self._command(AVOIDANCE, command, now)
        self._command(TRACKER, self.follower.on_state(state, now), now)

    def on_timer(self, now: float) -> None:
        """Call this at 100 Hz or more."""
        if now - self._reported_at >= _HEALTH_PERIOD or not self.supervisor.released:
            self._reported_at = now
            for name, part in self.parts.items():
                self.supervisor.on_health(name, part.health(), now)
        self._drive(self.supervisor.on_timer(now))

    def _track(self, trajectory: Trajectory) -> None:
        self.trajectory = trajectory
        self.follower.on_trajectory(trajectory)
        self.supervisor.on_trajectory(trajectory)

    def _command(self, source: str, command: Command | None, now: float) -> None:
        if command:
            self.to_safety(source, command, now)

    def _supervise(self, source: str, command: Command, now: float) -> None:
        self._drive(self.supervisor.on_command(source, command, now))

    def _drive(self, command: Command | None) -> None:
        if command:
            for part in (self.follower, self.localizer, self.switcher, self.gap_driver):
                if part:
                    part.on_drive(command)
            if self.localizer:
                self.localizer.on_safety(self.supervisor.health())
            self.commands.append(command)
