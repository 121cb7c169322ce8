"""Things that move in the simulated world and are not on the car's map."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from tenth_core.collision import Shape
from tenth_core.curves import distances_along
from tenth_core.geometry import Array


class Actor(Protocol):
    @property
    def shape(self) -> Shape: ...

    def advance(self, dt: float) -> None: ...


class Walker:
    """A circle that walks along a path and back again, for ever."""

    def __init__(self, path: Array, speed: float, radius: float) -> None:
        self._path = np.vstack([path, path[-2::-1]])
        self._along = distances_along(self._path)
        self._speed, self._radius, self._walked = speed, radius, 0.0

    @property
    def shape(self) -> Shape:
        leg = int(np.searchsorted(self._along, self._walked, side="right")) - 1
        (x, y), (next_x, next_y) = self._path[leg : leg + 2].tolist()
        yaw, step = math.atan2(next_y - y, next_x - x), self._walked - float(self._along[leg])
        return Shape(x + step * math.cos(yaw), y + step * math.sin(yaw), yaw, radius=self._radius)

    def advance(self, dt: float) -> None:
        self._walked = (self._walked + self._speed * dt) % float(self._along[-1])
