"""`auto` among random boxes and circles, on the realistic plant with the pose from the lidar.

Each lap has its own seed, for the obstacles and for the sensors' noise. Its time is set against a
clear lap of the same course with no avoidance at all. Every second lap has plans 50 ms late.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth_core.parameters import updated
from tenth_evaluation.bench import Figure, Stopwatch
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.overtaking import LATE
from tenth_experiments.benchmarks.published import LAP_TIMES, track_course
from tenth_experiments.race import Race
from tenth_simulator.proving_grounds import random_obstacles

_MAPS = (
    "levine_slam",
    "JFR_racingv5",
    "porto",
    "pingpong",
    "e7_floor5",
    "building_31",
    "stata_basement",
)


class _Lap(NamedTuple):
    time: float  # inf unless it was finished
    contacts: int
    outcome: str
    obstacles: int
    cycles: list[float]  # the switcher's CPU time for each state, s
    replans: list[float]


def measure(bench: Bench) -> Iterator[Figure | str]:
    bench = bench._replace(request=replace(bench.request, avoid="auto"))
    courses = {
        name: track_course(bench, name) for name in list(LAP_TIMES)[: 1 if bench.quick else 4]
    }
    for name in _MAPS[: 2 if bench.quick else None]:
        courses[name] = bench.course(f"maps/{name}.yaml")

    jobs = [(_with_method(course, "none"), None) for course in courses.values()]
    bare = dict(zip(courses, run_all("no avoidance", _lap, jobs, bench.jobs)))
    clear = run_all("clear", _lap, [(course, None) for course in courses.values()], bench.jobs)
    for name, lap in zip(courses, clear):
        cost = 100.0 * (lap.time / bare[name].time - 1.0)
        yield Figure(f"{name}: cost on a clear lap of {bare[name].time:.2f} s", cost, "%", 5.0)
    cycles = [seconds for lap in clear for seconds in lap.cycles]
    yield Figure("a cycle on a clear lap, median", 1000.0 * float(np.median(cycles)), "ms")

    names = [list(courses)[seed % len(courses)] for seed in range(6 if bench.quick else 200)]
    seeded = [(courses[name], seed) for seed, name in enumerate(names)]
    laps = run_all("obstacles", _lap, seeded, bench.jobs)
    for seed, (name, lap) in enumerate(zip(names, laps)):
        if lap.outcome != "finished":
            yield f"  {name}, seed {seed}: {lap.outcome}"
    slower = [100.0 * (lap.time / bare[name].time - 1.0) for name, lap in zip(names, laps)]
    replans = 1000.0 * np.array([seconds for lap in laps for seconds in lap.replans])
    yield Figure(f"obstacles in {len(laps)} laps", sum(lap.obstacles for lap in laps))
    yield Figure("contacts", sum(lap.contacts for lap in laps), at_most=0)
    yield Figure("finished", 100.0 * float(np.isfinite(slower).mean()), "%", at_least=99.0)
    yield Figure("median lap, slower than a clear one", float(np.median(slower)), "%", 20.0)
    yield Figure(f"{len(replans)} replans, median", float(np.median(replans)), "ms")
    yield Figure("replans, 99th percentile", float(np.percentile(replans, 99)), "ms", 10.0)


def _with_method(course: Course, method: str) -> Course:
    return replace(course, settings=updated(course.settings, {"avoidance.method": method}))


def _lap(job: tuple[Course, int | None]) -> _Lap:
    """One lap: clear, or among the obstacles of a seed."""
    course, seed = job
    if seed is not None:
        shapes = random_obstacles(course.grid, course.line, np.random.default_rng([seed, 5]))
        course = replace(course, scenario=replace(course.scenario, obstacles=shapes))
    race = Race(course, seed or 0)
    if seed and seed % 2:
        race.stack.host.delay_plans(LATE)
    cycles = replans = Stopwatch(print)  # never called: with no switcher there are no times
    if switcher := race.stack.switcher:
        race.stack.host.warm_up()
        planner = race.stack.host.parts["local_planner"].planner  # type: ignore[attr-defined]
        cycles = Stopwatch.on(switcher, "on_state")
        replans = Stopwatch.on(planner, "plan")
    run = race.run()
    return _Lap(
        run.lap_times[0] if run.finished else np.inf,
        run.contacts,
        run.outcome,
        len(course.scenario.obstacles),
        cycles.seconds.tolist(),
        replans.seconds.tolist(),
    )
