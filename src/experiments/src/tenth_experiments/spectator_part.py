"""What a race's node hears from the car, for the referee and the report."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any, Callable

from tenth.course import Course
from tenth.scenario_faults import OPERATOR_ERRORS
from tenth_core import wiring
from tenth_core.part import Outputs, Part, Setup, Signal
from tenth_core.signals import Health
from tenth_evaluation.referee import Referee
from tenth_evaluation.spectator import Spectator

_log = logging.getLogger(__name__)


class SpectatorPart(Part):
    """A host that has the scans at first hand gives them to `spectator`, and not `with_scans`."""

    name = "simulator"
    gives = (wiring.LAP_TIME,)

    def __init__(self, setup: Setup, referee: Referee, course: Course, with_scans: bool) -> None:
        super().__init__(setup)
        self.safety = Health(False, "waiting", "for safety")
        self.clock: Callable[[float], float] = float  # turns a stamp into the simulator's time
        self.spectator, self._referee, self._laps = Spectator.of(referee, course), referee, 0
        heard = (each for each in self.spectator.signals if with_scans or each != wiring.SCAN)
        self.takes = (*heard, wiring.STATE)
        if any(fault.signal in OPERATOR_ERRORS for fault in course.scenario.faults):
            _log.warning(
                "The faults %s act only in tenth race; under ROS, make those slips by hand.",
                ", ".join(OPERATOR_ERRORS),
            )

    def receive(self, signal: Signal, value: Any, now: float) -> Outputs:
        if signal == wiring.STATE:
            self._referee.on_estimate(value._replace(stamp=self.clock(value.stamp)))
        elif signal == wiring.SURROUNDINGS:
            self.spectator.hear(signal, replace(value, stamp=self.clock(value.stamp)))
        elif signal != wiring.EVENT or value[1].fault != "idle":
            self.spectator.hear(signal, value)
        if signal == wiring.HEALTH and value.part == "safety":
            self.safety = value.health
        laps = self._referee.run.lap_times
        if len(laps) > self._laps:
            self._laps = len(laps)
            yield wiring.LAP_TIME, laps[-1]
