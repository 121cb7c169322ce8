"""Times laps and counts contacts and overtakes, from the simulator's truth."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.car import Body
from tenth_core.collision import Shape
from tenth_core.geometry import Array, Pose
from tenth_core.signals import CarState, Health
from tenth_core.trajectory import Cursor, Trajectory
from tenth_evaluation.report.playback import Playback
from tenth_evaluation.spool import Spool

SAMPLE_PERIOD = 0.02  # s between the rows of a trace
_ARRIVED = 0.3  # m from an open line's end
_AT_REST = 0.02  # m/s


class Sample(NamedTuple):
    t: float
    x: float
    y: float
    yaw: float
    speed: float
    steer: float
    cross_track: float


class Event(NamedTuple):
    t: float
    part: str
    name: str
    detail: str


@dataclass
class Run:
    """What happened. Times count from the car's release."""

    finished: bool = False
    outcome: str = ""  # why it ended, for people; empty while it goes on
    lap_times: list[float] = field(default_factory=list)
    contacts: int = 0
    overtakes: int = 0
    leads: dict[int, float] = field(default_factory=dict)  # our tail past each car's nose, m
    shapes: dict[int, Shape] = field(default_factory=dict)  # each actor, as last seen
    trace: Spool[Sample] = field(default_factory=Spool)
    actors: Spool[tuple[float, int, float, float, float]] = field(default_factory=Spool)
    events: Spool[Event] = field(default_factory=Spool)
    pose_errors: Spool[float] = field(default_factory=Spool)  # m, one for each estimate

    def actor_tracks(self, most: int) -> dict[int, Array]:
        """Each actor's rows of (t, x, y, yaw), evenly thinned to about `most` in all."""
        count, step = len(self.shapes), len(self.actors) // most + 1
        last = len(self.actors) - count
        kept = (row for n, row in enumerate(self.actors) if n // count % step == 0 or n >= last)
        rows = np.fromiter(kept, np.dtype((float, 5)))
        return {number: rows[rows[:, 1] == number][:, [0, 2, 3, 4]] for number in self.shapes}


class _Progress:
    """The distance covered along a line, over any number of laps."""

    def __init__(self, line: Trajectory, start: Pose) -> None:
        self._line, self._cursor = line, Cursor(line)
        self.s, self.cross_track = self._cursor.locate(start)
        self.covered = 0.0

    def move_to(self, pose: Pose) -> None:
        s, self.cross_track = self._cursor.locate(pose)
        self.covered += self._line.ahead(self.s, s)
        self.s = s


class Referee:
    """A lap ends where it began: level with the start, after going all the way round the line.

    An open line is one lap, which ends at rest at its end. The first contact ends the run.
    """

    def __init__(
        self,
        line: Trajectory,
        start: Pose,
        body: Body,
        laps: int,
        timeout: float,
        lap_share: float = 1.0,
    ) -> None:
        self.run = Run()
        self.playback: Playback | None = None  # for a run that is to have a report
        self.laps = laps if line.closed else 1
        self._line, self._body, self._timeout = line, body, timeout
        self._us = _Progress(line, start)
        self._lap_length = lap_share * line.length if line.closed else line.length - self._us.s
        self._rivals: dict[int, tuple[_Progress, float, int]] = {}  # its head start, and passes
        self._time, self._sampled_at = 0.0, -1.0
        self._faults: dict[str, str] = {}
        self._truths: dict[int, Pose] = {}

    @property
    def progress(self) -> float:
        """Laps driven, with their fraction."""
        return min(max(self._us.covered / max(self._lap_length, 1e-6), 0.0), self.laps)

    def due(self, t: float) -> bool:
        """Whether it is time for the next `observe`; a contact should be told at once."""
        return t - self._sampled_at > SAMPLE_PERIOD - 1e-6

    def observe(
        self, t: float, truth: CarState, steer: float, actors: Sequence[Shape], contact: str
    ) -> None:
        run, before, (x, y, yaw) = self.run, self._us.covered, truth.pose
        self._us.move_to(truth.pose)
        run.trace.append(Sample(t, x, y, yaw, truth.speed, steer, self._us.cross_track))
        if self.playback:
            self.playback.observe(t, truth)
        for number, actor in enumerate(actors, start=1):
            run.shapes[number] = actor
            run.actors.append((t, number, actor.x, actor.y, actor.yaw))
            if actor.length > 0.0:
                self._race_against(number, actor)

        mark = (len(run.lap_times) + 1) * self._lap_length
        if self._line.closed and self._us.covered >= mark:
            crossed = t - (t - self._time) * (self._us.covered - mark) / (self._us.covered - before)
            run.lap_times.append(crossed - sum(run.lap_times))
        elif (
            not self._line.closed
            and self._us.covered > mark - _ARRIVED
            and abs(truth.speed) < _AT_REST
        ):
            run.lap_times.append(t)
        self._time = self._sampled_at = t

        place = f"({truth.pose.x:.2f}, {truth.pose.y:.2f})"
        if contact:
            run.contacts, run.outcome = 1, f"touched {contact} at {place} after {t:.2f} s"
        elif len(run.lap_times) >= self.laps:
            run.finished, run.outcome = True, "finished"
        elif t >= self._timeout:
            why = "".join(f"; {part}: {fault}" for part, fault in self._faults.items() if fault)
            run.outcome = f"not finished after {t:.0f} s, at {place}{why}"

    def on_health(self, part: str, health: Health) -> None:
        """Log each change of a part's fault."""
        if health.ready and health.fault != self._faults.get(part, ""):
            self._faults[part] = health.fault
            self.run.events.append(Event(self._time, part, health.fault or "ok", health.detail))

    def on_truth(self, truth: CarState) -> None:
        """Keep the recent truth, to score estimates at their own stamps."""
        self._truths[round(1000.0 * truth.stamp)] = truth.pose
        if len(self._truths) > 200:
            del self._truths[next(iter(self._truths))]

    def on_estimate(self, state: CarState) -> None:
        truth = self._truths.get(round(1000.0 * state.stamp))
        if truth is not None:
            self.run.pose_errors.append(truth.distance(state.pose))

    def _race_against(self, number: int, actor: Shape) -> None:
        """An overtake is getting a whole car's length clear of a car ahead that goes our way."""
        pose = Pose(actor.x, actor.y, actor.yaw).compose(Pose(-self._body.centre))
        if number not in self._rivals:
            rival = _Progress(self._line, pose)
            lead = rival.s - self._us.s
            wraps = self._line.closed or lead > 0.0
            self._rivals[number] = (
                rival,
                lead % self._line.length if wraps else lead,
                int(not wraps),
            )
        rival, lead, passes = self._rivals[number]
        rival.move_to(pose)
        self.run.leads[number] = clear = self._us.covered - rival.covered - lead - self._body.length
        oncoming = rival.covered < -self._body.length
        if clear > self._body.length + passes * self._line.length and not oncoming:
            self.run.overtakes += 1
            self.run.events.append(Event(self._time, "referee", "overtake", f"of actor {number}"))
            self._rivals[number] = rival, lead, passes + 1
