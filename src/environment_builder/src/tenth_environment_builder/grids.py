"""The grids around the car: what stands still, and what has just changed.

As in Veszelovszki (2019, section 2.6.1), each still hit fills a cell and clears the ray to it.
Here a cell keeps a score, so that one stray beam does not erase a wall, and unknown is -1.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from tenth_core.jit import kernel
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.sweep import (
    BEARING,
    BEARING_STEP,
    PROOF,
    REACH,
    TRUSTED_REACH,
    Margins,
    Records,
    Sweep,
    X,
    Y,
    margins_between,
    proof_of_absence,
)

Cells = npt.NDArray[np.int8]
VACATED = 50  # in the grid of changes, where something has just left
_HIT, _FULLEST, _EMPTIEST = 3, 6, -2  # scores; a passing beam takes one off
_NEVER_SEEN = -128
_INTERVAL = 0.045  # s; scans closer together than this add little
_SHORT = 0.1  # m; rays stop this far before their hit, which spares the walls that they graze


class StaticGrid:
    """A window that moves with the car by whole cells."""

    def __init__(self) -> None:
        self._scores = np.zeros((0, 0), np.int8)
        self._corner = (0, 0)
        self._resolution = math.nan
        self._stamp = -math.inf

    def updated(self, sweeps: Sequence[Sweep], gains: DecomposerGains) -> Grid:
        """The grid, after adding those of `sweeps` that it has not had."""
        corner, side = _window(sweeps[-1], gains)
        resolution = gains.grid_resolution
        scores = np.full((side, side), _NEVER_SEEN, np.int8)
        if resolution == self._resolution and side == len(self._scores):
            shifts = (corner[1] - self._corner[1], corner[0] - self._corner[0])
            kept = tuple(slice(max(shift, 0), max(side + shift, 0)) for shift in shifts)
            moved = tuple(slice(max(-shift, 0), max(side - shift, 0)) for shift in shifts)
            scores[moved] = self._scores[kept]
        else:
            self._stamp = -math.inf
        self._scores, self._corner, self._resolution = scores, corner, resolution
        origin = (corner[0] * resolution, corner[1] * resolution)
        for sweep in sweeps:
            if sweep.stamp >= self._stamp + _INTERVAL:
                _trace(scores, origin, resolution, sweep.view, sweep.beams)
                self._stamp = sweep.stamp
        cells = np.where(scores > 0, OCCUPIED, FREE).astype(np.int8)
        cells[scores == _NEVER_SEEN] = UNKNOWN
        return Grid(cells, resolution, Pose(*origin))


def diff_grid(sweep: Sweep, earlier: Sequence[Sweep], gains: DecomposerGains) -> Grid:
    """100 where something has appeared, `VACATED` where something has left, 0 elsewhere."""
    corner, side = _window(sweep, gains)
    resolution = gains.grid_resolution
    origin = (corner[0] * resolution, corner[1] * resolution)
    cells = np.zeros((side, side), np.int8)
    pairs = [(past, sweep, VACATED) for past in earlier]
    for hits, rays, value in pairs + [(sweep, past, OCCUPIED) for past in earlier]:
        margins = margins_between(hits.view, rays.view, float(gains.change_margin))
        _paint_absent(cells, origin, resolution, hits.beams, rays.view, rays.beams, margins, value)
    return Grid(cells, resolution, Pose(*origin))


def _window(sweep: Sweep, gains: DecomposerGains) -> tuple[tuple[int, int], int]:
    """The corner (column, row) and the side, in cells, of a square around the lidar."""
    side = round(gains.grid_size / gains.grid_resolution)
    x, y = (math.floor(sweep.view[axis] / gains.grid_resolution) - side // 2 for axis in (X, Y))
    return (x, y), side


@kernel
def _trace(
    scores: Cells, origin: tuple[float, float], resolution: float, view: Array, beams: Records
) -> None:
    side = len(scores)
    x, y = (view[X] - origin[0]) / resolution, (view[Y] - origin[1]) / resolution
    changes = np.zeros((side, side), np.int8)  # a cell changes once a scan, and a hit wins
    for i in range(len(beams)):
        length = beams[i].range - _SHORT
        if length == math.inf:
            # No return clears only what was seen before: it may mean a black wall.
            length = min(TRUSTED_REACH * view[REACH], side * resolution)
        bearing = view[BEARING] + i * view[BEARING_STEP]
        cos, sin = math.cos(bearing), math.sin(bearing)
        lone = not beams[i].hit and (beams[i - 1].hit or beams[(i + 1) % len(beams)].hit)
        for step in range(0 if lone else int(length / resolution)):
            column, row = x + step * cos, y + step * sin
            if not (0.0 <= column < side and 0.0 <= row < side):
                break
            if beams[i].hit or scores[int(row), int(column)] != _NEVER_SEEN:
                changes[int(row), int(column)] = -1
    for beam in beams:
        column, row = (beam.x - origin[0]) / resolution, (beam.y - origin[1]) / resolution
        if beam.hit and not beam.moving and 0.0 <= column < side and 0.0 <= row < side:
            changes[int(row), int(column)] = _HIT
    for j in range(side):
        for k in range(side):
            if changes[j, k] != 0:
                score = 0 if scores[j, k] == _NEVER_SEEN else scores[j, k]
                scores[j, k] = min(max(score + changes[j, k], _EMPTIEST), _FULLEST)


@kernel
def _paint_absent(
    cells: Cells,
    origin: tuple[float, float],
    resolution: float,
    hits: Records,
    view: Array,
    beams: Records,
    margins: Margins,
    value: int,
) -> None:
    """Paint those of `hits` whose places the sweep (`view`, `beams`) saw empty."""
    for hit in hits:
        column, row = (hit.x - origin[0]) / resolution, (hit.y - origin[1]) / resolution
        inside = hit.hit and 0.0 <= column < len(cells) and 0.0 <= row < len(cells)
        needed = 1 if hit.moving else PROOF
        if inside and proof_of_absence(view, beams, hit.x, hit.y, margins) >= needed:
            cells[int(row), int(column)] = value
