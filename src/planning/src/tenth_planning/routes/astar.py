"""A* on the map's own cells, with the walls grown (Castillo et al. 2019, section 2.1).

The report shrank the map tenfold to save time. We keep every cell and prune by jump points
(Harabor and Grastien 2011): of all the equally short paths over open floor only one is followed,
and only the cells where it may have to turn enter the queue. The path is still a shortest one.
"""

from __future__ import annotations

import heapq
import math

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, Mask
from tenth_core.jit import kernel, leaf_kernel
from tenth_planning.routes.floor import Floor, Goal, in_view

Cells = npt.NDArray[np.int64]


def astar(floor: Floor, start: Pose, goal: Goal, margin: float) -> Array | None:
    """The corners (n, 2) of a short way that keeps `margin` from the walls, if there is one."""
    ends = floor.joined_cells(start, goal, margin)
    if ends is None:
        return None
    turns = floor.centres(grid_path(floor.outside(margin), *ends))
    return turns[_needed(floor.distance, turns, margin - 0.5 * floor.grid.resolution)]


def grid_path(is_open: Mask, start: tuple[int, int], goal: tuple[int, int]) -> Cells:
    """A shortest path over eight neighbours, as the (row, column) of its turns; empty if none.

    The cells along the edge of `is_open` must be shut.
    """
    width = is_open.shape[1]
    first, last = (int(row * width + column) for row, column in (start, goal))
    return np.column_stack(np.divmod(_search(is_open.ravel(), width, first, last)[::-1], width))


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
def _search(is_open: Mask, width: int, start: int, goal: int) -> Cells:
    """Cells are flat indices, and the path runs from the goal to the start."""
    reached = {start: (0.0, start)}  # the distance to each jump point, and its parent
    queue = [(0.0, 0.0, start)]
    while queue:
        _, distance, cell = heapq.heappop(queue)
        if cell == goal:
            path = [goal]
            while path[-1] != start:
                path.append(reached[path[-1]][1])
            return np.array(path)
        least, parent = reached[cell]
        if distance > least:
            continue
        came_down = np.sign(cell // width - parent // width)
        came_right = np.sign(cell % width - parent % width)
        for down in range(-1, 2):
            for right in range(-1, 2):
                if (down == 0 and right == 0) or down * came_down + right * came_right < 0:
                    continue
                if down != 0 and right != 0:
                    found = _jump_diagonally(is_open, cell, down * width, right, goal)
                else:
                    found = _jump(is_open, cell, down * width + right, right * width + down, goal)
                if found < 0:
                    continue
                further = distance + _octile(cell, found, width)
                if found not in reached or further < reached[found][0] - 1e-9:
                    reached[found] = (further, cell)
                    heapq.heappush(queue, (further + _octile(found, goal, width), further, found))
    return np.empty(0, np.int64)


@leaf_kernel
def _jump(is_open: Mask, cell: int, step: int, side: int, goal: int) -> int:
    """The next cell along a row or column beside which a wall ends, or -1 if a wall comes first."""
    while True:
        cell += step
        if not is_open[cell]:
            return -1
        if cell == goal or _ends(is_open, cell + side, step) or _ends(is_open, cell - side, step):
            return cell


@leaf_kernel
def _jump_diagonally(is_open: Mask, cell: int, down: int, right: int, goal: int) -> int:
    while True:
        cell += down + right
        if not is_open[cell]:
            return -1
        if cell == goal or _ends(is_open, cell - down, right) or _ends(is_open, cell - right, down):
            return cell
        if _jump(is_open, cell, right, down, goal) >= 0:
            return cell
        if _jump(is_open, cell, down, right, goal) >= 0:
            return cell


@leaf_kernel
def _ends(is_open: Mask, cell: int, step: int) -> bool:
    return bool(not is_open[cell] and is_open[cell + step])


@leaf_kernel
def _octile(cell: int, other: int, width: int) -> float:
    rows, columns = abs(cell // width - other // width), abs(cell % width - other % width)
    return max(rows, columns) + (math.sqrt(2.0) - 1.0) * min(rows, columns)
