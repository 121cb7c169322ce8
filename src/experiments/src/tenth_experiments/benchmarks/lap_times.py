"""Ten laps from a bare map, on the realistic plant with the lidar's pose and default settings."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_evaluation.referee import Run
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.published import LAP_TIMES
from tenth_experiments.race import Race

_MAPS = {
    **{name: f"tracks/{name}.yaml" for name in LAP_TIMES},
    **{name: f"maps/{name}.yaml" for name in ("e7_floor5", "levine_slam", "JFR_racingv5", "porto")},
}


class _Plant(NamedTuple):
    """How the simulated car differs from the car file, which the car is not told."""

    name: str
    mass: float = 1.0
    grip: float = 1.0
    delay: float = 1.0


_PLANTS = (
    _Plant(""),
    _Plant(", heavy, slippery, late", mass=1.1, grip=0.9, delay=1.1),
    _Plant(", light, grippy, early", mass=0.9, grip=1.1, delay=0.9),
)


def measure(bench: Bench) -> Iterator[Figure | str]:
    for name, file in _MAPS.items():
        course = bench.course(file, laps=2 if bench.quick else 10)
        jobs = [(_on(plant, course), seed) for seed, plant in enumerate(_PLANTS)]
        for plant, run in zip(_PLANTS, run_all(name, _drive, jobs, bench.jobs)):
            title, laps = name + plant.name, course.scenario.laps
            yield Figure(f"{title}: laps with no contact", len(run.lap_times), at_least=laps)
            if not run.finished:
                yield f"  {run.outcome}"
                continue
            slowest = 1.1 * LAP_TIMES.get(name, np.inf)
            yield Figure(f"{title}: mean lap", float(np.mean(run.lap_times)), "s", slowest)
            error = 100.0 * float(np.sqrt(np.mean([each.cross_track**2 for each in run.trace])))
            most = 5.0 if plant is _PLANTS[0] else np.inf
            yield Figure(f"{title}: true error, RMS", error, "cm", most)


def _on(plant: _Plant, course: Course) -> Course:
    world = replace(course.settings.plant, mass=plant.mass, grip=plant.grip, delay=plant.delay)
    return replace(course, settings=replace(course.settings, plant=world))


def _drive(job: tuple[Course, int]) -> Run:
    return Race(*job).run()
