"""An occupancy grid, and distances to what is on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel, leaf_kernel

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
Mask = npt.NDArray[np.bool_]


class Field(NamedTuple):
    """A value at each cell's centre, in a form that kernels can take (see `sample_field`)."""

    values: npt.NDArray[np.float32]
    x: float
    y: float
    cos: float
    sin: float
    resolution: float

    def at(self, points: Array) -> Array:
        """The values at map points (n, 2 or more columns)."""
        return _sample_all(self, np.ascontiguousarray(points[:, :2], dtype=np.float64))


@dataclass(frozen=True, eq=False)
class Grid:
    """As nav_msgs/OccupancyGrid: `cells[row, column]`, with row 0 and column 0 at `origin`.

    A cell is FREE, OCCUPIED, UNKNOWN, or a chance from 1 to 99, which is neither free nor a wall.
    """

    cells: npt.NDArray[np.int8]
    resolution: float
    origin: Pose = Pose()

    @cached_property
    def free(self) -> Mask:
        return self.cells == FREE

    @cached_property
    def occupied(self) -> Mask:
        return self.cells == OCCUPIED

    @cached_property
    def wall_distance(self) -> Field:
        """Distance to the nearest occupied cell's face, m; negative inside walls."""
        return self.distance_to(self.occupied)

    @cached_property
    def free_distance(self) -> Field:
        """Distance to where free space ends, the map's edge included, m; negative beyond it."""
        blocked = ~self.free
        blocked[[0, -1], :] = blocked[:, [0, -1]] = True
        return self.distance_to(blocked)

    def distance_to(self, mask: Mask) -> Field:
        """Signed distance to the cells of `mask`, m. It reads up to 0.21 cells high at corners."""
        from scipy import ndimage  # slow to import, and most nodes never need it

        if mask.any() and not mask.all():
            outside, inside = (ndimage.distance_transform_edt(each) for each in (~mask, mask))
            cells = np.where(mask, 0.5 - inside, outside - 0.5)
        else:
            cells = np.where(mask, -1.0, 1.0) * sum(mask.shape)
        return self.field(cells * self.resolution)

    def field(self, values: npt.ArrayLike) -> Field:
        """`values`, one for each cell, laid on this grid."""
        x, y, yaw = map(float, self.origin)
        table = np.ascontiguousarray(values, dtype=np.float32)
        return Field(table, x, y, math.cos(yaw), math.sin(yaw), float(self.resolution))

    def to_cells(self, points: Array) -> Array:
        """Map points (n, 2) as fractional (column, row). Cell (0, 0) spans 0 to 1 in both."""
        points = np.ascontiguousarray(points, dtype=np.float64)
        return self.origin.inverse().apply(points) / self.resolution

    def to_map(self, cells: Array) -> Array:
        """The inverse of `to_cells`. Add 0.5 to whole indices to get the cells' centres."""
        return self.origin.apply(np.ascontiguousarray(cells, dtype=np.float64) * self.resolution)

    def value_at(self, x: float, y: float) -> int | None:
        """The cell under a point, or None off the map."""
        column, row = self.to_cells(np.array([[x, y]]))[0]
        if 0 <= row < self.cells.shape[0] and 0 <= column < self.cells.shape[1]:
            return int(self.cells[int(row), int(column)])
        return None


@leaf_kernel
def cell_of(field: Field, x: float, y: float) -> tuple[float, float]:
    """For kernels: a map point as fractional (column, row)."""
    dx, dy, scale = x - field.x, y - field.y, 1.0 / field.resolution
    return (field.cos * dx + field.sin * dy) * scale, (field.cos * dy - field.sin * dx) * scale


@leaf_kernel
def sample_cells(values: npt.NDArray[np.float32], column: float, row: float) -> float:
    """For kernels: bilinear interpolation between cell centres, level beyond the edge."""
    u = min(column - 0.5, values.shape[1] - 1.001) if column > 0.5 else 0.0
    v = min(row - 0.5, values.shape[0] - 1.001) if row > 0.5 else 0.0
    i, j, one = np.uint32(v), np.uint32(u), np.uint32(1)  # unsigned indices skip the wrap check
    du, dv = u - j, v - i
    low = values[i, j] + du * (values[i, j + one] - values[i, j])
    high = values[i + one, j] + du * (values[i + one, j + one] - values[i + one, j])
    return low + dv * (high - low)


@leaf_kernel
def sample_field(field: Field, x: float, y: float) -> float:
    """For kernels: the field's value at a map point."""
    column, row = cell_of(field, x, y)
    return sample_cells(field.values, column, row)


@leaf_kernel
def march(
    field: Field,
    x: float,
    y: float,
    dx: float,
    dy: float,
    reach: float,
    clearance: float,
    least_step: float,
) -> float:
    """For kernels: how far a ray gets before a distance field falls below `clearance`.

    The ray leaves (x, y) along the unit vector (dx, dy). The answer is inf if it stays clear for
    `reach` m, and is otherwise up to `least_step` too long (sphere tracing, Hart 1996).
    """
    gone = 0.0
    while gone < reach:
        free = sample_field(field, x + gone * dx, y + gone * dy) - clearance
        if free < 0.0:
            return gone
        gone += max(free, least_step)
    return math.inf


@kernel
def _sample_all(field: Field, points: Array) -> Array:
    result = np.empty(len(points))
    for i in range(len(points)):
        result[i] = sample_field(field, points[i, 0], points[i, 1])
    return result
