"""What Stage's and Gazebo's worlds are both made from."""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.grid import Grid

WALL_HEIGHT, CAR_HEIGHT, LIDAR_HEIGHT = 0.5, 0.2, 0.15  # m
# A Hokuyo UST-10LX.
BEAMS, FIELD_OF_VIEW = 1081, math.radians(270.0)
RANGE_MIN, RANGE_MAX, RANGE_NOISE = 0.06, 10.0, 0.01  # m


@dataclass(frozen=True)
class World:
    """The map's occupied cells are walls. `opponent` is the centre of a second car's body."""

    grid: Grid
    car: Car
    start: Pose
    opponent: Pose | None = None

    def __post_init__(self) -> None:
        if not self.grid.occupied.any():
            raise InputError("the map has no occupied cell, so its world would have no walls")
