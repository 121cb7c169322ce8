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
