"""Times laps and counts contacts and overtakes, from the simulator's truth."""

from __future__ import annotations

import copy
import math
from collections import deque
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Callable, NamedTuple, Sequence

import numpy as np

from tenth_core.car import Body
from tenth_core.collision import Shape
from tenth_core.geometry import Array, Pose
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.signals import CarState, Health
from tenth_core.trajectory import Cursor, Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.corners import Corner, find_corners
from tenth_evaluation.report.playback import Playback
from tenth_evaluation.spool import Spool
from tenth_tracking.own import TRACKER_FAILED

SAMPLE_PERIOD = 0.02  # s between the rows of a trace
_ARRIVED = 0.3  # m from an open line's end
_SAME_STAMP = 1e-4  # s
_AT_REST = 0.02  # m/s


class Sample(NamedTuple):
    t: float
    x: float
    y: float
    yaw: float
    speed: float
    steer: float
    cross_track: float


class Reading(NamedTuple):
    """What explains a sample. These are the further columns of `trace.csv`."""

    planned_speed: float  # what the line asks for here, m/s
    distance: float  # along the line since the start, m
    time_lost: float  # against the planned speeds since the start, s
    slip: float  # from the heading to the direction of travel, rad
    grip_used: float  # the whole acceleration, m/s^2
    wall_gap: float  # from the body, m
    limit: str  # what holds the car below the planned speed; empty for nothing


class SettingChange(NamedTuple):
    t: float
    name: str
    value: Any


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
    has_truth: bool = True  # False when all rests on the car's own estimate
    began: float = 0.0  # when the first lap did
    # The rest is filled in only for a run that is to have a report.
    readings: Spool[Reading] = field(default_factory=Spool)  # one for each sample
    lap_length: float = math.inf
    corners: tuple[Corner, ...] = ()
    line: Trajectory | None = None  # the latest that was lapped
    zones: Zones = Zones()  # the latest
    setting_changes: list[SettingChange] = field(default_factory=list)
    learnt: list[Learnt] = field(default_factory=list)  # the last of each lap
    handling: Handling | None = None  # the latest
    handling_by_lap: dict[int, Handling] = field(default_factory=dict)  # as each was learnt
    blame: str = ""  # whose doing its contact with an actor was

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


class Logbook:
    """Writes a run down as it goes."""

    def __init__(self) -> None:
        self.run = Run()
        self.time = -math.inf  # of the newest sample
        # A `Spectator` sets these two, for a run that is to have a report.
        self.playback: Playback | None = None
        self.read: Callable[[float, CarState, float | None], Reading] | None = None
        self._faults: dict[str, Health] = {}

    def due(self, t: float) -> bool:
        """Whether it is time for the next `observe`; a contact should be told at once."""
        return t - self.time > SAMPLE_PERIOD - 1e-6

    def on_health(self, part: str, health: Health) -> None:
        """Log each change of a part's fault."""
        if health.ready and health.fault != self._faults.get(part, Health()).fault:
            self._faults[part] = health
            self.add_event(part, health.fault or "ok", health.detail)

    def on_reference(self, reference: Trajectory) -> None:
        """Hear what the car means to drive."""

    def add_event(self, part: str, name: str, detail: str) -> None:
        self.run.events.append(Event(max(self.time, 0.0), part, name, detail))

    def so_far(self) -> Run:
        """A copy of the run, to be written out while this one goes on."""
        parts = {each.name: copy.copy(getattr(self.run, each.name)) for each in fields(Run)}
        return replace(self.run, **parts)

    def _note(self, sample: Sample, car: CarState, distance: float | None) -> None:
        self.time = sample.t
        self.run.trace.append(sample)
        if self.playback:
            self.playback.observe(sample.t, car)
        if self.read:
            self.run.readings.append(self.read(sample.t, car, distance))


