"""car.launch against a stock F1TENTH base, whose clock waits for the car's answer to each scan."""

from __future__ import annotations

import json
import math
import re
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any, Iterator, Sequence

from tenth_evaluation.bench import Figure, real_data
from tenth_experiments.benchmarks import Bench
from tenth_experiments.loopback import Graph

_BASE = "tenth_experiments.ros_stock_base"
_GRIP = "plant.least_grip=0.51"  # tyres that give 5 m/s^2


def measure(bench: Bench) -> Iterator[Figure | str]:
    track = str(real_data("maps/levine_slam.yaml"))
    for seed in range(1 if bench.quick else 4):
        unplug = ["--unplug"] * (seed % 2)
        with tempfile.TemporaryDirectory() as folder, closing(Graph(Path(folder))) as graph:
            seen = drive_stock_base(graph, track, [f"--seed={seed}", *unplug], bench.request.set)
        laps, how = seen["lap_times"], "unplugging" if unplug else "letting go"
        yield f"  car {seed}: {how} at {seen['speed']:.1f} m/s, it stops in {seen['stop']:.1f} m"
        total = sum(laps) if len(laps) == 2 else math.inf
        yield Figure("two laps from moving off", total, "s", at_most=38.0)
        yield Figure(f"from {how} to standing", seen["stop_time"], "s", at_most=3.5)
        yield Figure("contacts", int(bool(seen["contact"])), at_most=0)


def drive_stock_base(
    graph: Graph, track: str, options: Sequence[str], settings: Sequence[str] = ()
) -> dict[str, Any]:
    """Start the base with `options`, launch the car as a user would, and give the base's report."""
    graph.wait_for_text(graph.start("roscore", "-p", graph.port), "started core service")
    graph.finish(graph.start("rosparam", "set", "use_sim_time", "true"))
    base = graph.start(sys.executable, "-m", _BASE, track, *options, "--set", _GRIP)
    graph.wait_for_text(base, "start:=", 600.0)
    start = re.findall(r"start:=\S+", base.log.read_text())[0]
    assignments = " ".join(["safety.pace=1", *settings])
    graph.launch(
        "bringup", "car.launch", "car:=f1tenth", f"map:={track}", start, f"set:={assignments}"
    )
    return dict(json.loads(graph.finish(base, 3600.0).splitlines()[-1]))
