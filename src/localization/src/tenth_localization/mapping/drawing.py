"""The occupancy grid that a set of placed scans shows.

Each scan has one vote on each cell: that it hit it, or saw through it. A wall is hit by most
scans that look at it. Someone walking past is seen through far more often, and leaves no trace.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np
import numpy.typing as npt
from scipy import ndimage

from tenth_core.errors import JobError
from tenth_core.files.maps import MAX_CELLS
from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from tenth_core.jit import leaf_kernel

_BORDER = 0.5  # m of unknown space round the map
_HITS, _MISSES, _SEEN, _VOTER = range(4)


def draw(scans: Sequence[tuple[Pose, Array]], resolution: float, wall_share: float) -> Grid:
    """`scans` are pairs of the lidar's pose and its surfaces (n, 4), both in the map."""
    extremes = np.vstack(
        [[pose[:2], rows[:, :2].min(axis=0), rows[:, :2].max(axis=0)] for pose, rows in scans]
    )
    corner = resolution * np.floor((extremes.min(axis=0) - _BORDER) / resolution)
    columns, rows_high = np.ceil((extremes.max(axis=0) + _BORDER - corner) / resolution).astype(int)
    if int(columns) * int(rows_high) > MAX_CELLS:
        raise JobError(f"the map would have {columns} by {rows_high} cells; make them larger")
    votes = np.zeros((rows_high, columns, 4), np.int32)
    for voter, (pose, rows) in enumerate(scans, start=1):
        in_cells = np.hstack([(rows[:, :2] - corner) / resolution, rows[:, 2:]])
        _vote(votes, voter, in_cells, *((pose[:2] - corner) / resolution).tolist())

    hits, misses = votes[..., _HITS], votes[..., _MISSES]
    walls = (hits >= min(2, len(scans))) & (hits >= wall_share * (hits + misses))
    # A few stray hits on cells that no beam crossed must not stand as specks in the open.
    crowd = ndimage.uniform_filter(np.where(walls, hits, 0).astype(float), 3) * 9.0
    walls &= crowd > min(4, len(scans)) - 0.5
    seen = votes[..., _SEEN] > 0
    cells = np.select([walls, seen | _pinholes(seen | walls)], [OCCUPIED, FREE], UNKNOWN)
    return Grid(cells.astype(np.int8), resolution, Pose(*np.round(corner, 6).tolist()))


def _pinholes(known: npt.NDArray[np.bool_]) -> npt.NDArray[np.bool_]:
    """Single cells that fell between beams."""
    return ndimage.binary_erosion(known, [[0, 1, 0], [1, 0, 1], [0, 1, 0]])


@leaf_kernel
def _vote(votes: npt.NDArray[np.int32], voter: int, rows: Array, x: float, y: float) -> None:
    """All in cells. A wall's cell lies behind its surface, so that the cell's face is on it."""
    for k in range(len(rows)):
        i, j = int(rows[k, 1] - 0.5 * rows[k, 3]), int(rows[k, 0] - 0.5 * rows[k, 2])
        if votes[i, j, _VOTER] != voter:
            votes[i, j, _VOTER] = voter
            votes[i, j, _HITS] += 1
    for k in range(len(rows)):
        length = math.hypot(rows[k, 0] - x, rows[k, 1] - y) + 1e-9
        dx, dy = (rows[k, 0] - x) / length, (rows[k, 1] - y) / length
        # A slanting beam runs through its own wall's cells on the way, and must not erase them.
        squareness = max(abs(dx * rows[k, 2] + dy * rows[k, 3]), 0.1)
        clear = length - 1.2 / squareness
        for step in range(int((length - 0.5) / 0.8)):
            i, j = int(y + 0.8 * step * dy), int(x + 0.8 * step * dx)
            votes[i, j, _SEEN] = 1
            if 0.8 * step < clear and votes[i, j, _VOTER] != voter:
                votes[i, j, _VOTER] = voter
                votes[i, j, _MISSES] += 1
