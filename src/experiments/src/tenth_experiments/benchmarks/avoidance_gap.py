"""Follow-the-gap alone, with no map or line, under the conditions of the published results."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator

import numpy as np

from tenth.course import Course
from tenth_core.geometry import Array
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bench import Figure, Stopwatch
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.published import STARTS, published_race, standing_starts

_PUBLISHED = {"aut": 19.097, "esp": 45.784, "gbr": 39.336, "mco": 34.987}  # s, by follow-the-gap


def measure(bench: Bench) -> Iterator[Figure]:
    bench = bench._replace(request=replace(bench.request, avoid="gap", plant="benchmark"))
    starts, rng = 2 if bench.quick else STARTS, np.random.default_rng(0)
    clean = 0
    steps: list[Array] = []
    for name, published in _PUBLISHED.items():
        line = f"tracks/{name}_centerline.csv"  # for the referee only
        course = bench.course(f"tracks/{name}.yaml", line, "avoidance.gap.alone=true")
        laps = run_all(name, _lap, standing_starts(course, name, rng)[:starts], bench.jobs)
        times = [time for time, _ in laps if time < math.inf]
        clean += len(times)
        steps += [seconds for _, seconds in laps]
        yield Figure(f"{name}: mean lap", float(np.mean(times or [math.inf])), "s", published)
    yield Figure("laps with no contact", clean, at_least=starts * len(_PUBLISHED))
    worst = 1000.0 * float(np.percentile(np.concatenate(steps), 99))
    yield Figure("a step, 99th percentile", worst, "ms", at_most=1.0)


def _lap(job: tuple[Course, Trajectory]) -> tuple[float, Array]:
    race = published_race(*job, true_pose=False)
    driver = race.stack.gap_driver
    assert driver is not None
    driver.warm_up()
    steps = Stopwatch.on(driver, "on_scan")
    run = race.run()
    return run.lap_times[0] if run.finished else math.inf, steps.seconds
