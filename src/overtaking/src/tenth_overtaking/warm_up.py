"""A made-up race, in which the first call of every kernel is made before the car moves."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from tenth_core.car import Car
from tenth_core.contingency import following_speed
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import Situation
from tenth_core.plans import Context, Request
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory
from tenth_overtaking import polishing
from tenth_overtaking.gains import PATHS, OvertakingGains
from tenth_overtaking.lattice import Lattice
from tenth_overtaking.overtaker import Overtaker


@lru_cache(maxsize=None)
def warm_up() -> None:
    """A second of closing on a slow car in a wide corridor, and a way round a post."""
    context = Context(Car(), Grid(np.zeros((20, 160), np.int8), 0.2, Pose(-1.0, -2.0, 0.0)))
    line = Trajectory.from_path(np.column_stack([np.arange(30.0), np.zeros(30)])).with_speeds(2.0)
    overtaker, post = Overtaker(OvertakingGains()), np.array([[13.0, 0.0]])
    for time in (0.3 * np.arange(9)).tolist():
        start, other = line.at(2.0 * time), TrackedObject(1, 5.0 + time, 0.0, 1.0, 0.0, 0.3)
        place, clearance = (
            line.project(start.x, start.y),
            context.clearance(post + 9.0, start, False),
        )
        situation = Situation(
            time, context.car, start, line, place, context.grid, clearance, (other,)
        )
        overtaker.plan(Request(0, 0, time, time, time, start, place, post, post), situation)
    polishing.warm_up()
    clearance = context.clearance(post, start, False)
    situation = Situation(time, context.car, start, line, place, context.grid, clearance)
    following_speed(1.0, 1.0, 0.1)
    for paths in PATHS:
        Lattice(OvertakingGains(paths=paths)).way(situation)
