"""The two plain maps of the avoidance scenarios, and random obstacles for any line.

`python -m tenth_simulator.proving_grounds` writes the bundled maps again.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from tenth.bundled import TRACKS
from tenth_core.collision import Shape, point_gap
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory
from tenth_simulator.generator import Track, cell_centres, walled, write_track

PASSABLE = 0.7  # m; the width of the way that a random obstacle always leaves
_CLEAR_OF_START = 4.0  # m
_ATTEMPTS = 50


def oval() -> Track:
    """Two straights of 10 m, at y = 2 and y = 7, and two half circles; 2.6 m wide."""
    corner, cells = cell_centres(np.array([-0.8, -0.3]), np.array([18.8, 9.3]))
    x, y = cells[..., 0], cells[..., 1]
    from_spine = np.hypot(x - np.clip(x, 4.0, 14.0), y - 4.5)
    turn = np.linspace(-0.5 * math.pi, 0.5 * math.pi, 79, endpoint=False)
    straight = np.linspace([4.0, 2.0], [14.0, 2.0], 100, endpoint=False)
    half = np.vstack([straight, [14.0, 4.5] + 2.5 * np.column_stack([np.cos(turn), np.sin(turn)])])
    line = Trajectory.from_path(np.vstack([half, [18.0, 9.0] - half]), closed=True)
    return Track(walled(np.abs(from_spine - 2.5) < 1.3, corner), line)


def hall() -> Track:
    """A room of 26 by 5 m with alcoves to localize by, and a line of 15 m along y = 3.3."""
    corner, cells = cell_centres(np.array([1.0, -0.6]), np.array([29.0, 7.6]))
    x, y = cells[..., 0], cells[..., 1]
    free = (np.abs(x - 15.0) < 13.0) & (np.abs(y - 3.5) < 2.5)
    for middle, side, width in (
        (7, 1, 1.0),
        (11, 6, 1.6),
        (15.5, 1, 2.0),
        (19, 6, 0.8),
        (23, 1, 1.2),
    ):
        free |= (np.abs(x - middle) < 0.5 * width) & (np.abs(y - side) < 0.6)
    line = Trajectory.from_path(np.linspace([7.0, 3.3], [22.0, 3.3], 151))
    return Track(walled(free, corner), line)


def bundled_grounds() -> dict[str, Track]:
    return {"oval": oval(), "hall": hall()}


def random_obstacles(
    grid: Grid, line: Trajectory, rng: np.random.Generator, spacing: float = 25.0
) -> tuple[Shape, ...]:
    """Boxes and circles of 0.1 to 0.6 m on or beside a line, one in each `spacing` m of it.

    Each lies within 0.3 m of the line, clear of its start, and leaves a way `PASSABLE` m wide.
    """
    count = max(round(line.length / spacing), 1)
    marks = np.linspace(_CLEAR_OF_START, line.length, count + 1)
    shapes = []
    for first, last in zip(marks, marks[1:]):
        for _ in range(_ATTEMPTS):
            s = rng.uniform(first, last - 2.5)
            x, y, _ = line.at(s).pose.compose(Pose(0.0, rng.uniform(-0.3, 0.3)))
            yaw, (length, width) = rng.uniform(0.0, math.pi), rng.uniform(0.1, 0.6, 2).tolist()
            box = rng.random() < 0.5
            shape = Shape(x, y, yaw, length, width) if box else Shape(x, y, radius=0.5 * length)
            if _leaves_a_way(shape, grid, line, s):
                shapes.append(shape)
                break
    return tuple(shapes)


def _leaves_a_way(shape: Shape, grid: Grid, line: Trajectory, s: float) -> bool:
    """Whether a disc gets from the line before the shape to the line after it."""
    offsets = np.column_stack([np.zeros(81), np.linspace(-2.0, 2.0, 81)])
    points = np.vstack([line.at(s + ds).pose.apply(offsets) for ds in np.linspace(-2.0, 2.0, 41)])
    gaps = np.minimum(grid.free_distance.at(points), [point_gap(shape, x, y) for x, y in points])
    parts = ndimage.label(gaps.reshape(41, 81) >= 0.5 * PASSABLE)[0]
    return bool((set(parts[0, 34:47]) & set(parts[-1, 34:47])) - {0})


if __name__ == "__main__":
    for name, each in bundled_grounds().items():
        write_track(TRACKS / f"{name}.yaml", each)
