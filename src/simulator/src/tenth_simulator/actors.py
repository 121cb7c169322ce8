"""Things that move in the simulated world and are not on the car's map."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from tenth_core.collision import Shape
from tenth_core.curves import distances_along
from tenth_core.geometry import Array, Pose


class Actor(Protocol):
    @property
    def shape(self) -> Shape: ...

    def advance(self, dt: float) -> None: ...


class Boxed:
    """A car too low for a lidar, but for a box on its tail, as RoboRacer's rules allow."""

    def __init__(self, car: Actor, side: float) -> None:
        self.car, self._side = car, side

    @property
    def shape(self) -> Shape:
        return self.car.shape

    def advance(self, dt: float) -> None:
        self.car.advance(dt)

    @property
    def box(self) -> Shape:
        x, y, yaw, length, _, _ = self.shape
        pose = Pose(x, y, yaw).compose(Pose(0.5 * (self._side - length)))
        return Shape(*pose, self._side, self._side)


def visible(actor: Actor) -> Shape:
    """What a lidar sees of an actor."""
    return actor.box if isinstance(actor, Boxed) else actor.shape


class Walker:
    """A circle that walks along a path and back again.

    After `leaves` s it is gone at the next end of its path, and its shape has no size.
    """

    def __init__(self, path: Array, speed: float, radius: float, leaves: float = math.inf) -> None:
        self._path = np.vstack([path, path[-2::-1]])
        self._along = distances_along(self._path)
        self._speed, self._radius, self._walked = speed, radius, 0.0
        way = 0.5 * float(self._along[-1])
        self._last = way * math.ceil(speed * leaves / way) if leaves < math.inf else math.inf

    @property
    def shape(self) -> Shape:
        along = self._walked % float(self._along[-1])
        leg = int(np.searchsorted(self._along, along, side="right")) - 1
        (x, y), (next_x, next_y) = self._path[leg : leg + 2].tolist()
        yaw, step = math.atan2(next_y - y, next_x - x), along - float(self._along[leg])
        radius = self._radius if self._walked < self._last else 0.0
        return Shape(x + step * math.cos(yaw), y + step * math.sin(yaw), yaw, radius=radius)

    def advance(self, dt: float) -> None:
        self._walked = min(self._walked + self._speed * dt, self._last)
