"""A stock car under roslaunch on the wall clock, with its nodes held to a third of one core."""

from __future__ import annotations

from typing import Iterator

from tenth_evaluation.bench import Figure
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.launched import PROBE, launched, summary_of

_CAR = ("plant:=stock", "set:=safety.pace=1 plant.least_grip=0.51", "sim_time:=false")


def measure(bench: Bench) -> Iterator[Figure | str]:
    laps = 2 if bench.quick else 10
    with launched("map:=circuit", f"laps:={laps}", *_CAR) as (graph, launch):
        seen = graph.ask(PROBE, "throttle", str(1 / 3))
        summary = summary_of(graph, launch)
    times = summary["lap_times"]
    yield f"  {seen['cores']:.2f} cores used; {', '.join(seen['faults']) or 'no fault'}"
    yield Figure("clean laps", len(times), at_least=laps)
    yield Figure("contacts", summary["contacts"], at_most=0)
    if times:
        yield Figure("mean lap", sum(times) / len(times), "s")
