"""Quadratic Bezier curves between poses (Nagy 2021, section 3.5), for kernels and for callers.

A curve is its three control points, as six numbers.
"""

from __future__ import annotations

import math
from typing import Tuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.trajectory import CURVATURE, YAW, S, Trajectory, X, Y

Curve = Tuple[float, float, float, float, float, float]


def bezier_path(start: Pose, end: Pose, spacing: float = 0.1) -> Trajectory:
    """The two curves from `start` to `end`, at rest. Their curvature jumps where they meet."""
    return curves_path(np.array(between_poses(*map(float, start), *map(float, end))), spacing)


def curves_path(curves: Array, spacing: float = 0.1) -> Trajectory:
    """Curves (n, 6) that follow one another, as a path at rest with points `spacing` apart."""
    table = _trace(curves, float(spacing))
    table[:, YAW] = np.unwrap(table[:, YAW])
    return Trajectory(table)


@leaf_kernel
def _norm(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)  # several times quicker than hypot


@leaf_kernel
def to_point(x: float, y: float, yaw: float, end_x: float, end_y: float) -> Curve:
    """The curve from a pose to a point (equations 3.20 and 3.21)."""
    lead = 0.5 * _norm(end_x - x, end_y - y)
    return x, y, x + lead * math.cos(yaw), y + lead * math.sin(yaw), end_x, end_y


@leaf_kernel
def between_poses(
    x: float, y: float, yaw: float, end_x: float, end_y: float, end_yaw: float
) -> tuple[Curve, Curve]:
    """Two curves from pose to pose, which meet halfway between their middle control points."""
    lead = _norm(end_x - x, end_y - y) / 3.0
    ax, ay = x + lead * math.cos(yaw), y + lead * math.sin(yaw)
    bx, by = end_x - lead * math.cos(end_yaw), end_y - lead * math.sin(end_yaw)
    mx, my = 0.5 * (ax + bx), 0.5 * (ay + by)
    return (x, y, ax, ay, mx, my), (mx, my, bx, by, end_x, end_y)


@leaf_kernel
def curve_at(curve: Curve, t: float) -> tuple[float, float, float, float]:
    """The point at `t` in [0, 1], and its derivative."""
    x1, y1, x2, y2, x3, y3 = curve
    ax, ay = x1 + t * (x2 - x1), y1 + t * (y2 - y1)
    bx, by = x2 + t * (x3 - x2), y2 + t * (y3 - y2)
    return ax + t * (bx - ax), ay + t * (by - ay), 2.0 * (bx - ax), 2.0 * (by - ay)


@leaf_kernel
def curve_length(curve: Curve) -> float:
    """From the chord and the control polygon (Gravesen); within 1 % up to a right-angle turn."""
    x1, y1, x2, y2, x3, y3 = curve
    polygon = _norm(x2 - x1, y2 - y1) + _norm(x3 - x2, y3 - y2)
    return (2.0 * _norm(x3 - x1, y3 - y1) + polygon) / 3.0


@leaf_kernel
def peak_curvature(curve: Curve) -> float:
    """The largest curvature (theorem 1, with m the midpoint of p1 p3 and the test on p2)."""
    x1, y1, x2, y2, x3, y3 = curve
    area = 0.5 * abs((x2 - x1) * (y3 - y1) - (y2 - y1) * (x3 - x1))
    mx, my = 0.5 * (x1 + x3) - x2, 0.5 * (y1 + y3) - y2
    # A point lies outside a disc when the disc's diameter subtends an acute angle there.
    if (x1 - x2) * mx + (y1 - y2) * my > 0.0 and (x3 - x2) * mx + (y3 - y2) * my > 0.0:
        return _norm(mx, my) ** 3 / max(area * area, 1e-30)
    shorter = min(_norm(x2 - x1, y2 - y1), _norm(x3 - x2, y3 - y2))
    return area / max(shorter**3, 1e-30)


@kernel
def _trace(curves: Array, spacing: float) -> Array:
    counts = np.empty(len(curves), np.int64)
    for k, c in enumerate(curves):
        counts[k] = max(math.ceil(curve_length((c[0], c[1], c[2], c[3], c[4], c[5])) / spacing), 2)
    table, row = np.zeros((counts.sum() + 1, 7)), 0
    for k, c in enumerate(curves):
        for i in range(counts[k] + (k == len(curves) - 1)):
            x, y, dx, dy = curve_at((c[0], c[1], c[2], c[3], c[4], c[5]), i / counts[k])
            ddx, ddy = 2.0 * (c[0] - 2.0 * c[2] + c[4]), 2.0 * (c[1] - 2.0 * c[3] + c[5])
            table[row, X], table[row, Y], table[row, YAW] = x, y, math.atan2(dy, dx)
            table[row, CURVATURE] = (dx * ddy - dy * ddx) / max(_norm(dx, dy), 1e-9) ** 3
            if row > 0:
                step = _norm(x - table[row - 1, X], y - table[row - 1, Y])
                table[row, S] = table[row - 1, S] + max(step, 1e-9)
            row += 1
    return table
