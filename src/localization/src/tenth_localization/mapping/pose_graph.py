"""Poses tied by measured moves, solved by sparse Gauss-Newton with a robust loss.

The odometry's scale is one more unknown, so what the rest of the lap teaches about it also sets
the length of a plain corridor that was driven first.
"""

from __future__ import annotations

from typing import Any, NamedTuple, Sequence

import numpy as np
import numpy.typing as npt
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from tenth_core.geometry import Array, Pose

_SCALE_DEVIATION = 0.05
_OUTLIER = 16.0  # squared error, in variances, at which an edge has half its weight (Cauchy)
_MATCH_FLOOR = np.array([0.01, 0.01, 0.002])  # m and rad that no number of beams averages out
_WRONG_MATCH = np.array([0.5, 0.5, 0.15])
_ROUNDS = 15
_SETTLED, _BENT = 0.005, 0.3  # m or rad; steps that end the solve, and its trust in new closures
_EDGE = np.dtype(
    [
        ("start", int),
        ("end", int),
        ("move", float, 3),
        ("information", float, (3, 3)),
        ("length", float),
        ("scaled", bool),
    ]
)


class Edge(NamedTuple):
    start: int
    end: int
    move: Pose  # `end` in the frame of `start`
    information: Array  # (3, 3), for an error in the frame of `end`
    length: float = np.inf  # m of driving that would gather as much drift
    scaled: bool = False  # from odometry, whose scale is unknown


def of_a_match(information: Array, misfit: float = 0.0) -> Array:
    """An edge's information, from ICP's, which takes each beam's error to be its own.

    A match with a `misfit`, from 0 to 1, may be wrong altogether: the graph bends there first.
    """
    floor = np.diag(_MATCH_FLOOR + misfit * _WRONG_MATCH) ** 2
    return np.linalg.solve(np.eye(3) + information @ floor, information)


