"""Exact ranges to the faces of a grid's occupied cells, and to shapes.

A ray leaves its cell and then leaps by that cell's clearance, so it crosses open space in a few
steps and still visits every cell near a wall. All rays take each step together: one ray's steps
depend on each other, but the processor can overlap those of different rays.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np
from scipy import ndimage

from tenth_core.collision import Shape
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, Grid, cell_of
from tenth_core.jit import kernel

_NUDGE = 1e-6  # cells; carries a ray over the boundary that it has reached


class RayCaster:
    def __init__(self, grid: Grid) -> None:
        # The distance between two cells as squares is that between their centres, once one of
        # them has grown by a cell all round.
        grown = ndimage.binary_dilation(grid.occupied, np.ones((3, 3), bool))
        clearance = ndimage.distance_transform_edt(~grown) if grown.any() else 1e6 + grown
        self._clearance = grid.field(np.where(grid.occupied, -1.0, clearance))

    def cast(
        self, origin: Pose, directions: Array, reach: float, shapes: Sequence[Shape] = ()
    ) -> Array:
        """The range along each unit vector (n, 2) of `origin`'s frame; inf beyond `reach`."""
        ranges = _cast_on_grid(self._clearance, origin, directions, reach)
        for shape in shapes:
            local = origin.relative(Pose(*shape[:3]))
            if math.hypot(local.x, local.y) < reach + shape.length + shape.width + shape.radius:
                _cast_on_shape(ranges, directions, Shape(*map(float, (*local, *shape[3:]))), reach)
        return ranges


@kernel
def _cast_on_grid(clearance: Field, origin: Pose, directions: Array, reach: float) -> Array:
    count = len(directions)
    rows, columns = clearance.values.shape
    column, row = cell_of(clearance, origin.x, origin.y)
    yaw = origin.yaw - math.atan2(clearance.sin, clearance.cos)
    cos, sin = math.cos(yaw), math.sin(yaw)
    dx = cos * directions[:, 0] - sin * directions[:, 1] + 1e-30
    dy = sin * directions[:, 0] + cos * directions[:, 1] + 1e-30
    per_x, per_y = 1.0 / dx, 1.0 / dy
    travelled = np.zeros(count)
    ranges = np.full(count, math.inf)
    flying = np.arange(count).astype(np.uint32)
    furthest = reach / clearance.resolution
    while count:
        still_flying = 0
        for k in range(count):
            ray = flying[k]
            t = travelled[ray]
            x, y = column + t * dx[ray], row + t * dy[ray]
            if not (t < furthest and 0.0 <= x < columns and 0.0 <= y < rows):
                continue
            i, j = np.uint32(y), np.uint32(x)
            leap = clearance.values[i, j]
            if leap < 0.0:
                ranges[ray] = t * clearance.resolution
                continue
            to_side = (j + (1.0 if dx[ray] > 0.0 else 0.0) - x) * per_x[ray]
            to_top = (i + (1.0 if dy[ray] > 0.0 else 0.0) - y) * per_y[ray]
            travelled[ray] = t + min(to_side, to_top) + leap + _NUDGE
            flying[np.uint32(still_flying)] = ray
            still_flying += 1
        count = still_flying
    return ranges


@kernel
def _cast_on_shape(ranges: Array, directions: Array, shape: Shape, reach: float) -> None:
    """Shorten the rays that meet a circle or a box, given in the rays' frame."""
    bound = shape.radius + 0.5 * math.hypot(shape.length, shape.width)
    cos, sin = math.cos(shape.yaw), math.sin(shape.yaw)
    x, y = cos * shape.x + sin * shape.y, cos * shape.y - sin * shape.x
    half_length, half_width = 0.5 * shape.length + shape.radius, 0.5 * shape.width + shape.radius
    for i in range(len(ranges)):
        across = shape.x * directions[i, 1] - shape.y * directions[i, 0]
        if abs(across) > bound:
            continue
        dx = cos * directions[i, 0] + sin * directions[i, 1] + 1e-30
        dy = cos * directions[i, 1] - sin * directions[i, 0] + 1e-30
        if shape.length == 0.0 and shape.width == 0.0:
            near = x * dx + y * dy - math.sqrt(bound * bound - across * across)
        else:
            near = max(x / dx - half_length / abs(dx), y / dy - half_width / abs(dy))
            if near > min(x / dx + half_length / abs(dx), y / dy + half_width / abs(dy)):
                continue
        if 0.0 <= near < min(ranges[i], reach):
            ranges[i] = near
