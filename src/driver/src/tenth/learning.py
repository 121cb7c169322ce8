"""Learning, given the racing line's planner: one feature may not import another."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.trajectory import Trajectory
from tenth_identification.part import LearningPart
from tenth_planning.racing_line import RacingLineGains, racing_line

_LEAST_SHARE = 0.4


class LineLearningPart(LearningPart):
    settings: ClassVar = {**LearningPart.settings, "racing_line": RacingLineGains()}

    def plan_line(self, car: Car, steering_share: float, through: Trajectory) -> Trajectory | None:
        """None where it would have to give up some of the margin."""
        assert self.setup.grid is not None
        gains = self.setup.settings["racing_line"]
        share = min(max(steering_share, _LEAST_SHARE), gains.steering_share)
        gains = replace(gains, steering_share=share, least_margin=gains.margin)
        try:
            return racing_line(self.setup.grid, car, gains, through.at(0.0).pose, through)
        except (InputError, JobError):
            return None
