"""Poses tied by measured moves, solved by sparse Gauss-Newton.

The odometry's scale is one more unknown, so what the rest of the lap teaches about it also sets
the length of a plain corridor that was driven first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from tenth_core.geometry import Array, Pose

_SCALE_DOUBT = 0.05
_OUTLIER = 30.0  # squared error, in variances, at which a doubtful edge has half its weight
_ROUNDS = 8


class Edge(NamedTuple):
    start: int
    end: int
    move: Pose  # `end` in the frame of `start`
    information: Array  # (3, 3), for an error in the frame of `end`
    scaled: bool = False  # from odometry, whose scale is unknown
    doubtful: bool = False  # a loop closure, which may be wrong altogether


def solve(poses: Array, edges: list[Edge], scale: float = 1.0) -> tuple[Array, float]:
    """The poses (n, 3) and scale that fit the edges best. The first pose stays where it is."""
    poses, size = poses.copy(), 3 * len(poses) + 1
    starts, ends, moves, information, scaled, doubtful = map(np.array, zip(*edges))
    places = np.column_stack(
        [
            3 * starts[:, None] + np.arange(3),
            3 * ends[:, None] + np.arange(3),
            np.full(len(edges), size - 1),
        ]
    )
    rows, columns = np.repeat(places, 7, axis=1).ravel(), np.tile(places, 7).ravel()
    prior = np.concatenate([np.full(3, 1e12), np.full(size - 4, 1e-6), [_SCALE_DOUBT**-2]])
    for round_number in range(_ROUNDS):
        errors, jacobians = _linearised(poses[starts], poses[ends], moves, scaled, scale)
        weighted = information
        if round_number:  # before the first step every true closure looks wrong too
            squares = np.einsum("ni,nij,nj->n", errors, information, errors)
            weighted = information / (1.0 + doubtful * squares / _OUTLIER)[:, None, None]
        pulls = jacobians.transpose(0, 2, 1) @ weighted
        hessian = sparse.csc_matrix(((pulls @ jacobians).ravel(), (rows, columns)), (size, size))
        gradient = np.bincount(places.ravel(), (pulls @ errors[..., None]).ravel(), size)
        gradient[-1] += prior[-1] * (scale - 1.0)
        step = -spsolve((hessian + sparse.diags(prior)).tocsc(), gradient)
        poses, scale = poses + step[:-1].reshape(-1, 3), scale + float(step[-1])
        if round_number and np.abs(step).max() < 1e-3:
            break
    return poses, scale


def _linearised(
    starts: Array, ends: Array, moves: Array, scaled: Array, scale: float
) -> tuple[Array, Array]:
    """Errors (n, 3), and their derivatives (n, 3, 7) by the start, the end and the scale."""
    to_end, by_move = _turning_back(starts[:, 2] + moves[:, 2]), _turning_back(moves[:, 2])
    reached = (to_end @ (ends - starts)[:, :2, None])[..., 0]
    measured = (by_move @ moves[:, :2, None])[..., 0]
    turn = (ends[:, 2] - starts[:, 2] - moves[:, 2] + np.pi) % (2.0 * np.pi) - np.pi
    errors = np.column_stack([reached - np.where(scaled, scale, 1.0)[:, None] * measured, turn])
    jacobians = np.zeros((len(moves), 3, 7))
    jacobians[:, :2, 0:2], jacobians[:, :2, 3:5] = -to_end, to_end
    jacobians[:, 0, 2], jacobians[:, 1, 2] = reached[:, 1], -reached[:, 0]
    jacobians[:, 2, 2], jacobians[:, 2, 5] = -1.0, 1.0
    jacobians[:, :2, 6] = -measured * scaled[:, None]
    return errors, jacobians


def _turning_back(angles: Array) -> Array:
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([np.column_stack([cos, sin]), np.column_stack([-sin, cos])], axis=1)
