"""Map two laps with a walker about, then race the true track on that map."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Iterator

import numpy as np
from scipy.spatial import cKDTree

from tenth.course import Course
from tenth.scenario_actors import WalkerRole
from tenth.stack import Stack
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.parameters import updated
from tenth_evaluation.bench import Figure, Stopwatch
from tenth_evaluation.map_score import wall_centres, wall_errors
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.mapping_host import MappingHost
from tenth_experiments.race import Race
from tenth_planning.racing_line import racing_line

MAPS = {
    "levine_slam": "maps/levine_slam.yaml",
    "e7_floor5": "maps/e7_floor5.yaml",
    "JFR_racingv5": "maps/JFR_racingv5.yaml",
    "aut": "tracks/aut.yaml",
}
_MAPPING_SPEED = 2.0  # m/s
_WALKER_RADIUS = 0.15


def measure(bench: Bench) -> Iterator[Figure]:
    jobs = [
        (name, bench.course(file, laps=1 if bench.quick else 10)) for name, file in MAPS.items()
    ]
    for figures in run_all("Mapping", _map_and_race, jobs, bench.jobs):
        yield from figures


def _map_and_race(job: tuple[str, Course]) -> list[Figure]:
    name, course = job
    walk = _walk(course)
    scenario = replace(course.scenario, laps=2, actors=(WalkerRole(walk, 1.0, _WALKER_RADIUS),))
    settings = updated(course.settings, {"avoidance.method": "none"})
    slow_line = course.line.with_speeds(np.minimum(course.line.speed, _MAPPING_SPEED))
    host = MappingHost(settings)
    host.warm_up()
    watch = Stopwatch(host.hear)
    # The true pose only steers the car round, as a person would. The mapper does not get it.
    lap = Race(
        replace(course, settings=settings, line=slow_line, scenario=scenario), 0, True, [watch]
    ).run()
    began = time.thread_time()
    faults = host.mapper.finish().faults
    made = host.mapper.grid()
    busy = watch.seconds.sum() + time.thread_time() - began

    errors = 100.0 * wall_errors(made, course.start, course.grid)
    walls = course.start.apply(wall_centres(made))
    on_the_walk = cKDTree(walk).query(walls)[0] < _WALKER_RADIUS + 0.05
    traces = np.count_nonzero(on_the_walk & (course.grid.wall_distance.at(walls) > 0.1))
    laps = len(race_on(made, course).run().lap_times)
    return [
        Figure(f"{name}: laps driven to map", len(lap.lap_times), at_least=2),
        Figure(f"{name}: wall error, median", float(np.median(errors)), "cm", at_most=5.0),
        Figure(
            f"{name}: wall error, 95th percentile",
            float(np.percentile(errors, 95)),
            "cm",
            at_most=15.0,
        ),
        Figure(f"{name}: times real time", lap.trace[-1].t / busy, at_least=10.0),
        Figure(f"{name}: faults that the mapper finds", len(faults), at_most=0),
        Figure(f"{name}: cells left by the walker", traces, at_most=0),
        Figure(f"{name}: clean laps on the map that it made", laps, at_least=course.scenario.laps),
    ]


def race_on(made: Grid, course: Course) -> Race:
    """A race in the true world, by a car that has only `made` and stands at its origin."""
    settings = course.settings
    line = racing_line(made, settings.car, settings.racing_line, Pose())
    race = Race(course)
    race.stack = Stack(Course(settings, made, line, Pose()))
    return race


def _walk(course: Course) -> Array:
    """Three metres beside the line, where there is most room, since walkers yield to nobody."""
    x, y, yaw = course.line.poses.T
    sides = [np.column_stack([x - gap * np.sin(yaw), y + gap * np.cos(yaw)]) for gap in (0.6, -0.6)]
    walks = [side[i : i + 30] for side in sides for i in range(0, len(x) - 30, 5)]
    return max(walks, key=lambda walk: float(course.grid.free_distance.at(walk).min()))
