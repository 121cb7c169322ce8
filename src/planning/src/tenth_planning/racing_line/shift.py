"""One Gauss-Newton step: the sideways shifts of a loop's points, as a sparse QP for OSQP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tenth_core.geometry import Array

_OVERSTEER_PRICE = 30.0  # of curvature beyond the limit, against the dearest curvature within it


class Costs(NamedTuple):
    """The price, per metre at each point, of each thing that the line minimises."""

    curvature: Array  # squared
    length: Array
    winding: Array  # the change of curvature along the line, squared


def shifted(points: Array, low: Array, high: Array, costs: Costs, limit: float) -> Array:
    """Evenly spaced `points` (n, 2), each moved left by between `low` and `high` to cost least.

    Curvature stays within `limit` where the bounds allow it.
    """
    count = len(points)
    here = points @ np.array([1.0, 1.0j])
    chords = np.roll(here, -1) - here
    lengths = np.abs(chords)
    tangents = chords + np.roll(chords, 1)
    normals = 1.0j * tangents / np.abs(tangents)
    spans = 0.5 * (lengths + np.roll(lengths, 1))
    curvature = np.angle(chords / np.roll(chords, 1)) / spans

    # Derivatives by the shifts. A chord's relative change holds its stretch and its turn.
    start, end = -normals / chords, np.roll(normals, -1) / chords
    of_chord = (start.imag, end.imag)
    stretch = (start.real * lengths, end.real * lengths)
    before = [np.roll(-a - 0.5 * np.roll(curvature, -1) * b, 1) for a, b in zip(of_chord, stretch)]
    after = [a - 0.5 * curvature * b for a, b in zip(of_chord, stretch)]
    bend = np.array([before[0], before[1] + after[0], after[1]]) / spans
    wind = (np.pad(np.roll(bend, -1, 1), ((1, 0), (0, 0))) - np.pad(bend, ((0, 1), (0, 0)))) / lengths
    winding = (np.roll(curvature, -1) - curvature) / lengths

    terms = sparse.vstack([_cyclic(bend, -1), _cyclic(wind, -1), _cyclic(np.array(of_chord), 0)])
    weights = np.concatenate([2.0 * costs.curvature, 2.0 * costs.winding, costs.length])
    weighted = terms.T.multiply(weights * np.tile(spans, 3)).tocsr()
    hessian = weighted @ terms
    gradient = weighted @ np.concatenate([curvature, winding, np.zeros(count)])
    gradient += costs.length * stretch[0] + np.roll(costs.length * stretch[1], 1)

    rows = sparse.identity(count, format="csc")
    tight = np.flatnonzero(np.abs(curvature) > 0.6 * limit)
    if len(tight):  # each of these gets a variable for its excess
        price = 2.0 * _OVERSTEER_PRICE * costs.curvature.max() * spans[0]
        excess = sparse.identity(len(tight))
        hessian = sparse.block_diag([hessian, price * excess])
        gradient = np.concatenate([gradient, np.zeros(len(tight))])
        scale = spans[0] ** 2  # makes these rows lengths, like the others
        rows = sparse.bmat([[rows, None], [scale * _cyclic(bend, -1)[tight], scale * excess]])
        low = np.concatenate([low, scale * (-limit - curvature[tight])])
        high = np.concatenate([high, scale * (limit - curvature[tight])])
    moved = here + normals * _solve(hessian, gradient, rows, low, high)[:count]
    return np.column_stack([moved.real, moved.imag])


def _cyclic(bands: Array, first: int) -> sparse.csr_matrix:
    """The matrix whose row i holds `bands[:, i]` from column i + `first` on, wrapping round."""
    width, count = bands.shape
    columns = (np.arange(count)[:, None] + np.arange(first, first + width)) % count
    starts = width * np.arange(count + 1)
    return sparse.csr_matrix((bands.T.ravel(), columns.ravel(), starts), (count, count))


def _solve(
    hessian: sparse.spmatrix, gradient: Array, rows: sparse.spmatrix, low: Array, high: Array
) -> Array:
    import osqp  # slow to import, and a car that is given its line never needs it

    solver = osqp.OSQP(algebra="builtin")
    solver.setup(hessian.tocsc(), gradient, rows.tocsc(), low, high, verbose=False, **OPT)
    result = solver.solve(raise_error=False)
    LOG.append((result.info.iter, result.info.status, result.info.prim_res, result.info.run_time))
    return result.x

OPT=dict(eps_abs=1e-4,eps_rel=1e-4,max_iter=1000,scaling=0,adaptive_rho_interval=25,rho=1.0)
LOG=[]
