"""How far the body may lean, and which beams may then have passed over a wall.

The body leans away from its acceleration. So the lidar looks up on the side towards which the car
accelerates, and down on the other.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, Mask, march
from tenth_core.jit import leaf_kernel
from tenth_core.signals import Imu, MotionEstimate

SHORT_OF_END = 0.25  # m before its end, from where a beam may be inside the wall that it hit
_SPRINGS = 0.3  # s for which the body may go on leaning
_SMOOTHING = 0.06  # s
_SAME_WAY = 0.12  # m between the ends of two beams that meet the same wall on their way
_LOWEST_WALL = 0.05  # m by which a duct reaches above the lidar


class Slopes(NamedTuple):
    """The most that beams may climb in each direction, rad. The opposite beams may dip as much."""

    ahead: float = 0.0
    behind: float = 0.0
    left: float = 0.0
    right: float = 0.0


class Lean:
    """Bounds the lean by the accelerations of the last moments."""

    def __init__(self) -> None:
        self._stamps: deque[float] = deque()
        self._ahead: deque[float] = deque()
        self._left: deque[float] = deque()
        self._motion = MotionEstimate(-math.inf, Pose())
        self._speeding_up = 0.0
        self._felt = (-math.inf, 0.0, 0.0)

    def on_motion(self, estimate: MotionEstimate) -> None:
        last, self._motion = self._motion, estimate
        if 0.0 <= (dt := estimate.stamp - last.stamp) < _SPRINGS:
            change = estimate.speed - last.speed - dt * self._speeding_up
            self._speeding_up += change / (dt + _SMOOTHING)
        self._add(estimate.stamp, self._speeding_up, estimate.speed * estimate.yaw_rate)

    def on_imu(self, imu: Imu) -> None:
        """Optional: it tells of a lean sooner than the wheels do."""
        stamp, ahead, left = self._felt
        if imu.finite and imu.stamp != stamp:
            kept = math.exp(-abs(imu.stamp - stamp) / _SMOOTHING)
            ahead = imu.forward + kept * (ahead - imu.forward)
            self._felt = (imu.stamp, ahead, imu.sideways + kept * (left - imu.sideways))
            self._add(*self._felt)

    def slopes(self, at_rest: float = 0.01, compliance: float = 0.02) -> Slopes:
        """For a lean of `at_rest`, and `compliance` rad more for each m/s^2: soft springs."""
        ahead, left = self._ahead or (0.0,), self._left or (0.0,)
        pushes = (max(ahead), -min(ahead), max(left), -min(left))
        return Slopes._make([at_rest + compliance * max(push, 0.0) for push in pushes])

    def _add(self, stamp: float, ahead: float, left: float) -> None:
        self._stamps.append(stamp)
        self._ahead.append(ahead)
        self._left.append(left)
        while abs(stamp - self._stamps[0]) > _SPRINGS:
            del self._stamps[0], self._ahead[0], self._left[0]


def over_walls(walls: Field, pose: Pose, points: Array, lidar: Pose, slopes: Slopes) -> Mask:
    """Which points (n, 2) in `base_link` lie behind a wall that their beam may have cleared."""
    over = np.zeros(len(points), np.bool_)
    mark_over_walls(walls, pose, points, lidar, slopes, over)
    return over


@leaf_kernel
def mark_over_walls(
    walls: Field, pose: Pose, points: Array, lidar: Pose, slopes: Slopes, over: Mask
) -> None:
    """For kernels: `over_walls`."""
    cos, sin, step = math.cos(pose.yaw), math.sin(pose.yaw), 0.5 * walls.resolution
    x, y = pose.x + cos * lidar.x - sin * lidar.y, pose.y + sin * lidar.x + cos * lidar.y
    traced = 0
    for i in range(len(points)):
        apart = (points[i, 0] - points[traced, 0]) ** 2 + (points[i, 1] - points[traced, 1]) ** 2
        if i > 0 and apart < _SAME_WAY**2:
            over[i] = over[traced]
            continue
        traced, ahead, left = i, points[i, 0] - lidar.x, points[i, 1] - lidar.y
        length = math.sqrt(ahead * ahead + left * left) + 1e-9
        ahead, left = ahead / length, left / length
        slope = ahead * (slopes.ahead if ahead > 0.0 else -slopes.behind)
        slope += left * (slopes.left if left > 0.0 else -slopes.right)
        if slope * (length - SHORT_OF_END) < _LOWEST_WALL:
            continue
        dx, dy = cos * ahead - sin * left, sin * ahead + cos * left
        wall = march(walls, x, y, dx, dy, length - SHORT_OF_END, 0.0, step)
        over[i] = wall < math.inf and wall * slope > _LOWEST_WALL
