"""Two laps from a standing start, on stock cars that the driver is told nothing about."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth_core.geometry import GRAVITY
from tenth_core.parameters import updated
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race

MAPS = (
    *("maps/levine_slam", "maps/pingpong", "maps/e7_floor5", "maps/porto", "races/Milan1"),
    *("races/RCA2", "races/hangar9", "drives/IPZ20", "tracks/aut"),
)
CONDITIONS = (
    *("plant.kind=stock", f"plant.least_grip={5.0 / GRAVITY}", "safety.pace=1"),
    *("car.limits.top_speed=5", "car.limits.grip=4"),
    *("car.limits.acceleration=2", "car.limits.braking=2"),
)
_SLOWEST = 1.15  # of the planned lap time


class Result(NamedTuple):
    contact: bool
    ratio: float  # of the second lap to the plan; infinite if it was not finished
    cross_track: float  # RMS in that lap, m


def measure(bench: Bench) -> Iterator[Figure | str]:
    courses, count = stock_courses(bench), 9 if bench.quick else 100
    for imu, title in (("fitted", "With an IMU"), ("none", "Without an IMU")):
        jobs = [(courses[seed % len(courses)], seed, imu) for seed in range(count)]
        results = run_all(title, two_laps, jobs, bench.jobs)
        yield f"{title}, {count} cars"
        yield from figures(results)
        for seed, result in enumerate(results):
            if result.ratio > _SLOWEST:
                what = "contact" if result.contact else f"{result.ratio:.2f} of the plan"
                yield f"  seed {seed} on {MAPS[seed % len(MAPS)]}: {what}"


def stock_courses(bench: Bench) -> list[Course]:
    bench = bench._replace(request=replace(bench.request, car=bench.request.car or "f1tenth"))
    return [bench.course(f"{name}.yaml", "", *CONDITIONS, laps=2) for name in MAPS]


def figures(results: list[Result]) -> Iterator[Figure]:
    done = [each for each in results if np.isfinite(each.ratio)]
    contacts = sum(each.contact for each in results)
    yield Figure("contacts", contacts, at_most=0)
    yield Figure("stuck", len(results) - len(done) - contacts, at_most=0)
    if done:
        _, ratios, errors = np.array(done).T
        yield Figure("second lap over the plan, median", float(np.median(ratios)))
        yield Figure("second lap over the plan, worst", ratios.max(), at_most=_SLOWEST)
        yield Figure("off the line, RMS, median car", 100.0 * float(np.median(errors)), "cm")


def two_laps(job: tuple[Course, int, str]) -> Result:
    course, seed, imu = job
    run = Race(replace(course, settings=updated(course.settings, {"plant.imu": imu})), seed).run()
    if not run.finished:
        return Result(bool(run.contacts), np.inf, np.nan)
    errors = [each.cross_track for each in run.trace if each.t > run.lap_times[0]]
    ratio = run.lap_times[1] / float(course.line.times[-1])
    return Result(False, ratio, float(np.sqrt(np.mean(np.square(errors)))))
