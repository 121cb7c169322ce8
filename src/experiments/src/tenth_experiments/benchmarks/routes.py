"""The route planners on seeded pairs of places, beside Dijkstra and pyastar2d."""

from __future__ import annotations

import importlib
import math
import time
from dataclasses import replace
from itertools import chain
from typing import Any, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tenth_core.collision import body_clearance
from tenth_core.curves import distances_along
from tenth_core.errors import JobError
from tenth_core.files.maps import read_map
from tenth_core.geometry import Array
from tenth_core.grid import Mask
from tenth_evaluation.bench import Figure, Stopwatch, real_data
from tenth_experiments.benchmarks import Bench
from tenth_experiments.trips import Trip, trips
from tenth_planning.routes.astar import grid_path
from tenth_planning.routes.corners import corners
from tenth_planning.routes.router import Route, Router

MAPS = ("stata_basement", "building_31")


def measure(bench: Bench) -> Iterator[Figure | str]:
    settings = bench.request.settings()
    try:
        peer = importlib.import_module("pyastar2d")
    except ImportError as error:
        peer = None
        yield f"  the peer is skipped: it needs pyastar2d ({error})"
    for name in MAPS:
        router = Router(read_map(real_data(f"maps/{name}.yaml")), settings.car, settings.routes)
        router.warm_up()
        pairs = trips(router, 10 if bench.quick else 100)
        for figure in chain(_grid_search(router, pairs, peer), _whole_routes(router, pairs)):
            yield figure._replace(name=f"{name}: {figure.name}")


def _grid_search(router: Router, pairs: list[Trip], peer: Any) -> Iterator[Figure]:
    """All three get the same grid, already cut down to the box round the free space."""
    floor, margin = router.floor, router.gains.margin
    is_open = floor.outside(margin)
    graph, numbers = _graph(is_open), np.cumsum(is_open).reshape(is_open.shape) - 1
    weights = np.where(is_open, 1.0, np.inf).astype(np.float32)
    ours, theirs, excess = Stopwatch(grid_path), Stopwatch(peer and peer.astar_path), 0.0
    for pair in pairs:
        ends = floor.joined_cells(*pair, margin)
        assert ends is not None
        length = distances_along(ours(is_open, *ends).astype(float))[-1]
        if peer:
            theirs(weights, *ends, True)
        shortest = dijkstra(graph, indices=numbers[ends[0]], limit=length + 1.0)
        excess = max(excess, abs(length - shortest[numbers[ends[1]]]))
    yield Figure("astar, worst difference from Dijkstra", round(excess, 6), "cells", at_most=0.0)
    for word, average in (("median", np.median), ("mean", np.mean)):
        limit = 1e3 * float(average(theirs.seconds)) if peer else math.inf
        yield Figure(f"astar, {word} search", 1e3 * float(average(ours.seconds)), "ms", limit)
        if peer:
            yield Figure(f"pyastar2d, {word} search", limit, "ms")


def _whole_routes(router: Router, pairs: list[Trip]) -> Iterator[Figure]:
    """The shortest way is a point's between walls grown by the margin, with no turning circle."""
    ways = (corners(router.floor, *pair, router.gains.margin) for pair in pairs)
    shortest = np.array([math.nan if way is None else distances_along(way)[-1] for way in ways])
    own = router.gains
    anyhow = [Trip(start, goal._replace(yaw=math.nan)) for start, goal in pairs]
    for planner, label, these in (
        ("hybrid", "hybrid", anyhow),
        ("hybrid", "hybrid to a heading", pairs),
        ("astar", "astar", anyhow),
        ("corners", "corners", anyhow),
    ):
        router.gains = replace(own, planner=planner)
        lengths, seconds = planned(router, these)
        found, excess = 100.0 * np.isfinite(lengths).mean(), np.nanmedian(lengths / shortest) - 1.0
        is_hybrid = planner == "hybrid"
        yield Figure(f"{label}, drivable", found, "%", at_least=99.0 if is_hybrid else -math.inf)
        median, slowest = 1e3 * np.percentile(seconds, [50, 100])
        yield Figure(f"{label}, median time", median, "ms", 50.0 if is_hybrid else math.inf)
        yield Figure(f"{label}, longest time", slowest, "ms")
        limit = 5.0 if label == "hybrid" else math.inf
        yield Figure(f"{label}, median over the shortest", 100.0 * float(excess), "%", limit)
    router.gains = own


def planned(router: Router, pairs: list[Trip]) -> tuple[Array, Array]:
    """Each route's length, NaN where there is no drivable one, and the CPU time that it took."""
    lengths, seconds = [], []
    for start, goal in pairs:
        began = time.thread_time()
        try:
            route: Route | None = router.plan(start, [goal])
        except JobError:
            route = None
        seconds.append(time.thread_time() - began)
        lengths.append(route.length if route and _drivable(route, router) else math.nan)
    return np.array(lengths), np.array(seconds)


def _drivable(route: Route, router: Router) -> bool:
    """Judged from the points and the exact body, and not by the planner's own checks."""
    for leg in route.legs:
        steps = np.diff(leg.points, axis=0)
        chords, headings = np.hypot(*steps.T), np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
        bends = 2.0 * np.abs(np.diff(headings)) / (chords[1:] + chords[:-1])
        gaps = body_clearance(router.floor.distance, leg.poses, router.car.body, 0.01)
        if chords.max() > 0.1 or bends.max() > router.car.max_curvature or gaps.min() == 0.0:
            return False
    return True


def _graph(is_open: Mask) -> Any:
    """The open cells, in order, with an edge to each open one of their eight neighbours."""
    width, flat = is_open.shape[1], is_open.ravel()
    cells, numbers = np.flatnonzero(flat), np.cumsum(flat) - 1
    edges = []
    for step, length in ((1, 1.0), (width, 1.0), (width - 1, 2**0.5), (width + 1, 2**0.5)):
        first = cells[flat[cells + step]]
        edges.append((numbers[first], numbers[first + step], np.full(len(first), length)))
    rows, columns, lengths = map(np.concatenate, zip(*edges))
    one_way = sparse.csr_matrix((lengths, (rows, columns)), shape=(len(cells), len(cells)))
    return one_way + one_way.T
