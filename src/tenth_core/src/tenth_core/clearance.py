"""Clearance: distances to walls and to unmapped things, for kernels.

The body is a row of circles that cover it, so a gap reads up to 3 cm short at the car's side.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.car import Body
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel, leaf_kernel

OBSTACLE_REACH = 0.8  # m; the distance to unmapped things reads no higher than this
FAR = 10.0  # m; the gap to whatever is out of reach
_RESOLUTION = 0.05  # m; of the field of unmapped things
_DRAWN, _REDRAWN = 20.0, 3.0  # m round the car that it covers, and driven until it is drawn again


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


class Clearance(NamedTuple):
    walls: Field  # distance to where the map's free space ends, m
    obstacles: Field  # distance to the nearest remembered unmapped point, m
    body: Circles

    def gaps(self, poses: Array) -> Array:
        """The body's gaps (n, 2) to walls and to obstacles at poses (n, 3) along the travel."""
        return _gaps(self, np.ascontiguousarray(poses, dtype=np.float64))


def no_obstacles() -> Field:
    """The `obstacles` where nothing is unmapped."""
    return Field(np.full((2, 2), OBSTACLE_REACH, np.float32), 0.0, 0.0, 1.0, 0.0, 1.0)


class ObstacleField:
    """The distance to the static map's points, drawn again when they change or the car moves on."""

    def __init__(self) -> None:
        self._field, self._middle = no_obstacles(), Pose(math.inf)
        self._points: Array | None = None

    def around(self, pose: Pose, points: Array) -> Field:
        if points is not self._points or pose.distance(self._middle) > _REDRAWN:
            self._points, self._middle = points, pose
            near = points[(np.abs(points - pose[:2]) < _DRAWN).all(axis=1)]
            self._field = _field_of(near) if len(near) else no_obstacles()
        return self._field


def _field_of(points: Array) -> Field:
    # The outermost cells stay empty, since they answer for everything beyond.
    cells, border = points / _RESOLUTION, math.ceil(OBSTACLE_REACH / _RESOLUTION) + 3
    corner = np.floor(cells.min(axis=0)) - border
    columns, rows = (cells.max(axis=0) - corner).astype(int) + border
    values = np.full((rows, columns), OBSTACLE_REACH, np.float32)
    _draw(values, cells - corner, border - 3)
    x, y = (_RESOLUTION * corner).tolist()
    return Field(values, x, y, 1.0, 0.0, _RESOLUTION)


@kernel
def _draw(values: npt.NDArray[np.float32], cells: Array, reach: int) -> None:
    across = np.empty(2 * reach + 1, np.float32)
    for k in range(len(cells)):
        first, bottom = int(cells[k, 0]) - reach, int(cells[k, 1]) - reach
        for j in range(len(across)):
            across[j] = ((first + j + 0.5 - cells[k, 0]) * _RESOLUTION) ** 2
        for i in range(bottom, bottom + len(across)):
            up = np.float32(((i + 0.5 - cells[k, 1]) * _RESOLUTION) ** 2)
            line = values[i, first : first + len(across)]
            for j in range(len(line)):
                line[j] = min(line[j], np.sqrt(across[j] + up))


@leaf_kernel
def body_gaps(
    clearance: Clearance, x: float, y: float, cos: float, sin: float
) -> tuple[float, float]:
    """For kernels: the body's gap to walls and to obstacles, heading along (cos, sin).

    A gap of more than 0.4 m or so reads as `FAR`.
    """
    wall = _body_gap(clearance.walls, clearance.body, x, y, cos, sin)
    return wall, _body_gap(clearance.obstacles, clearance.body, x, y, cos, sin)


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
def _gaps(clearance: Clearance, poses: Array) -> Array:
    gaps = np.empty((len(poses), 2))
    for i in range(len(poses)):
        cos, sin = math.cos(poses[i, 2]), math.sin(poses[i, 2])
        gaps[i, 0], gaps[i, 1] = body_gaps(clearance, poses[i, 0], poses[i, 1], cos, sin)
    return gaps
