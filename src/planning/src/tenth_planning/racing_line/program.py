"""A sparse quadratic program, put together term by term and solved by PIQP.

The unknowns belong to the knots of a loop, and every row involves only a few neighbouring knots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import piqp
from scipy import sparse

from tenth_core.geometry import Array
from tenth_planning.racing_line.space import Indices


class Rows(NamedTuple):
    """Affine functions of the unknowns z: `value + (slopes * z[columns]).sum(axis=0)`."""

    value: Array  # (m,)
    slopes: Array  # (k, m)
    columns: Indices  # (k, m)

    def plus(self, other: Rows) -> Rows:
        slopes, columns = (np.vstack(pair) for pair in zip(self[1:], other[1:]))
        return Rows(self.value + other.value, slopes, columns)

    def times(self, factor: Array | float) -> Rows:
        return Rows(factor * self.value, factor * self.slopes, self.columns)

    def offset(self, value: Array | float) -> Rows:
        return Rows(self.value + value, self.slopes, self.columns)

    def take(self, rows: Indices) -> Rows:
        return Rows(self.value[rows], self.slopes[:, rows], self.columns[:, rows])


class Program:
    """Least cost over bounded unknowns, with some rows held between limits."""

    def __init__(self) -> None:
        self._bounds = np.zeros((2, 0))
        self._linear: list[Rows] = []
        self._squares: list[Rows] = []
        self._limited: list[Rows] = []
        self._limits: list[Array] = []

    def unknowns(self, count: int, low: npt.ArrayLike, high: npt.ArrayLike) -> Rows:
        """`count` more unknowns, each within its bounds."""
        columns = self._bounds.shape[1] + np.arange(count)
        self._bounds = np.hstack([self._bounds, _pair(low, high, count)])
        return Rows(np.zeros(count), np.ones((1, count)), columns[None])

    def minimise(self, rows: Rows) -> None:
        self._linear.append(rows)

    def minimise_squares(self, rows: Rows, weight: Array | float) -> None:
        self._squares.append(rows.times(np.sqrt(2.0 * weight)))

    def require(self, rows: Rows, low: npt.ArrayLike, high: npt.ArrayLike) -> None:
        self._limited.append(rows)
        self._limits.append(_pair(low, high, len(rows.value)) - rows.value)

    def solve(self) -> Array | None:
        """The best unknowns, or None if there are none."""
        squares, limited = self._matrix(self._squares), self._matrix(self._limited)
        gradient = squares.T @ np.concatenate([rows.value for rows in self._squares])
        for rows in self._linear:
            gradient += np.bincount(rows.columns.ravel(), rows.slopes.ravel(), len(gradient))
        solver = piqp.SparseSolver()
        # The costs are about seconds, and every line is checked afterwards.
        solver.settings.eps_abs, solver.settings.eps_duality_gap_abs = 5e-4, 1e-2
        solver.settings.max_iter = 80
        solver.settings.kkt_solver = piqp.KKTSolver.sparse_ldlt_ineq_cond
        solver.settings.preconditioner_iter = 2
        limits = np.hstack(self._limits)
        hessian = (squares.T @ squares).tocsc().sorted_indices()  # PIQP takes the order on trust
        solver.setup(hessian, gradient, None, None, limited.tocsc(), *limits, *self._bounds)
        return np.array(solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else None

    def _matrix(self, blocks: list[Rows]) -> sparse.csr_matrix:
        slopes = np.concatenate([rows.slopes.T.ravel() for rows in blocks])
        columns = np.concatenate([rows.columns.T.ravel() for rows in blocks])
        widths = np.concatenate([np.full(len(rows.value), len(rows.slopes)) for rows in blocks])
        starts = np.concatenate([[0], np.cumsum(widths)])
        matrix = sparse.csr_matrix((slopes, columns, starts), (len(widths), self._bounds.shape[1]))
        matrix.sum_duplicates()
        return matrix


def _pair(low: npt.ArrayLike, high: npt.ArrayLike, count: int) -> Array:
    return np.array([np.broadcast_to(each, count) for each in (low, high)], dtype=np.float64)
