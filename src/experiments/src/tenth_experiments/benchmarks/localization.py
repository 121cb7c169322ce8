"""Laps of given lines on the realistic plant, with the pose from the lidar."""

from __future__ import annotations

from typing import Iterator

import numpy as np

from tenth_evaluation.bench import Figure, Stopwatch
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race

_COURSES = {
    "levine_slam": ("maps/levine_slam.yaml", "maps/levine_centerline.csv"),
    "pingpong": ("maps/pingpong.yaml", "maps/pingpong_clean.csv"),
    "aut": ("tracks/aut.yaml", "tracks/aut_centerline.csv"),
}


def measure(bench: Bench) -> Iterator[Figure]:
    laps = 2 if bench.quick else 10
    for name, files in _COURSES.items():
        race = Race(bench.course(*files, laps=laps))
        localizer = race.stack.localizer
        assert localizer is not None
        localizer.warm_up()
        updates = Stopwatch.on(localizer, "on_scan")
        run = race.run()
        errors, times = 100.0 * np.array(run.pose_errors), 1000.0 * updates.seconds
        yield Figure(f"{name}: laps with no contact", len(run.lap_times), at_least=laps)
        yield Figure(f"{name}: median error", float(np.median(errors)), "cm", at_most=3.0)
        yield Figure(
            f"{name}: 99th percentile", float(np.percentile(errors, 99)), "cm", at_most=15.0
        )
        yield Figure(f"{name}: update, median", float(np.median(times)), "ms")
        yield Figure(
            f"{name}: update, 99th percentile", float(np.percentile(times, 99)), "ms", at_most=1.0
        )
