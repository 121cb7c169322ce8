"""The rrt planner beside OMPL's RRT* with Dubins curves, in the same time."""

from __future__ import annotations

import importlib
import math
import time
from dataclasses import replace
from typing import Any, Iterator

import numpy as np

from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_evaluation.bench import Figure, real_data
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.routes import MAPS, planned
from tenth_experiments.trips import Trip, trips
from tenth_planning.routes.router import Router

_BUDGET = 0.1  # s of CPU time for our search; the peer gets what our whole route took, if more


def measure(bench: Bench) -> Iterator[Figure | str]:
    settings = bench.request.settings()
    search = replace(settings.routes.rrt, time_budget=_BUDGET, samples=1_000_000)
    gains = replace(settings.routes, planner="rrt", rrt=search)
    for name in MAPS:
        router = Router(read_map(real_data(f"maps/{name}.yaml")), settings.car, gains)
        router.warm_up()
        pairs = trips(router, 10 if bench.quick else 100)
        ours, seconds = planned(router, pairs)
        found = 100.0 * float(np.isfinite(ours).mean())
        yield Figure(f"{name}: median time", 1e3 * float(np.median(seconds)), "ms")
        try:
            peer = _Ompl(router)
        except ImportError as error:
            yield Figure(f"{name}: routes found", found, "%")
            yield f"  the peer is skipped: it needs ompl 2 ({error})"
            continue
        theirs = np.array([peer.length(*each) for each in zip(pairs, np.maximum(seconds, _BUDGET))])
        other = 100.0 * float(np.isfinite(theirs).mean())
        yield Figure(f"{name}: routes found", found, "%", at_least=other)
        yield Figure(f"{name}: routes that OMPL found", other, "%")
        ratio = float(np.nanmedian(ours / theirs))
        yield Figure(f"{name}: median length over OMPL's, where both found one", ratio, "", 1.0)


class _Ompl:
    """It has the same turning radius, and an easier car: two discs that lie inside the body.

    Its collision checks are calls into Python, so their time is not counted against it.
    """

    def __init__(self, router: Router) -> None:
        self._base, self._geometric, util = (
            importlib.import_module(f"ompl.{name}") for name in ("base", "geometric", "util")
        )
        util.setLogLevel(util.LOG_NONE)
        self._router, self._checks = router, 0
        body, floor = router.car.body, router.floor
        size, (rows, columns) = floor.grid.resolution, floor.grid.cells.shape
        is_open = floor.outside(0.5 * body.width).tolist()
        nose = (body.front - 0.5 * body.width) / size

        def is_valid(state: Any) -> bool:
            self._checks += 1
            x, y, yaw = state.getX() / size, state.getY() / size, state.getYaw()
            if not (0.0 <= x < columns and 0.0 <= y < rows and is_open[int(y)][int(x)]):
                return False
            x, y = x + nose * math.cos(yaw), y + nose * math.sin(yaw)
            return bool(0.0 <= x < columns and 0.0 <= y < rows and is_open[int(y)][int(x)])

        self._space = self._base.DubinsStateSpace(
            1.0 / router.gains.lock / router.car.max_curvature
        )
        bounds = self._base.RealVectorBounds(2)
        bounds.setLow(0.0)
        bounds.setHigh(0, columns * size)
        bounds.setHigh(1, rows * size)
        self._space.setBounds(bounds)
        self._setup = self._geometric.SimpleSetup(self._space)
        self._setup.setStateValidityChecker(is_valid)
        information = self._setup.getSpaceInformation()
        information.setStateValidityCheckingResolution(0.1 / self._space.getMaximumExtent())

    def length(self, trip: Trip, budget: float) -> float:
        """Of the route that it has after `budget` s; NaN if it has none."""
        setup, ends = self._setup, [self._space.allocState() for _ in trip]
        for state, end in zip(ends, trip):
            pose = self._router.floor.grid.origin.relative(Pose(*end))
            state.setX(pose.x)
            state.setY(pose.y)
            state.setYaw(pose.yaw)
        information = setup.getSpaceInformation()
        setup.clear()
        setup.setStartAndGoalStates(*ends, 0.05)
        setup.setPlanner(self._geometric.RRTstar(information))
        setup.setup()
        began = time.thread_time()
        for _ in range(500):
            information.isValid(ends[0])
        each_check = (time.thread_time() - began) / 500
        began, self._checks = time.thread_time(), 0

        def over() -> bool:
            spent = time.thread_time() - began
            return bool(spent - self._checks * each_check > budget or spent > 5.0 * budget)

        setup.solve(self._base.PlannerTerminationCondition(over))
        return (
            float(setup.getSolutionPath().length()) if setup.haveExactSolutionPath() else math.nan
        )
