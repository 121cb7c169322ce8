"""Lays a scan on a piece of map: point-to-line ICP between surfaces that face the same way."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np
from scipy.spatial import cKDTree

from tenth_core.geometry import Array, Pose
from tenth_localization.mapping.surfaces import moved

_NOISE = 0.03  # m; of a surface about the map's
_FACING = 0.25  # m that a unit difference of normals counts as, when pairs are sought
_NORMAL_NOISE = 0.015  # share of the pairs' weight that noisy normals lend to any direction


class Match(NamedTuple):
    pose: Pose
    information: Array  # (3, 3), for a small move in the pose's own frame
    overlap: float  # share of the scan that lies on the map
    firm: bool  # False in a plain corridor, along which the pose is only the guess


class Patch:
    """A piece of map, as surfaces (n, 4)."""

    def __init__(self, surfaces: Array) -> None:
        self._surfaces = surfaces
        self._tree = cKDTree(surfaces * [1.0, 1.0, _FACING, _FACING], balanced_tree=False)

    def match(self, scan: Array, guess: Pose, reaches: Sequence[float]) -> Match:
        """One step for each of `reaches`: how far apart a pair may lie in it, m."""
        pose = guess
        for reach in reaches:
            jacobian, misses = self._pairs(scan, pose, reach)
            weights = 1.0 / (1.0 + (misses / (0.25 * reach)) ** 2) ** 2
            hessian = jacobian.T @ (weights[:, None] * jacobian)
            information, firm = _without_noise(hessian)
            step = -np.linalg.solve(hessian + 1e-3 * np.eye(3), jacobian.T @ (weights * misses))
            step = np.linalg.solve(information + 1e-3 * np.eye(3), information @ step)
            pose = pose.compose(Pose(*step.tolist()))
        overlap = np.count_nonzero(np.abs(misses) < 2.0 * _NOISE) / max(len(scan), 1)
        return Match(pose, information / _NOISE**2, overlap, firm)

    def _pairs(self, scan: Array, pose: Pose, reach: float) -> tuple[Array, Array]:
        """Each paired surface's distance from the map's, and how a move of the pose changes it."""
        placed = moved(scan, pose)
        distance, nearest = self._tree.query(
            placed * [1.0, 1.0, _FACING, _FACING], distance_upper_bound=reach
        )
        paired = np.isfinite(distance)
        theirs, placed, (x, y) = self._surfaces[nearest[paired]], placed[paired], scan[paired, :2].T
        # On a curved wall either normal alone is biased, which adds up to a drift.
        normals = 0.5 * (theirs[:, 2:] + placed[:, 2:])
        nx, ny = Pose(yaw=-pose.yaw).apply(normals).T
        misses = ((placed[:, :2] - theirs[:, :2]) * normals).sum(axis=1)
        return np.column_stack([nx, ny, ny * x - nx * y]), misses


def _without_noise(hessian: Array) -> tuple[Array, bool]:
    """Drop what is known along the weakest direction of travel, if that is only noise."""
    if hessian[2, 2] < 1e-9:
        return np.zeros((3, 3)), False
    lever = hessian[:2, 2] / hessian[2, 2]
    strengths, directions = np.linalg.eigh(hessian[:2, :2] - hessian[2, 2] * np.outer(lever, lever))
    if strengths[0] > max(_NORMAL_NOISE * np.trace(hessian[:2, :2]), 1.0):
        return hessian, True
    weak = np.append(directions[:, 0], 0.0)
    return hessian - strengths[0] * np.outer(weak, weak), False
