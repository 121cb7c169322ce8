"""Which way round a car goes that was given neither a start nor a line: the way that it faces."""

from __future__ import annotations

import logging
import math
from typing import Iterator

from tenth.course import Course
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose, wrap
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line import racing_line
from tenth_planning.racing_line.space import Space
from tenth_planning.routes.itinerary import standing

_SET_OFF = 0.5  # m/s; from then on the way stays, so that a car which spins does not race back
_ELSEWHERE = (0.5, 1.0)  # m and rad between two poses, beyond which the car has been put down anew
_log = logging.getLogger(__name__)


class Direction:
    """Until it is `settled`, give it the car's states. `start` is set once the line has turned."""

    def __init__(self, course: Course) -> None:
        self.settled = bool(course.scenario.start or course.scenario.line or course.navigates)
        self.start: Pose | None = None
        self._course, self._line, self._waiting = course, course.line, False
        self._space = None if self.settled else Space(course.grid)
        self._judged_at = Pose(math.inf)

    def on_state(self, state: CarState) -> Iterator[Trajectory]:
        """Lines to drive, each at once: the first holds the car while the second is computed."""
        if self.settled or self._space is None or not (state.sure and state.finite):
            return
        pose, self.settled = state.pose, abs(state.speed) > _SET_OFF
        turned = abs(wrap(pose.yaw - self._judged_at.yaw))
        if pose.distance(self._judged_at) < _ELSEWHERE[0] and turned < _ELSEWHERE[1]:
            return
        self._judged_at, line = pose, self._line
        if math.cos(line.yaw[self._space.nearest_in_sight(line.points, pose)] - pose.yaw) < 0.0:
            self._waiting = True
            yield standing(pose)
            grid, settings = self._course.grid, self._course.settings
            try:
                self._line = racing_line(grid, settings.car, settings.racing_line, pose)
            except (InputError, JobError) as error:
                _log.warning("the car faces against the line, and has none its own way: %s", error)
                return
            self.start = pose
            _log.info("the car faces the other way, so the line now runs that way")
        if self._waiting:
            self._waiting = False
            yield self._line
