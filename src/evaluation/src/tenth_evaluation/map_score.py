"""How a made map compares with the true one."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np
import numpy.typing as npt
from scipy.spatial import cKDTree

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.jit import leaf_kernel
from tenth_core.scan import Scan

NEAR = 0.25  # m
_CELL = 0.05  # m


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


class Agreement(NamedTuple):
    """Of a made map's wall cells with a reference's, after one rigid fit."""

    right: float  # share of the made walls that lie within `NEAR` of the reference's
    mapped: float  # share of the reference's walls that lie within `NEAR` of the made ones
    error: float  # m from the reference's walls that nine tenths of the made ones lie within


def agreement(made: Grid, reference: Array, guess: Pose) -> Agreement:
    """`reference` are wall cells (n, 2); `guess` is roughly where the made map lies among them."""
    walls, tree = guess.apply(wall_centres(made)), cKDTree(reference)
    for reach in np.geomspace(1.0, NEAR, 12):
        distances, nearest = tree.query(walls[::5])
        near = distances <= max(reach, distances.min())
        walls = rigid_fit(walls[::5][near], reference[nearest[near]]).apply(walls)
    errors, gaps = tree.query(walls)[0], cKDTree(walls).query(reference)[0]
    right, mapped = (float(np.mean(each <= NEAR)) for each in (errors, gaps))
    return Agreement(right, mapped, float(np.percentile(errors, 90)))


def rigid_fit(points: Array, targets: Array) -> Pose:
    """The move that lays points (n, 2) nearest to their targets, by least squares."""
    ours, theirs = points @ [1.0, 1.0j], targets @ [1.0, 1.0j]
    yaw = float(np.angle(np.vdot(ours - ours.mean(), theirs - theirs.mean())))
    shift = theirs.mean() - np.exp(1.0j * yaw) * ours.mean()
    return Pose(float(shift.real), float(shift.imag), yaw)


def reference_walls(scans: Sequence[Scan], poses: Array) -> Array:
    """The cells (n, 2) that stop two beams and a quarter of all that reach them, at those poses.

    It shares nothing with the mapper's drawing, and cleans nothing.
    """
    placed = [Pose(*pose) for pose in poses.tolist()]
    ends = [pose.apply(scan.points()) / _CELL for pose, scan in zip(placed, scans)]
    starts = [np.array(p.compose(s.lidar.pose)[:2]) / _CELL for p, s in zip(placed, scans)]
    everything = np.vstack([*ends, *starts])
    corner = np.floor(everything.min(axis=0)) - 1.0
    counts = np.zeros((*np.ceil(everything.max(axis=0) - corner + 1.0).astype(int), 2), np.int32)
    for start, points in zip(starts, ends):
        _count_beams(counts, start - corner, points - corner)
    hits, visits = counts[..., 0], counts[..., 1]
    return np.asarray((np.argwhere((hits >= 2) & (4 * hits >= visits)) + corner + 0.5) * _CELL)


@leaf_kernel
def _count_beams(counts: npt.NDArray[np.int32], start: Array, ends: Array) -> None:
    for k in range(len(ends)):
        dx, dy = ends[k, 0] - start[0], ends[k, 1] - start[1]
        steps = int(max(abs(dx), abs(dy))) + 1
        for step in range(1, steps + 1):
            counts[int(start[0] + dx * step / steps), int(start[1] + dy * step / steps), 1] += 1
        counts[int(ends[k, 0]), int(ends[k, 1]), 0] += 1
