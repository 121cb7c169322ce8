"""The map under a run's path, in its report and in its picture."""

from __future__ import annotations

import base64
import io
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
from PIL import Image

from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, Grid, Mask

_MOST_PIXELS = 2000  # along a side
_BORDER = 0.3  # m of wall around the free space
_COLOURS = (0, 0, 0, 33, 40, 53, 134, 146, 168)  # unknown, which is transparent; free; occupied


class Backdrop(NamedTuple):
    """The part of a map around its free space, at a size that is cheap to draw."""

    shades: npt.NDArray[np.uint8]  # 0 is unknown or inside a wall, 1 is free, and 2 is a wall
    origin: Pose
    pixel: float  # m
    bounds: list[float]  # of the free space on the map: least x and y, greatest x and y

    @classmethod
    def of(cls, grid: Grid) -> Backdrop:
        shown = grid.free if grid.free.any() else ~grid.free
        rows = np.flatnonzero(shown.any(axis=1))
        first, last = (
            shown.argmax(axis=1)[rows],
            shown.shape[1] - shown[:, ::-1].argmax(axis=1)[rows],
        )
        outline = grid.to_map(np.column_stack([np.r_[first, last], np.r_[rows, rows + 1]]))
        border = round(_BORDER / grid.resolution)
        row, column = max(rows[0] - border, 0), max(first.min() - border, 0)
        window = np.s_[row : rows[-1] + border + 1, column : last.max() + border]
        shades = grid.free[window] + np.uint8(2) * _faces(grid.occupied[window])
        step = (max(shades.shape) - 1) // _MOST_PIXELS + 1
        for axis in (0, 1):  # the greatest of each block, so that a thin wall survives
            shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], step), axis)
        x, y = grid.to_map(np.array([[column, row]]))[0].tolist()
        bounds = [*outline.min(axis=0).tolist(), *outline.max(axis=0).tolist()]
        return cls(shades, Pose(x, y, grid.origin.yaw), step * grid.resolution, bounds)

    def for_page(self) -> dict[str, Any]:
        image, data = Image.fromarray(self.shades), io.BytesIO()
        image.putpalette(_COLOURS)
        image.save(data, "PNG", transparency=0, bits=2)
        address = "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
        return {**self._asdict(), "shades": address}


def grid_of_points(points: Array) -> Grid:
    """For a run with no map: a wall wherever one of the points (n, 2) lies."""
    points = points[np.isfinite(points).all(axis=1)]
    low, high = np.percentile(points if len(points) else np.zeros((1, 2)), [0.2, 99.8], axis=0)
    low, size = low - _BORDER, high - low + 2.0 * _BORDER
    resolution = max(0.03, float(size.max()) / _MOST_PIXELS)
    edges = [low[k] + resolution * np.arange(size[k] / resolution + 1.0) for k in (1, 0)]
    hits = np.histogram2d(points[:, 1], points[:, 0], edges)[0]
    return Grid(np.where(hits, OCCUPIED, FREE).astype(np.int8), resolution, Pose(*low.tolist()))


def _faces(occupied: Mask) -> Mask:
    """Walls without their insides, since many maps are solid black outside the track."""
    from scipy import ndimage  # slow to import

    return occupied & ~ndimage.binary_erosion(occupied, np.ones((3, 3)), 2, border_value=1)
