"""The whole car's speed, in one process and under roslaunch."""

from __future__ import annotations

import json
import signal
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Iterator

import numpy as np

from tenth.course import load_course
from tenth_evaluation.bench import Figure
from tenth_experiments.benchmarks import Bench
from tenth_experiments.loopback import Graph, Process
from tenth_experiments.race import Race

PROBE = "tenth_experiments.ros_probe"
_CHAIN = ("scan", "relay_1", "relay_2", "relayed")  # as long as localization, tracker and safety


def measure(bench: Bench) -> Iterator[Figure | str]:
    course = load_course(replace(bench.request, scenario="demo"))
    Race(course).run()  # loads the kernels
    began = time.process_time()
    driven = sum(Race(course, seed).run().trace[-1].t for seed in range(1 if bench.quick else 5))
    pace = driven / (time.process_time() - began)
    yield Figure("the demo in one process, times real time", pace, at_least=10.0)

    began = time.time()
    with launched("scenario:=demo", "laps:=1000", "sim_time:=false") as (graph, _):
        ready = graph.ask(PROBE, "ready") - began
        for source, target in zip(_CHAIN, _CHAIN[1:]):
            graph.start(sys.executable, "-m", PROBE, "relay", source, target)
        time.sleep(4.0)
        seconds = 15 if bench.quick else 60
        seen = graph.ask(PROBE, "speed", str(seconds))
    yield Figure("launch to ready", ready, "s", at_most=10.0)
    yield Figure("watched before any contact", seen["seconds"], "s", at_least=seconds)
    cores, megabytes = seen["cores"], seen["megabytes"]
    for name in sorted(cores):
        yield f"    {name:14} {cores[name]:5.2f} cores {megabytes[name]:5.0f} MB"
    yield Figure("all nodes but the simulator", sum(cores.values()) - cores["race"], "cores", 1.0)
    yield Figure("the largest node", max(megabytes.values()), "MB", at_most=300.0)
    for share, most in ((50, 10.0), (99, 25.0)):
        car, empty = (1000.0 * _percentile(seen[chain], share) for chain in ("car", "empty"))
        yield Figure(f"scan to drive, {share}th percentile", car, "ms", at_most=most)
        yield Figure(f"three empty nodes, {share}th percentile", empty, "ms")


@contextmanager
def launched(*arguments: str) -> Iterator[tuple[Graph, Process]]:
    """`sim.launch` on a graph of its own."""
    with tempfile.TemporaryDirectory() as folder, closing(Graph(Path(folder))) as graph:
        yield graph, graph.launch("bringup", "sim.launch", *arguments, "out:=run")


def summary_of(graph: Graph, launch: Process) -> dict[str, Any]:
    """End the run, if it is still going, and read its summary."""
    launch.send_signal(signal.SIGINT)
    graph.finish(launch)
    return dict(json.loads((graph.folder / "run" / "summary.json").read_text()))


def _percentile(delays: list[float], share: float) -> float:
    """A scan that was never answered counts as infinitely late."""
    return float(np.sort(delays)[round(share / 100.0 * (len(delays) - 1))])
