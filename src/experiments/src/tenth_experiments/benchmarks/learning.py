"""Stock cars that learn for twelve laps, and then lose a third of their grip within one more."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth_core import wiring
from tenth_core.car import Car
from tenth_core.geometry import GRAVITY
from tenth_core.parameters import updated
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.stock import MAPS
from tenth_experiments.race import Race
from tenth_simulator.stock_car import StockCar

_CONDITIONS = ("plant.kind=stock", "learning.enabled=true", "car.limits.top_speed=7")
_LAPS, _LAPS_AFTER = 12, 3
_FALL = 1.0 / 3.0
_SLOWEST = 1.25


class Result(NamedTuple):
    grip: float
    outcome: str  # empty if all laps were finished
    contact: bool
    laps: int
    ratio: float  # of laps 11 and 12 to the physical limit; NaN if they were not finished


def measure(bench: Bench) -> Iterator[Figure | str]:
    courses, count = learning_courses(bench), len(MAPS) if bench.quick else 100
    for imu, title in (("fitted", "With an IMU"), ("none", "Without an IMU")):
        jobs = [(courses[seed % len(courses)], seed, imu) for seed in range(count)]
        results = run_all(title, learn_and_lose_grip, jobs, bench.jobs)
        yield f"{title}, {count} cars"
        for figure in figures(results):
            yield figure if imu == "fitted" else Figure(*figure[:3])
        for seed, (grip, outcome, _, laps, ratio) in enumerate(results):
            if outcome or ratio > _SLOWEST:
                what = f"{outcome} in lap {laps + 1}" if outcome else f"{ratio:.2f} of the limit"
                yield f"  seed {seed}, grip {grip:.2f}, on {MAPS[seed % len(MAPS)]}: {what}"


def learning_courses(bench: Bench) -> list[Course]:
    bench = bench._replace(request=replace(bench.request, car=bench.request.car or "f1tenth"))
    laps = _LAPS + _LAPS_AFTER
    return [bench.course(f"{name}.yaml", "", *_CONDITIONS, laps=laps) for name in MAPS]


def figures(results: list[Result]) -> Iterator[Figure]:
    learnt = [each for each in results if each.laps >= _LAPS]
    contacts = sum(each.contact and each.laps < _LAPS for each in results)
    yield Figure("contacts in twelve laps", contacts, at_most=0)
    yield Figure("stuck", len(results) - len(learnt) - contacts, at_most=0)
    if learnt:
        ratios = [each.ratio for each in learnt]
        title = "laps 11 and 12 over the physical limit"
        yield Figure(f"{title}, median", float(np.median(ratios)), at_most=1.15)
        yield Figure(f"{title}, worst", max(ratios), at_most=_SLOWEST)
        clean = 100.0 * sum(not each.contact for each in learnt) / len(learnt)
        yield Figure("of those, no contact as the grip falls", clean, "%", at_least=95.0)


def learn_and_lose_grip(job: tuple[Course, int, str]) -> Result:
    """The fall begins somewhere in lap 13, by the seed, and takes as long as lap 12 did."""
    course, seed, imu = job
    race = Race(replace(course, settings=updated(course.settings, {"plant.imu": imu})), seed)
    simulator, run = race.world.simulator, race.world.referee.run
    drawn, line, begins = simulator.drawn, course.line, math.inf
    assert drawn is not None
    while not race.world.over:
        race.step()
        if len(run.lap_times) >= _LAPS:
            lap_time = run.lap_times[_LAPS - 1]
            if math.isinf(begins):
                begins = simulator.now + lap_time * np.random.default_rng(seed).random()
                line = race.stack.host.latest[wiring.LEARNT_LINE]
            progress = min(max((simulator.now - begins) / lap_time, 0.0), 1.0)
            simulator.plant.grip_share = 1.0 - _FALL * progress
    limit = min(physical_limit(each, course.settings.car, drawn) for each in (course.line, line))
    laps = len(run.lap_times)
    ratio = float(np.mean(run.lap_times[_LAPS - 2 : _LAPS])) / limit if laps >= _LAPS else math.nan
    return Result(drawn.grip, "" if run.finished else run.outcome, run.contacts > 0, laps, ratio)


def physical_limit(line: Trajectory, car: Car, drawn: StockCar) -> float:
    """The lap time of a point mass with the weaker axle's grip and the base's ramp, s."""
    grip = drawn.grip * GRAVITY
    point = replace(
        car,
        limits=replace(car.limits, grip=grip, acceleration=grip, braking=grip),
        motor=replace(car.motor, acceleration=min(drawn.ramp, grip), power_speed=math.inf),
        steering=replace(car.steering, rate=math.inf),
    )
    return float(profiled(line, point).times[-1])
