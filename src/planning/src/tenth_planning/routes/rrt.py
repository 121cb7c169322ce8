"""RRT* with arcs that the car can steer (Castillo et al. 2019, section 2.2).

A new point is joined to the neighbour that reaches it soonest, and takes the heading with which it
is reached. Two departures: the arc to it straightens out once it points there, since one arc
swings as far past the direction as it started short of it; and rewiring uses Dubins curves, which
are never longer than a Hermite spline that can be steered, and exist where none does.
"""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.grid import sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_planning.routes.arcs import Arcs, Place, advance, place, shortest_curve
from tenth_planning.routes.floor import Floor, Goal, in_view
from tenth_planning.routes.gains import RrtGains
from tenth_planning.routes.rules import Rules, cost_of, poses_at

_BATCH = 100  # samples between two looks at the clock
_MOST_NODES = 100_000
_PARENTS_TRIED = 12
_NEAR_ROUTE = 0.3  # share of the samples that are drawn beside the best route, once there is one
_X, _Y, _YAW, _COST, _TO_GOAL = range(5)
_PARENT, _CHILD, _SIBLING = range(3)


class _Tree(NamedTuple):
    nodes: Array  # (5, n): x, y, yaw, length from the start, length of a free curve to the goal
    links: npt.NDArray[np.int32]  # (n, 3): parent, first child and next sibling, or -1
    curves: Array  # (n, 3, 2): the arcs from the parent


def rrt(
    floor: Floor, rules: Rules, start: Pose, goal: Goal, gains: RrtGains, rng: np.random.Generator
) -> Arcs | None:
    """The shortest route that turns up in `gains.samples`, or else the first within the budget."""
    began, clearance = time.thread_time(), floor.coarse
    cells = np.argwhere(clearance.values > rules.half_width + rules.pace.least_gap)[:, ::-1]
    scale = clearance.resolution / floor.grid.resolution
    gamma = gains.gamma * clearance.resolution * math.sqrt(len(cells))
    links = np.full((_MOST_NODES, 3), -1, np.int32)
    tree = _Tree(np.empty((5, _MOST_NODES)), links, np.empty((_MOST_NODES, 3, 2)))
    tree.nodes[:, 0] = (*start, 0.0, math.inf)
    # A goal beside a wall can only be reached along the wall, which a curve to a point seldom is.
    ends, arrivals = np.array([place(goal)]), rules.arrivals(goal)
    if len(arrivals) < len(poses_at(goal)):
        ends = np.vstack([ends, arrivals[::3]])
    last_curves, count, drawn = np.empty((_MOST_NODES, 3, 2)), 1, 0
    best: list[int] = []
    tree.nodes[_TO_GOAL, 0] = _to_goal(rules, place(start), ends, math.inf, last_curves[0])
    while count + _BATCH < _MOST_NODES and not (best and drawn >= gains.samples):
        spent = (time.thread_time() - began) / gains.time_budget
        if spent >= 1.0 and drawn:
            break
        if spent > 0.3 and not best:
            rules = rules.relaxed
        picked = cells[rng.integers(len(cells), size=_BATCH)] + rng.random((_BATCH, 2))
        samples, kind = floor.grid.to_map(scale * picked), rng.random(_BATCH)
        if best:
            route = np.column_stack([tree.nodes[:2].take(best, axis=1), np.array(goal[:2])])
            along = rng.uniform(0.0, len(best), _BATCH)
            beside = np.column_stack([np.interp(along, range(len(best) + 1), c) for c in route])
            beside += rng.normal(0.0, 0.2 * gains.step, (_BATCH, 2))
            samples[kind < _NEAR_ROUTE] = beside[kind < _NEAR_ROUTE]
        else:
            around = goal[:2] + rng.normal(0.0, 0.5 * gains.step, (_BATCH, 2))
            samples[kind < gains.goal_bias] = around[kind < gains.goal_bias]
        count = _grow(rules, tree, count, samples, (float(gains.step), gamma), ends, last_curves)
        best, drawn = _best_chain(tree, count), drawn + _BATCH
    if not best:
        return None
    return Arcs(start, np.vstack([*tree.curves[best[1:]], last_curves[best[-1]]]))


def _best_chain(tree: _Tree, count: int) -> list[int]:
    """The nodes from the start to the one through which the goal is nearest."""
    totals = tree.nodes[_COST, :count] + tree.nodes[_TO_GOAL, :count]
    chain = [int(totals.argmin())]
    if math.isinf(totals[chain[0]]):
        return []
    while chain[-1] > 0:
        chain.append(int(tree.links[chain[-1], _PARENT]))
    return chain[::-1]


