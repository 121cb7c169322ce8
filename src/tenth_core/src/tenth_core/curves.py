"""From points as people record or draw them to a smooth, evenly spaced path."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import spsolve

from tenth_core.geometry import Array

SPACING = 0.1  # m between the points of a path
_WAVELENGTHS = (0.8, 1.2, 1.8, 2.7)  # m; the first is too short for any car to steer along


def distances_along(points: Array) -> Array:
    """The distance along a polyline (n, 2) to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def subdivided(points: Array, pieces: Array) -> Array:
    """A polyline (n, 2) with each side cut into its number of equal `pieces` (n - 1)."""
    marks = np.concatenate([[0.0], np.cumsum(pieces)])
    steps = np.arange(marks[-1] + 1.0)
    return np.column_stack([np.interp(steps, marks, each) for each in points.T])


def resample(points: Array, closed: bool, spacing: float = SPACING) -> Array:
    """Evenly spaced points on a cubic spline through distinct `points` (n, 2).

    A loop's first point is not repeated, in the argument or in the result.
    """
    knots = _split_long_chords(np.vstack([points, points[:1]]) if closed else points)
    along = distances_along(knots)
    spline = CubicSpline(along, knots, bc_type="periodic" if closed else "not-a-knot")
    fine = np.linspace(0.0, along[-1], 4 * math.ceil(along[-1] / spacing) + 1)
    travelled = distances_along(spline(fine))
    count = max(math.ceil(travelled[-1] / spacing), 4)
    even = np.linspace(0.0, travelled[-1], count + 1)[: count if closed else None]
    return np.asarray(spline(np.interp(even, travelled, fine)))


def smooth(points: Array, closed: bool, wavelength: float) -> Array:
    """Evenly spaced `points` (n, 2) without the wiggles that are shorter than `wavelength` m.

    This is Whittaker's smoother on third differences, which hardly shrinks a bend.
    """
    count = len(points)
    spacing = distances_along(points)[-1] / (count - 1)
    rows = np.repeat(np.arange(count if closed else count - 3), 4)
    columns = (rows + np.arange(len(rows)) % 4) % count
    weights = np.resize([-1.0, 3.0, -3.0, 1.0], len(rows))
    third = sparse.csc_matrix((weights, (rows, columns)), shape=(len(rows) // 4, count))
    stiffness = (wavelength / (math.tau * spacing)) ** 6
    system = sparse.identity(count, format="csc") + stiffness * (third.T @ third)
    centre = points.mean(axis=0)
    return np.asarray(spsolve(system.tocsc(), points - centre) + centre)


def smooth_path(points: Array, closed: bool) -> Array:
    """The path that distinct `points` (n, 2) mean: evenly spaced, and with jitter taken out.

    Smoothing grows for as long as it removes about the same noise, and stops where it would
    begin to change the shape, so a clean line stays within millimetres of where it was.
    """
    even = resample(points, closed)
    best = smooth(even, closed, _WAVELENGTHS[0])
    noise = np.sqrt(np.mean((best - even) ** 2))
    for wavelength in _WAVELENGTHS[1:]:
        smoother = smooth(even, closed, wavelength)
        if np.sqrt(np.mean((smoother - even) ** 2)) > 1.6 * noise:
            break
        best = smoother
    return resample(best, closed)


def _split_long_chords(points: Array) -> Array:
    """A straight given by its two ends would make the spline swing wide, so pin it down."""
    along = distances_along(points)
    chords = np.diff(along)
    padded = np.concatenate([chords[-1:], chords, chords[:1]])
    shorter = np.maximum(np.minimum(padded[:-2], padded[2:]), SPACING)
    pieces = np.where(chords > 4.0 * shorter, np.ceil(0.5 * chords / shorter), 1.0)
    return subdivided(points, pieces)
