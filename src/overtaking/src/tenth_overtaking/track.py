"""The reference as evenly spaced stations: the Frenet coordinates that everything here works in."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from tenth_core.clearance import no_obstacles
from tenth_core.frenet import to_map
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.grid import Field, march, sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation
from tenth_core.speed_profile import profiled
from tenth_core.stopping import sight_speeds
from tenth_core.trajectory import ACCELERATION, CURVATURE, SPEED, YAW, S, Trajectory, X, Y

# A station's columns are a trajectory's, but for the acceleration, and then these.
WALL_GAP = 6  # the body's, on the line
LEFT, RIGHT = 7, 8  # distances to the walls
LEFTMOST, RIGHTMOST = 9, 10  # and to the last offsets that keep the margin to them
CEILING = 11  # the speed that no lane may exceed, however wide it runs
NO_PASSING = 12  # 1 where a zone forbids it
Indices = npt.NDArray[np.int64]
_STEP = 0.2  # m
_WIDEST = 3.0  # m to each side
_FLAT_OUT = 0.93  # of the fastest speeds; where a reference is slower, it is meant to be
_GRIP_STEP = 0.1  # m/s^2; smaller changes are not worth new speeds
_SPARE = 0.035  # m
_SMOOTH = 1.0  # m over which the middle of the track is smoothed


class Track:
    def __init__(self, situation: Situation) -> None:
        self.reference = reference = situation.reference
        steps = max(round(reference.length / _STEP), 1)
        self.step, self.closed = reference.length / steps, reference.closed
        self.count = steps + (not self.closed)
        s = self.step * np.arange(self.count)
        self.table = table = np.zeros((self.count, 13))
        table[:, :7] = reference.sample(s)
        table[:, WALL_GAP] = situation.clearance.gaps(table[:, X : YAW + 1])[:, 0]
        table[:, CEILING] = table[:, SPEED]
        self.grid, self.zones = situation.grid, situation.zones
        table[:, NO_PASSING] = situation.zones.no_overtaking(table[:, X : Y + 1])
        margins, walls = situation.margins, situation.clearance.walls
        kept = situation.clearance.body.radius + margins.least + margins.wall_time * table[:, SPEED]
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
        self.fastest = self._flat_out(car.limits.grip)
        view = (no_obstacles(), situation.sight, situation.margins.reaction)
        in_sight = self._flat_out(car.limits.grip, sight_speeds(self._path, car, walls, *view))
        slowed = table[:, SPEED] < _FLAT_OUT * in_sight
        for zone in situation.zones.zones:
            if zone.speed < math.inf or zone.pace < 1.0:
                slowed |= zone.covers(table[:, X : Y + 1], 2.0 * self.step)
        self._ceiling = np.where(slowed, table[:, SPEED], car.limits.top_speed)
        self._pushed: tuple[float, Array] = (math.nan, table)

    def suits(self, situation: Situation) -> bool:
        same_map = self.grid is situation.grid and self.zones is situation.zones
        return same_map and self.reference is situation.reference

    def same_path(self, other: Track) -> bool:
        ours, theirs = self.table[:, X : Y + 1], other.table[:, X : Y + 1]
        return ours.shape == theirs.shape and bool(np.allclose(ours, theirs, atol=0.01))

    def pushed(self, grip: float) -> Array:
        """The table for `grip` m/s^2, but as slow as the reference where that is not flat out."""
        if not abs(self._pushed[0] - grip) < _GRIP_STEP:
            table = self.table.copy()
            ceiling = np.append(self._ceiling, self._ceiling[: int(self.closed)])
            table[:, SPEED] = np.maximum(self._flat_out(grip, ceiling), table[:, SPEED])
            table[:, CEILING] = np.maximum(self._ceiling, table[:, SPEED])
            self._pushed = (grip, table)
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
        car = replace(self._car, limits=replace(self._car.limits, grip=grip))
        return profiled(self._path, car, cap, end_speed=self.table[-1, SPEED]).speed[: self.count]


@kernel
def _marched(table: Array, walls: Field, side: float, kept: Array) -> Array:
    """How far one gets sideways from each station while `kept` m from the walls."""
    reach = np.zeros(len(table))
    for k, row in enumerate(table):
        dx, dy = -side * math.sin(row[YAW]), side * math.cos(row[YAW])
        # From a line that is nearer than that already, one may still move away.
        least = min(kept[k], sample_field(walls, row[X], row[Y]) - 0.005)
        reach[k] = min(march(walls, row[X], row[Y], dx, dy, _WIDEST, least, 0.01), _WIDEST)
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
        here[X], here[Y] = to_map(row, offset)
        here[YAW], here[SPEED] = row[YAW] + heading, speeds[k]
        here[CURVATURE] = path[k, 2] if k < len(path) else row[CURVATURE]
        if k > 0:
            last = table[k - 1]
            step = math.hypot(here[X] - last[X], here[Y] - last[Y])
            here[S], here[YAW] = last[S] + step, last[YAW] + wrap_kernel(here[YAW] - last[YAW])
            last[ACCELERATION] = 0.5 * (here[SPEED] ** 2 - last[SPEED] ** 2) / step
    return table
