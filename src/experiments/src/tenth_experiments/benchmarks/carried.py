"""Pick the car up at racing speed, and put it down somewhere else on its line."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator

import numpy as np

from tenth.course import Course
from tenth_core.geometry import Pose
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.mapping import MAPS
from tenth_experiments.race import Race

_AFTERWARDS = 7.0  # s


def measure(bench: Bench) -> Iterator[Figure]:
    count = 3 if bench.quick else 15
    for name, file in MAPS.items():
        course = bench.course(file)
        outcomes = run_all(name, carry, [(course, seed) for seed in range(count)], bench.jobs)
        yield Figure(f"{name}: contacts in {count} carries", outcomes.count("contact"), at_most=0)
        yield Figure(f"{name}: found itself and went on", outcomes.count("went on"))
        yield Figure(f"{name}: stands, as the place could be several", outcomes.count("unsure"))
        yield Figure(f"{name}: still sure of a wrong pose", outcomes.count("wrong"))


def carry(job: tuple[Course, int]) -> str:
    """One seeded carry: "contact", "went on", "unsure", "wrong", or "stuck" at the right pose."""
    course, seed = job
    rng = np.random.default_rng(seed)
    when, s = rng.uniform(1.0, 2.5), rng.uniform(0.3, 0.95) * course.line.length
    race = Race(
        replace(course, scenario=replace(course.scenario, laps=99, timeout=when + _AFTERWARDS)),
        seed,
    )
    simulator = race.world.simulator
    while simulator.run_time < when and not race.world.over:
        race.step()
    put_down = course.line.at(s).pose.compose(
        Pose(0.0, rng.uniform(-0.05, 0.05), rng.uniform(-0.1, 0.1))
    )
    simulator.plant.place(put_down)
    run, state = race.run(), race.stack.state
    if run.contacts:
        return "contact"
    if state is None or not state.sure:
        return "unsure"
    if state.pose.distance(simulator.truth.pose) > 0.5:
        return "wrong"
    return "went on" if simulator.truth.speed > 0.5 else "stuck"
