"""Learning, as a part of the car."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.part import Outputs, Part, takes
from tenth_core.signals import CarState, Command, Health, MotionEstimate
from tenth_core.trajectory import Trajectory
from tenth_identification.learner import Learner, LearningGains


class LearningPart(Part):
    name = "learning"
    gives = (wiring.LEARNT, wiring.LEARNT_LINE)
    settings = {"learning": LearningGains()}

    def reset(self) -> None:
        line = self.setup.line
        if line is None or not line.closed:
            raise InputError("learning.enabled needs a closed line to lap, and not a way to a goal")
        self._begin(line)

    def warm_up(self) -> None:
        self.learner.watch.warm_up()

    def configure(self, section: str, gains: LearningGains) -> None:
        self.learner.gains = gains

    def start(self, now: float) -> Outputs:
        return self._news()

    def health(self, now: float) -> Health:
        learnt = self.learner.learnt
        return Health(True, "", f"lap {learnt.lap + 1}, at {learnt.grip:.1f} m/s^2 of grip")

    @takes(wiring.LINE)
    def _on_line(self, line: Trajectory, now: float) -> Outputs:
        if line.closed:
            self._begin(line)
            yield from self._news()

    @takes(wiring.HANDLING)
    def _on_handling(self, handling: Handling, now: float) -> None:
        self.learner.on_handling(handling)

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        self.learner.watch.on_drive(command)

    @takes(wiring.CURRENT_TRAJECTORY)
    def _on_trajectory(self, trajectory: Trajectory, now: float) -> None:
        self.learner.on_trajectory(trajectory)

    @takes(wiring.MOTION)
    def _on_motion(self, motion: MotionEstimate, now: float) -> Outputs:
        self.learner.on_motion(motion, now)
        return self._news()

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        self.learner.on_state(state, now)
        return self._news()

    def _begin(self, line: Trajectory) -> None:
        assert self.setup.grid is not None, "a line needs a map"
        self.learner = Learner(self.car, self.gains, line, self.setup.grid.wall_distance)
        self._told: Learnt | None = None

    def _news(self) -> Outputs:
        if self.learner.learnt is not self._told:
            self._told = self.learner.learnt
            yield wiring.LEARNT, self._told
            yield wiring.LEARNT_LINE, self.learner.line
