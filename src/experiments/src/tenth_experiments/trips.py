"""Seeded starts and goals on a map, for the benchmarks of routes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.collision import body_clearance
from tenth_core.geometry import Pose
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.router import Router


class Trip(NamedTuple):
    start: Pose
    goal: Goal


def trips(router: Router, count: int, seed: int = 0) -> list[Trip]:
    """Pairs that the car fits between, with any headings at which its body touches nothing.

    Both lie anywhere in the largest region that is left when the walls grow by the margin.
    """
    floor, rng = router.floor, np.random.default_rng(seed)
    regions = floor.regions(router.gains.margin)
    cells = np.argwhere(regions == np.bincount(regions[regions > 0]).argmax())
    found: list[Trip] = []
    while len(found) < count:
        places = floor.centres(cells[rng.integers(len(cells), size=2)])
        poses = np.column_stack([places, rng.uniform(-math.pi, math.pi, 2)])
        if body_clearance(floor.distance, poses, router.car.body).min() > 0.0:
            found.append(Trip(Pose(*poses[0].tolist()), Goal(*poses[1].tolist())))
    return found
