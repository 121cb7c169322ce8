"""The room that a local planner has: distances to walls and to unmapped things, for kernels.

The body is a row of circles that cover it, so a gap reads up to 3 cm short at the car's side.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.car import Body
from tenth_core.geometry import Array
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel, leaf_kernel

OBSTACLE_REACH = 0.8  # m; the distance to unmapped things reads no higher than this
FAR = 10.0  # m; the gap to whatever is out of reach


class Circles(NamedTuple):
    """Equal circles along the direction of travel, the first `first` m ahead of `base_link`."""

    first: float
    spacing: float
    number: int
    radius: float

    @classmethod
    def covering(cls, body: Body, reverse: bool = False) -> Circles:
        number = max(math.ceil(1.5 * body.length / body.width), 2)
        spacing = body.length / number
        tail = body.front if reverse else body.rear
        return cls(0.5 * spacing - tail, spacing, number, 0.5 * math.hypot(spacing, body.width))


class Room(NamedTuple):
    walls: Field  # distance to where the map's free space ends, m
    obstacles: Field  # distance to the nearest remembered unmapped point, m
    body: Circles

    def gaps(self, poses: Array) -> Array:
        """The body's gaps (n, 2) to walls and to obstacles at poses (n, 3) along the travel."""
        return _gaps(self, np.ascontiguousarray(poses, dtype=np.float64))


def no_obstacles() -> Field:
    """The `obstacles` of a room with nothing unmapped in it."""
    return Field(np.full((2, 2), OBSTACLE_REACH, np.float32), 0.0, 0.0, 1.0, 0.0, 1.0)


@leaf_kernel
def body_gaps(room: Room, x: float, y: float, cos: float, sin: float) -> tuple[float, float]:
    """For kernels: the body's gap to walls and to obstacles, heading along (cos, sin).

    A gap of more than 0.4 m or so reads as `FAR`.
    """
    wall = _body_gap(room.walls, room.body, x, y, cos, sin)
    return wall, _body_gap(room.obstacles, room.body, x, y, cos, sin)


@leaf_kernel
def _body_gap(field: Field, body: Circles, x: float, y: float, cos: float, sin: float) -> float:
    least = math.inf
    for k in range(body.number):
        ahead = body.first + (k + body.number // 2) % body.number * body.spacing  # the middle first
        least = min(least, sample_field(field, x + ahead * cos, y + ahead * sin))
        if least > OBSTACLE_REACH - 0.01 and body.number * body.spacing < OBSTACLE_REACH:
            return FAR
    return least - body.radius if least < OBSTACLE_REACH - 0.01 else FAR


@kernel
def _gaps(room: Room, poses: Array) -> Array:
    gaps = np.empty((len(poses), 2))
    for i in range(len(poses)):
        cos, sin = math.cos(poses[i, 2]), math.sin(poses[i, 2])
        gaps[i, 0], gaps[i, 1] = body_gaps(room, poses[i, 0], poses[i, 1], cos, sin)
    return gaps
