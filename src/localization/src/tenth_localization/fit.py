"""How well a scan bears out a pose, and the small move that makes it fit best."""

from __future__ import annotations

import math

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, sample_field
from tenth_core.jit import leaf_kernel

_SHORT_OF = 0.25  # m before its end, from where a beam may be inside the wall that it hit


def judge(
    walls: Field, pose: Pose, points: Array, lidar: Pose, tolerance: float
) -> tuple[float, float]:
    """The match, which is 1 at best, and the misfit, which is 0 at best and grows by the point.

    A point near a wall speaks for the pose. One that falls short may be an obstacle and says
    nothing. One whose beam went through a wall speaks against it.
    """
    origin = pose.compose(lidar)
    return _judge(walls, pose.apply(points), float(origin.x), float(origin.y), float(tolerance))


def settled(walls: Field, pose: Pose, points: Array, tolerance: float) -> Pose:
    """The nearby pose that puts the points closest to walls, by damped Gauss-Newton steps."""
    x, y, yaw = map(float, pose)
    return Pose(*_settle(walls, points, x, y, yaw, float(tolerance)))


@leaf_kernel
def _judge(
    walls: Field, points: Array, x: float, y: float, tolerance: float
) -> tuple[float, float]:
    match = misfit = 0.0
    for i in range(len(points)):
        miss = sample_field(walls, points[i, 0], points[i, 1])
        misfit += miss * miss / (miss * miss + tolerance * tolerance)
        if abs(miss) < 1.5 * tolerance:
            match += 1.0
            continue
        dx, dy = points[i, 0] - x, points[i, 1] - y
        length, along = math.hypot(dx, dy), 0.0
        while along < length - _SHORT_OF:
            room = sample_field(walls, x + dx * along / length, y + dy * along / length)
            if room < 0.0:
                match, misfit = match - 1.0, misfit + 1.0
                break
            along += max(room, 0.5 * walls.resolution)
    return match / max(len(points), 1), misfit


@leaf_kernel
def _settle(
    walls: Field, points: Array, x: float, y: float, yaw: float, tolerance: float
) -> tuple[float, float, float]:
    size, half = walls.resolution, 0.5 * walls.resolution
    for blur in (4.0, 3.0, 2.0, 2.0, 1.5, 1.0, 1.0, 1.0):
        cos, sin, squared = math.cos(yaw), math.sin(yaw), (blur * tolerance) ** 2
        xx = yy = tt = 0.5  # the damping, which holds a direction that the scan says nothing of
        xy = xt = yt = bx = by = bt = 0.0
        for i in range(len(points)):
            dx, dy = (
                cos * points[i, 0] - sin * points[i, 1],
                sin * points[i, 0] + cos * points[i, 1],
            )
            px, py = x + dx, y + dy
            miss = sample_field(walls, px, py)
            gx = (sample_field(walls, px + half, py) - sample_field(walls, px - half, py)) / size
            gy = (sample_field(walls, px, py + half) - sample_field(walls, px, py - half)) / size
            gt, weight = gy * dx - gx * dy, (squared / (squared + miss * miss)) ** 2
            xx, yy, tt = xx + weight * gx * gx, yy + weight * gy * gy, tt + weight * gt * gt
            xy, xt, yt = xy + weight * gx * gy, xt + weight * gx * gt, yt + weight * gy * gt
            bx, by, bt = bx + weight * gx * miss, by + weight * gy * miss, bt + weight * gt * miss
        # Eliminate the turn, and solve for the shift.
        a, b, d = xx - xt * xt / tt, xy - xt * yt / tt, yy - yt * yt / tt
        u, v = bx - xt * bt / tt, by - yt * bt / tt
        step_x, step_y = (d * u - b * v) / (a * d - b * b), (a * v - b * u) / (a * d - b * b)
        x, y, yaw = x - step_x, y - step_y, yaw - (bt - xt * step_x - yt * step_y) / tt
    return x, y, yaw
