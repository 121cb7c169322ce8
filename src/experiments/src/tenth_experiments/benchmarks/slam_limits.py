"""Map large generated buildings, spoilt logs and a long drive. No bad map may pass unremarked."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator

import numpy as np

from tenth_evaluation.bags.writer import BagWriter
from tenth_evaluation.bench import Figure, real_data
from tenth_evaluation.map_score import NEAR
from tenth_experiments.benchmarks import Bench
from tenth_experiments.mapping_logs import ROBOT_CAR, Log, map_log
from tenth_simulator.buildings import Robot, drive, hall, offices

_BAD = 0.5  # m
_LONG = 1800.0  # s


def measure(bench: Bench) -> Iterator[Figure]:
    settings = bench.request.settings()
    yield from [] if bench.quick else long_drive()
    bad = passed = alarms = 0
    for name, log in _cases(bench):
        _, verdict, (right, _, error), _ = map_log(log, settings)
        told = ", found at fault" if verdict.faults else ""
        yield Figure(f"{name}{told}: walls within {NEAR} m", 100 * right, "%")
        bad += error > _BAD
        passed += error > _BAD and not verdict.faults
        alarms += error <= NEAR and bool(verdict.faults)
    yield Figure(f"maps more than {_BAD} m off", bad)
    yield Figure("of those, with no fault found", passed, at_most=0)
    yield Figure(f"maps within {NEAR} m, with a fault found", alarms)


def _cases(bench: Bench) -> Iterator[tuple[str, Log]]:
    for seed in range(10, 11 if bench.quick else 12):
        for kind in (offices, hall):
            rng = np.random.default_rng(seed)
            yield f"{kind.__name__}, seed {seed}", Log.driven(kind(100.0, rng), Robot(), rng)
    for name in ("csail",) if bench.quick else ("csail", "intel"):
        log = Log.read(real_data(f"drives/{name}.bag"), bench.request.settings().car)
        scans = log.scans
        yield f"{name}, odometry reversed", log.with_odometry(-1.0, -1.0)
        yield f"{name}, veering 6 degrees a metre", log.with_odometry(1.1, 1.2, 0.1)
        yield f"{name}, 45 beams", log.with_fewer_beams(len(scans[0].ranges) // 45)
        yield f"{name}, every other scan", log.with_scans(scans[::2])
        yield f"{name}, every fourth scan", log.with_scans(scans[::4])


def long_drive() -> Iterator[Figure]:
    """`tenth map` in a process of its own, on three rounds of a building 140 m across."""
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "long.bag")
        _record(bag)
        command = ["-m", "tenth_experiments", "map", str(bag), "--out", f"{folder}/long.yaml"]
        with subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    yield Figure("30 minutes at 40 Hz: failed or found at fault", status != 0, at_most=0)
    pace = _LONG / (usage.ru_utime + usage.ru_stime)
    yield Figure("30 minutes at 40 Hz: times real time", pace, at_least=10.0)
    yield Figure("30 minutes at 40 Hz: peak memory", usage.ru_maxrss / 1024, "MB", at_most=1000.0)


def _record(path: Path) -> None:
    rng = np.random.default_rng(0)
    building = offices(140.0, rng, rounds=3)
    speed = building.length / _LONG
    robot = Robot(1081, 1.5 * np.pi, speed, scan_rate=40.0, odometry_rate=40.0)
    with BagWriter(path, ROBOT_CAR) as record:
        for message, _ in drive(building, robot, rng):
            record(message, message.stamp)
