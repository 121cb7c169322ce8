"""Learning, as a part of the car."""

from __future__ import annotations

import math

from tenth_core import wiring
from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.geometry import wrap
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.part import Outputs, Part, takes
from tenth_core.signals import CarState, Command, Health, MotionEstimate
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_identification.learner import Learner, LearningGains
from tenth_identification.pacing import steering_share

_CHANGED = 1.3  # factor by which the grip must have grown for another line to be worth planning
_QUICKER = 0.99  # of the old line's lap time, for a new one to be taken
_ON_BOTH = (0.06, 0.08)  # m and rad from a new line, within which the car changes to it


class LearningPart(Part):
    name = "learning"
    gives = (wiring.LEARNT, wiring.LEARNT_LINE)
    settings = {"learning": LearningGains()}
    slow = True

    def reset(self) -> None:
        line, grid = self.setup.line, self.setup.grid
        if line is None or grid is None or not line.closed:
            raise InputError("learning.enabled needs a closed line to lap, and not a way to a goal")
        self.learner = Learner(self.car, self.gains, line, grid.wall_distance)
        self._told: Learnt | None = None
        self._stands, self._zones = False, Zones()
        self._lap, self._planned_for = 0, self.learner.learnt.grip
        self._next: Trajectory | None = None

    def plan_line(self, car: Car, steering_share: float, through: Trajectory) -> Trajectory | None:
        """A racing line for `car`, from the start of `through`. The list of parts supplies this."""
        return None

    def warm_up(self) -> None:
        self.learner.warm_up()
        if self._may_plan:
            self.plan_line(self.car, 1.0, self.learner.line)

    def configure(self, section: str, gains: object) -> None:
        self.learner.gains = self.gains

    def start(self, now: float) -> Outputs:
        return self._news()

    def health(self, now: float) -> Health:
        learnt = self.learner.learnt
        return Health(True, "", f"lap {learnt.lap + 1}, at {learnt.grip:.1f} m/s^2 of grip")

    @takes(wiring.ZONES)
    def _on_zones(self, zones: Zones, now: float) -> None:
        self._zones = zones

    @takes(wiring.LINE)
    def _on_line(self, line: Trajectory, now: float) -> Outputs:
        self._stands, self._next = not line.closed, None
        if line.closed:
            self.learner.on_path(line, now)
        return self._news()

    @takes(wiring.HANDLING)
    def _on_handling(self, handling: Handling, now: float) -> None:
        self.learner.on_handling(handling)

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        self.learner.on_drive(command)

    @takes(wiring.CURRENT_TRAJECTORY)
    def _on_trajectory(self, trajectory: Trajectory, now: float) -> None:
        self.learner.on_trajectory(trajectory)

    @takes(wiring.MOTION)
    def _on_motion(self, motion: MotionEstimate, now: float) -> Outputs:
        self.learner.on_motion(motion, now)
        return self._news()

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        learner = self.learner
        learner.on_state(state, now)
        yield from self._news()
        if learner.learnt.lap != self._lap:
            self._lap, self._next = learner.learnt.lap, self._quicker_line()
        elif self._next and state.finite and state.sure and _is_on(self._next, state):
            learner.on_path(self._next, now, alike=True)
            self._next = None
            yield from self._news()

    @property
    def _may_plan(self) -> bool:
        """Somebody else's line is kept, and so is one that was laid round zones."""
        return self.gains.plan_line and "line" not in self.setup.files and not self._zones.shaping

    def _quicker_line(self) -> Trajectory | None:
        learner, grip = self.learner, self.learner.learnt.grip
        if not self._may_plan or grip < _CHANGED * self._planned_for:
            return None
        self._planned_for, curves = grip, learner.tyres.curves
        share = steering_share(learner.car, curves)
        line = self.plan_line(curves.applied_to(learner.car), share, learner.line)
        quicker = line and learner.speeds_on(line).times[-1] < _QUICKER * learner.line.times[-1]
        return line if quicker else None

    def _news(self) -> Outputs:
        if self.learner.learnt is not self._told and not self._stands:
            self._told = self.learner.learnt
            yield wiring.LEARNT, self._told
            yield wiring.LEARNT_LINE, self.learner.line


def _is_on(line: Trajectory, state: CarState) -> bool:
    x, y, yaw = state.pose
    course = yaw + math.atan2(state.lateral_speed, max(state.speed, 0.5))
    s, cross_track = line.project(x, y, heading=course)
    return abs(cross_track) < _ON_BOTH[0] and abs(wrap(line.at(s).yaw - course)) < _ON_BOTH[1]
