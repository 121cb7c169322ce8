"""Teams' own maps and lines, driven by the default car and by the F1TENTH car."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import Iterator

import numpy as np

from tenth.course import Course
from tenth_core.collision import body_clearance
from tenth_core.errors import JobError
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race

# Each map, with the lines that were published for it.
_LINES = {
    "maps/JFR_racingv5": ["maps/JFR_racingv5_global_waypoints.json"],
    "maps/e7_floor5": ["maps/e7_floor5.csv"],
    "maps/levine_slam": ["maps/levine_raceline.csv", "maps/levine_centerline.csv"],
    "maps/pingpong": ["maps/pingpong_clean.csv"],
    "drives/IPZ20": ["drives/IPZ20_wp.csv"],
    **{f"races/{name}": [f"races/{name}_wp.csv"] for name in ("Milan1", "RCA2", "hangar9")},
    **{
        f"tracks/{each}": [f"tracks/{each}_centerline.csv"] for each in ("aut", "esp", "gbr", "mco")
    },
    **{f"maps/{name}": [] for name in ("porto", "stata_basement", "building_31")},
}


def measure(bench: Bench) -> Iterator[Figure | str]:
    """One lap from rest on each published line, and on our own line of each map."""
    cars = [bench.request.car] if bench.request.car else ["default", "f1tenth"]
    courses = {}
    for car, name in itertools.product(cars, list(_LINES)[: 2 if bench.quick else None]):
        with_car = bench._replace(request=replace(bench.request, car=car))
        for line in (*_LINES[name], ""):
            label = f"{Path(car).stem}, {Path(line).stem or Path(name).name + ', our line'}"
            try:
                courses[label] = with_car.course(f"{name}.yaml", line, "safety.pace=1")
            except JobError as error:
                yield f"  {label}: {error}"
    laps = run_all("teams' files", _lap, list(courses.values()), bench.jobs)
    for label, (seconds, gap) in zip(courses, laps):
        yield Figure(f"{label}: least gap, in {seconds:.1f} s", gap, "m")
    finished = sum(math.isfinite(seconds) for seconds, _ in laps)
    yield Figure("laps finished with no contact", finished, at_least=len(laps))


def _lap(course: Course) -> tuple[float, float]:
    run = Race(course).run()
    poses, body = np.array([sample[1:4] for sample in run.trace]), course.settings.car.body
    gap = float(body_clearance(course.grid.wall_distance, poses, body).min())
    return run.lap_times[0] if run.finished else math.inf, gap
