"""Time and memory of the file readers, at the usual size and at ten times that."""

from __future__ import annotations

import json
import logging
import math
import tempfile
import tracemalloc
from pathlib import Path
from typing import Callable, Iterator

import numpy as np

from tenth.scenario import read_scenario
from tenth_core.car import Car
from tenth_core.files.lines import read_line
from tenth_core.files.maps import read_map, write_map
from tenth_core.files.text import write_csv
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import Odometry
from tenth_evaluation.bags.bag import Bag
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bags.writer import BagWriter
from tenth_evaluation.bench import Figure, Stopwatch
from tenth_experiments.benchmarks import Bench

_GROWTH = 12.0  # for ten times the input, with room for the timer's noise and the CPU's caches


def measure(bench: Bench) -> Iterator[Figure]:
    cases: dict[str, tuple[Callable[[Path, int], None], Callable[[Path], object]]] = {
        "a map of 1 million cells": (_map, read_map),
        "a line of 200 m": (_line, read_line),
        "the same in JSON": (_json_line, read_line),
        "the same with jitter, for 1.5 laps": (_recorded_line, read_line),
        "a scenario of 50 obstacles": (_scenario, read_scenario),
        "a bag of 20 s": (_bag, _read_bag),
        "the same cut off": (_cut_bag, _read_bag),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, read) in cases.items():
            costs = []
            for scale in (1, 10):
                path = Path(folder, f"{write.__name__}_{scale}")  # a command may not rewrite inputs
                write(path, scale)
                costs.append(_cost(read, path, 1 if bench.quick else 3))
            (time, memory), (large_time, large_memory) = costs
            yield Figure(f"{name}: time", 1e3 * time, "ms")
            yield Figure("  at ten times the size", large_time / time, "times", at_most=_GROWTH)
            yield Figure("  peak memory", 1e-6 * memory, "MB")
            yield Figure("  at ten times the size", large_memory / memory, "times", at_most=_GROWTH)


def _cost(read: Callable[[Path], object], path: Path, tries: int) -> tuple[float, int]:
    """The least CPU time, and the peak of the memory that Python and numpy take."""
    watch = Stopwatch(read)
    for _ in range(tries + 1):  # the first may import and load kernels
        watch(path)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return float(watch.seconds.min()), peak


def _map(path: Path, scale: int) -> None:
    rooms = np.random.default_rng(0).choice(np.array([0, 100, -1], np.int8), (50 * scale, 50))
    write_map(path, Grid(rooms.repeat(20, axis=0).repeat(20, axis=1), 0.05))


def _lap(scale: int, laps: float = 1.0, spacing: float = 0.1) -> Array:
    length = 200.0 * scale
    angle = np.arange(0.0, laps * length, spacing) * math.tau / length
    radius = length / math.tau + np.sin(8 * scale * angle)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 3.0 + np.sin(angle)])


def _line(path: Path, scale: int) -> None:
    write_csv(path, "x,y,speed", _lap(scale))


def _json_line(path: Path, scale: int) -> None:
    path.write_text(json.dumps({"points": [{"x": x, "y": y} for x, y, _ in _lap(scale)]}))


def _recorded_line(path: Path, scale: int) -> None:
    rows = _lap(scale, 1.5, 0.05)
    write_csv(path, "x,y,speed", rows + np.random.default_rng(0).normal(0.0, 0.02, rows.shape))


def _scenario(path: Path, scale: int) -> None:
    path.write_text("obstacles:\n" + "  - {circle: [4.0, 1.0, 0.2]}\n" * 50 * scale)


def _bag(path: Path, scale: int) -> None:
    with BagWriter(path, Car()) as record:
        for stamp in (1.0 + np.arange(800 * scale) / 40.0).tolist():
            record(Odometry(stamp, Pose(stamp), 1.0, 0.0), stamp)
            record(Scan(stamp, np.ones(1081), -2.356, 0.00436, 0.06, 10.0), stamp)


def _cut_bag(path: Path, scale: int) -> None:
    _bag(path, scale)
    with path.open("r+b") as file:
        file.truncate(path.stat().st_size * 99 // 100)


def _read_bag(path: Path) -> int:
    logging.disable(logging.WARNING)  # that it is cut off is no news
    try:
        with Bag(path) as bag:
            return sum(1 for _ in Recording(bag, Car()))
    finally:
        logging.disable(logging.NOTSET)