class PoseGraph:
    """The first pose stays where it is."""

    def __init__(self) -> None:
        self.poses: Array = np.zeros((0, 3))
        self.scale = 1.0  # true distance over the odometry's
        self._edges: npt.NDArray[Any] = np.zeros(64, _EDGE)
        self._count = 0

    def copy(self) -> PoseGraph:
        twin = PoseGraph()
        twin.poses, twin.scale = self.poses.copy(), self.scale
        twin._edges, twin._count = self._edges.copy(), self._count
        return twin

    def pose(self, index: int) -> Pose:
        return Pose(*self.poses[index].tolist())

    def add_pose(self, pose: Pose) -> None:
        self.poses = np.vstack([self.poses, pose])

    def add_edge(self, edge: Edge) -> None:
        if self._count == len(self._edges):
            self._edges = np.concatenate([self._edges, self._edges])
        self._edges[self._count] = tuple(edge)
        self._count += 1

    def distances(self, index: int) -> Array:
        """The shortest way along the edges from one pose to each, which is what drift grows by."""
        edges, size = self._edges[: self._count], len(self.poses)
        ways = np.isfinite(edges["length"])
        ends = (edges["start"][ways], edges["end"][ways])
        lengths = sparse.csr_matrix((edges["length"][ways] + 1e-6, ends), (size, size))
        return np.asarray(dijkstra(lengths, directed=False, indices=index))

    def solve(self, closures: Sequence[Edge] = (), first: int = 1) -> None:
        """Add `closures`, and move the poses from `first` on to where they fit the edges best."""
        known = self._count
        for edge in closures:
            self.add_edge(edge)
        edges = self._edges[: self._count]
        used = np.flatnonzero(np.maximum(edges["start"], edges["end"]) >= first)
        edges, new, weights = edges[used], used >= known, np.ones(len(used))
        trusting = bool(new.any())  # until the graph has bent to them, true closures look wrong too
        for round_number in range(_ROUNDS if len(edges) else 0):
            errors, jacobians = self._linearised(edges)
            if not (trusting and round_number):
                weights = np.where(new & trusting, 1.0, _weights(edges, errors))
            step = self._steps(edges, weights, jacobians, errors[..., None], first)[:, 0]
            self.poses[first:] += step[:-1].reshape(-1, 3)
            self.scale += float(step[-1])
            if np.abs(step).max() < _SETTLED:
                break
            trusting = trusting and bool(np.abs(step).max() > _BENT)

    def sample_errors(self, count: int, rng: np.random.Generator) -> Array:
        """Errors (count, n, 3) that the poses may have, for all that the edges say."""
        edges, result = self._edges[: self._count], np.zeros((count, len(self.poses), 3))
        if len(edges):
            errors, jacobians = self._linearised(edges)
            weights = _weights(edges, errors)
            strengths, axes = np.linalg.eigh(weights[:, None, None] * edges["information"])
            deviations = np.maximum(strengths, 1e-3)[..., None] ** -0.5
            noise = axes @ (deviations * rng.normal(size=(len(edges), 3, count)))
            steps = self._steps(edges, weights, jacobians, noise, 1)[:-1]
            result[:, 1:] = steps.T.reshape(count, -1, 3)
        return result

    def _steps(
        self, edges: npt.NDArray[Any], weights: Array, jacobians: Array, errors: Array, first: int
    ) -> Array:
        """Gauss-Newton steps of the free poses and the scale: a column for each of `errors`."""
        size = 3 * (len(self.poses) - first) + 1
        places = np.column_stack(
            [
                3 * (edges["start"][:, None] - first) + np.arange(3),
                3 * (edges["end"][:, None] - first) + np.arange(3),
                np.full(len(edges), size - 1 if first == 1 else -1),
            ]
        )
        jacobians, places = jacobians * (places >= 0)[:, None, :], np.maximum(places, 0)
        pulls = jacobians.transpose(0, 2, 1) @ (weights[:, None, None] * edges["information"])
        blocks = (pulls @ jacobians).ravel()
        filled = np.flatnonzero(blocks)
        rows, columns = np.repeat(places, 7, axis=1).ravel(), np.tile(places, 7).ravel()
        hessian = sparse.csc_matrix((blocks[filled], (rows[filled], columns[filled])), (size, size))
        prior = np.append(np.full(size - 1, 1e-6), _SCALE_DEVIATION**-2)
        gradients = np.column_stack(
            [np.bincount(places.ravel(), each.ravel(), size) for each in _columns(pulls @ errors)]
        )
        gradients[-1] += prior[-1] * (self.scale - 1.0) * (first == 1)
        # The matrix is positive definite, so it needs no pivoting, which would fill it in.
        factors = splu(
            (hessian + sparse.diags(prior)).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        return np.asarray(-factors.solve(gradients))

    def _linearised(self, edges: npt.NDArray[Any]) -> tuple[Array, Array]:
        """Errors (n, 3), and their derivatives (n, 3, 7) by the start, the end and the scale."""
        starts, ends, moves = self.poses[edges["start"]], self.poses[edges["end"]], edges["move"]
        to_end, by_move = _turning_back(starts[:, 2] + moves[:, 2]), _turning_back(moves[:, 2])
        reached = (to_end @ (ends - starts)[:, :2, None])[..., 0]
        measured = (by_move @ moves[:, :2, None])[..., 0]
        turn = (ends[:, 2] - starts[:, 2] - moves[:, 2] + np.pi) % (2.0 * np.pi) - np.pi
        scales = np.where(edges["scaled"], self.scale, 1.0)[:, None]
        jacobians = np.zeros((len(moves), 3, 7))
        jacobians[:, :2, 0:2], jacobians[:, :2, 3:5] = -to_end, to_end
        jacobians[:, 0, 2], jacobians[:, 1, 2] = reached[:, 1], -reached[:, 0]
        jacobians[:, 2, 2], jacobians[:, 2, 5] = -1.0, 1.0
        jacobians[:, :2, 6] = -measured * edges["scaled"][:, None]
        return np.column_stack([reached - scales * measured, turn]), jacobians


def _weights(edges: npt.NDArray[Any], errors: Array) -> Array:
    squares = (errors[:, None, :] @ edges["information"] @ errors[..., None])[:, 0, 0]
    return np.asarray(1.0 / (1.0 + squares / _OUTLIER))


def _columns(stack: Array) -> Array:
    return np.moveaxis(stack, -1, 0)


def _turning_back(angles: Array) -> Array:
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([np.column_stack([cos, sin]), np.column_stack([-sin, cos])], axis=1)
