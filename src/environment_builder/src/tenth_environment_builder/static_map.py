"""The static map: still points gathered over many scans (Veszelovszki 2019, section 2.6).

It lies in the map frame and holds only what the map lacks. It remembers what has gone out of view,
such as the side of a box that the car is passing. What is in view is as the newest scans say, so a
thing that has left, or that was misplaced from afar, is soon forgotten.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from tenth_core.geometry import Array, Pose, arc
from tenth_core.grid import Field, Grid, sample_field
from tenth_core.jit import leaf_kernel
from tenth_core.scan import Scan
from tenth_core.signals import CarState
from tenth_core.surroundings import StaticMap, Surroundings
from tenth_environment_builder.gains import DecomposerGains

_CAPACITY = 2048
_SAME = 0.05  # m; a hit this near a point is that point again
_REDRAWN = 0.015  # m that a point must have crept for the answer to change
_BEARING_ERROR = 0.012  # rad; widens the map's walls with range
_HIT, _BELIEVED, _FULLEST = 2.0, 3.0, 8.0  # evidence; a beam that passes takes one off
_IN_STEP = 0.1  # s; a scan is not placed on the map by a state that is further from it
_JUMP = 1.0  # m between two states, beyond what the speed explains: the car was elsewhere
_X, _Y, _EVIDENCE, _HITS, _SHOWN, _SHOWN_X, _SHOWN_Y = range(7)


class StaticMapper:
    def __init__(self, grid: Grid, gains: DecomposerGains) -> None:
        self.gains = gains
        self._grid = grid
        self._rows = np.zeros((_CAPACITY, 7))
        self.reset()

    def reset(self) -> None:
        self._states: deque[CarState] = deque(maxlen=12)
        self._count = 0
        self._points: Array = np.empty((0, 2))

    def warm_up(self) -> None:
        """Prepare the map, and make the first call of every kernel, on a twin."""
        twin = StaticMapper(self._grid, self.gains)
        scan = Scan(0.0, np.ones(4), 0.0, 0.1, 0.1, 5.0)
        twin._count = 1
        twin.on_state(CarState(0.0, Pose()))
        twin.on_surroundings(Surroundings(0.0, Pose(), (), scan.points(), scan))

    def on_state(self, state: CarState) -> None:
        if not state.finite:
            return
        if self._states:
            last = self._states[-1]
            driven = abs(state.stamp - last.stamp) * max(abs(state.speed), abs(last.speed))
            if last.pose.distance(state.pose) > _JUMP + driven:
                self.reset()
        self._states.append(state)

    def on_surroundings(self, seen: Surroundings) -> StaticMap:
        """A scan adds nothing while the car is not sure where it is."""
        state = None
        for each in reversed(self._states):
            if state and abs(each.stamp - seen.stamp) >= abs(state.stamp - seen.stamp):
                break
            state = each
        if state and state.sure and abs(dt := seen.stamp - state.stamp) < _IN_STEP:
            step = arc(state.speed * dt, state.yaw_rate * dt, state.lateral_speed * dt)
            self._add(seen, state.pose.compose(step))
        return StaticMap(seen.stamp, self._points)

    def _add(self, seen: Surroundings, pose: Pose) -> None:
        scan, frame = seen.static_scan, seen.frame_in(pose)
        lidar = pose.compose(scan.lidar.pose)
        view = (lidar.x, lidar.y, lidar.yaw + scan.fan[0], float(scan.fan[1]))
        if crowded := self._count == _CAPACITY:  # the furthest points make room
            order = np.argsort(np.hypot(self._rows[:, _X] - pose.x, self._rows[:, _Y] - pose.y))
            self._rows, self._count = self._rows[order], 3 * _CAPACITY // 4
        hits, walls = frame.apply(seen.still_points), self._grid.wall_distance
        count = _gather(self._rows, self._count, hits, walls, view, float(self.gains.map_margin))
        if count == 0:
            return
        movers = [each.moved(frame) for each in seen.movers]
        circles = np.array([(each.x, each.y, each.radius) for each in movers], float).reshape(-1, 3)
        self._count, changed = _weigh(self._rows, count, scan.ranges, view, scan.limits, circles)
        if changed or crowded:
            rows = self._rows[: self._count]
            self._points = np.ascontiguousarray(rows[rows[:, _SHOWN] > 0.0, _SHOWN_X:])


@leaf_kernel
def _gather(
    rows: Array,
    count: int,
    hits: Array,
    walls: Field,
    view: tuple[float, float, float, float],
    margin: float,
) -> int:
    """Count each unmapped hit towards a point, which it pulls a little, or make it a new one."""
    last, known, slack = 0, 0, 0.0  # all within `slack` of the `known` hit is on the map
    for i in range(len(hits)):
        x, y = hits[i, 0], hits[i, 1]
        if abs(x - hits[known, 0]) + abs(y - hits[known, 1]) < slack:
            continue
        to_wall = sample_field(walls, x, y) - margin
        known, slack = i, -to_wall
        squared_range = (x - view[0]) ** 2 + (y - view[1]) ** 2
        if to_wall < 0.0 or to_wall**2 < _BEARING_ERROR**2 * squared_range:
            continue
        found = -1
        for k in range(count):
            j = last + k if last + k < count else last + k - count  # neighbours lie side by side
            if (rows[j, _X] - x) ** 2 + (rows[j, _Y] - y) ** 2 < _SAME**2:
                found = j
                break
        if found < 0 and count < len(rows):
            found, count = count, count + 1
            rows[found, _X], rows[found, _Y] = x, y
            rows[found, _EVIDENCE] = rows[found, _SHOWN] = rows[found, _HITS] = 0.0
        if found >= 0:
            last = found
            rows[found, _HITS] += 1.0
            share = 0.3 / rows[found, _HITS]
            rows[found, _X] += share * (x - rows[found, _X])
            rows[found, _Y] += share * (y - rows[found, _Y])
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
) -> tuple[int, bool]:
    """Update the evidence and drop points without any. Also says if what is shown has changed."""
    kept, changed = 0, False
    for i in range(count):
        row = rows[i]
        x, y, hit = row[_X], row[_Y], row[_HITS] > 0.0
        if hit:
            row[_EVIDENCE], row[_HITS] = min(row[_EVIDENCE] + _HIT, _FULLEST), 0.0
        elif _in_view(ranges, view, limits, x, y):
            row[_EVIDENCE] -= 1.0
        for k in range(0 if hit else len(movers)):  # a mover's hits, from before it was known
            if (x - movers[k, 0]) ** 2 + (y - movers[k, 1]) ** 2 < (movers[k, 2] + 0.1) ** 2:
                row[_EVIDENCE] = 0.0
        if row[_EVIDENCE] <= 0.0:
            changed |= row[_SHOWN] > 0.0
            continue
        crept = (x - row[_SHOWN_X]) ** 2 + (y - row[_SHOWN_Y]) ** 2 > _REDRAWN**2
        if crept if row[_SHOWN] else row[_EVIDENCE] >= _BELIEVED:
            row[_SHOWN], row[_SHOWN_X], row[_SHOWN_Y], changed = 1.0, x, y, True
        for column in range(len(row)):
            rows[kept, column] = row[column]
        kept += 1
    return kept, changed
