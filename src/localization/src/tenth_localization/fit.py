"""How well a scan bears out a pose, and the small move that makes it fit best."""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, march, sample_field
from tenth_core.jit import leaf_kernel
from tenth_core.lean import SHORT_OF_END

_LEAST_TELLING = 0.4  # share of a scan; what the map lacks may hide the rest


class Tally(NamedTuple):
    """A scan's points, by what they say of a pose. The rest fall short, and may be furniture."""

    points: int
    on_walls: int
    through_walls: int
    misfit: float  # 0 at best; it grows by 1 for a point off the walls, and 2 for one beyond them

    @property
    def share(self) -> float:
        """How much of the scan the map explains: 1 at best."""
        return (self.on_walls - self.through_walls) / max(self.points, 1)

    @property
    def match(self) -> float:
        """The same among the points that say something, of which there must be enough."""
        telling = max(self.on_walls + self.through_walls, _LEAST_TELLING * self.points, 1)
        return (self.on_walls - self.through_walls) / telling


def tally(walls: Field, pose: Pose, points: Array, lidar: Pose, tolerance: float) -> Tally:
    """A point near a wall speaks for the pose; one whose beam went through a wall, against it."""
    origin = pose.compose(lidar)
    counts = _tally(walls, pose.apply(points), float(origin.x), float(origin.y), float(tolerance))
    return Tally(len(points), *counts)


def settled(walls: Field, pose: Pose, points: Array, tolerance: float) -> Pose:
    """The nearby pose that puts the points closest to walls, by damped Gauss-Newton steps."""
    x, y, yaw = map(float, pose)
    return Pose(*_settle(walls, points, x, y, yaw, float(tolerance)))


@leaf_kernel
def _tally(
    walls: Field, points: Array, x: float, y: float, tolerance: float
) -> tuple[int, int, float]:
    on_walls, through, misfit = 0, 0, 0.0
    for i in range(len(points)):
        miss = sample_field(walls, points[i, 0], points[i, 1])
        misfit += miss * miss / (miss * miss + tolerance * tolerance)
        if abs(miss) < 1.5 * tolerance:
            on_walls += 1
            continue
        length = math.hypot(points[i, 0] - x, points[i, 1] - y) + 1e-9
        dx, dy = (points[i, 0] - x) / length, (points[i, 1] - y) / length
        if march(walls, x, y, dx, dy, length - SHORT_OF_END, 0.0, 0.5 * walls.resolution) < length:
            through, misfit = through + 1, misfit + 1.0
    return on_walls, through, misfit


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
