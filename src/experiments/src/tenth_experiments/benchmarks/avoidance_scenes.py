"""The bundled avoidance scenarios, on the realistic plant with the pose from the lidar.

With the default tracker the plans come 50 ms late.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Request, load_course
from tenth_evaluation.bench import Figure, Stopwatch
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.overtaking import LATE
from tenth_experiments.race import Race
from tenth_tracking.follower import TRACKERS

_NAGY = ("narrow_gap", "long_obstacle")
_VESZELOVSZKI = (
    "still_obstacle",
    "oncoming_car",
    "faster_from_behind",
    "trap_on_bend",
    "corridor_walker",
)
_OURS = ("blind_corner", "thin_pole")
_TARGETS = {
    "rrt": 10.0,
    "astar": 10.0,
    "lattice": 10.0,
    "gap": 1.0,
    "velocity_obstacles": 1.0,
}  # ms
_PLANNERS = {  # the part that plans for a method, and what it keeps its planner as
    "gap": ("velocity_obstacles", "planner"),
    "velocity_obstacles": ("velocity_obstacles", "planner"),
    "lattice": ("overtaker", "lattice"),
}


class _Result(NamedTuple):
    finished: bool
    outcome: str
    seconds: list[float]  # of CPU, for each step or replan of the method


def measure(bench: Bench) -> Iterator[Figure | str]:
    trackers = TRACKERS[-1:] if bench.quick else TRACKERS
    groups = {
        "Nagy's, with each method and tracker": (
            _NAGY,
            ("gap", "rrt", "astar", "lattice"),
            trackers,
        ),
        "Veszelovszki's": (_VESZELOVSZKI, ("velocity_obstacles", "auto"), ("",)),
        "the blind corner and the thin pole": (_OURS, ("auto",), ("",)),
    }
    seconds: dict[str, list[float]] = {}
    for title, choices in groups.items():
        requests = [
            replace(bench.request, scenario=scenario, avoid=method, tracker=tracker)
            for scenario, method, tracker in itertools.product(*choices)
        ]
        results = run_all(title, _drive, requests, bench.jobs)
        for request, result in zip(requests, results):
            seconds.setdefault(request.avoid, []).extend(result.seconds)
            if not result.finished:
                yield f"  {request.scenario}, {request.avoid} {request.tracker}: {result.outcome}"
        passed = sum(result.finished for result in results)
        yield Figure(f"{title}: passed", passed, at_least=len(requests))
    for method, most in _TARGETS.items():
        median, worst = np.percentile(1000.0 * np.array(seconds[method]), [50, 99])
        yield Figure(f"{method}: median of {len(seconds[method])} calls", median, "ms")
        yield Figure(f"{method}: 99th percentile", worst, "ms", at_most=most)


def _drive(request: Request) -> _Result:
    race = Race(load_course(request))
    race.stack.host.warm_up()
    if request.tracker in ("", "mpc"):
        race.stack.host.delay_plans(LATE)
    part, name = _PLANNERS.get(request.avoid, ("local_planner", "planner"))
    stopwatch = Stopwatch.on(getattr(race.stack.host.parts[part], name), "plan")
    run = race.run()
    return _Result(run.finished, run.outcome, stopwatch.seconds.tolist())
