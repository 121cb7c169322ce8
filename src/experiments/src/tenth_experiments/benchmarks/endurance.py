"""Half an hour of laps under roslaunch."""

from __future__ import annotations

from typing import Iterator

from tenth_evaluation.bench import Figure
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.launched import PROBE, launched, summary_of


def measure(bench: Bench) -> Iterator[Figure]:
    seconds = 120 if bench.quick else 1800
    with launched("map:=circuit", "laps:=1000") as (graph, launch):
        first, last = graph.ask(PROBE, "memory", "60", str(seconds), patience=10.0 * seconds)
        summary = summary_of(graph, launch)
    yield Figure("laps", len(summary["lap_times"]))
    yield Figure("driven", sum(summary["lap_times"]), "s", at_least=seconds - 30.0)
    yield Figure("contacts", summary["contacts"], at_most=0)
    for name in sorted(first):
        growth = 100.0 * (last.get(name, float("nan")) / first[name] - 1.0)
        yield Figure(f"{name}: growth from {first[name]:.0f} MB", growth, "%", at_most=5.0)
