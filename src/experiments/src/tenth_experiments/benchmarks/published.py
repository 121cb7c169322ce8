"""Lap times under the conditions of the published F1TENTH results.

Those are Evans et al.'s f1tenth_benchmarks: the benchmark plant, the true pose, and the mean of ten
standing starts at random points of the centre line, a lap ending at 99.5 % of that line.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator

import numpy as np

from tenth.course import Course
from tenth_core.collision import body_clearance
from tenth_core.files.lines import read_line
from tenth_core.geometry import Array
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bench import Figure, real_data
from tenth_evaluation.parallel import run_all
from tenth_evaluation.referee import Referee, Run
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race

# The quickest published method's (an optimised line under pure pursuit), s.
LAP_TIMES = {"aut": 16.788, "esp": 35.920, "gbr": 31.244, "mco": 28.080}
STARTS = 10  # on each track
_MARGIN = 0.55  # m that its line kept between the car's centre and the walls
_LAP_SHARE = 0.995


def measure(bench: Bench) -> Iterator[Figure]:
    bench = bench._replace(request=replace(bench.request, avoid="none", plant="benchmark"))
    starts, rng = 2 if bench.quick else STARTS, np.random.default_rng(0)
    means, clean = [], 0
    for name, published in LAP_TIMES.items():
        course = track_course(bench, name)
        runs = run_all(name, _lap, standing_starts(course, name, rng)[:starts], bench.jobs)
        times = [run.lap_times[0] for run in runs if run.finished]
        clean += len(times)
        means.append(float(np.mean(times)) if times else math.inf)
        yield Figure(f"{name}: mean lap (published {published})", means[-1], "s", 1.01 * published)
        yield Figure(
            f"{name}: line, car's centre to wall (published {_MARGIN})", _margin(course), "m"
        )
        driven = np.array([sample[1:4] for run in runs for sample in run.trace])
        yield Figure(f"{name}: driven, body to wall at the least", _gap(course, driven), "m")
    yield Figure("laps with no contact", clean, at_least=starts * len(LAP_TIMES))
    yield Figure(f"sum (published {sum(LAP_TIMES.values()):.2f})", sum(means), "s", at_most=108.6)


def track_course(bench: Bench, name: str, laps: int = 1) -> Course:
    """One of the four tracks with our own line, which runs the way that the published laps did."""
    start = _centre_line(name).at(0.0).pose
    request = replace(bench.request, start=",".join(map(str, start)))
    course = bench._replace(request=request).course(f"tracks/{name}.yaml", laps=laps)
    return replace(course, start=course.line.at(0.0).pose)


def standing_starts(
    course: Course, name: str, rng: np.random.Generator
) -> list[tuple[Course, Trajectory]]:
    """The course from each of `STARTS` random points of a track's centre line, with that line."""
    centre = _centre_line(name)
    places = rng.uniform(0.0, centre.length, STARTS)
    return [(replace(course, start=centre.at(s).pose), centre) for s in places]


def published_race(course: Course, centre: Trajectory, true_pose: bool) -> Race:
    """One lap, timed along the centre line."""
    race, body = Race(course, true_pose=true_pose), course.settings.car.body
    race.world.referee = Referee(centre, course.start, body, 1, course.timeout, _LAP_SHARE)
    return race


def _centre_line(name: str) -> Trajectory:
    return read_line(real_data(f"tracks/{name}_centerline.csv")).path


def _lap(job: tuple[Course, Trajectory]) -> Run:
    return published_race(*job, true_pose=True).run()


def _margin(course: Course) -> float:
    x, y, yaw = course.line.poses.T
    ahead = course.settings.car.body.centre
    centres = np.column_stack([x + ahead * np.cos(yaw), y + ahead * np.sin(yaw)])
    return float(course.grid.wall_distance.at(centres).min())


def _gap(course: Course, poses: Array) -> float:
    return float(body_clearance(course.grid.wall_distance, poses, course.settings.car.body).min())
