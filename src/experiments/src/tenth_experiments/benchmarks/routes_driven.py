"""Routes across the Stata basement, driven on the realistic plant with the lidar's pose."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth.settings import Settings
from tenth_core.collision import body_clearance
from tenth_core.errors import JobError
from tenth_core.files.maps import read_map
from tenth_core.grid import Grid
from tenth_evaluation.bench import Figure, real_data
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race
from tenth_experiments.trips import Trip, trips
from tenth_planning.routes.itinerary import standing
from tenth_planning.routes.router import Router

_NEAR = 0.15  # m


class _Result(NamedTuple):
    outcome: str
    miss: float = math.inf  # m from the goal, at rest
    contacts: int = 0
    gap: float = math.inf


def measure(bench: Bench) -> Iterator[Figure | str]:
    """Every other goal has a heading."""
    settings = replace(bench.request, set=("avoidance.method=auto", *bench.request.set)).settings()
    pairs = trips(_router(settings), 4 if bench.quick else 100)
    jobs = [
        (settings, Trip(start, goal if seed % 2 else goal._replace(yaw=math.nan)), seed)
        for seed, (start, goal) in enumerate(pairs)
    ]
    results = run_all("Driving routes", _drive, jobs, bench.jobs)
    for seed, result in enumerate(results):
        if result.miss > _NEAR:
            yield f"  route {seed}: {result.outcome}, {result.miss:.2f} m from the goal"
    misses = np.array([result.miss for result in results])
    yield Figure("at rest within 15 cm", 100.0 * (misses <= _NEAR).mean(), "%", at_least=98.0)
    yield Figure("contacts", sum(result.contacts for result in results), at_most=0)
    yield Figure("median distance from the goal", 100.0 * float(np.median(misses)), "cm")
    yield Figure("least gap from body to wall", min(result.gap for result in results), "m")


@lru_cache(maxsize=1)
def _map() -> Grid:
    return read_map(real_data("maps/stata_basement.yaml"))


@lru_cache(maxsize=1)
def _router(settings: Settings) -> Router:
    return Router(_map(), settings.car, settings.routes)


def _drive(job: tuple[Settings, Trip, int]) -> _Result:
    settings, (start, goal), seed = job
    try:
        legs = _router(settings).plan(start, [goal]).legs
    except JobError as error:
        return _Result(str(error))
    course = Course(settings, _map(), (*legs, standing(start))[0], start, goals=(goal,), legs=legs)
    run = Race(course, seed).run()
    poses = np.array(run.trace)[:, 1:4]
    gap = float(body_clearance(_map().wall_distance, poses, settings.car.body, 0.2).min())
    miss = math.dist(poses[-1, :2], goal[:2]) if run.finished else math.inf
    return _Result(run.outcome, miss, run.contacts, gap)
