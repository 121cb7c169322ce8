"""The reference as evenly spaced stations: the path coordinates that everything here works in."""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt
from scipy import ndimage

from tenth_core.geometry import Array
from tenth_core.local_planning import Situation
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import CURVATURE, SPEED, YAW, S, Trajectory, X, Y

# A station's columns are a trajectory's, but for the acceleration, and then these.
WALL_GAP, LEFT, RIGHT = 6, 7, 8
Indices = npt.NDArray[np.int64]
_STEP = 0.2  # m
_WIDEST = 3.0  # m to each side
_SMOOTH = 1.0  # m over which the middle of the track is smoothed


class Track:
    def __init__(self, situation: Situation) -> None:
        self.reference = reference = situation.reference
        steps = max(round(reference.length / _STEP), 1)
        self.step, self.closed = reference.length / steps, reference.closed
        self.count = steps + (not self.closed)
        s = self.step * np.arange(self.count)
        self.table = table = np.zeros((self.count, 9))
        table[:, :7] = reference.sample(s)
        table[:, WALL_GAP] = situation.room.gaps(table[:, X : YAW + 1])[:, 0]
        for column, side in ((LEFT, 1.0), (RIGHT, -1.0)):
            for _ in range(20):
                free = situation.room.walls.at(beside(table, side * table[:, column]))
                table[:, column] = np.clip(table[:, column] + free, 0.0, _WIDEST)
        self.middle = ndimage.gaussian_filter1d(
            0.5 * (table[:, LEFT] - table[:, RIGHT]),
            _SMOOTH / self.step,
            mode="wrap" if self.closed else "nearest",
        )
        # What a car like ours could do here, whatever speeds the reference has been given.
        self.fastest = profiled(reference, situation.car, end_speed=math.inf).sample(s)[:, SPEED]

    def station(self, s: float) -> int:
        """The last station at or before `s`, not wrapped round a loop."""
        return math.floor(s / self.step)

    def indices(self, first: int, count: int) -> Indices:
        """Rows of `count` stations, which wrap round a loop and repeat an open end."""
        stations = np.arange(first, first + count)
        return stations % self.count if self.closed else np.clip(stations, 0, self.count - 1)

    def stations_between(self, first: int, second: int) -> int:
        """The shorter way round on a loop, where it may be negative."""
        half = self.count // 2
        return (second - first + half) % self.count - half if self.closed else second - first


def beside(rows: Array, offsets: Array) -> Array:
    """The points (n, 2) that lie `offsets` m to the left of stations."""
    yaw = rows[:, YAW]
    return np.column_stack([rows[:, X] - offsets * np.sin(yaw), rows[:, Y] + offsets * np.cos(yaw)])


def on_the_map(rows: Array, path: Array) -> Trajectory:
    """A path (n, 3) of offsets, headings and curvatures at stations, as a trajectory at rest."""
    table = np.zeros((len(path), 7))
    table[:, X : Y + 1] = beside(rows, path[:, 0])
    table[1:, S] = np.cumsum(np.hypot(np.diff(table[:, X]), np.diff(table[:, Y])))
    table[:, YAW], table[:, CURVATURE] = np.unwrap(rows[:, YAW]) + path[:, 1], path[:, 2]
    return Trajectory(table)