@kernel
def _grow(
    rules: Rules,
    tree: _Tree,
    count: int,
    samples: Array,
    sizes: tuple[float, float],
    ends: Array,
    last_curves: Array,
) -> int:
    (step, gamma), nodes = sizes, tree.nodes
    near, bounds = np.empty(count + len(samples), np.int64), np.empty(count + len(samples))
    candidate = np.empty((3, 2))
    for k in range(len(samples)):
        x, y = _step_towards(nodes, count, samples[k, 0], samples[k, 1], step)
        if sample_field(rules.distance, x, y) < rules.half_width:
            continue
        radius = gamma * math.sqrt(math.log(count + 1.0) / (count + 1.0))  # equation 3
        radius = min(max(radius, 2.0 / rules.curvature), 3.0 * step)
        found = 0
        for i in range(count):
            squared = (nodes[_X, i] - x) ** 2 + (nodes[_Y, i] - y) ** 2
            if squared < radius * radius:
                near[found], bounds[found] = i, nodes[_COST, i] + math.sqrt(squared)
                found += 1
        if not _join(rules, tree, count, (x, y, math.nan), near[:found], bounds[:found]):
            continue
        new = _pose(nodes, count)
        for i in near[:found]:
            saving = nodes[_COST, i] - nodes[_COST, count]
            if saving <= math.hypot(nodes[_X, i] - x, nodes[_Y, i] - y):
                continue
            if not in_view(rules.distance, x, y, nodes[_X, i], nodes[_Y, i], 0.0):
                continue
            saving -= shortest_curve(new, _pose(nodes, i), rules.curvature, candidate)
            if saving > 1e-3 and cost_of(rules, new, candidate, math.inf) < math.inf:
                shortest_curve(new, _pose(nodes, i), rules.curvature, tree.curves[i])
                _adopt(tree, count, i, saving)
        nodes[_TO_GOAL, count] = _to_goal(rules, new, ends, 3.0 * step, last_curves[count])
        count += 1
    return count


@leaf_kernel
def _pose(nodes: Array, i: int) -> Place:
    return nodes[_X, i], nodes[_Y, i], nodes[_YAW, i]


@leaf_kernel
def _step_towards(nodes: Array, count: int, x: float, y: float, step: float) -> tuple[float, float]:
    nearest, least = 0, math.inf
    for i in range(count):
        squared = (nodes[_X, i] - x) ** 2 + (nodes[_Y, i] - y) ** 2
        if squared < least:
            nearest, least = i, squared
    back = max(1.0 - step / math.sqrt(least), 0.0)
    return x + back * (nodes[_X, nearest] - x), y + back * (nodes[_Y, nearest] - y)


@leaf_kernel
def _join(
    rules: Rules, tree: _Tree, new: int, point: Place, near: npt.NDArray[Any], bounds: Array
) -> bool:
    """Make `point` node `new`, under the best of `near`. `bounds` start as straight-line costs."""
    nodes, arcs = tree.nodes, tree.curves[new]
    tried = 0
    while tried < _PARENTS_TRIED:
        best, least = -1, math.inf
        for k in range(len(near)):
            if bounds[k] < least:
                best, least = k, bounds[k]
        if best < 0:
            break
        pose = _pose(nodes, near[best])
        if not in_view(rules.distance, point[0], point[1], pose[0], pose[1], 0.0):
            bounds[best] = math.inf  # those behind a wall must not use up the tries
            continue
        cost = nodes[_COST, near[best]] + shortest_curve(pose, point, rules.curvature, arcs)
        if cost > least + 1e-9:  # now that its true cost is known, it waits its turn
            bounds[best] = cost
        elif cost_of(rules, pose, arcs, math.inf) == math.inf:
            bounds[best], tried = math.inf, tried + 1
        else:
            nodes[_X, new], nodes[_Y, new] = point[0], point[1]
            nodes[_YAW, new], nodes[_COST, new] = advance(pose, arcs[0, 0], arcs[0, 1])[2], cost
            _adopt(tree, near[best], new, 0.0)
            return True
    return False


@leaf_kernel
def _adopt(tree: _Tree, parent: int, child: int, saving: float) -> None:
    """Move `child` under `parent`, and take `saving` off the cost of all that hang on it."""
    links = tree.links
    if links[child, _PARENT] >= 0:
        holder, slot = links[child, _PARENT], _CHILD
        while links[holder, slot] != child:
            holder, slot = links[holder, slot], _SIBLING
        links[holder, slot] = links[child, _SIBLING]
    links[child, _PARENT], links[child, _SIBLING] = parent, links[parent, _CHILD]
    links[parent, _CHILD] = node = child
    while True:
        tree.nodes[_COST, node] -= saving
        if links[node, _CHILD] >= 0:
            node = links[node, _CHILD]
            continue
        while node != child and links[node, _SIBLING] < 0:
            node = links[node, _PARENT]
        if node == child:
            return
        node = links[node, _SIBLING]


@leaf_kernel
def _to_goal(rules: Rules, pose: Place, ends: Array, reach: float, arcs: Array) -> float:
    """The length of the shortest free curve to one of `ends`, which is left in `arcs`."""
    best, least = 0, math.inf
    if math.hypot(ends[0, 0] - pose[0], ends[0, 1] - pose[1]) > reach:
        return least
    for k in range(len(ends)):
        length = shortest_curve(pose, (ends[k, 0], ends[k, 1], ends[k, 2]), rules.curvature, arcs)
        if length < least and cost_of(rules, pose, arcs, math.inf) < math.inf:
            best, least = k, length
    shortest_curve(pose, (ends[best, 0], ends[best, 1], ends[best, 2]), rules.curvature, arcs)
    return least
