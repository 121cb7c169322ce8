"""Where the car may drive: distances to walls, and which places are joined to which."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import ndimage

from tenth_core.geometry import Array, Pose, wrap
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Field, Grid, Mask, march, sample_field
from tenth_core.jit import leaf_kernel

FAR = 1.5  # m; distances read no higher than this
_LIKELY_WALL = 50  # percent
_COARSE = 0.1  # m


class Goal(NamedTuple):
    """Where `base_link` is to be, and which way the car is to face if that matters."""

    x: float
    y: float
    yaw: float = math.nan

    def __str__(self) -> str:
        return f"({self.x:.2f}, {self.y:.2f})"

    def is_met_by(self, pose: Pose, within: tuple[float, float]) -> bool:
        """Whether a car at `pose` is `within` so many m and rad of it."""
        facing = math.isnan(self.yaw) or abs(wrap(self.yaw - pose.yaw)) < within[1]
        return facing and math.dist(pose[:2], self[:2]) < within[0]


@dataclass(frozen=True, eq=False)
class Floor:
    """A map cut down to the box round its open cells, with a wall all round that."""

    grid: Grid
    distance: Field  # to the nearest cell that is not open, m
    _regions: dict[float, npt.NDArray[np.int32]] = field(default_factory=dict)

    @classmethod
    def of(cls, grid: Grid, unknown_is_free: bool = False) -> Floor:
        is_open = grid.cells < _LIKELY_WALL if unknown_is_free else grid.free
        rows, columns = (np.flatnonzero(is_open.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            rows = columns = np.zeros(1, int)
        is_open = np.pad(is_open[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 2)
        corner = Pose((columns[0] - 2) * grid.resolution, (rows[0] - 2) * grid.resolution)
        cells = np.where(is_open, FREE, OCCUPIED).astype(np.int8)
        cut = Grid(cells, grid.resolution, grid.origin.compose(corner))
        return cls(cut, cut.field(np.minimum(cut.wall_distance.values, FAR)))

    def with_obstacles(self, points: Array, radius: float) -> Floor:
        """The same floor with a disc round each of the map `points` (n, 2)."""
        shape, size = self.grid.cells.shape, self.grid.resolution
        cells = np.floor(self.grid.to_cells(points)[:, ::-1]).astype(int)
        cells = cells[((cells >= 0) & (cells < shape)).all(axis=1)]
        if not len(cells):
            return self
        reach = math.ceil((FAR + radius) / size)
        low, high = np.maximum(cells.min(axis=0) - reach, 0), cells.max(axis=0) + reach + 1
        values = self.distance.values.copy()
        window = values[low[0] : high[0], low[1] : high[1]]
        clear = np.ones(window.shape, bool)
        clear[tuple((cells - low).T)] = False
        np.minimum(
            window, (ndimage.distance_transform_edt(clear) - 0.5) * size - radius, out=window
        )
        walls = np.where(values < 0.0, OCCUPIED, FREE).astype(np.int8)
        return Floor(Grid(walls, size, self.grid.origin), self.grid.field(values))

    @cached_property
    def coarse(self) -> Field:
        """The greatest distance within each block of cells about 10 cm across."""
        values, pool = self.distance.values, max(round(_COARSE / self.grid.resolution), 1)
        padded = np.pad(values, [(0, -count % pool) for count in values.shape], mode="edge")
        blocks = [padded[i::pool, j::pool] for i in range(pool) for j in range(pool)]
        pooled = np.ascontiguousarray(np.max(blocks, axis=0))
        return self.distance._replace(values=pooled, resolution=pool * self.distance.resolution)

    def outside(self, margin: float) -> Mask:
        """The cells that stay open when the walls are grown by `margin`."""
        return self.distance.values >= margin

    def regions(self, margin: float) -> npt.NDArray[np.int32]:
        """A number for each connected part of `outside(margin)`, and zero elsewhere."""
        if margin not in self._regions:
            self._regions[margin] = ndimage.label(self.outside(margin), np.ones((3, 3)))[0]
        return self._regions[margin]

    def ways_out(self, x: float, y: float, margin: float) -> dict[int, tuple[int, int]]:
        """For each of the `regions` that a point sees close by, its nearest (row, column)."""
        regions, size = self.regions(margin), self.grid.resolution
        place = self.grid.to_cells(np.array([[x, y]]))[0, ::-1]
        reach = math.ceil(2.0 * margin / size) + 2
        low = np.maximum(place.astype(int) - reach, 0)
        window = regions[low[0] : low[0] + 2 * reach + 1, low[1] : low[1] + 2 * reach + 1]
        cells = np.argwhere(window) + low
        cells = cells[np.argsort(np.hypot(*(cells + 0.5 - place).T), kind="stable")]
        numbers, firsts = np.unique(regions[tuple(cells.T)], return_index=True)
        level = min(sample_field(self.distance, x, y), margin) - size
        ways = {}
        for first, number in sorted(zip(firsts, numbers)):
            to_x, to_y = self.centres(cells[[first]])[0]
            if in_view(self.distance, x, y, to_x, to_y, max(level, 0.0)):
                ways[int(number)] = (int(cells[first, 0]), int(cells[first, 1]))
        return ways

    def joined_cells(
        self, start: Pose, goal: Goal, margin: float
    ) -> tuple[tuple[int, int], tuple[int, int]] | None:
        """The cells nearest to the two ends between which a disc of radius `margin` can move."""
        first, last = (self.ways_out(end.x, end.y, margin) for end in (start, goal))
        return next(((first[number], last[number]) for number in last if number in first), None)

    def centres(self, cells: npt.ArrayLike) -> Array:
        """The map points of cells given as (row, column)."""
        return self.grid.to_map(np.asarray(cells)[:, ::-1] + 0.5)


def what_is_at(grid: Grid, x: float, y: float, unknown_is_free: bool) -> str:
    """Why nothing can stand at a point; empty when it is open floor."""
    cell = grid.value_at(x, y)
    if cell is None:
        return "off the map"
    if cell >= _LIKELY_WALL:
        return "in a wall"
    if cell == FREE or unknown_is_free:
        return ""
    kind = "unknown space" if cell == UNKNOWN else "space that may be occupied"
    return f"in {kind}, outside the mapped walls or inside one (see routes.unknown_is_free)"


@leaf_kernel
def in_view(distance: Field, x: float, y: float, to_x: float, to_y: float, level: float) -> bool:
    """Whether a segment stays further than `level` from the walls."""
    length = math.hypot(to_x - x, to_y - y) + 1e-12
    dx, dy = (to_x - x) / length, (to_y - y) / length
    return march(distance, x, y, dx, dy, length, level, 0.5 * distance.resolution) == math.inf
