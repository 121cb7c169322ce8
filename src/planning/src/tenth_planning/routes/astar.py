"""A* on the map's own cells, with the walls grown (Castillo et al. 2019, section 2.1).

The report shrank the map tenfold to save time. We keep every cell, and save the time in the queue:
a step raises a path's estimate by less than three cells, so a small ring of buckets does for a
heap. A cell that is reached again by a shorter way is opened again, so the path is a shortest one.
"""

from __future__ import annotations

import math
from typing import Any, Tuple

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, Mask
from tenth_core.jit import kernel, leaf_kernel
from tenth_planning.routes.floor import Floor, Goal, in_view

Cell = Tuple[int, int]
Cells = npt.NDArray[Any]

_DOWN, _RIGHT = np.array([1, -1, 0, 0, 1, 1, -1, -1]), np.array([0, 0, 1, -1, 1, -1, 1, -1])
_DIAGONAL = math.sqrt(2.0)
_THIN, _RING = 64, 256  # buckets to a cell's length, and in all


def astar(floor: Floor, start: Pose, goal: Goal, margin: float) -> Array | None:
    """The corners (n, 2) of a short way that keeps `margin` from the walls, if there is one."""
    ends = floor.joined_cells(start, goal, margin)
    if ends is None:
        return None
    points = floor.centres(grid_path(floor.outside(margin), *ends))
    return points[_needed(floor.distance, points, margin - 0.5 * floor.grid.resolution)]


def grid_path(is_open: Mask, start: Cell, goal: Cell) -> Cells:
    """A shortest path over eight neighbours, as each cell's (row, column); empty if none.

    The cells along the edge of `is_open` must be shut.
    """
    first, last = ((int(row), int(column)) for row, column in (start, goal))
    scratch = np.zeros(is_open.shape), np.zeros(is_open.shape, np.int8)
    return _search(is_open, first, last, *scratch)[::-1]


@kernel
def _needed(distance: Field, points: Array, level: float) -> Mask:
    """Which points are left when the path goes straight past all that it can."""
    kept, here = np.zeros(len(points), np.bool_), 0
    kept[0] = True
    while here < len(points) - 1:
        x, y, on = points[here, 0], points[here, 1], len(points) - 1
        while on > here + 1 and not in_view(distance, x, y, points[on, 0], points[on, 1], level):
            on -= 1
        kept[on], here = True, on
    return kept


@kernel
def _search(is_open: Mask, start: Cell, goal: Cell, lengths: Array, came: Cells) -> Cells:
    """The cells from the goal back to the start; none if there is no path.

    `lengths` and `came` are zeros, one for each cell. A length is kept one too high, so that zero
    can mean not reached, and the untouched part of the map costs nothing.
    """
    heads, entries = np.full(_RING, -1), np.empty((8 * is_open.size, 3), np.int32)  # i, j, next
    bucket, used, waiting, spare = int(_THIN * (1.0 + _octile(start, goal))), 1, 1, -1
    entries[0, 0], entries[0, 1], entries[0, 2] = start[0], start[1], -1
    heads[bucket % _RING], lengths[start] = 0, 1.0
    while waiting > 0 and not 0.0 < _THIN * lengths[goal] <= bucket:
        entry = heads[bucket % _RING]
        if entry < 0:
            bucket += 1
            continue
        i, j = np.int64(entries[entry, 0]), np.int64(entries[entry, 1])
        heads[bucket % _RING], entries[entry, 2], spare = entries[entry, 2], spare, entry
        length, waiting = lengths[i, j], waiting - 1
        if _THIN * (length + _octile((i, j), goal)) < bucket - 1:
            continue  # it has been opened since, by a shorter way
        for way in range(8):
            cell = i + _DOWN[way], j + _RIGHT[way]
            further = length + (1.0 if way < 4 else _DIAGONAL)
            if not is_open[cell] or 0.0 < lengths[cell] < further + 1e-7:
                continue
            lengths[cell], came[cell] = further, way
            if spare < 0:
                entry, used = used, used + 1
            else:
                entry, spare = spare, entries[spare, 2]
            slot = max(int(_THIN * (further + _octile(cell, goal))), bucket) % _RING
            entries[entry, 0], entries[entry, 1], entries[entry, 2] = cell[0], cell[1], heads[slot]
            heads[slot], waiting = entry, waiting + 1
    path, count, cell = np.empty((int(lengths[goal] + 1e-6), 2), np.int64), 0, goal
    while len(path) > 0 and (count == 0 or lengths[path[count - 1, 0], path[count - 1, 1]] > 1.0):
        path[count, 0], path[count, 1] = cell
        cell, count = (cell[0] - _DOWN[came[cell]], cell[1] - _RIGHT[came[cell]]), count + 1
    return path[:count]


@leaf_kernel
def _octile(cell: Any, other: Cell) -> float:
    rows, columns = abs(cell[0] - other[0]), abs(cell[1] - other[1])
    return float(max(rows, columns) + (_DIAGONAL - 1.0) * min(rows, columns))
