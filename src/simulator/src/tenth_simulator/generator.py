"""Seeded tracks: a race track between thin walls, and an office floor round a ring corridor.

`python -m tenth_simulator.generator` writes the bundled ones again.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, spatial

from tenth.bundled import TRACKS
from tenth_core.curves import resample, smooth
from tenth_core.files.maps import write_map
from tenth_core.files.text import write_csv
from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid, Mask
from tenth_core.trajectory import Trajectory

RESOLUTION = 0.05
_BORDER = 1.0  # m of unknown space round a map


class Track(NamedTuple):
    grid: Grid
    centre_line: Trajectory


def race_track(seed: int, width: float = 2.4) -> Track:
    """A lap of 50 to 90 m with bends both ways. `width` is from 1 to 3 m."""
    rng = np.random.default_rng(seed)
    centre = _random_loop(rng)
    while not _drivable(centre, width):
        centre = _random_loop(rng)
    points = centre.points[:-1] + rng.uniform(12.0, 20.0, 2) * [1.0, -1.0]
    reach = 0.5 * width + _BORDER
    corner, cells = cell_centres(points.min(axis=0) - reach, points.max(axis=0) + reach)
    distance = spatial.cKDTree(points).query(cells, distance_upper_bound=width)[0]
    return Track(walled(distance < 0.5 * width, corner), Trajectory.from_path(points, closed=True))


def office_floor(seed: int) -> Track:
    """A ring corridor 2 m wide, with rooms of different sizes behind open doors."""
    rng = np.random.default_rng(seed)
    size, half, depth = rng.uniform([17.0, 10.0], [21.0, 12.0]), 1.0, 4.0
    offset = rng.uniform([-40.0, 8.0], [-30.0, 14.0])
    reach = half + depth + _BORDER
    corner, cells = cell_centres(offset - reach, offset + size + reach)
    local = cells - offset
    from_ring = np.max(np.abs(local - 0.5 * size) - 0.5 * size, axis=-1)
    free = np.abs(from_ring) < half
    for axis in (0, 1):
        along, across = local[..., axis], local[..., 1 - axis]
        for outward in (-across, across - size[1 - axis]):
            start = rng.uniform(0.0, 1.0)
            while (end := start + rng.uniform(3.0, 5.5)) < size[axis]:
                back, door = half + rng.uniform(2.5, depth), rng.uniform(start + 0.7, end - 0.7)
                free |= (start < along) & (along < end) & (half + 0.2 < outward) & (outward < back)
                free |= (np.abs(along - door) < 0.5) & (outward > 0.0) & (outward < back)
                start = end + 0.2
    corners = np.array([[0.3, 0], [1, 0], [1, 1], [0, 1], [0, 0], [0.3, 0]]) * size + offset
    sides = [
        np.linspace(a, b, round(10 * math.dist(a, b)), endpoint=False)
        for a, b in zip(corners, corners[1:])
    ]
    rounded = ndimage.gaussian_filter1d(np.vstack(sides), 10.0, axis=0, mode="wrap")
    return Track(walled(free, corner), Trajectory.from_path(resample(rounded, True), closed=True))


def bundled_tracks() -> dict[str, Track]:
    return {"circuit": race_track(seed=3), "office": office_floor(seed=1)}


def write_track(path: Path, track: Track) -> None:
    """Write the map at `path`, with its image and centre line beside it."""
    write_map(path, track.grid)
    write_csv(path.with_suffix(".csv"), "x,y", track.centre_line.points[:-1:2])


def _random_loop(rng: np.random.Generator) -> Trajectory:
    angles = (np.arange(11) + rng.uniform(-0.25, 0.25, 11)) * math.tau / 11
    radii = rng.uniform(0.4, 1.0, (11, 1)) * [15.0, 9.0]
    points = resample(radii * np.column_stack([np.cos(angles), np.sin(angles)]), closed=True)
    points = resample(smooth(points, True, wavelength=9.0), closed=True)
    calm = ndimage.maximum_filter1d(
        np.abs(Trajectory.from_path(points, True).curvature[:-1]), 40, mode="wrap"
    )
    return Trajectory.from_path(np.roll(points, -int(np.argmin(calm)), axis=0), closed=True)


def _drivable(centre: Trajectory, width: float) -> bool:
    """Whether it bends both ways, never too tightly, and keeps a wall between its stretches."""
    near = spatial.cKDTree(centre.points).query_pairs(width + 0.4, output_type="ndarray")
    apart = np.abs(np.diff(centre.s[near], axis=1))
    touches = (np.minimum(apart, centre.length - apart) > 2.0 * (width + 0.4)).any()
    bends = centre.curvature.min() < -0.3 and np.abs(centre.curvature).max() < 1.0 / (
        0.5 * width + 0.1
    )
    return bool(bends and not touches and 50.0 < centre.length < 90.0)


def cell_centres(low: Array, high: Array) -> tuple[Pose, Array]:
    """A map's origin, and the centres (rows, columns, 2) of its cells."""
    low = np.round(low, 2)
    x, y = (np.arange(low[axis], high[axis], RESOLUTION) + 0.5 * RESOLUTION for axis in (0, 1))
    return Pose(*low.tolist()), np.stack(np.meshgrid(x, y), axis=-1)


def walled(free: Mask, origin: Pose) -> Grid:
    wall = ndimage.binary_dilation(free, np.ones((5, 5), bool))
    return Grid(
        np.select([free, wall], [FREE, OCCUPIED], UNKNOWN).astype(np.int8), RESOLUTION, origin
    )


if __name__ == "__main__":
    for name, each in bundled_tracks().items():
        write_track(TRACKS / f"{name}.yaml", each)
