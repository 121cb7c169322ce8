"""A run's folder, in the same form from every host and simulator, and from a real car."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, Sequence

import numpy as np

from tenth.course import Course
from tenth_core.geometry import Pose
from tenth_core.parameters import describe
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_evaluation.blame import blame
from tenth_evaluation.referee import Logbook, Run
from tenth_evaluation.report.page import REPORT, Heading, Scene, write_report
from tenth_evaluation.report.playback import Playback
from tenth_evaluation.run_folder import Analysis, lap_table, summarise, write_run
from tenth_evaluation.spool import Spool
from tenth_evaluation.telemetry import Telemetry
from tenth_identification import write_learnt_car

PICTURE, LEARNT_CAR = "run.png", "learnt_car.yaml"


def write_folder(folder: Path, course: Course, logbook: Logbook, **host: Any) -> str:
    """Return the text for the person who ran it. `host` adds inputs, such as the seed."""
    run, body = logbook.so_far(), course.settings.car.body
    if run.outcome.startswith("touched actor") and (whose := blame(run, course.line, body)):
        run.blame = whose.why
    if logbook.read is None:
        run = _with_readings(run, course)
    analysis = write_record(folder, course, run, logbook.playback or Playback(), **host)
    from tenth_evaluation.picture import write_picture  # slow, so last: a launch may not wait

    drawn = Trajectory(np.vstack([line.table for line in _lines(run, course)]))
    write_picture(
        folder / PICTURE, run, course.world or course.grid, drawn, course.scenario.obstacles
    )
    files = {"Learnt car": run.learnt and LEARNT_CAR, "Picture": PICTURE, "Report": REPORT}
    named = (f"{what}: {folder.resolve() / name}" for what, name in files.items() if name)
    return "\n".join([lap_table(run, analysis), *named])


def write_record(
    folder: Path, course: Course, run: Run, playback: Playback, **host: Any
) -> Analysis:
    """All of the folder but its picture."""
    scenario, settings, analysis = course.scenario, course.settings, Analysis.of(run)
    inputs = {
        "map": str(scenario.map),
        "line": scenario.line and str(scenario.line),
        **({"world": str(scenario.world)} if scenario.world else {}),
        "start": list(course.start),
        "goals": [list(goal) for goal in scenario.goals],
        **({"tracker": settings.tracking.own.path} if settings.tracking.own.path else {}),
        **host,
        "settings": {each.name: each.value for each in describe(settings)},
    }
    choices = {"tracker": settings.tracking.tracker, "avoidance": settings.avoidance.method, **host}
    subtitle = " · ".join(f"{name} {value}" for name, value in choices.items())
    subtitle += " · by the car's own estimate" * (not run.has_truth)
    heading = Heading(Path(scenario.map or "map").stem, subtitle, _figures(run, course), inputs)
    grid = course.world or course.grid
    scene = Scene(grid, settings.car.body, _lines(run, course), scenario.obstacles, course.goals)
    write_report(folder / REPORT, heading, scene, run, playback, analysis)
    if run.learnt:
        write_learnt_car(folder / LEARNT_CAR, settings.car, run.learnt[-1], run.handling)
    write_run(folder, run, analysis, inputs)
    return analysis


def _lines(run: Run, course: Course) -> Sequence[Trajectory]:
    return course.legs or (run.line or course.line,)


def _with_readings(run: Run, course: Course) -> Run:
    """For a run that nobody watched: as much as its trace tells, which is not what held it."""
    telemetry, trace = Telemetry(course.settings, course.grid), run.trace
    telemetry.line = None if course.navigates else course.line
    read = (telemetry.read(s.t, CarState(s.t, Pose(*s[1:4]), s.speed)) for s in trace)
    return replace(
        run,
        readings=Spool(each._replace(slip=np.nan, grip_used=np.nan) for each in read),
        corners=(),
        zones=course.zones,
    )


def _figures(run: Run, course: Course) -> dict[str, str]:
    summary, timed = summarise(run), "Best lap" if course.line.closed else "Time"
    figures = {
        timed: f"{min(summary['lap_times']):.2f} s" if run.lap_times else "none",
        "Top speed": f"{summary['top_speed']:.1f} m/s",
    }
    if run.has_truth:
        figures.update({"Contacts": str(run.contacts), "Overtakes": str(run.overtakes)})
    errors = {"Off the line, RMS": "cross_track_rms", "Pose error, median": "pose_error_median"}
    for title, name in errors.items():
        if summary[name] is not None:
            figures[title] = f"{100 * summary[name]:.1f} cm"
    return figures
