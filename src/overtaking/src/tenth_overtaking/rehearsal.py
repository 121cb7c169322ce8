"""A made-up scene, in which the first call of every kernel is made before the car moves."""

from __future__ import annotations

from typing import Iterator

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import Situation
from tenth_core.room import Circles, Room, no_obstacles
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory


def rehearsals() -> Iterator[Situation]:
    """A second of closing on a slow car in a wide corridor."""
    car, grid = Car(), Grid(np.zeros((20, 160), np.int8), 0.2, Pose(-1.0, -2.0, 0.0))
    line = Trajectory.from_path(np.column_stack([np.arange(30.0), np.zeros(30)])).with_speeds(2.0)
    room = Room(grid.free_distance, no_obstacles(), Circles.covering(car.body))
    for time in (0.15 * np.arange(8)).tolist():
        start, other = line.at(2.0 * time), TrackedObject(1, 4.0 + time, 0.0, 1.0, 0.0, 0.2)
        place = line.project(start.x, start.y)
        yield Situation(time, car, start, line, place, line, grid, room, (other,))
