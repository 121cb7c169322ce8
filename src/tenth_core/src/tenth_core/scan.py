"""A lidar scan, and the points that it saw."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from tenth_core.car import Lidar
from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel

UNSEEN = -1.0  # the range of a beam that says nothing: it is neither a hit nor free space
_NEAREST = 0.02  # m; some drivers send a few millimetres for no return, whatever range_min says


@dataclass(frozen=True, eq=False)
class Scan:
    """As sensor_msgs/LaserScan, with the mount of the lidar that took it.

    Drivers mark a missing return as 0, NaN, inf or `range_max`, so only ranges strictly between
    the limits are hits.
    """

    stamp: float
    ranges: Array
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    time_increment: float = 0.0
    lidar: Lidar = Lidar()

    def changed(self, **fields: Any) -> Scan:
        """As `dataclasses.replace`, and several times as quick."""
        scan = object.__new__(Scan)
        vars(scan).update(vars(self), **fields)
        vars(scan).pop("_still_points", None)
        return scan

    @property
    def limits(self) -> tuple[float, float]:
        """A hit's range lies strictly between these."""
        return max(float(self.range_min), _NEAREST), float(self.range_max)

    @property
    def fan(self) -> tuple[float, float]:
        """The first beam's angle from the mount's axis, and the step to the next, from above."""
        mirror = -1.0 if self.lidar.upside_down else 1.0
        return mirror * self.angle_min, mirror * self.angle_increment

    @property
    def directions(self) -> Array:
        """Each beam's unit vector (n, 2) in `base_link`. Shared between scans: do not write."""
        lidar, mirror = self.lidar, -1.0 if self.lidar.upside_down else 1.0
        first = lidar.yaw + mirror * self.angle_min
        return beam_directions(first, mirror * self.angle_increment, len(self.ranges))

    @property
    def hits(self) -> npt.NDArray[np.bool_]:
        """Which beams hit something."""
        nearest, furthest = self.limits
        return (self.ranges > nearest) & (self.ranges < furthest)

    @property
    def well_formed(self) -> bool:
        """Whether the header describes a fan of beams."""
        finite = math.isfinite(self.stamp + self.angle_min + self.time_increment)
        return finite and len(self.ranges) >= 2 and 1e-4 < abs(self.angle_increment) < 1.0

    @property
    def full_circle(self) -> bool:
        return abs(self.angle_increment) * (len(self.ranges) + 2) > 0.97 * math.tau

    def points(self, speed: float = 0.0, yaw_rate: float = 0.0) -> Array:
        """The hits (n, 2) in beam order, in `base_link` as it stood at `stamp`.

        The car's motion straightens out a scan whose beams were taken one after another.
        """
        if self.time_increment == 0.0:
            return self._still_points
        return self._points(speed * self.time_increment, yaw_rate * self.time_increment)

    @cached_property
    def _still_points(self) -> Array:
        return self._points(0.0, 0.0)

    def _points(self, advance: float, turn: float) -> Array:
        return _hits(self.ranges, self.directions, self.limits, self.lidar.pose, advance, turn)


@lru_cache(maxsize=16)
def beam_directions(first: float, increment: float, count: int) -> Array:
    """Unit vectors (count, 2) of a fan of beams."""
    angles = first + increment * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@kernel
def hits_between(ranges: Array, limits: tuple[float, float]) -> npt.NDArray[np.bool_]:
    """For kernels: `Scan.hits`."""
    hits = np.empty(len(ranges), np.bool_)
    for i in range(len(ranges)):
        hits[i] = (ranges[i] > limits[0]) & (ranges[i] < limits[1])
    return hits


@kernel
def _hits(
    ranges: Array,
    directions: Array,
    limits: tuple[float, float],
    mount: Pose,
    advance: float,
    turn: float,
) -> Array:
    points = np.empty((len(ranges), 2))
    count = 0
    for i in range(len(ranges)):
        if not limits[0] < ranges[i] < limits[1]:
            continue
        x = mount.x + ranges[i] * directions[i, 0]
        y = mount.y + ranges[i] * directions[i, 1]
        if advance != 0.0 or turn != 0.0:
            cos, sin = math.cos(i * turn), math.sin(i * turn)
            x, y = cos * x - sin * y + i * advance, sin * x + cos * y + 0.5 * i * advance * sin
        if math.isfinite(x + y):
            points[count, 0], points[count, 1] = x, y
            count += 1
    return points[:count]
