"""A scan as pieces of wall: points with their noise averaged out, and the way that they face."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel

_PATCH = 0.16  # m; half the length of wall that a line is fitted to
_GRAZING = 0.8  # m; as far as a patch stretches to find neighbours on a wall seen at a slant
_FLAT = 0.035  # m RMS about that line, beyond which it is a corner or clutter


def surfaces(points: Array, lidar: Pose) -> Array:
    """Rows of x, y and a unit normal towards the lidar, for points (n, 2) in beam order.

    Where no line fits, the point is kept as it is, with a zero normal.
    """
    return _fit_lines(points, float(lidar.x), float(lidar.y))


def moved(rows: Array, frame: Pose) -> Array:
    """Surfaces of `frame` in its parent."""
    cos, sin = math.cos(frame.yaw), math.sin(frame.yaw)
    turn = np.array([[cos, sin, 0, 0], [-sin, cos, 0, 0], [0, 0, cos, sin], [0, 0, -sin, cos]])
    return rows @ turn + np.array([frame.x, frame.y, 0.0, 0.0])


def thinned(rows: Array, spacing: float) -> Array:
    """The mean of the flat surfaces in each square of `spacing` m, for each way of facing."""
    return _thin(rows, float(spacing))


@kernel
def _thin(rows: Array, spacing: float) -> Array:
    size = 2 * len(rows) + 1  # of a hash table with open addressing
    keys, groups = np.zeros(size, np.int64), np.full(size, -1)
    sums, count = np.zeros((len(rows), 5)), 0
    for k in range(len(rows)):
        x, y, nx, ny = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
        if nx == 0.0 and ny == 0.0:
            continue
        # The sectors are askew, so that no wall along an axis is split between two.
        facing = 2 * int(0.8 * nx + 0.6 * ny > 0.0) + int(0.8 * ny - 0.6 * nx > 0.0)
        key = (math.floor(x / spacing) * 2**24 + math.floor(y / spacing)) * 4 + facing
        slot = (key * 2654435761) % size
        while groups[slot] >= 0 and keys[slot] != key:
            slot = (slot + 1) % size
        if groups[slot] < 0:
            keys[slot], groups[slot] = key, count
            count += 1
        for column, value in enumerate((x, y, nx, ny, 1.0)):
            sums[groups[slot], column] += value
    means = np.empty((count, 4))
    for k in range(count):
        length = math.hypot(sums[k, 2], sums[k, 3])
        means[k, 0], means[k, 1] = sums[k, 0] / sums[k, 4], sums[k, 1] / sums[k, 4]
        means[k, 2], means[k, 3] = sums[k, 2] / length, sums[k, 3] / length
    return means


@kernel
def _fit_lines(points: Array, lidar_x: float, lidar_y: float) -> Array:
    rows = np.zeros((len(points), 4))
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        rows[i, 0], rows[i, 1] = x, y
        count, sx, sy, xx, xy, yy = 1, 0.0, 0.0, 0.0, 0.0, 0.0
        for step in (-1, 1):
            j = i + step
            while 0 <= j < len(points):
                dx, dy = points[j, 0] - x, points[j, 1] - y
                if dx * dx + dy * dy > (_GRAZING if abs(j - i) <= 2 else _PATCH) ** 2:
                    break
                count, sx, sy = count + 1, sx + dx, sy + dy
                xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
                j += step
        sx, sy = sx / count, sy / count
        xx, xy, yy = xx / count - sx * sx, xy / count - sx * sy, yy / count - sy * sy
        spread = math.hypot(0.5 * (xx - yy), xy)
        across, along = 0.5 * (xx + yy) - spread, 0.5 * (xx + yy) + spread
        if count < 4 or across > _FLAT**2 or across > 0.15 * along:
            continue
        angle = 0.5 * math.atan2(2.0 * xy, xx - yy)
        nx, ny = -math.sin(angle), math.cos(angle)
        if nx * (lidar_x - x) + ny * (lidar_y - y) < 0.0:
            nx, ny = -nx, -ny
        offset = nx * sx + ny * sy
        rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = x + offset * nx, y + offset * ny, nx, ny
    return rows
