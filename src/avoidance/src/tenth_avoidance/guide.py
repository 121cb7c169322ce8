"""Which side of each obstacle leads on: the cost to go, on a lattice laid along the reference.

The lattice ignores the car's heading, so it is quick, and a way that it calls shut is shut. It is
the estimate of the A* search, and it shows the reactive methods, which see one arc ahead, where
to head.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from tenth_avoidance.gains import DetourGains
from tenth_core.clearance import Clearance
from tenth_core.frenet import to_map
from tenth_core.geometry import Array
from tenth_core.grid import sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import CURVATURE, SPEED, YAW, Trajectory, X

STEP, CELL = 0.2, 0.05  # m along the reference and across it
_LONGEST = 17.0  # m; within the memory's window
_AMPLE = 0.35  # m of gap, beyond which more is worth nothing
_SIDESTEP = 3  # cells across for each step along
_MOVER_TIME = 0.6  # s; how early or late the car may be at a place
_MOVER_COST = 30.0


class Guide(NamedTuple):
    rows: Array  # the reference's waypoints, `STEP` apart from the car's place to the goal
    cost_to_go: Array  # by row and by cell across, with the reference in the middle; m
    start: int  # the car's cell in the first row

    @property
    def length(self) -> float:
        return STEP * (len(self.rows) - 1)

    @property
    def shut(self) -> bool:
        return math.isinf(self.cost_to_go[0, self.start])

    def point(self, distance: float) -> tuple[float, float]:
        """Where the cheapest way is after `distance` m along the reference."""
        row = min(round(distance / STEP), len(self.rows) - 1)
        offset = CELL * (_descend(self.cost_to_go, self.start, row) - self.cost_to_go.shape[1] // 2)
        return to_map(self.rows[row], offset)

    def path(self, spacing: float) -> Trajectory:
        """The cheapest way, roughly, through points that are `spacing` m apart or less."""
        marks = np.linspace(0.0, self.length, math.ceil(self.length / max(spacing, 2 * STEP)) + 1)
        return Trajectory.from_path(np.array([self.point(each) for each in marks]))


def shortest_return(situation: Situation, gains: DetourGains) -> float:
    """How far along the reference the way back to it ends when nothing is in the way."""
    offset = abs(situation.place.cross_track)
    return max(gains.rejoin + offset, gains.rejoin_time * situation.start.speed)


def rejoin_distance(situation: Situation, gains: DetourGains) -> float:
    """How far along the reference a detour ends: past the first obstacles, on a free stretch."""
    reference, s, margins = situation.reference, situation.place.s, situation.margins
    most = min(0.7 * reference.length if reference.closed else reference.length - s, _LONGEST)
    rows = reference.sample(s + np.arange(0.0, max(most, STEP), STEP))
    gaps = situation.clearance.gaps(rows[:, X : YAW + 1])[:, 1]
    end = shortest_return(situation, gains)
    numbers = (margins.least, margins.obstacle_time, gains.rejoin, gains.rejoin_time)
    return min(_past_obstacles(gaps.copy(), rows, float(end), numbers), float(most))


def guide_for(
    situation: Situation,
    gains: DetourGains,
    movers: Sequence[TrackedObject] = (),
    speed: float = 1.0,
    least_length: float = 0.0,
) -> Guide:
    """The guide to the end of the detour. `movers` are avoided by a car that keeps to `speed`."""
    reference, (s, offset) = situation.reference, situation.place
    length = max(rejoin_distance(situation, gains), least_length)
    if not reference.closed:
        length = min(length, reference.length - s)
    rows = reference.sample(s + STEP * np.arange(max(int(length / STEP), 1) + 1))
    half = math.ceil(min(max(gains.reach, abs(offset) + 0.5), 10.0) / CELL)
    tracks = np.array([(*each[1:5], each.radius) for each in movers], float).reshape(-1, 5)
    costs = _cell_costs(
        situation.clearance, rows, half, situation.margins.least, tracks, float(speed)
    )
    start = min(max(half + round(offset / CELL), 0), 2 * half)
    return Guide(rows, _cost_to_go(costs, rows), start)


@leaf_kernel
def crowding(gap: float) -> float:
    """For kernels: the extra cost of each metre that is driven with this gap."""
    lack = max(1.0 - gap / _AMPLE, 0.0) ** 2
    return 3.0 * lack + 15.0 * lack**3  # a gap of a few centimetres has to be crawled through


@leaf_kernel
def straying(offset: float) -> float:
    """For kernels: the extra cost of each metre that is driven this far from the reference."""
    return 0.15 * abs(offset)


@leaf_kernel
def _mover_gap(movers: Array, x: float, y: float, time: float) -> float:
    least = math.inf
    for k in range(len(movers)):
        vx, vy = movers[k, 2], movers[k, 3]
        dx, dy = x - movers[k, 0], y - movers[k, 1]
        nearest = (dx * vx + dy * vy) / (vx * vx + vy * vy + 1e-9)
        then = min(max(nearest, time - _MOVER_TIME, 0.0), time + _MOVER_TIME)
        least = min(least, math.sqrt((dx - then * vx) ** 2 + (dy - then * vy) ** 2) - movers[k, 4])
    return least


@leaf_kernel
def _past_obstacles(
    gaps: Array, rows: Array, end: float, numbers: tuple[float, float, float, float]
) -> float:
    least, gap_time, rejoin, rejoin_time = numbers
    first = 0
    for row in range(len(rows) - 1, -1, -1):
        first = row if gaps[row] < least else first
    for row in range(len(rows)):
        speed = rows[row, SPEED]
        if gaps[row] < least + gap_time * speed and (row <= first or STEP * row < end + 1.0):
            end = max(end, STEP * row + max(rejoin, rejoin_time * speed))
    return end


@kernel
def _cell_costs(
    clearance: Clearance, rows: Array, half: int, least: float, movers: Array, speed: float
) -> Array:
    costs, radius = np.full((len(rows), 2 * half + 1), math.inf), clearance.body.radius
    for i in range(len(rows)):
        # Half a cell of grace, so as to miss no way; more at first, wherever the car may stand.
        needed = least - 0.5 * CELL if i > 1 else -0.5 * radius
        # A distance changes by at most a cell in each cell, so far from things it is not looked up.
        wall = obstacle = 0.0
        for j in range(2 * half + 1):
            offset = (j - half) * CELL
            x, y = to_map(rows[i], offset)
            if wall + CELL < needed and j > 0:
                wall += CELL
            elif wall - CELL > 0.5 * _AMPLE:
                wall -= CELL
            else:
                wall = sample_field(clearance.walls, x, y) - radius
            obstacle -= CELL
            if wall < needed and j != half:
                continue
            if obstacle < _AMPLE:
                obstacle = sample_field(clearance.obstacles, x, y) - radius
            if obstacle >= needed:
                costs[i, j] = straying(offset) + crowding(min(obstacle, 2.0 * max(wall, 0.0)))
                if len(movers):
                    gap = _mover_gap(movers, x, y, i * STEP / speed) - radius
                    costs[i, j] += _MOVER_COST * max(_AMPLE - gap, 0.0)
    return costs


@leaf_kernel
def _sidestep_cost(cells: int) -> float:
    return 1.5 * (cells * CELL) ** 2 / STEP


@kernel
def _cost_to_go(costs: Array, rows: Array) -> Array:
    count, width = costs.shape
    togo = np.full((count, width), math.inf)
    if math.isfinite(costs[-1, width // 2]):
        togo[-1, width // 2] = 0.0
    for i in range(count - 1, -1, -1):
        for j in range(width if i < count - 1 else 0):
            if math.isinf(costs[i, j]):
                continue
            best = math.inf
            for k in range(max(j - _SIDESTEP, 0), min(j + _SIDESTEP + 1, width)):
                best = min(best, togo[i + 1, k] + _sidestep_cost(k - j))
            stretch = max(1.0 - rows[i, CURVATURE] * (j - width // 2) * CELL, 0.3)
            togo[i, j] = best + STEP * (stretch + costs[i, j])
        for j in range(1, width):  # straight across, as round the face of something wide
            togo[i, j] = min(togo[i, j], togo[i, j - 1] + CELL * (4.0 + costs[i, j]))
        for j in range(width - 2, -1, -1):
            togo[i, j] = min(togo[i, j], togo[i, j + 1] + CELL * (4.0 + costs[i, j]))
    return togo


@leaf_kernel
def _descend(togo: Array, cell: int, rows: int) -> int:
    width = togo.shape[1]
    for i in range(rows):
        for side in (-1, 1):  # a cost that falls this fast across came from a step straight across
            while 0 <= cell + side < width and togo[i, cell + side] <= togo[i, cell] - 3.99 * CELL:
                if math.isinf(togo[i, cell + side]):
                    break
                cell += side
        best, least = cell, math.inf
        for k in range(max(cell - _SIDESTEP, 0), min(cell + _SIDESTEP + 1, width)):
            if togo[i + 1, k] + _sidestep_cost(k - cell) < least:
                best, least = k, togo[i + 1, k] + _sidestep_cost(k - cell)
        cell = best
    return cell
