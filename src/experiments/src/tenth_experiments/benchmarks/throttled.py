"""A stock car under roslaunch on the wall clock, with its nodes held to a share of one core."""

from __future__ import annotations

from typing import Iterator

from tenth_evaluation.bench import Figure
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.launched import PROBE, launched, summary_of

_CAR = ("plant:=stock", "set:=safety.pace=1 plant.least_grip=0.51", "sim_time:=false")


def measure(bench: Bench) -> Iterator[Figure | str]:
    for share, laps in ((1 / 3, 2),) if bench.quick else ((1 / 3, 10), (0.2, 2)):
        with launched("map:=circuit", f"laps:={laps}", *_CAR) as (graph, launch):
            seen = graph.ask(PROBE, "throttle", str(share))
            summary = summary_of(graph, launch)
        times, title = summary["lap_times"], f"{share:.2f} of a core"
        yield f"  {title}: {seen['cores']:.2f} used; {', '.join(seen['faults']) or 'no fault'}"
        yield Figure(f"{title}: clean laps", len(times), at_least=laps)
        yield Figure(f"{title}: contacts", summary["contacts"], at_most=0)
        if times:
            yield Figure(f"{title}: mean lap", sum(times) / len(times), "s")
