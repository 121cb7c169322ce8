"""The switcher, and follow-the-gap when it drives alone, as parts of the car."""

from __future__ import annotations

import math
from typing import Any, Callable, ClassVar

import numpy as np

from tenth_avoidance import states
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.gap import GapDriver
from tenth_avoidance.switcher import Switcher
from tenth_core import wiring
from tenth_core.local_planning import TrafficPlanner
from tenth_core.part import Outputs, Part, takes
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, Odometry
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory
from tenth_core.wiring import Report

_OBSTACLES_PERIOD = 0.4  # s


class SwitcherPart(Part):
    name = "switcher"
    gives = (wiring.CURRENT_TRAJECTORY, wiring.AVOIDANCE_COMMAND, wiring.OBSTACLES, wiring.EVENT)
    settings = {"avoidance": AvoidanceGains()}
    traffic: ClassVar[Callable[[Any], TrafficPlanner | None]] = lambda self: None

    def reset(self) -> None:
        setup, rng = self.setup, np.random.default_rng([self.setup.seed, 2])
        assert setup.grid is not None, "the switcher needs a map"
        self.switcher = Switcher(self.car, self.gains, setup.grid, rng, self.traffic())
        self._status, self._told_obstacles_at = self.switcher.status, -math.inf

    def warm_up(self) -> None:
        self.switcher.warm_up()

    def configure(self, section: str, gains: Any) -> None:
        if section == "avoidance":
            self.switcher.gains = gains
        elif self.switcher.traffic:
            self.switcher.traffic.gains = gains  # type: ignore[attr-defined]

    def health(self, now: float) -> Health:
        return self.switcher.health()

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        self.switcher.on_drive(command)

    @takes(wiring.EXTERNAL_COMMAND)
    def _on_external(self, command: Command, now: float) -> None:
        self.switcher.on_external(command, now)

    @takes(wiring.GLOBAL_TRAJECTORY)
    def _on_reference(self, reference: Trajectory, now: float) -> None:
        self.switcher.on_reference(reference)

    @takes(wiring.SURROUNDINGS)
    def _on_surroundings(self, seen: Surroundings, now: float) -> None:
        self.switcher.on_surroundings(seen)

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        trajectory, command = self.switcher.on_state(state, now)
        yield wiring.CURRENT_TRAJECTORY, trajectory
        yield wiring.AVOIDANCE_COMMAND, command
        status = self.switcher.status
        changed, self._status = status is not self._status, status
        # A route planner that hears of a shut way must already know what shuts it.
        due = abs(now - self._told_obstacles_at) >= _OBSTACLES_PERIOD
        if due or (changed and status.state == states.SHUT):
            self._told_obstacles_at = now
            yield wiring.OBSTACLES, self.switcher.obstacles.copy()
        if changed:
            yield wiring.EVENT, Report(self.name, Health(True, status.state, status.reason))


class GapPart(Part):
    """Needs no map, line or localization."""

    name = "gap"
    gives = (wiring.AVOIDANCE_COMMAND,)
    settings = {"avoidance": AvoidanceGains()}

    def reset(self) -> None:
        self.driver = GapDriver(self.car, self.gains.gap)

    def warm_up(self) -> None:
        self.driver.warm_up()

    def configure(self, section: str, gains: AvoidanceGains) -> None:
        self.driver.gains = gains.gap

    def health(self, now: float) -> Health:
        return self.driver.health()

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        self.driver.on_drive(command)

    @takes(wiring.CHECKED_ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> None:
        self.driver.on_odometry(odometry)

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        if scan.lidar.frame == self.car.lidar.frame:
            yield wiring.AVOIDANCE_COMMAND, self.driver.on_scan(scan, now)
