"""Under roslaunch: each node killed at racing speed, and sent wild settings."""

from __future__ import annotations

from typing import Iterator

from tenth_evaluation.bench import Figure
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.launched import PROBE, launched, summary_of

_TUNABLE = ("localization", "decomposer", "navigator", "switcher", "tracker", "safety")
_KILLED = ("course", "navigator", "switcher", "tracker")


def measure(bench: Bench) -> Iterator[Figure | str]:
    victims = _KILLED * (1 if bench.quick else 3)
    with launched("map:=circuit", "laps:=1000") as (graph, launch):
        answers = graph.ask(PROBE, "wild", *_TUNABLE)
        kills = graph.ask(PROBE, "kill", *victims)
        contacts = summary_of(graph, launch)["contacts"]
    refused = sum(each["refused"] and each["named"] for each in answers)
    yield Figure("nodes that refuse wild values, and say so", refused, at_least=len(_TUNABLE))
    for each in kills:
        stop = f"stopped in {each['distance']:.1f} m"
        stop = stop if each["slowest"] < 0.05 else f"slowed to {each['slowest']:.1f} m/s"
        faults = [name for name in each["faults"] if "setting_refused" not in name]
        yield f"    {each['node']:14} {stop:18} {', '.join(faults[:2])}"
    going = sum(each["went_on"] for each in kills)
    yield Figure("kills after which the car raced again", going, at_least=len(victims))
    yield Figure("contacts", contacts, at_most=0)

    for seed in range(1 if bench.quick else 3):
        with launched("map:=circuit", "laps:=1000", f"seed:={seed}") as (graph, launch):
            (kill,) = graph.ask(PROBE, "kill", "safety")
            end = "contact" if summary_of(graph, launch)["contacts"] else "rest"
        after = ", then raced again" * kill["went_on"]
        yield f"    {'safety':14} ran {kill['distance']:.1f} m to {end}{after}"
