"""The one `Trajectory` that passes between all planners and trackers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel

S, X, Y, YAW, CURVATURE, SPEED, ACCELERATION = range(7)
_WINDOW = 0.4  # m each way; a hairpin that a car can drive puts its far side further off than this
_WRONG_WAY = 1.0  # m added, in a search of the whole trajectory, to a stretch that runs against us


class Waypoint(NamedTuple):
    s: float
    x: float
    y: float
    yaw: float
    curvature: float
    speed: float
    acceleration: float

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)


class Projection(NamedTuple):
    s: float
    cross_track: float  # positive when the point lies left of the direction of travel


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A path of `base_link` with speeds. `table` has one row a point, in `Waypoint`'s order.

    `yaw` (unwrapped), `curvature` and `speed` (never negative) describe the direction of travel;
    with `reverse` the car faces the other way. A closed trajectory repeats its first point last.
    """

    table: Array
    closed: bool = False
    reverse: bool = False

    @classmethod
    def from_path(
        cls,
        points: Array,
        closed: bool = False,
        *,
        yaw: Array | None = None,
        curvature: Array | None = None,
        reverse: bool = False,
    ) -> Trajectory:
        """A trajectory at rest through distinct points (n, 2), with the first not repeated.

        Heading and curvature, where not given, come from neighbouring points, which must then be
        smooth: see `curves.smooth_path` for those that are not.
        """
        rows = np.arange(len(points) + closed) % len(points)
        table = np.zeros((len(rows), 7))
        table[:, X : Y + 1] = points[rows]
        _measure(table, closed)
        if yaw is not None:
            table[:, YAW] = np.unwrap(yaw[rows])
        if curvature is not None:
            table[:, CURVATURE] = curvature[rows]
        return cls(table, closed, reverse)

    @property
    def s(self) -> Array:
        return self.table[:, S]

    @property
    def points(self) -> Array:
        return self.table[:, X : Y + 1]

    @property
    def yaw(self) -> Array:
        return self.table[:, YAW]

    @property
    def curvature(self) -> Array:
        return self.table[:, CURVATURE]

    @property
    def speed(self) -> Array:
        return self.table[:, SPEED]

    @property
    def acceleration(self) -> Array:
        return self.table[:, ACCELERATION]

    @cached_property
    def length(self) -> float:
        return float(self.table[-1, S])

    @cached_property
    def stands(self) -> bool:
        """Whether it has no speed anywhere."""
        return not self.speed.any()

    @cached_property
    def valid(self) -> bool:
        """Whether it can be followed: two points or more, all numbers, and `s` rising."""
        finite = len(self.table) > 1 and np.isfinite(self.table).all()
        return bool(finite and np.diff(self.s).min() > 0.0)

    @property
    def sound(self) -> bool:
        """The released name of `valid`."""
        return self.valid

    @property
    def poses(self) -> Array:
        """The car's pose (n, 3) at each point: against the direction of travel in reverse."""
        return self.table[:, X : YAW + 1] + np.array([0.0, 0.0, math.pi * self.reverse])

    @property
    def times(self) -> Array:
        """When each point is reached, s. The last is the lap time."""
        mean_speed = np.maximum(0.5 * (self.speed[1:] + self.speed[:-1]), 1e-3)
        return np.concatenate([[0.0], np.cumsum(np.diff(self.s) / mean_speed)])

    def with_speeds(self, speed: npt.ArrayLike) -> Trajectory:
        """The same path at other speeds: one for all, or one for each row."""
        table = self.table.copy()
        table[:, SPEED] = speed
        table[:-1, ACCELERATION] = 0.5 * np.diff(table[:, SPEED] ** 2) / np.diff(table[:, S])
        table[-1, ACCELERATION] = table[0, ACCELERATION] if self.closed else 0.0
        return Trajectory(table, self.closed, self.reverse)

    def at(self, s: float) -> Waypoint:
        """The waypoint at `s`, which wraps round a loop and stops at an open end."""
        return tuple.__new__(Waypoint, waypoint_at(self.table, self.closed, float(s)))

    def sample(self, s: Array) -> Array:
        """The rows (n, 7) at each of `s`."""
        return _sample(self.table, self.closed, np.ascontiguousarray(s, dtype=np.float64))

    def section(self, start: float, length: float, spacing: float = 0.1) -> Trajectory:
        """An open piece, which may cross a loop's seam. Its own `s` begins at zero."""
        if not self.closed:
            start = min(max(start, 0.0), self.length - 1e-3)
            length = min(length, self.length - start)
        steps = max(math.ceil(length / spacing), 1)
        table = np.empty((steps + 1, 7))
        _section(self.table, self.closed, float(start), float(length), table)
        return Trajectory(table, False, self.reverse)

    def ahead(self, start: float, end: float) -> float:
        """How far `end` lies ahead of `start`; the shorter way round on a loop."""
        if not self.closed:
            return end - start
        return (end - start + 0.5 * self.length) % self.length - 0.5 * self.length

    def project(
        self, x: float, y: float, near: float | None = None, heading: float = math.nan
    ) -> Projection:
        """The nearest place to a point.

        With `near`, the search walks from that `s` for as long as it gets closer, so it keeps to
        its own stretch. Without, it looks everywhere, and prefers stretches that run along
        `heading`, a direction of travel.
        """
        if near is None:
            near = _nearest_anywhere(self.table, float(x), float(y), float(heading))
        place = project_near(self.table, self.closed, float(x), float(y), float(near))
        return tuple.__new__(Projection, place)


