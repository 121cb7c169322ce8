"""CPU time of the gradient planner, and of the overtaker while it races on the bundled circuit."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator

import numpy as np

from tenth.course import load_course
from tenth.scenario_actors import CarRole
from tenth_core.local_planning import Manoeuvre, Situation
from tenth_evaluation.bench import Figure, Stopwatch, UnavailableError
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race
from tenth_overtaking.gradient import State, between
from tenth_overtaking.overtaker import Overtaker


def measure(bench: Bench) -> Iterator[Figure]:
    rng, origin, segment = np.random.default_rng(0), State(0.0, 0.0, 0.0), Stopwatch(between)
    between(origin, State(1.0, 0.1, 0.0))
    reached = 0
    for length, bearing, turn in rng.uniform(
        [1.0, -0.5, -0.5], [4.0, 0.5, 0.5], (1000, 3)
    ).tolist():
        end = State(length * math.cos(bearing), length * math.sin(bearing), bearing + turn)
        reached += segment(origin, end) is not None
    yield Figure("segments of 1 to 4 m that reach their end, of 1000", reached, at_least=1000)
    yield Figure("one segment, mean (Lindauer: 31)", 1e3 * segment.seconds.mean(), "ms", 0.3)
    yield Figure(
        "one segment, 99th percentile", float(np.percentile(1e3 * segment.seconds, 99)), "ms"
    )

    course = load_course(replace(bench.request, map="circuit"))
    seconds: list[float] = []
    for seed, pace in enumerate((0.7,) if bench.quick else (0.6, 0.7, 0.8, 0.85)):
        scenario = replace(course.scenario, actors=(CarRole(4.0, pace), CarRole(12.0, pace)))
        seconds += _replans(Race(replace(course, scenario=scenario), seed))
    times = 1e3 * np.array(seconds)
    yield Figure(f"a whole replan, median of {len(times)}", float(np.median(times)), "ms")
    yield Figure("a whole replan, 99th percentile", float(np.percentile(times, 99)), "ms", 5.0)
    yield Figure("a whole replan, longest", float(times.max()), "ms")


def _replans(race: Race) -> list[float]:
    """The time of each call that gave a new trajectory."""
    overtaker = race.stack.switcher and race.stack.switcher.traffic
    if not isinstance(overtaker, Overtaker):
        raise UnavailableError("avoidance is switched off, and overtaking with it")
    seconds: list[float] = []
    overtaker.warm_up()
    plan = Stopwatch(overtaker.plan)

    def timed(situation: Situation) -> Manoeuvre | None:
        manoeuvre: Manoeuvre | None = plan(situation)
        if manoeuvre and manoeuvre.trajectory is not situation.current:
            seconds.append(float(plan.seconds[-1]))
        return manoeuvre

    overtaker.plan = timed  # type: ignore[method-assign]
    race.run()
    return seconds
