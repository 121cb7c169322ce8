"""A* over arcs that the car can steer: the local search that Nagy (2021) left as future work.

Each state is a pose, reached by a short arc. The arcs bend by fixed amounts more or less than the
reference, and no more than the car can hold at the speed to which it can have braked by then.
"""

from __future__ import annotations

import heapq
import math

import numpy as np

from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.guide import CELL, STEP, Guide, crowding, straying
from tenth_avoidance.smoothing import curvature_limits, smoothed
from tenth_core.clearance import Clearance, body_gaps
from tenth_core.frenet import to_frenet
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation, needed_gap
from tenth_core.trajectory import CURVATURE, SPEED, YAW, S, Trajectory, X, Y

_BENDS = (0.0, 0.07, -0.07, 0.2, -0.2, 0.5, -0.5, 3.0, -3.0)  # 1/m, added to the reference's
_PIECES = 3  # poses checked on each arc
_HEADINGS, _LANE = 64, 0.07  # states that share a heading, a lane (m) and a row are one
_ARRIVED = (0.2, 0.3)  # m and rad from the reference
_COST, _PARENT, _ROW = 5, 6, 7  # a state is a waypoint up to its curvature, and then these


def search(situation: Situation, guide: Guide, gains: AvoidanceGains) -> Trajectory | None:
    """A trajectory round the obstacles to the guide's end, or None."""
    start = situation.start
    arc = min(max(0.12 * start.speed, 0.4), 0.7)
    limits = curvature_limits(situation, arc * np.arange(int(3.0 * guide.length / arc) + 8))
    numbers = (arc, situation.car.limits.grip, situation.margins.least, gains.astar.greed)
    root = np.array([0.0, *start[X : CURVATURE + 1], 0.0, -1.0, 0.0])
    table = _search(
        root,
        situation.clearance,
        guide.rows,
        guide.cost_to_go,
        limits,
        numbers,
        gains.astar.expansions,
    )
    return smoothed(Trajectory(table), situation, gains.detour) if len(table) else None


@leaf_kernel
def _along_arc(state: Array, curvature: float, length: float) -> tuple[float, float, float]:
    half = 0.5 * curvature * length
    chord = length * (1.0 - half * half / 6.0)
    x, y = chord * math.cos(state[YAW] + half), chord * math.sin(state[YAW] + half)
    return state[X] + x, state[Y] + y, state[YAW] + 2.0 * half


@leaf_kernel
def _locate(rows: Array, row: int, x: float, y: float) -> tuple[int, float, float]:
    """The guide's nearest row, from `row` on, and the point's place along and across it."""
    least = (rows[row, X] - x) ** 2 + (rows[row, Y] - y) ** 2
    while row + 1 < len(rows):
        squared = (rows[row + 1, X] - x) ** 2 + (rows[row + 1, Y] - y) ** 2
        if squared > least:
            break
        row, least = row + 1, squared
    along, offset = to_frenet(rows[row], x, y)
    return row, along, offset


@leaf_kernel
def _estimate(togo: Array, row: int, along: float, offset: float) -> float:
    cell = math.floor(offset / CELL) + togo.shape[1] // 2
    if not 0 <= cell < togo.shape[1] - 1:
        return math.inf
    return min(togo[row, cell], togo[row, cell + 1]) - min(max(along, -STEP), STEP)


@leaf_kernel
def _arc_cost(
    clearance: Clearance,
    state: Array,
    curvature: float,
    length: float,
    least: float,
    at_start: float,
) -> float:
    """What nearness to things adds to an arc's cost; inf when it is too near."""
    cost = 0.0
    for piece in range(_PIECES, 0, -1):
        gone = length * piece / _PIECES
        x, y, yaw = _along_arc(state, curvature, gone)
        wall, obstacle = body_gaps(clearance, x, y, math.cos(yaw), math.sin(yaw))
        if min(wall, obstacle) < needed_gap(least, at_start, state[S] + gone):
            return math.inf
        cost += crowding(min(obstacle, 2.0 * wall)) * length / _PIECES
    return cost


