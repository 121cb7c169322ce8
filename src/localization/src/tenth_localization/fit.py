"""How well a scan bears out a pose, and the small move that makes it fit best."""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, march, sample_field
from tenth_core.jit import leaf_kernel

_SHORT_OF = 0.25  # m before its end, from where a beam may be inside the wall that it hit
_LOWEST_WALL = 0.05  # m by which a duct may reach above the lidar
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


def tally(
    walls: Field,
    pose: Pose,
    points: Array,
    lidar: Pose,
    tolerance: float,
    rise: tuple[float, float] = (0.0, 0.0),
) -> Tally:
    """A point near a wall speaks for the pose, and one whose beam went through a wall against it.

    `rise` is the most that beams may climb for each metre ahead and to the left, when the body
    leans. One that may have passed over the wall says nothing.
    """
    origin = pose.compose(lidar)
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    slope = (cos * rise[0] - sin * rise[1], sin * rise[0] + cos * rise[1])
    place = (float(origin.x), float(origin.y))
    return Tally(*_tally(walls, pose.apply(points), place, float(tolerance), slope))


def judge(
    walls: Field, pose: Pose, points: Array, lidar: Pose, tolerance: float
) -> tuple[float, float]:
    """The `share` and the `misfit` of a level lidar's `tally`."""
    result = tally(walls, pose, points, lidar, tolerance)
    return result.share, result.misfit


def settled(walls: Field, pose: Pose, points: Array, tolerance: float) -> Pose:
    """The nearby pose that puts the points closest to walls, by damped Gauss-Newton steps."""
    x, y, yaw = map(float, pose)
    return Pose(*_settle(walls, points, x, y, yaw, float(tolerance)))


@leaf_kernel
def _tally(
    walls: Field,
    points: Array,
    lidar: tuple[float, float],
    tolerance: float,
    slope: tuple[float, float],
) -> tuple[int, int, int, float]:
    on_walls = through = over = 0
    misfit, (x, y) = 0.0, lidar
    for i in range(len(points)):
        miss = sample_field(walls, points[i, 0], points[i, 1])
        misfit += miss * miss / (miss * miss + tolerance * tolerance)
        if abs(miss) < 1.5 * tolerance:
            on_walls += 1
            continue
        length = math.hypot(points[i, 0] - x, points[i, 1] - y) + 1e-9
        dx, dy = (points[i, 0] - x) / length, (points[i, 1] - y) / length
        wall = march(walls, x, y, dx, dy, length - _SHORT_OF, 0.0, 0.5 * walls.resolution)
        if wall < math.inf and wall * (slope[0] * dx + slope[1] * dy) > _LOWEST_WALL:
            over += 1
        elif wall < math.inf:
            through, misfit = through + 1, misfit + 1.0
    return len(points) - over, on_walls, through, misfit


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
