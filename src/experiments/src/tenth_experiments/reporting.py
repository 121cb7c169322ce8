"""A race's folder, in the same form from every host and simulator."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from tenth.course import Course
from tenth_core.parameters import describe
from tenth_core.trajectory import Trajectory
from tenth_evaluation.referee import Referee, Run
from tenth_evaluation.report.page import REPORT, Heading, Scene, write_report
from tenth_evaluation.report.playback import Playback
from tenth_evaluation.run_folder import lap_table, summarise, write_run


def write_folder(folder: Path, course: Course, referee: Referee, **host: Any) -> str:
    """Return the text for the person who ran it. `host` adds inputs, such as the seed."""
    from tenth_evaluation.picture import write_picture  # matplotlib is slow to import

    run, scenario, settings = referee.run, course.scenario, course.settings
    lines = course.legs or (course.line,)
    inputs = {
        "map": str(scenario.map),
        "line": scenario.line and str(scenario.line),
        "start": list(course.start),
        "goals": [list(goal) for goal in scenario.goals],
        **host,
        "settings": {each.name: each.value for each in describe(settings)},
    }
    choices = {"tracker": settings.tracking.tracker, "avoidance": settings.avoidance.method, **host}
    subtitle = " · ".join(f"{name} {value}" for name, value in choices.items())
    heading = Heading(Path(scenario.map or "map").stem, subtitle, _figures(run, course), inputs)
    scene = Scene(course.grid, settings.car.body, lines, scenario.obstacles, course.goals)
    write_report(folder / REPORT, heading, scene, run, referee.playback or Playback())
    drawn = Trajectory(np.vstack([line.table for line in lines]))
    write_picture(folder / "run.png", run, course.grid, drawn, scenario.obstacles)
    write_run(folder, run, inputs)
    folder = folder.resolve()
    return f"{lap_table(run)}\nPicture: {folder / 'run.png'}\nReport: {folder / REPORT}"


def _figures(run: Run, course: Course) -> dict[str, str]:
    summary, timed = summarise(run), "Best lap" if course.line.closed else "Time"
    return {
        timed: f"{min(run.lap_times):.2f} s" if run.lap_times else "none",
        "Top speed": f"{summary['top_speed']:.1f} m/s",
        "Contacts": str(run.contacts),
        "Overtakes": str(run.overtakes),
        "Off the line, RMS": f"{100 * summary['cross_track_rms']:.1f} cm",
        "Pose error, median": f"{100 * summary['pose_error_median']:.1f} cm",
    }
