"""A replay's `report.html`. There is no truth, so all of it rests on the car's own estimate."""

from __future__ import annotations

import math
from collections import deque
from pathlib import Path
from typing import Any, Mapping

from tenth_core.car import Body
from tenth_core.grid import Grid
from tenth_core.signals import CarState, Health
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory
from tenth_evaluation.referee import Event, Referee, Run, Sample
from tenth_evaluation.report.page import Heading, Scene, write_report
from tenth_evaluation.report.playback import Playback

_ENDLESS = 10**9  # laps


class ReplayReport:
    """With a `line`, a referee times the laps and measures the cross-track error."""

    def __init__(self, body: Body, line: Trajectory | None) -> None:
        self.playback = Playback()
        self._body, self._line = body, line
        self._run = Run()
        self._referee: Referee | None = None
        self._time, self._told = -math.inf, {"safety": "", "localization": ""}
        self._movers: deque[int] = deque(maxlen=256)

    def on_health(self, t: float, part: str, health: Health) -> None:
        """Log each change of a part's fault or state."""
        if health.ready and health.fault != self._told.get(part):
            self._told[part] = health.fault
            self._run.events.append(Event(t, part, health.fault or "ok", health.detail))

    def add(self, t: float, seen: Surroundings, car: CarState) -> None:
        """`car` is at the stamp of `seen`, in the frame to draw in."""
        if t <= self._time or not car.finite:  # the page's time only goes forwards
            return
        self._time = t
        self.playback.on_objects(seen.stamp, seen.pose, seen.objects)
        self.playback.observe(t, car)
        for mover in seen.movers:
            if mover.id not in self._movers:
                self._movers.append(mover.id)
                detail = f"{math.dist(seen.pose[:2], (mover.x, mover.y)):.1f} m from the car"
                self._run.events.append(Event(t, "objects", f"{mover.id} moves", detail))
        if self._line is None:
            x, y, yaw = car.pose
            self._run.trace.append(Sample(t, x, y, yaw, car.speed, math.nan, math.nan))
            return
        if self._referee is None:
            self._referee = Referee(self._line, car.pose, self._body, _ENDLESS, math.inf)
            self._referee.run = self._run
        self._referee.observe(t, car, math.nan, (), "")
        del self._run.lap_times[self._referee.laps :]  # a recording goes on at an open line's end

    def write(self, path: Path, grid: Grid, summary: Mapping[str, Any]) -> None:
        figures = {
            "Length": f"{summary['duration']:.1f} s",
            "Scans used": "{scans_used} of {scans}".format(**summary),
            "With movers": str(summary["scans_with_movers"]),
            "Commands": str(summary["commands"]),
        }
        inputs = {**summary["inputs"], "assumed": " ".join(summary["notes"])}
        subtitle = f"A replay, by the car's own estimate, in the frame {summary['poses_frame']}"
        heading = Heading(Path(inputs["bag"]).name, subtitle, figures, inputs)
        self._run.outcome = ""
        scene = Scene(grid, self._body, [self._line] if self._line else [])
        write_report(path, heading, scene, self._run, self.playback)
