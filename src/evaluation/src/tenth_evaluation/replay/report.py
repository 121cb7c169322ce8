"""A replay's laps, trace and report. With no truth, all of it rests on the car's own estimate."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import fields
from pathlib import Path
from typing import Any, Mapping

from tenth.host import Host
from tenth.settings import Settings
from tenth_core.grid import Grid
from tenth_core.signals import CarState
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory
from tenth_evaluation.report.page import REPORT, Heading, Scene, write_report
from tenth_evaluation.run_folder import Analysis, explained, write_trace
from tenth_evaluation.spectator import Spectator
from tenth_evaluation.timekeeper import Timekeeper


class ReplayReport:
    """With a `line`, the laps are timed and the cross-track error is measured."""

    def __init__(self, host: Host, grid: Grid | None, line: Trajectory | None) -> None:
        settings = Settings(
            **{each.name: host.setup.settings[each.name] for each in fields(Settings)}
        )
        self._body, self._line = host.setup.car.body, line
        self._logbook = Timekeeper(self._body)
        self._spectator = Spectator(self._logbook, settings, grid)
        self._spectator.watch(host)
        self._movers: deque[int] = deque(maxlen=256)

    def add(self, t: float, seen: Surroundings, car: CarState, steer: float) -> None:
        """`car` is at the stamp of `seen`, in the frame to draw in. `steer` is the recording's."""
        self._logbook.observe(t, car, steer)
        for mover in seen.movers:
            if mover.id not in self._movers:
                self._movers.append(mover.id)
                detail = f"{math.dist(seen.pose[:2], (mover.x, mover.y)):.1f} m from the car"
                self._logbook.add_event("objects", f"{mover.id} moves", detail)

    def write(self, folder: Path, grid: Grid, summary: Mapping[str, Any]) -> dict[str, Any]:
        """Write the report and the trace, and give what they add to the summary."""
        run = self._logbook.so_far()
        analysis = Analysis.of(run)
        figures = {
            **({"Best lap": f"{round(min(run.lap_times), 4):.2f} s"} if run.lap_times else {}),
            "Length": f"{summary['duration']:.1f} s",
            "Scans used": "{scans_used} of {scans}".format(**summary),
            "With movers": str(summary["scans_with_movers"]),
            "Commands": str(summary["commands"]),
        }
        inputs = {**summary["inputs"], "assumed": " ".join(summary["notes"])}
        subtitle = f"A replay, by the car's own estimate, in the frame {summary['poses_frame']}"
        heading = Heading(Path(inputs["bag"]).name, subtitle, figures, inputs)
        scene = Scene(grid, self._body, [run.line or self._line] if self._line else [])
        write_report(folder / REPORT, heading, scene, run, self._spectator.playback, analysis)
        write_trace(folder / "trace.csv", analysis.trace)
        return explained(run, analysis)