@kernel
def _search(
    root: Array,
    clearance: Clearance,
    rows: Array,
    togo: Array,
    limits: Array,
    numbers: tuple[float, float, float, float],
    budget: int,
) -> Array:
    arc, grip, least, greed = numbers
    states, count = np.empty((budget * len(_BENDS) + 1, len(root))), 1
    for k in range(len(root)):
        states[0, k] = root[k]
    at_start = min(body_gaps(clearance, root[X], root[Y], math.cos(root[YAW]), math.sin(root[YAW])))
    done = np.zeros((len(rows), int(togo.shape[1] * CELL / _LANE) + 2, _HEADINGS), np.bool_)
    queue = [(0.0, 0)]
    while queue and budget > 0:
        index = heapq.heappop(queue)[1]
        state = states[index]
        row, _, offset = _locate(rows, int(state[_ROW]), state[X], state[Y])
        askew = wrap_kernel(state[YAW] - rows[row, YAW])
        arrived = abs(offset) < _ARRIVED[0] and abs(askew) < _ARRIVED[1]
        if index > 0 and arrived and (len(rows) - 1 - row) * STEP < 0.7 * arc:
            return _trace(states, index, arc)
        lane = min(max(int(offset / _LANE + 0.5 * done.shape[1]), 0), done.shape[1] - 1)
        heading = int((askew / math.tau + 0.5) * _HEADINGS + 0.5) % _HEADINGS
        depth = int(state[S] / arc + 0.5)
        if done[row, lane, heading] or depth >= len(limits):
            continue
        done[row, lane, heading], budget = True, budget - 1
        middle = rows[min(row + int(0.5 * arc / STEP), len(rows) - 1)]
        for bend in _BENDS:
            curvature = min(max(middle[CURVATURE] + bend, -limits[depth]), limits[depth])
            x, y, yaw = _along_arc(state, curvature, arc)
            new_row, along, offset = _locate(rows, row, x, y)
            estimate = _estimate(togo, new_row, along, offset)
            if math.isinf(estimate):
                continue
            cost = _arc_cost(clearance, state, curvature, arc, least, at_start)
            if math.isinf(cost):
                continue
            # A turn that is tighter than the line's speed allows costs the time that it loses.
            slowing = max(middle[SPEED] * math.sqrt(abs(curvature) / grip) - 1.0, 0.0)
            cost += arc * (1.0 + straying(offset) + 0.5 * slowing)
            cost += state[_COST] + 0.1 * abs(curvature - state[CURVATURE])
            # The guide knows no heading, so it is also asked about a point further along ours.
            far_row, along, offset = _locate(
                rows, new_row, x + arc * math.cos(yaw), y + arc * math.sin(yaw)
            )
            further = min(arc + _estimate(togo, far_row, along, offset), estimate + 1.5)
            new = states[count]
            new[S], new[X], new[Y], new[YAW], new[CURVATURE] = state[S] + arc, x, y, yaw, curvature
            new[_COST], new[_PARENT], new[_ROW] = cost, index, new_row
            heapq.heappush(queue, (cost + greed * max(estimate, further), count))
            count += 1
    return np.empty((0, 7))


@kernel
def _trace(states: Array, index: int, arc: float) -> Array:
    """The path to a state, as a trajectory's table."""
    last = _PIECES * int(states[index, S] / arc + 0.5)
    table = np.zeros((last + 1, 7))
    while index > 0:
        parent, curvature = int(states[index, _PARENT]), states[index, CURVATURE]
        for piece in range(_PIECES, -1, -1):
            row = table[last - _PIECES + piece]
            row[X], row[Y], row[YAW] = _along_arc(states[parent], curvature, arc * piece / _PIECES)
            row[S], row[CURVATURE] = states[parent, S] + arc * piece / _PIECES, curvature
        index, last = parent, last - _PIECES
    return table
