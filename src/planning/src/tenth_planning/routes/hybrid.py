"""A* over arcs that the car can drive, which Castillo et al. (2019) left as future work.

States keep their exact pose, and only the cheapest in each cell of position, heading and direction
goes on. The cost is time, so tight turns, narrow gaps and reversing are chosen only where they
save more than they lose. Near the goal, curves that end exactly on it are tried.

A tight place is easier to leave than to hit, so a search that fails is run from the goal as well.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field
from tenth_core.jit import kernel, leaf_kernel
from tenth_planning.routes.arcs import WORDS, Arcs, Place, advance, curve, place
from tenth_planning.routes.cost_to_go import cost_to_go, estimate
from tenth_planning.routes.floor import Floor, Goal
from tenth_planning.routes.gains import HybridGains
from tenth_planning.routes.rules import Rules, cost_of, drive

_LOCKS = (0.0, -1.0, 1.0, -0.35, 0.35)  # shares of the tightest curvature; reverse has three
_STEERING = 0.15  # cost of going from straight to full lock
_SHOT_RANGE = 5.0  # m
_SHORTEST_LEG = 0.1  # m
_POLISH = 600  # expansions after the first route, in which a better one may turn up
_WORTH_SEEKING = 10.0  # of cost that it may yet save, for which the search goes on even then
_PARKING = 10.0  # about the cost of a three-point turn
_X, _Y, _YAW, _COST, _PARENT, _LENGTH, _CURVATURE = range(7)


class _Search(NamedTuple):
    step: float  # m; cells are half of this across
    headings: int
    expansions: int
    greed: float
    shunt: float
    caps: tuple[float, float]  # speeds for positive and negative lengths; zero forbids


def hybrid(floor: Floor, rules: Rules, start: Pose, goal: Goal, gains: HybridGains) -> Arcs | None:
    pace, most = rules.pace, gains.expansions
    caps = (pace.top_speed, pace.reverse_speed * gains.reverse)
    radius, shunt = 1.0 / rules.curvature, gains.shunt_time * pace.top_speed
    coarse = _Search(0.4 * radius, 48, most // 5, float(gains.greed), shunt, caps)
    fine = _Search(0.2 * radius, 72, most, 1.5 * gains.greed, shunt, caps)
    for strictness, search in ((rules, coarse), (rules.relaxed, coarse), (rules.relaxed, fine)):
        costs = cost_to_go(floor, strictness, place(start), place(goal))
        if costs is None:
            continue
        arcs, expanded = _search(strictness, costs, np.array([place(start)]), place(goal), search)
        if len(arcs):
            return Arcs(start, arcs)
        costs = cost_to_go(floor, strictness, place(goal), place(start))
        if costs is None or expanded < search.expansions // 10:  # it is the start that is shut in
            continue
        backwards = search._replace(caps=caps[::-1])
        arcs, _ = _search(strictness, costs, strictness.arrivals(goal), place(start), backwards)
        if len(arcs):
            return Arcs(start, arcs[::-1] * (-1.0, 1.0))
    return None


@kernel
def _search(
    rules: Rules, costs: Field, roots: Array, goal: Place, search: _Search
) -> tuple[Array, int]:
    """The arcs from one of `roots` to the goal, or none; and how many states were expanded."""
    nodes = np.empty((len(roots) + 8 * search.expansions, 7))
    queue = [(0.0, root) for root in range(len(roots))]
    for root in range(len(roots)):
        _store(nodes[root], (roots[root, 0], roots[root, 1], roots[root, 2]), 0.0, -1, 0.0, 0.0)
    cheapest = {-1: 0.0}  # for each cell; negative once it has been expanded
    shot, best_shot = np.zeros((3, 2)), np.zeros((3, 2))
    count, expanded, limit, best, least = len(roots), 0, search.expansions, -1, math.inf
    parking = 0.0 if math.isnan(goal[2]) else _PARKING
    while queue and expanded < search.expansions:
        priority, index = heapq.heappop(queue)
        if priority >= least or (expanded >= limit and least - priority < _WORTH_SEEKING):
            break
        node = nodes[index]
        pose = (node[_X], node[_Y], node[_YAW])
        cell = _cell(pose, node[_LENGTH], search)
        if cell in cheapest and cheapest[cell] < node[_COST]:
            continue
        cheapest[cell], expanded = -1.0, expanded + 1
        reach = _SHOT_RANGE if expanded % 4 == 1 else 0.3 * _SHOT_RANGE  # long shots cost most
        if math.hypot(goal[0] - pose[0], goal[1] - pose[1]) < reach:
            to_go = estimate(costs, pose)[0]
            cost = _shoot(rules, node, goal, search, (to_go, least), shot, best_shot)
            if cost < least:
                best, least, limit = index, cost, min(limit, expanded + _POLISH)
        for move in range(8):
            sign, curvature = 1.0 if move < 5 else -1.0, _LOCKS[move % 5] * rules.curvature
            cap = search.caps[0] if move < 5 else search.caps[1]
            if cap == 0.0:
                continue
            gone, cost = drive(rules, pose, sign * search.step, curvature, cap)
            if gone < min(_SHORTEST_LEG, search.step):
                continue
            cost += node[_COST] + _change(node, sign, search)
            cost += _STEERING * abs(curvature - node[_CURVATURE]) / rules.curvature
            there = advance(pose, sign * gone, curvature)
            cell = _cell(there, sign, search)
            if cell in cheapest and cheapest[cell] <= cost:
                continue
            to_go = _time_to_go(rules, costs, there, sign, search, parking)
            if to_go < math.inf:
                cheapest[cell] = cost
                _store(nodes[count], there, cost, index, sign * gone, curvature)
                heapq.heappush(queue, (cost + search.greed * to_go, count))
                count += 1
    return _path(nodes, best, best_shot), expanded


@leaf_kernel
def _time_to_go(
    rules: Rules, costs: Field, pose: Place, sign: float, search: _Search, parking: float
) -> float:
    """The disc's cost, and what it costs to turn onto the disc's way in the usual direction.

    Turning to the goal's heading is counted as `parking` from afar. Left out, it would send the
    search back over the whole way to look for the saving that it seemed to have promised.
    """
    cost, angle = estimate(costs, pose)
    usual = 1.0 if search.caps[0] >= search.caps[1] else -1.0
    angle = angle if usual > 0.0 else math.pi - angle
    slowing = max(rules.pace.top_speed * math.sqrt(rules.curvature / rules.pace.grip), 1.0)
    turning = (slowing * angle - math.sin(angle)) / rules.curvature
    parking *= min(max(cost / _SHOT_RANGE - 1.0, 0.0), 1.0)
    return cost + parking + min(turning + (search.shunt if sign != usual else 0.0), 3.0 * cost)


@leaf_kernel
def _shoot(
    rules: Rules,
    node: Array,
    goal: Place,
    search: _Search,
    bounds: tuple[float, float],
    shot: Array,
    best_shot: Array,
) -> float:
    """The least total cost by way of a curve from `node` to the goal, left in `best_shot`.

    `bounds` are the estimate of the cost to go, and the total to beat.
    """
    pose, (to_go, least) = (node[_X], node[_Y], node[_YAW]), bounds
    if to_go > 3.0 * _SHOT_RANGE:
        return least
    for sign, cap in ((1.0, search.caps[0]), (-1.0, search.caps[1])):
        about = 0.0 if sign > 0.0 else math.pi  # reversing is driving a car that faces about
        start, end = (pose[0], pose[1], pose[2] + about), (goal[0], goal[1], goal[2] + about)
        so_far = node[_COST] + _change(node, sign, search)
        if cap == 0.0 or so_far + 0.8 * to_go >= least:
            continue
        for word in range(WORDS):
            length = curve(start, end, rules.curvature, word, shot)
            too_short = length < _SHORTEST_LEG and sign * node[_LENGTH] <= 0.0
            if too_short or so_far + length * rules.pace.top_speed / cap >= least:
                continue
            for k in range(3):
                shot[k, 0], shot[k, 1] = sign * shot[k, 0], sign * shot[k, 1]
            cost = so_far + cost_of(rules, pose, shot, cap)
            if cost < least:
                least = cost
                for k in range(3):
                    best_shot[k, 0], best_shot[k, 1] = shot[k, 0], shot[k, 1]
    return least


@leaf_kernel
def _change(node: Array, sign: float, search: _Search) -> float:
    return search.shunt if sign * node[_LENGTH] < 0.0 else 0.0


@leaf_kernel
def _cell(pose: Place, length: float, search: _Search) -> int:
    column, row = math.floor(2.0 * pose[0] / search.step), math.floor(2.0 * pose[1] / search.step)
    heading = math.floor(pose[2] / math.tau * search.headings + 0.5) % search.headings
    return ((column & 0xFFFFF) << 30) | ((row & 0xFFFFF) << 10) | (heading << 1) | (length < 0.0)


@leaf_kernel
def _store(
    node: Array, pose: Place, cost: float, parent: int, length: float, curvature: float
) -> None:
    node[_X], node[_Y], node[_YAW] = pose
    node[_COST], node[_PARENT], node[_LENGTH], node[_CURVATURE] = cost, parent, length, curvature


@kernel
def _path(nodes: Array, last: int, shot: Array) -> Array:
    if last < 0:
        return np.empty((0, 2))
    depth, index = 0, last
    while nodes[index, _PARENT] >= 0:
        depth, index = depth + 1, int(nodes[index, _PARENT])
    arcs = np.empty((depth + 3, 2))
    for k in range(3):
        arcs[depth + k, 0], arcs[depth + k, 1] = shot[k, 0], shot[k, 1]
    for k in range(depth - 1, -1, -1):
        arcs[k, 0], arcs[k, 1] = nodes[last, _LENGTH], nodes[last, _CURVATURE]
        last = int(nodes[last, _PARENT])
    return arcs