class Cursor:
    """Follows a moving car along a trajectory."""

    LEAP = 1.0  # m between two calls, beyond which the car has been put somewhere else

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory = trajectory
        self._last: tuple[Pose, float] | None = None

    def locate(self, pose: Pose) -> Projection:
        near = self._last[1] if self._last and self._last[0].distance(pose) < self.LEAP else None
        heading = pose.yaw + math.pi * self.trajectory.reverse
        place = self.trajectory.project(pose.x, pose.y, near, heading)
        self._last = (pose, place.s)
        return place


@leaf_kernel
def waypoint_at(
    table: Array, closed: bool, s: float
) -> tuple[float, float, float, float, float, float, float]:
    """For kernels: `Trajectory.at`."""
    s = s % table[-1, S] if closed else min(max(s, 0.0), table[-1, S])
    i = _segment_at(table, s)
    a, b = table[i], table[i + 1]
    share = (s - a[S]) / (b[S] - a[S])
    # Acceleration is constant between points, so it is the speed's square that is linear.
    speed = math.sqrt(max(a[SPEED] ** 2 + share * (b[SPEED] ** 2 - a[SPEED] ** 2), 0.0))
    return (
        s,
        a[X] + share * (b[X] - a[X]),
        a[Y] + share * (b[Y] - a[Y]),
        a[YAW] + share * (b[YAW] - a[YAW]),
        a[CURVATURE] + share * (b[CURVATURE] - a[CURVATURE]),
        speed,
        a[ACCELERATION] if share < 1.0 else b[ACCELERATION],
    )


@leaf_kernel
def project_near(
    table: Array, closed: bool, x: float, y: float, near: float
) -> tuple[float, float]:
    """For kernels: `Trajectory.project` from `near`, as (s, cross track)."""
    segments = len(table) - 1
    best = _segment_at(table, near % table[-1, S] if closed else near)
    least, share = _foot(table, best, x, y)
    for step in (1, -1):
        i, since_best = best, 0.0
        for _ in range(segments):
            i = (i + step) % segments if closed else i + step
            if not 0 <= i < segments or since_best > _WINDOW:
                break
            squared, along = _foot(table, i, x, y)
            since_best += table[i + 1, S] - table[i, S]
            if squared < least:
                best, least, share, since_best = i, squared, along, 0.0
    a, b = table[best], table[best + 1]
    side = ((b[X] - a[X]) * (y - a[Y]) - (b[Y] - a[Y]) * (x - a[X])) / (b[S] - a[S])
    at_open_end = not closed and (best + share == 0.0 or best + share == segments)
    cross_track = side if at_open_end else math.copysign(math.sqrt(least), side)
    return a[S] + share * (b[S] - a[S]), cross_track


@leaf_kernel
def _segment_at(table: Array, s: float) -> int:
    low, high = 0, len(table) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if table[middle, S] <= s:
            low = middle
        else:
            high = middle
    return low


@leaf_kernel
def _foot(table: Array, i: int, x: float, y: float) -> tuple[float, float]:
    """The squared distance to segment `i`, and the share of it at which that is least."""
    dx, dy = table[i + 1, X] - table[i, X], table[i + 1, Y] - table[i, Y]
    px, py = x - table[i, X], y - table[i, Y]
    share = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-18), 0.0), 1.0)
    return (px - share * dx) ** 2 + (py - share * dy) ** 2, share


@leaf_kernel
def _nearest_anywhere(table: Array, x: float, y: float, heading: float) -> float:
    best, least = 0, math.inf
    for i in range(len(table) - 1):
        cost = math.sqrt(_foot(table, i, x, y)[0])
        if cost < least and math.isfinite(heading):
            cost += 0.5 * _WRONG_WAY * (1.0 - math.cos(table[i, YAW] - heading))
        if cost < least:
            best, least = i, cost
    return table[best, S]


@kernel
def _sample(table: Array, closed: bool, s: Array) -> Array:
    rows = np.empty((len(s), 7))
    for i in range(len(s)):
        waypoint = waypoint_at(table, closed, s[i])
        for column in range(7):
            rows[i, column] = waypoint[column]
    return rows


@leaf_kernel
def _section(table: Array, closed: bool, start: float, length: float, rows: Array) -> None:
    steps = len(rows) - 1
    for i in range(steps + 1):
        along = i * (length / steps) if i < steps else length
        waypoint = waypoint_at(table, closed, start + along)
        for column in range(7):
            rows[i, column] = waypoint[column]
        rows[i, S] = along
        if i > 0 and abs(rows[i, YAW] - rows[i - 1, YAW]) > math.pi:  # as past a loop's seam
            rows[i, YAW] = rows[i - 1, YAW] + wrap_kernel(rows[i, YAW] - rows[i - 1, YAW])


@kernel
def _measure(table: Array, closed: bool) -> None:
    """Fill in s, yaw and curvature from the points."""
    n = len(table) - 1
    chord, heading = np.empty(n), np.empty(n)
    for i in range(n):
        dx, dy = table[i + 1, X] - table[i, X], table[i + 1, Y] - table[i, Y]
        chord[i], heading[i] = math.hypot(dx, dy), math.atan2(dy, dx)
        if i > 0:
            heading[i] = heading[i - 1] + wrap_kernel(heading[i] - heading[i - 1])
        table[i + 1, S] = table[i, S] + chord[i]
    for i in range(n + 1):
        if closed:
            before, after = (i - 1) % n, i % n
        else:  # an open end bends as its neighbour does
            after = min(max(i, 1), n - 1)
            before = max(after - 1, 0)
        turn = wrap_kernel(heading[after] - heading[before])
        table[i, CURVATURE] = 2.0 * turn / (chord[before] + chord[after])
        if i < n:
            table[i, YAW] = heading[i] - 0.5 * table[i, CURVATURE] * chord[i]
        else:
            table[i, YAW] = heading[n - 1] + 0.5 * table[i, CURVATURE] * chord[n - 1]
