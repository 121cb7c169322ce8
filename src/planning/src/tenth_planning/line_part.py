"""The line that the car laps, as a part of the car.

A car that was given neither a start nor a line goes round the way that it faces.
"""

from __future__ import annotations

import logging
import math

from tenth_core import wiring
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose, wrap
from tenth_core.part import Outputs, Part, takes
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line import RacingLineGains, racing_line
from tenth_planning.racing_line.space import Space
from tenth_planning.routes.itinerary import standing

_SET_OFF = 0.5  # m/s; from then on the way stays, so that a car which spins does not race back
_ELSEWHERE = (0.5, 1.0)  # m and rad between two poses, beyond which the car has been put down anew
_log = logging.getLogger(__name__)


class LinePart(Part):
    name = "course"
    gives = (wiring.LINE,)
    settings = {"racing_line": RacingLineGains()}
    slow = True

    def reset(self) -> None:
        assert self.setup.line is not None, "there is no line to drive"
        self.line: Trajectory = self.setup.line
        self._planned_with, self._judged_at, self._held = self.gains, Pose(math.inf), False
        self._space: Space | None = None

    def start(self, now: float) -> Outputs:
        if turned_at := self.setup.memory.get("turned_at"):
            self._plan(Pose(*turned_at))
        yield wiring.LINE, self.line

    def configure(self, section: str, gains: RacingLineGains) -> Outputs:
        """The car stays on the old line while the new one is planned. One from a file is kept."""
        if gains != self._planned_with and self.line.closed and "line" not in self.setup.files:
            self._planned_with = gains
            if self._plan(self.line.at(0.0).pose):
                yield wiring.LINE, self.line

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        memory = self.setup.memory
        if not (self.setup.may_turn and state.sure and state.finite) or memory.get("set_off"):
            return
        if abs(state.speed) > _SET_OFF:
            memory["set_off"] = True
        pose, before = state.pose, self._judged_at
        if (
            pose.distance(before) < _ELSEWHERE[0]
            and abs(wrap(pose.yaw - before.yaw)) < _ELSEWHERE[1]
        ):
            return
        self._judged_at = pose
        if self._faces_against(pose):
            self._held = True
            yield wiring.LINE, standing(pose)
            if not self._plan(pose):
                return
            memory["turned_at"] = list(pose)
            _log.info("the car faces the other way, so the line now runs that way")
        if self._held:
            self._held = False
            yield wiring.LINE, self.line

    def _faces_against(self, pose: Pose) -> bool:
        line = self.line
        nearest = line.at(line.project(pose.x, pose.y).s)
        if nearest.pose.distance(pose) < self.car.body.width:  # so no wall lies between them
            return math.cos(nearest.yaw - pose.yaw) < 0.0
        assert self.setup.grid is not None
        self._space = self._space or Space(self.setup.grid)
        return math.cos(line.yaw[self._space.nearest_in_sight(line.points, pose)] - pose.yaw) < 0.0

    def _plan(self, start: Pose) -> bool:
        assert self.setup.grid is not None
        try:
            self.line = racing_line(self.setup.grid, self.car, self.gains, start)
        except (InputError, JobError) as error:
            _log.warning("there is no new racing line from (%.2f, %.2f): %s", *start[:2], error)
            return False
        return True
