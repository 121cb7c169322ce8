"""A run to goals, where there are no laps: the car with its navigator, and the referee."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Sequence

from tenth_bringup.course import Course
from tenth_bringup.stack import Stack
from tenth_core.collision import Shape
from tenth_core.geometry import wrap
from tenth_core.signals import CarState, Health
from tenth_core.trajectory import Cursor, Trajectory
from tenth_evaluation.referee import Referee
from tenth_planning.routes.itinerary import standing
from tenth_planning.routes.navigator import Navigator
from tenth_planning.routes.router import Router

_PASSED = 1.0  # m from a goal on the way, which leaves room to get round something on it
_ARRIVED = (0.3, 0.35)  # m and rad from the last goal
_AT_REST = 0.02  # m/s
_STAYED = 1.0  # s at rest: longer than a change of direction takes


class NavigatingStack(Stack):
    """The car with the navigator ahead of its switcher."""

    def __init__(self, course: Course, seed: int = 0, localize: bool = True) -> None:
        self.reference, settings = standing(course.start), course.settings
        super().__init__(replace(course, line=self.reference), seed, localize)
        router = Router(course.grid, settings.car, settings.routes, seed)
        self.navigator = Navigator(router, self.reference)
        if course.scenario.line and course.legs:
            self.navigator.follow(course.legs)
        elif course.goals:
            self.navigator.go_to(course.goals)

    def on_state(self, state: CarState | None, now: float) -> None:
        if state is not None:
            before, switcher = self.navigator.status, self.switcher
            shut = (switcher.shut_for(now), switcher.obstacles) if switcher else (0.0, None)
            if reference := self.navigator.on_state(state, now, *shut):
                self.reference = reference
                self.on_reference(reference)
            if self.navigator.status != before:
                self.events.append(("navigator", Health(True, *self.navigator.status)))
        super().on_state(state, now)


class GoalReferee(Referee):
    """The run is one lap, which passes each goal in order and ends at rest at the last.

    With no goals it never ends, short of a contact or the timeout.
    """

    def __init__(self, course: Course) -> None:
        super().__init__(course.line, course.start, course.settings.car.body, 1, course.timeout)
        self._lap_length = math.inf
        self.goals, self.passed = course.goals, 0
        self._length = sum(leg.length for leg in course.legs) or math.inf
        self._driven, self._rests_since = 0.0, 0.0
        self._reference = Cursor(course.line)

    @property
    def progress(self) -> float:
        return min(self._driven / self._length, 1.0)

    def on_reference(self, reference: Trajectory) -> None:
        """What the car means to drive, from which its cross-track error is measured."""
        if reference is not self._reference.trajectory:
            self._reference = Cursor(reference)

    def on_health(self, part: str, health: Health) -> None:
        """Each of the navigator's plans is news, although its state may keep its name."""
        if part == "navigator" and health.fault:
            self._faults.pop(part, None)
        super().on_health(part, health)

    def observe(
        self, t: float, truth: CarState, steer: float, actors: Sequence[Shape], contact: str
    ) -> None:
        self._driven += abs(truth.speed) * (t - self._time)
        if abs(truth.speed) >= _AT_REST:
            self._rests_since = t
        if self.passed < len(self.goals):
            goal = self.goals[self.passed]
            distance = math.dist(truth.pose[:2], goal[:2])
            facing = math.isnan(goal.yaw) or abs(wrap(goal.yaw - truth.pose.yaw)) < _ARRIVED[1]
            if self.passed + 1 < len(self.goals):
                self.passed += distance < _PASSED
            elif distance < _ARRIVED[0] and facing and t - self._rests_since >= _STAYED:
                self.run.lap_times.append(self._rests_since)
        super().observe(t, truth, steer, actors, contact)
        cross_track = self._reference.locate(truth.pose).cross_track
        self.run.trace[-1] = self.run.trace[-1]._replace(cross_track=cross_track)
