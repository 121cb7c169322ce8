"""CPU time of the gradient planner."""

from __future__ import annotations

import math
from typing import Iterator

import numpy as np

from tenth_evaluation.bench import Figure, Stopwatch
from tenth_experiments.benchmarks import Bench
from tenth_overtaking.gradient import State, between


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
