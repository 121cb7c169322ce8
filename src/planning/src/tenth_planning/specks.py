"""Takes out of a map what a mapper left in its free space: unknown streaks, and specks of wall.

Beams that fan out leave thin wedges unknown, and people leave specks. Unknown space stays where
it may be a wall that returns little: if it is thick or long, or joins two walls. A speck of wall
looks just like a cone or a table's leg, so those go only when the user says.
"""

from __future__ import annotations

import logging

import numpy as np
import numpy.typing as npt
from scipy import ndimage

from tenth_core.grid import FREE, OCCUPIED, Grid, Mask
from tenth_planning.racing_line import RacingLineGains
from tenth_planning.racing_line.space import place

_HALO = 0.1  # m of grey that belong to the wall beside them
_LONGEST_STREAK = 3.0  # m
_LONE = 0.15  # m from a speck to any other wall
_TOUCHING = np.ones((3, 3), bool)
_Labels = npt.NDArray[np.int32]
_log = logging.getLogger(__name__)


def without_specks(grid: Grid, gains: RacingLineGains, name: object = "") -> Grid:
    """The same grid if it has none. With the map's `name`, each kind of change is noted."""
    rows, columns = (np.flatnonzero(grid.free.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return grid
    pad = round(1.0 / grid.resolution) + 1
    low = max(rows[0] - pad, 0), max(columns[0] - pad, 0)
    cells = grid.cells.copy()
    window = cells[low[0] : rows[-1] + pad, low[1] : columns[-1] + pad]
    for find, setting, kind in (
        (_wall_specks, "wall_specks", "specks of wall"),
        (_unknown_streaks, "unknown_specks", "specks and streaks of unknown in free space"),
    ):
        size = getattr(gains, setting)
        if size and (found := find(window, size, grid.resolution)).any():
            window[found] = FREE
            first = grid.to_map((np.argwhere(found)[:1] + low)[:, ::-1] + 0.5)[0]
            if name:
                count = ndimage.label(found, _TOUCHING)[1]
                message = "%s: %s count as free: %d, the first at %s (racing_line.%s)"
                _log.info(message, name, kind, count, place(first), setting)
    return grid if (cells == grid.cells).all() else Grid(cells, grid.resolution, grid.origin)


def _wall_specks(cells: npt.NDArray[np.int8], size: float, resolution: float) -> Mask:
    walls, reach = cells == OCCUPIED, round(0.5 * _LONE / resolution)
    labels, count = ndimage.label(_grown(walls, reach), _TOUCHING)
    small = _lengths(labels * walls) * resolution <= size + 1e-6
    # A dot of wall on the edge of unknown space is a wall that was seldom seen.
    beside = _grown(_thick(cells != FREE, size + 2.0 * _HALO, resolution), 1)
    return walls & (small & (np.bincount(labels[beside], minlength=count + 1) == 0))[labels]


def _unknown_streaks(cells: npt.NDArray[np.int8], size: float, resolution: float) -> Mask:
    blocked = cells != FREE
    solid = _thick(blocked, size, resolution) | (cells >= OCCUPIED // 2)
    walls = blocked & _grown(solid, max(round(_HALO / resolution), 1))
    streaks, count = ndimage.label(blocked & ~walls, _TOUCHING)
    if not count:
        return np.zeros_like(blocked)
    # Each place at which a streak touches a wall belongs to that streak.
    joints = ndimage.label((streaks > 0) & _grown(walls, 1), _TOUCHING)[0]
    firsts = np.unique(joints[joints > 0], return_index=True)[1]
    attached = np.bincount(streaks[joints > 0][firsts], minlength=count + 1)
    loose = (attached < 2) & (_lengths(streaks) * resolution <= _LONGEST_STREAK)
    return np.asarray(loose[streaks])


def _thick(mask: Mask, size: float, resolution: float) -> Mask:
    """The parts of `mask` that hold a square of more than `size` m."""
    reach = max(round(0.5 * size / resolution + 0.01), 1)
    return _grown(~_grown(~mask, reach), reach)


def _grown(mask: Mask, cells: int) -> Mask:
    return np.asarray(ndimage.maximum_filter(mask, 2 * cells + 1))


def _lengths(labels: _Labels) -> npt.NDArray[np.float64]:
    """The longer side of each label's box, in cells; endless for the background."""
    boxes = ndimage.find_objects(labels)
    return np.array([np.inf, *(max(each.stop - each.start for each in box) for box in boxes)])