class Referee(Logbook):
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
        super().__init__()
        self.laps = laps if line.closed else 1
        self._line, self._body, self._timeout = line, body, timeout
        self._us = _Progress(line, start)
        self._lap_length = lap_share * line.length if line.closed else line.length - self._us.s
        self._rivals: dict[int, tuple[_Progress, float, int]] = {}  # its head start, and passes
        self._start, self._timed_at = self._us.s, 0.0
        self._truths: deque[CarState] = deque(maxlen=200)
        self._heard = line
        self._other_line: Cursor | None = None

    @property
    def progress(self) -> float:
        """Laps driven, with their fraction."""
        return min(max(self._us.covered / max(self._lap_length, 1e-6), 0.0), self.laps)

    @property
    def distance(self) -> float | None:
        """Along the line since the start; None in a run that has no laps."""
        return self._us.covered if math.isfinite(self._lap_length) else None

    @cached_property
    def layout(self) -> tuple[tuple[Corner, ...], float]:
        """A lap's corners and its length."""
        has_laps = 0.0 < self._lap_length < math.inf
        return find_corners(self._line, self._start) if has_laps else (), self._lap_length

    def on_reference(self, reference: Trajectory) -> None:
        """Cross-track error is measured from the line in force, and laps along the first."""
        if reference is not self._heard:
            self._heard = reference
            if reference.valid and reference.speed.any():
                same = np.array_equal(reference.points, self._line.points)
                self._other_line = None if same else Cursor(reference)

    def observe(
        self, t: float, truth: CarState, steer: float, actors: Sequence[Shape], contact: str
    ) -> None:
        run = self.run
        self.time_laps(t, truth)
        place_on_line = self._other_line.locate(truth.pose) if self._other_line else self._us
        sample = Sample(t, *truth.pose, truth.speed, steer, place_on_line.cross_track)
        self._note(sample, truth, self.distance)
        for number, actor in enumerate(actors, start=1):
            run.shapes[number] = actor
            run.actors.append((t, number, actor.x, actor.y, actor.yaw))
            if actor.length > 0.0:
                self._race_against(number, actor)

        place = f"({truth.pose.x:.2f}, {truth.pose.y:.2f})"
        tracker = self._faults.get("tracker")
        if contact:
            run.contacts, run.outcome = 1, f"touched {contact} at {place} after {t:.2f} s"
        elif tracker and tracker.fault == TRACKER_FAILED:
            if abs(truth.speed) < _AT_REST or t >= self._timeout:
                run.outcome = f"stopped at {place}, since the tracker failed: {tracker.detail}"
        elif len(run.lap_times) >= self.laps:
            run.finished, run.outcome = True, "finished"
        elif t >= self._timeout:
            why = "".join(f"; {part}: {h.fault}" for part, h in self._faults.items() if h.fault)
            run.outcome = f"not finished after {t:.0f} s, at {place}{why}"

    def time_laps(self, t: float, car: CarState) -> None:
        laps, before, then = self.run.lap_times, self._us.covered, self._timed_at
        self._us.move_to(car.pose)
        covered, mark, self._timed_at = self._us.covered, (len(laps) + 1) * self._lap_length, t
        if self._line.closed and covered >= mark:
            laps.append(t - (t - then) * (covered - mark) / (covered - before) - sum(laps))
        elif (
            not (self._line.closed or laps)
            and covered > mark - _ARRIVED
            and abs(car.speed) < _AT_REST
        ):
            laps.append(t)

    def so_far(self) -> Run:
        run = super().so_far()
        run.corners, run.lap_length = self.layout
        return run

    def on_truth(self, truth: CarState) -> None:
        """Keep the recent truth, to score estimates at their own stamps."""
        self._truths.append(truth)

    def on_estimate(self, state: CarState) -> None:
        later = None
        for truth in reversed(self._truths):
            if truth.stamp <= state.stamp + _SAME_STAMP:
                pose = truth.pose
                if state.stamp > truth.stamp + _SAME_STAMP:
                    if later is None:
                        return  # its truth is yet to come
                    share = (state.stamp - truth.stamp) / (later.stamp - truth.stamp)
                    pose = pose.towards(later.pose, share)
                self.run.pose_errors.append(pose.distance(state.pose))
                return
            later = truth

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
            self.add_event("referee", "overtake", f"of actor {number}")
            self._rivals[number] = rival, lead, passes + 1
