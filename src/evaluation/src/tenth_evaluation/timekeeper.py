"""Times laps where there is no truth, in a replay or on a real car: by the car's own estimate."""

from __future__ import annotations

import math

from tenth_core.car import Body
from tenth_core.signals import CarState
from tenth_core.trajectory import Cursor, Trajectory
from tenth_evaluation.referee import Logbook, Referee, Run, Sample

_ENDLESS = 10**9  # laps
_MOVING = 0.05  # m/s


class Timekeeper(Logbook):
    """The first lap begins where and when the car, sure of its pose, first moves along a line.

    Until then it may stand for minutes, be carried about, and have its line turned round.
    """

    def __init__(self, body: Body) -> None:
        super().__init__()
        self.run.has_truth = False
        self._body = body
        self._line: Cursor | None = None
        self._laps: Referee | None = None

    def on_reference(self, reference: Trajectory) -> None:
        """What the car means to drive, from which its cross-track error is measured."""
        if reference.valid:
            self._line = Cursor(reference)

    def observe(self, t: float, car: CarState, steer: float) -> None:
        if not (car.finite and self.due(t)):
            return
        line = self._line.trajectory if self._line else None
        if line and line.speed.any() and not self._laps and car.sure and abs(car.speed) > _MOVING:
            self._laps = Referee(line, car.pose, self._body, _ENDLESS, math.inf)
            self._laps.run.lap_times, self.run.began = self.run.lap_times, t
        distance = 0.0 if line and line.closed else None
        if self._laps:
            self._laps.time_laps(t - self.run.began, car)
            distance = self._laps.distance
        cross_track = self._line.locate(car.pose).cross_track if self._line else math.nan
        self._note(Sample(t, *car.pose, car.speed, steer, cross_track), car, distance)

    def so_far(self) -> Run:
        run = super().so_far()
        if self._laps:
            run.corners, run.lap_length = self._laps.layout
        return run
