"""The referee of a run to goals, where there are no laps."""

from __future__ import annotations

import math
from typing import Sequence

from tenth.course import Course
from tenth_core.collision import Shape
from tenth_core.geometry import wrap
from tenth_core.signals import CarState, Health
from tenth_core.trajectory import Cursor, Trajectory
from tenth_evaluation.referee import Referee

_PASSED = 1.0  # m from a goal on the way, which leaves room to get round something on it
_ARRIVED = (0.3, 0.35)  # m and rad from the last goal
_AT_REST = 0.02  # m/s
_STAYED = 1.0  # s at rest: longer than a change of direction takes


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
        self._driven += abs(truth.speed) * (t - self._timed_at)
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
