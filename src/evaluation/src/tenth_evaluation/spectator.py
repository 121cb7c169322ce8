"""Hears the car's signals for a run's record. Every host feeds one, and it knows no ROS."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable, Mapping

from tenth.course import Course
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.grid import Grid
from tenth_core.learnt import Learnt
from tenth_core.parameters import describe, updated
from tenth_core.part import Signal
from tenth_core.switchboard import Switchboard
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.referee import Logbook, SettingChange
from tenth_evaluation.report.playback import Playback
from tenth_evaluation.telemetry import Telemetry

_WITH_STATES = ("switcher", "navigator")  # their events say more than their health


class Spectator:
    """Adds to `logbook` what only a report needs, which sweeps and benchmarks go without.

    Give `hear` each value of its `signals`. Scans and surroundings must be stamped on the clock of
    the states that the logbook observes.
    """

    def __init__(
        self,
        logbook: Logbook,
        settings: Settings,
        grid: Grid | None,
        playback: Playback | None = None,
    ) -> None:
        self.logbook = logbook
        self.playback = film = logbook.playback = playback or Playback()
        self.telemetry = Telemetry(settings, grid)
        logbook.read = self.telemetry.read
        self._ears: dict[Signal, Callable[[Any], object]] = {
            wiring.SETTINGS: self._on_settings,
            wiring.ZONES: self._on_zones,
            wiring.PLAIN_LINE: partial(setattr, self.telemetry, "line"),
            wiring.GLOBAL_TRAJECTORY: self._on_reference,
            wiring.CURRENT_TRAJECTORY: self._on_plan,
            wiring.SCAN: lambda scan: film.hear([scan]),
            wiring.SURROUNDINGS: lambda seen: film.on_objects(seen.stamp, seen.pose, seen.objects),
            wiring.DRIVE: partial(setattr, self.telemetry, "drive"),
            wiring.HEALTH: self._on_health,
            wiring.EVENT: self._on_event,
            wiring.INITIAL_POSE: self._on_given_pose,
            wiring.LEARNT: self._on_learnt,
            wiring.HANDLING: partial(setattr, logbook.run, "handling"),
        }

    @classmethod
    def of(cls, logbook: Logbook, course: Course, playback: Playback | None = None) -> Spectator:
        spectator = cls(logbook, course.settings, course.world or course.grid, playback)
        spectator.telemetry.reference = course.line
        spectator.hear(wiring.ZONES, course.zones)
        return spectator

    @property
    def signals(self) -> tuple[Signal, ...]:
        return tuple(self._ears)

    def hear(self, signal: Signal, value: Any, now: float = 0.0) -> None:
        if ear := self._ears.get(signal):
            ear(value)

    def watch(self, host: Switchboard) -> None:
        """Hear a host in this process, beginning with what it has already said."""
        for signal in self._ears:
            if signal in host.latest:
                self.hear(signal, host.latest[signal])
            host.listen(signal, partial(self.hear, signal))

    def _on_health(self, report: wiring.Report) -> None:
        if report.part == "safety":
            self.telemetry.safety_fault = report.health.fault
        if report.part not in _WITH_STATES:
            self.logbook.on_health(*report)

    def _on_event(self, report: wiring.Report) -> None:
        if report.part == "switcher":
            self.telemetry.switcher_state = report.health.fault
        if (report.part, report.health.fault) != ("navigator", "idle") or self.logbook.time > 0.0:
            self.logbook.on_health(*report)  # that a car starts with no goal is no news

    def _on_reference(self, reference: Trajectory) -> None:
        self.telemetry.reference = reference
        self.logbook.on_reference(reference)
        if reference.closed and reference.valid:
            self.logbook.run.line = reference

    def _on_plan(self, plan: Trajectory) -> None:
        self.playback.plan = self.telemetry.plan = plan

    def _on_given_pose(self, guess: wiring.PoseGuess) -> None:
        place = "({:.2f}, {:.2f}), facing {:.2f} rad".format(*guess.pose)
        self.logbook.add_event("operator", "initialpose", place)

    def _on_zones(self, zones: Zones) -> None:
        self.logbook.run.zones = self.telemetry.zones = zones

    def _on_learnt(self, learnt: Learnt) -> None:
        lessons = self.logbook.run.learnt
        if not learnt.valid:
            return
        if lessons and lessons[-1].lap == learnt.lap and learnt.grip < lessons.pop().grip:
            self.logbook.add_event("learning", "backs off", f"to {learnt.grip:.1f} m/s²")
        lessons.append(learnt)
        if handling := self.logbook.run.handling:
            self.logbook.run.handling_by_lap[learnt.lap] = handling

    def _on_settings(self, values: Mapping[str, Any]) -> None:
        """The present values of some settings, by dotted name. Each that is new is an event."""
        telemetry, logbook = self.telemetry, self.logbook
        before = {each.name: each.value for each in describe(telemetry.settings)}
        changes = {name: new for name, new in values.items() if before.get(name, new) != new}
        try:
            telemetry.settings = updated(telemetry.settings, changes)
        except InputError:
            return  # then no part took them either
        for name, value in changes.items():
            logbook.run.setting_changes.append(SettingChange(max(logbook.time, 0.0), name, value))
            logbook.add_event("settings", name, f"from {before[name]} to {value}")
