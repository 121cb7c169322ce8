"""The reference as evenly spaced stations: the path coordinates that everything here works in."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, wrap_kernel
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation
from tenth_core.room import no_obstacles
from tenth_core.speed_profile import profiled
from tenth_core.stopping import sight_speeds
from tenth_core.trajectory import ACCELERATION, CURVATURE, SPEED, YAW, S, Trajectory, X, Y

# A station's columns are a trajectory's, but for the acceleration, and then these.
WALL_GAP = 6  # the body's, on the line
LEFT, RIGHT = 7, 8  # distances to the walls
LEFTMOST, RIGHTMOST = 9, 10  # and to the last offsets that keep the margin to them
Indices = npt.NDArray[np.int64]
_STEP = 0.2  # m
_WIDEST = 3.0  # m to each side
_FLAT_OUT = 0.9  # of the fastest speeds; a reference that is ever slower is meant to be
_SPARE = 0.02  # m
_SMOOTH = 1.0  # m over which the middle of the track is smoothed


class Track:
    def __init__(self, situation: Situation) -> None:
        self.reference = reference = situation.reference
        steps = max(round(reference.length / _STEP), 1)
        self.step, self.closed = reference.length / steps, reference.closed
        self.count = steps + (not self.closed)
        s = self.step * np.arange(self.count)
        self.table = table = np.zeros((self.count, 11))
        table[:, :7] = reference.sample(s)
        table[:, WALL_GAP] = situation.room.gaps(table[:, X : YAW + 1])[:, 0]
        margins, walls = situation.margins, situation.room.walls
        kept = situation.room.body.radius + margins.least + margins.wall_time * table[:, SPEED]
        for side, wall, furthest in ((1.0, LEFT, LEFTMOST), (-1.0, RIGHT, RIGHTMOST)):
            table[:, wall] = _marched(table, walls, side, np.zeros(self.count))
            table[:, furthest] = _marched(table, walls, side, kept + _SPARE)
        middle = np.tile(0.5 * (table[:, LEFT] - table[:, RIGHT]), 3 if self.closed else 1)
        smooth(middle, _SMOOTH / self.step)
        self.middle = middle[self.count * self.closed :][: self.count]
        # What a car like ours could do here, whatever speeds the reference has been given.
        car, walls = situation.car, situation.grid.wall_distance
        self._car, self._path = car, Trajectory(np.ascontiguousarray(table[:, :7]))
        if self.closed:
            self._path = Trajectory(np.vstack([table[:, :7], reference.table[-1]]), True)
        self.fastest = self._flat_out(1.0)
        view = (no_obstacles(), situation.sight, situation.margins.reaction)
        in_sight = self._flat_out(1.0, sight_speeds(self._path, car, walls, *view))
        self._racing = bool((table[:, SPEED] > _FLAT_OUT * in_sight).all())
        self._pushed: tuple[float, Array] = (1.0, self.fastest)

    def pushed(self, grip: float) -> Array:
        """The speeds with `grip` times the planned grip, unless the reference has slower ones."""
        if not self._racing:
            return self.table[:, SPEED]
        if self._pushed[0] != grip:
            self._pushed = (grip, self._flat_out(grip))
        return self._pushed[1]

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

    def _flat_out(self, grip: float, cap: npt.ArrayLike = math.inf) -> Array:
        car = replace(
            self._car, limits=replace(self._car.limits, grip=grip * self._car.limits.grip)
        )
        return profiled(self._path, car, cap, end_speed=self.table[-1, SPEED]).speed[: self.count]


@kernel
def _marched(table: Array, walls: Field, side: float, kept: Array) -> Array:
    """How far one gets sideways from each station while `kept` m from the walls."""
    reach = np.zeros(len(table))
    for k, row in enumerate(table):
        dx, dy = -side * math.sin(row[YAW]), side * math.cos(row[YAW])
        # From a line that is nearer than that already, one may still move away.
        least = min(kept[k], sample_field(walls, row[X], row[Y]) - 0.005)
        while reach[k] < _WIDEST:
            free = sample_field(walls, row[X] + reach[k] * dx, row[Y] + reach[k] * dy) - least
            if free <= 0.0:
                break
            reach[k] += max(free, 0.01)
    return reach


@leaf_kernel
def smooth(values: Array, stations: float) -> None:
    """Blur in place, nearly as a Gaussian with that standard deviation does."""
    kept = math.exp(-2.0 / stations)
    for _ in range(2):
        for k in range(1, len(values)):
            values[k] += kept * (values[k - 1] - values[k])
        for k in range(len(values) - 2, -1, -1):
            values[k] += kept * (values[k + 1] - values[k])


@kernel
def on_the_map(rows: Array, path: Array, speeds: Array) -> Array:
    """A trajectory's table for `speeds` along a path of offsets, headings and curvatures.

    It goes on along the line where the path has ended.
    """
    table = np.zeros((len(speeds), 7))
    for k in range(len(speeds)):
        row, here = rows[k], table[k]
        offset, heading = (path[k, 0], path[k, 1]) if k < len(path) else (0.0, 0.0)
        here[X], here[Y] = (
            row[X] - offset * math.sin(row[YAW]),
            row[Y] + offset * math.cos(row[YAW]),
        )
        here[YAW], here[SPEED] = row[YAW] + heading, speeds[k]
        here[CURVATURE] = path[k, 2] if k < len(path) else row[CURVATURE]
        if k > 0:
            last = table[k - 1]
            step = math.hypot(here[X] - last[X], here[Y] - last[Y])
            here[S], here[YAW] = last[S] + step, last[YAW] + wrap_kernel(here[YAW] - last[YAW])
            last[ACCELERATION] = 0.5 * (here[SPEED] ** 2 - last[SPEED] ** 2) / step
    return table
