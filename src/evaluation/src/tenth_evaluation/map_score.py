"""How a made map compares with the true one."""

from __future__ import annotations

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid


def wall_centres(grid: Grid) -> Array:
    """The centres (n, 2) of the occupied cells."""
    return grid.to_map(np.argwhere(grid.occupied)[:, ::-1] + 0.5)


def wall_errors(made: Grid, frame: Pose, truth: Grid) -> Array:
    """For each wall cell of `made`, whose frame lies at `frame`, its distance from a true face.

    A perfect cell has its centre half a cell inside the true wall. One deep inside a thick wall
    is as wrong as one out in the open. The maps are not aligned with each other first.
    """
    depth = truth.wall_distance.at(frame.apply(wall_centres(made)))
    return np.abs(depth + 0.5 * made.resolution)
