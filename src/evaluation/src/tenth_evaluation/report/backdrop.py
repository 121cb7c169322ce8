"""The map under a report's path, as a small PNG."""

from __future__ import annotations

import base64
import io
from typing import Any

import numpy as np
from PIL import Image

from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, Grid

_MOST_PIXELS = 2000  # along a side
_BORDER = 0.3  # m of wall around the free space
_COLOURS = (0, 0, 0, 33, 40, 53, 134, 146, 168)  # unknown, which is transparent; free; occupied


def backdrop(grid: Grid) -> dict[str, Any]:
    """The picture around the free space, with its corner, pixel size and bounds on the map."""
    shown = grid.free if grid.free.any() else ~grid.free
    rows, columns = (np.flatnonzero(shown.any(axis=axis)) for axis in (1, 0))
    border = round(_BORDER / grid.resolution)
    row, column = max(rows[0] - border, 0), max(columns[0] - border, 0)
    window = np.s_[row : rows[-1] + border + 1, column : columns[-1] + border + 1]
    shades = grid.free[window] + np.uint8(2) * _faces(grid.occupied[window])
    step = (max(shades.shape) - 1) // _MOST_PIXELS + 1
    for axis in (0, 1):  # the greatest of each block, so that a thin wall survives
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], step), axis)
    image, data = Image.fromarray(shades), io.BytesIO()
    image.putpalette(_COLOURS)
    image.save(data, "PNG", transparency=0, bits=2)
    corner = grid.to_map(np.array([[column, row]]))[0].tolist()
    outline = grid.to_map(step * np.argwhere(shades)[::7, ::-1] + (column, row)).reshape(-1, 2)
    outline = np.vstack([outline, corner]) if not len(outline) else outline
    return {
        "image": "data:image/png;base64," + base64.b64encode(data.getvalue()).decode(),
        "origin": [*corner, grid.origin.yaw],
        "pixel": step * grid.resolution,
        "bounds": [*outline.min(axis=0).tolist(), *outline.max(axis=0).tolist()],
    }


def grid_of_points(points: Array) -> Grid:
    """For a run with no map: a wall wherever one of the points (n, 2) lies."""
    points = points[np.isfinite(points).all(axis=1)]
    low, high = np.percentile(points if len(points) else np.zeros((1, 2)), [0.2, 99.8], axis=0)
    low, size = low - _BORDER, high - low + 2.0 * _BORDER
    resolution = max(0.03, float(size.max()) / _MOST_PIXELS)
    edges = [low[k] + resolution * np.arange(size[k] / resolution + 1.0) for k in (1, 0)]
    hits = np.histogram2d(points[:, 1], points[:, 0], edges)[0]
    return Grid(np.where(hits, OCCUPIED, FREE).astype(np.int8), resolution, Pose(*low.tolist()))


def _faces(occupied: Any) -> Any:
    """Walls without their insides, since many maps are solid black outside the track."""
    from scipy import ndimage  # slow to import

    return occupied & ~ndimage.binary_erosion(occupied, np.ones((3, 3)), 2, border_value=1)
