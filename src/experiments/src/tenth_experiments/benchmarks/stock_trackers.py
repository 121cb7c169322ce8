"""Our default tracker beside MAP, on the same stock cars with the same measured model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Iterator

from tenth_core.parameters import updated
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.stock import figures, stock_courses, two_laps

_THEIRS = {"lookahead_time": 0.6, "lookahead_offset": -0.18, "damping": 0.0}
_CHOICES: dict[str, dict[str, Any]] = {
    "mpc": {},
    "map, with ForzaETH's gains": {"tracking": {"tracker": "map", "map": _THEIRS}},
    "map, with ours": {"tracking.tracker": "map"},
}


def measure(bench: Bench) -> Iterator[Figure | str]:
    courses, count = stock_courses(bench), 9 if bench.quick else 27
    for name, choice in _CHOICES.items():
        chosen = [replace(each, settings=updated(each.settings, choice)) for each in courses]
        jobs = [(chosen[seed % len(chosen)], seed, "drawn") for seed in range(count)]
        yield f"{name}: {count} cars"
        for figure in figures(run_all(name, two_laps, jobs, bench.jobs)):
            yield Figure(*figure[:3])  # a comparison, with no targets
