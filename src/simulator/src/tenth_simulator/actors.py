"""Things that move in the simulated world and are not on the car's map."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from tenth_core.car import Car
from tenth_core.collision import Shape, footprint
from tenth_core.curves import distances_along
from tenth_core.geometry import Array
from tenth_core.trajectory import Trajectory


class Actor(Protocol):
    @property
    def shape(self) -> Shape: ...

    def advance(self, dt: float) -> None: ...


class LineCar:
    """A car like ours that keeps exactly to a line, from rest up to a share of its speeds."""

    def __init__(self, car: Car, line: Trajectory, s: float, pace: float) -> None:
        self._car, self._line, self._pace = car, line, pace
        self._waypoint, self._speed = line.at(s), 0.0

    @property
    def shape(self) -> Shape:
        return footprint(self._waypoint.pose, self._car.body)

    def advance(self, dt: float) -> None:
        most = self._speed + self._pace**2 * self._car.limits.acceleration * dt
        self._speed = min(self._pace * self._waypoint.speed, most)
        self._waypoint = self._line.at(self._waypoint.s + self._speed * dt)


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
