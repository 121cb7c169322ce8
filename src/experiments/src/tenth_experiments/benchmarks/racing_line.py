"""The racing line's lap time and computing time, beside trajectory-planning-helpers."""

from __future__ import annotations

import importlib
import time
from dataclasses import replace
from typing import Any, Iterator

import numpy as np

from tenth.settings import Settings
from tenth_core.collision import body_clearance
from tenth_core.curves import resample, smooth, smooth_path
from tenth_core.files.maps import read_map
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bench import Figure, real_data
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.published import LAP_TIMES
from tenth_planning.racing_line import racing_line

_MAPS = ("e7_floor5", "levine_slam", "JFR_racingv5", "porto", "stata_basement", "building_31")
_PEER_SPACING = 0.2  # m


def measure(bench: Bench) -> Iterator[Figure | str]:
    own = bench.request.settings()
    published = replace(bench.request, plant="benchmark").settings()
    try:
        peer = importlib.import_module("trajectory_planning_helpers")
    except ImportError as error:
        peer = None
        yield f"  the peer is skipped: it needs trajectory-planning-helpers and quadprog ({error})"

    for name in list(LAP_TIMES)[: 1 if bench.quick else None]:
        grid = read_map(real_data(f"tracks/{name}.yaml"))
        centre = np.loadtxt(real_data(f"tracks/{name}_centerline.csv"), delimiter=",")
        start = Trajectory.from_path(centre[:, :2], closed=True).at(0.0).pose
        lap = float(racing_line(grid, own.car, own.racing_line, start).times[-1])
        yield Figure(f"{name}: lap within the car's limits", lap, "s", 1.1 * LAP_TIMES[name])
        line, seconds = _timed(grid, published, start)
        lap = float(line.times[-1])
        yield Figure(f"{name}: lap within the published limits", lap, "s", LAP_TIMES[name])
        yield Figure(f"{name}: least gap from body to wall", _gap(grid, line, published), "m")
        yield Figure(f"{name}: computing, from the bare map", seconds, "s")
        if peer is not None:
            other, other_seconds = _peer_line(peer, centre, published)
            yield Figure(f"{name}: the peer's lap", float(other.times[-1]), "s", at_least=lap)
            yield Figure(f"{name}: the peer's least gap", _gap(grid, other, published), "m")
            yield Figure(f"{name}: the peer's computing, from a centre line", other_seconds, "s")
            yield Figure(f"{name}: times faster", other_seconds / seconds, at_least=10.0)

    for name in _MAPS[: 1 if bench.quick else None]:
        grid = read_map(real_data(f"maps/{name}.yaml"))
        line, seconds = _timed(grid, own, None)
        gap, margin = _gap(grid, line, own), own.racing_line.margin
        yield Figure(f"{name}: lap of {line.length:.0f} m", float(line.times[-1]), "s")
        yield Figure(f"{name}: least gap from body to wall", gap, "m", at_least=margin)
        yield Figure(f"{name}: computing, from the bare map", seconds, "s")


def _timed(grid: Grid, settings: Settings, start: Pose | None) -> tuple[Trajectory, float]:
    began = time.process_time()
    line = racing_line(grid, settings.car, settings.racing_line, start)
    return line, time.process_time() - began


def _gap(grid: Grid, line: Trajectory, settings: Settings) -> float:
    return float(body_clearance(grid.free_distance, line.poses, settings.car.body).min())


def _peer_line(peer: Any, centre: Array, settings: Settings) -> tuple[Trajectory, float]:
    """Its minimum-curvature line with our margin and speed profile, and the CPU time it took."""
    car = settings.car
    width = car.body.width + 2.0 * settings.racing_line.margin
    track = _smooth_track(centre)
    began = time.process_time()
    *_, system, normals = peer.calc_splines.calc_splines(np.vstack([track, track[:1]])[:, :2])
    shifts = peer.opt_min_curv.opt_min_curv(track, normals, system, car.max_curvature, width)[0]
    seconds = time.process_time() - began
    points = smooth_path(track[:, :2] + shifts[:, None] * normals, closed=True)
    return profiled(Trajectory.from_path(points, closed=True), car), seconds


def _smooth_track(centre: Array) -> Array:
    """Rows of x, y, right and left width about a smooth reference, which the peer needs."""
    given = Trajectory.from_path(centre[:, :2], closed=True)
    points = resample(smooth(resample(centre[:, :2], True), True, 4.0), True, _PEER_SPACING)
    s, leftward = np.array([given.project(x, y) for x, y in points]).T
    right, left = (np.interp(s, given.s[:-1], width) for width in centre[:, 2:].T)
    return np.column_stack([points, right + leftward, left - leftward])
