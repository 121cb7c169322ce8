"""The car's local grid: still things that the map does not show (Nagy 2021, section 5.2).

Nagy draws the grid afresh from each scan. Here it lies in the map frame and remembers what has
gone out of view, such as the side of a box that the car is passing. What is in view is as the
newest scans say, so a thing that has left, or that was misplaced from afar, is soon forgotten.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.room import OBSTACLE_REACH
from tenth_core.scan import Scan
from tenth_core.surroundings import TrackedObject

_RESOLUTION, _SIDE = 0.05, 800  # a window of 40 m
_STRAY = 3.0  # m from the window's middle, at which it is laid round the car again
_CAPACITY = 2048
_SAME = 0.05  # m; a hit this near a point is that point again
_BEARING_DOUBT = 0.012  # rad; widens the map's walls with range
_HIT, _BELIEVED, _FULLEST = 2.0, 3.0, 8.0  # evidence; a beam that passes takes one off
_X, _Y, _EVIDENCE, _SHOWN, _HITS = range(5)
_EVERYWHERE = (-math.inf, -math.inf, math.inf, math.inf)


class ObstacleMemory:
    def __init__(self, walls: Field) -> None:
        self._walls = walls
        self._rows, self._count = np.zeros((_CAPACITY, 5)), 0
        values = np.full((_SIDE, _SIDE), OBSTACLE_REACH, np.float32)
        self.field = Field(values, 0.0, 0.0, 1.0, 0.0, _RESOLUTION)
        self._middle = Pose(math.inf)

    @property
    def points(self) -> Array:
        """The points (n, 2) that are believed, in the map."""
        rows = self._rows[: self._count]
        return rows[rows[:, _SHOWN] > 0.0, :2]

    def any_within(self, pose: Pose, distance: float) -> bool:
        return self._count > 0 and _any_within(self._rows[: self._count], pose.x, pose.y, distance)

    def clear(self) -> None:
        self._count = 0
        self.field.values.fill(OBSTACLE_REACH)

    def add(
        self, pose: Pose, scan: Scan, hits: Array, movers: Sequence[TrackedObject], margin: float
    ) -> None:
        """Take in a scan from `pose`, its still `hits` (n, 2) and the movers, all in the map."""
        lidar = pose.compose(scan.lidar.pose)
        if self._count == _CAPACITY:
            self._forget_furthest(pose)
        self._count = _gather(self._rows, self._count, hits, self._walls, lidar.x, lidar.y, margin)
        if self._count == 0:
            return
        view = (*lidar[:2], lidar.yaw + scan.fan[0], scan.fan[1])
        limits = scan.limits
        circles = np.array([(each.x, each.y, each.radius) for each in movers], float).reshape(-1, 3)
        self._count, changed = _weigh(self._rows, self._count, scan.ranges, view, limits, circles)
        if pose.distance(self._middle) > _STRAY:
            half = 0.5 * _SIDE * _RESOLUTION
            self._middle, changed = pose, _EVERYWHERE
            self.field = self.field._replace(x=pose.x - half, y=pose.y - half)
        if changed[0] < changed[2]:
            _draw(self.field.values, self.field.x, self.field.y, self._rows[: self._count], changed)

    def _forget_furthest(self, pose: Pose) -> None:
        order = np.argsort(np.hypot(self._rows[:, _X] - pose.x, self._rows[:, _Y] - pose.y))
        self._rows, self._count = self._rows[order], 3 * _CAPACITY // 4
        self._middle = Pose(math.inf)


@leaf_kernel
def _any_within(rows: Array, x: float, y: float, distance: float) -> bool:
    for i in range(len(rows)):
        if rows[i, _SHOWN] and (rows[i, _X] - x) ** 2 + (rows[i, _Y] - y) ** 2 < distance**2:
            return True
    return False


@leaf_kernel
def _gather(
    rows: Array, count: int, hits: Array, walls: Field, x: float, y: float, margin: float
) -> int:
    """Count each unmapped hit towards a point, which it pulls a little, or make it a new one."""
    last = 0
    for i in range(len(hits)):
        hx, hy = hits[i, 0], hits[i, 1]
        to_wall = sample_field(walls, hx, hy) - margin
        if to_wall < 0.0 or to_wall**2 < _BEARING_DOUBT**2 * ((hx - x) ** 2 + (hy - y) ** 2):
            continue
        found = -1
        for k in range(count):
            j = last + k if last + k < count else last + k - count  # neighbours lie side by side
            if (rows[j, _X] - hx) ** 2 + (rows[j, _Y] - hy) ** 2 < _SAME**2:
                found = j
                break
        if found < 0 and count < len(rows):
            found, count = count, count + 1
            rows[found, _X], rows[found, _Y] = hx, hy
            rows[found, _EVIDENCE] = rows[found, _SHOWN] = rows[found, _HITS] = 0.0
        if found >= 0:
            last = found
            rows[found, _HITS] += 1.0
            share = 0.3 / rows[found, _HITS]
            rows[found, _X] += share * (hx - rows[found, _X])
            rows[found, _Y] += share * (hy - rows[found, _Y])
    return count


@leaf_kernel
def _in_view(
    ranges: Array,
    view: tuple[float, float, float, float],
    limits: tuple[float, float],
    x: float,
    y: float,
) -> bool:
    """Whether every beam that passes near the point gets as far as it."""
    distance = math.sqrt((x - view[0]) ** 2 + (y - view[1]) ** 2)
    if not limits[0] < distance < 0.95 * limits[1]:
        return False
    step = abs(view[3])
    turn = (math.atan2(y - view[1], x - view[0]) - view[2]) * math.copysign(1.0, view[3])
    beam, spread = int(turn % math.tau / step + 0.5), 1 + int(0.02 / (distance * step))
    passing = 0
    for i in range(max(beam - spread, 0), min(beam + spread + 1, len(ranges))):
        if limits[0] < ranges[i] < distance - _SAME:
            return False
        passing += ranges[i] > limits[0]
    return passing > spread


@leaf_kernel
def _weigh(
    rows: Array,
    count: int,
    ranges: Array,
    view: tuple[float, float, float, float],
    limits: tuple[float, float],
    movers: Array,
) -> tuple[int, tuple[float, float, float, float]]:
    """Update the evidence and drop points without any. Also gives the box of what has changed."""
    kept, left, low, right, high = 0, math.inf, math.inf, -math.inf, -math.inf
    for i in range(count):
        x, y, evidence, hit = rows[i, _X], rows[i, _Y], rows[i, _EVIDENCE], rows[i, _HITS] > 0.0
        if hit:
            evidence = min(evidence + _HIT, _FULLEST)
        elif _in_view(ranges, view, limits, x, y):
            evidence -= 1.0
        for k in range(0 if hit else len(movers)):  # a mover's hits, from before it was known
            if (x - movers[k, 0]) ** 2 + (y - movers[k, 1]) ** 2 < (movers[k, 2] + 0.1) ** 2:
                evidence = 0.0
        shown = rows[i, _SHOWN] > 0.0 or evidence >= _BELIEVED
        if shown and (hit or evidence <= 0.0):
            left, right = min(left, x - _SAME), max(right, x + _SAME)
            low, high = min(low, y - _SAME), max(high, y + _SAME)
        if evidence > 0.0:
            rows[kept, _X], rows[kept, _Y], rows[kept, _EVIDENCE] = x, y, evidence
            rows[kept, _SHOWN], rows[kept, _HITS] = shown, 0.0
            kept += 1
    return kept, (left, low, right, high)


@leaf_kernel
def _cells(low: float, high: float, first: int, last: int) -> tuple[int, int]:
    """The cells from `first` to `last` that lie within reach of a span, in m from the corner."""
    start, stop = (low - OBSTACLE_REACH) / _RESOLUTION, (high + OBSTACLE_REACH) / _RESOLUTION + 1.0
    return int(min(max(start, first), last)), int(min(max(stop, first), last))


@kernel
def _draw(
    values: npt.NDArray[np.float32],
    x: float,
    y: float,
    rows: Array,
    box: tuple[float, float, float, float],
) -> None:
    # The outermost cells stay empty, since they answer for everything beyond the window.
    left, right = _cells(box[0] - x, box[2] - x, 2, _SIDE - 2)
    low, high = _cells(box[1] - y, box[3] - y, 2, _SIDE - 2)
    values[low:high, left:right] = OBSTACLE_REACH
    across = np.empty(_SIDE, np.float32)
    for k in range(len(rows)):
        if not rows[k, _SHOWN]:
            continue
        px, py = rows[k, _X] - x, rows[k, _Y] - y
        first, last = _cells(px, px, left, right)
        for j in range(last - first):
            across[j] = ((first + j + 0.5) * _RESOLUTION - px) ** 2
        bottom, top = _cells(py, py, low, high)
        for i in range(bottom, top):
            up, line = np.float32(((i + 0.5) * _RESOLUTION - py) ** 2), values[i, first:last]
            for j in range(len(line)):
                line[j] = min(line[j], np.sqrt(across[j] + up))
