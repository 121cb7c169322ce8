"""Map real recordings: against their reference poses, and then localize each on its own map."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator

from tenth.host import Host
from tenth.parts import setup_of
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_evaluation.bags.bag import Bag
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bench import Figure, real_data
from tenth_evaluation.map_score import NEAR
from tenth_experiments.benchmarks import Bench
from tenth_experiments.mapping_host import mapper_of
from tenth_experiments.mapping_logs import Log, map_log
from tenth_planning.racing_line import racing_line

_LOGS = ("csail", "intel", "fr079")
_BAGS = {  # and their cars
    **{f"zurich_{number}.bag": "" for number in (1, 2, 3)},
    **{f"racecar_{number}.bag": "racecar" for number in (1, 2, 3)},
    "pioneer.bag": "",
    "turtlebot": "",
}
_ZURICH_START = Pose(0.896, 5.854, 2.181)  # of the first bag, on the team's own map


def measure(bench: Bench) -> Iterator[Figure]:
    for name in _LOGS[:1] if bench.quick else _LOGS:
        settings, path = bench.request.settings(), real_data(f"drives/{name}.bag")
        grid, verdict, (right, mapped, _), pace = map_log(Log.read(path, settings.car), settings)
        yield Figure(
            f"{name}: walls within {NEAR} m of the reference", 100 * right, "%", at_least=90
        )
        yield Figure(f"{name}: of the reference's walls, mapped", 100 * mapped, "%", at_least=80)
        yield Figure(f"{name}: faults that the mapper finds", len(verdict.faults), at_most=0)
        yield Figure(f"{name}: times real time", pace, at_least=10.0)
        yield _lost(f"{name}.bag", grid, settings)
    for name, car in list(_BAGS.items())[:: 3 if bench.quick else 1]:
        settings = replace(bench.request, car=bench.request.car or car).settings()
        with Bag(real_data(f"drives/{name}")) as bag:
            mapper = mapper_of(Recording(bag, settings.car), settings)
        yield Figure(
            f"{name}: faults that the mapper finds", len(mapper.finish().faults), at_most=0
        )
        grid = mapper.grid()
        yield _lost(name, grid, settings)
        if name == "zurich_1.bag":
            theirs = _lap_time(read_map(real_data("drives/IPZ20.yaml")), _ZURICH_START, settings)
            yield Figure("Zurich: planned lap on the team's map", theirs, "s")
            ours = _lap_time(grid, Pose(), settings)
            yield Figure("Zurich: planned lap on ours", ours, "s", at_most=1.05 * theirs)


def _lost(name: str, grid: Grid, settings: Settings) -> Figure:
    """As `tenth replay --start 0,0,0` counts them."""
    with Bag(real_data(f"drives/{name}")) as bag:
        recording, unsure = Recording(bag, settings.car), []
        host = Host(setup_of(replace(settings, car=recording.car), grid=grid, replaying=True))
        for message, now in recording:
            host.hear(message, now)
            if isinstance(message, Scan) and (state := host.latest.get(wiring.STATE)):
                unsure.append(not state.sure)
    share = sum(unsure) / len(unsure) if unsure else 1.0
    return Figure(f"{name}: scans lost on its own map", 100 * share, "%", at_most=1.0)


def _lap_time(grid: Grid, start: Pose, settings: Settings) -> float:
    return float(racing_line(grid, settings.car, settings.racing_line, start).times[-1])
