"""The car's motion from scans alone, by point-to-line ICP.

It starts from rest, never from the odometry, since that is what it is a witness against.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from tenth_core.geometry import Array, Pose

_SPACING = 0.05  # m between the points that are kept
_NEIGHBOURS = 7
_BLURS = (0.4, 0.3, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05, 0.03, 0.03)  # m
_FITS = 0.05  # m
_LEAST_FIT = 0.6  # share of the points
_LEAST_HOLD = 0.015  # share of the points that must face the least well held direction


def motion_between(before: Array, after: Array) -> Pose | None:
    """Where the frame of the points `after` lies in that of `before`.

    None if they do not fit, or could slide along each other, as in a bare corridor.
    """
    before, after = _thinned(before), _thinned(after)
    if min(len(before), len(after)) < 3 * _NEIGHBOURS:
        return None
    before, normals = _surfaces(before)
    if len(before) < _NEIGHBOURS:
        return None
    tree, pose = cKDTree(before), Pose()
    for blur in _BLURS:
        moved = pose.apply(after)
        distances, nearest = tree.query(moved)
        facing = normals[nearest]
        misses = np.sum((moved - before[nearest]) * facing, axis=1)
        weights = (distances < 0.15 + blur) / (1.0 + (misses / blur) ** 2) ** 2
        levers = moved[:, 0] * facing[:, 1] - moved[:, 1] * facing[:, 0]
        rows = np.column_stack([facing, levers])
        information = rows.T @ (rows * weights[:, None])
        step = np.linalg.solve(information + 1e-3 * np.eye(3), -rows.T @ (weights * misses))
        pose = Pose(*step.tolist()).compose(pose)
    fit = np.mean((np.abs(misses) < _FITS) & (weights > 0.0))
    hold = np.linalg.eigvalsh(information[:2, :2])[0] / len(after)
    return pose if fit > _LEAST_FIT and hold > _LEAST_HOLD else None


def _thinned(points: Array) -> Array:
    _, kept = np.unique(np.floor(points / _SPACING) @ (1.0, 1e5), return_index=True)
    return points[kept]


def _surfaces(points: Array) -> tuple[Array, Array]:
    """Places on the surfaces and their normals, from neighbours that lie close and in line."""
    distances, nearest = cKDTree(points).query(points, 2 * _NEIGHBOURS)
    centres = points[nearest].mean(axis=1)
    spokes = points[nearest] - centres[:, None]
    spreads, axes = np.linalg.eigh(np.einsum("nki,nkj->nij", spokes, spokes))
    flat = (spreads[:, 0] < 0.1 * spreads[:, 1]) & (distances[:, -1] < 1.0)
    return centres[flat], axes[flat, :, 0]
