"""Stands between the line and the tracker, and decides what is driven."""

from __future__ import annotations

import math

import numpy as np

from tenth_avoidance import states
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.navigator import Navigator
from tenth_avoidance.observer import Observer
from tenth_avoidance.rehearsal import rehearse
from tenth_avoidance.states import Decision, Status
from tenth_avoidance.velocity_obstacles import Window
from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_core.local_planning import TrafficPlanner
from tenth_core.signals import CarState, Command, Health
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory

_BLIND = 0.5  # s without the surroundings, after which the switcher is not ready


class Switcher:
    """Takes the reference, the surroundings and each state; answers each state with a decision."""

    def __init__(
        self,
        car: Car,
        gains: AvoidanceGains,
        grid: Grid,
        rng: np.random.Generator,
        traffic: TrafficPlanner | None = None,
    ) -> None:
        self.traffic, self._grid = traffic, grid
        self._observer = Observer(car, grid)
        self.navigator = Navigator(self._observer, gains, rng, traffic)
        self._reference: Trajectory | None = None
        self._handed_on: Trajectory | None = None
        self._has_handed_on = False
        self._external = Command(-math.inf)
        self._now, self._stands = -math.inf, False

    @property
    def gains(self) -> AvoidanceGains:
        return self.navigator.gains

    @gains.setter
    def gains(self, gains: AvoidanceGains) -> None:
        self.navigator.planner.gains = gains

    @property
    def status(self) -> Status:
        return self.navigator.status

    @property
    def obstacles(self) -> Array:
        """The unmapped still points (n, 2) that are remembered, in the map."""
        return self._observer.memory.points

    @property
    def available_velocities(self) -> Window | None:
        """The dynamic window, while velocity obstacles are driving."""
        driving = self.status.state in (states.VELOCITY_OBSTACLES, states.EXTERNAL)
        return self.navigator.reactor.window if driving else None

    def shut_for(self, now: float) -> float:
        """How long the car has stood before a way that is shut, s; zero when it is not."""
        return now - self.status.since if self.status.state == states.SHUT else 0.0

    def warm_up(self) -> None:
        """Make the first call of every kernel."""
        rehearse()
        self._grid.free_distance.at(np.zeros((1, 2)))
        if self.traffic:
            self.traffic.warm_up()

    def on_reference(self, reference: Trajectory) -> None:
        """A new line, closed or open, forwards or in reverse. One that is unsound is ignored.

        A line whose speeds are all zero means stand, wherever the car is.
        """
        if reference.sound:
            self._reference, self._stands = reference, not reference.speed.any()
            self._observer.on_reference(reference)

    def on_surroundings(self, seen: Surroundings) -> None:
        self._observer.on_surroundings(seen, self.gains)

    def on_drive(self, command: Command) -> None:
        """Hear what the base was really sent."""
        self._observer.predictor.on_drive(command)

    def on_external(self, command: Command, now: float) -> None:
        """A command that outranks the line for as long as such commands keep arriving."""
        if math.isfinite(command.steer + command.speed):
            self._external = Command(now, float(command.steer), float(command.speed))

    def on_state(self, state: CarState, now: float) -> Decision:
        if not state.finite:
            return Decision()
        gains, navigator, self._now = self.gains, self.navigator, now
        self._observer.on_state(state)
        live = now - self._external.stamp <= gains.velocity_obstacles.external_timeout
        if gains.method == "none" or (self._stands and not (live and self._has_handed_on)):
            navigator.stand_by(now, "told to stand" if self._stands else "avoidance is off")
            return self._hand_on(self._reference)
        situation = self._observer.situation(now, navigator.trajectory, gains)
        if situation is None:
            return Decision()
        if not self._has_handed_on:  # no tracker is ready without a trajectory, whoever drives
            return self._hand_on(situation.reference)
        command = navigator.step(situation, now, self._external if live else None)
        return self._hand_on(navigator.trajectory)._replace(command=command)

    def health(self) -> Health:
        if self.gains.method != "none" and not abs(self._now - self._observer.seen_at) < _BLIND:
            return Health(False, "waiting", "for the car's state and its surroundings")
        state, reason, _ = self.status
        return Health(True, state if state == states.SHUT else "", f"{state}: {reason}")

    def _hand_on(self, trajectory: Trajectory | None) -> Decision:
        self._has_handed_on |= trajectory is not None
        changed, self._handed_on = trajectory is not self._handed_on, trajectory
        return Decision(trajectory if changed else None)
