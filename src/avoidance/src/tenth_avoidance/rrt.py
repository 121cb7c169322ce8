"""RRT* with quadratic Bezier curves (Nagy 2021, section 5.3.2), which covers Granov's (2023) RRT.

A new node is reached by one curve from its best parent, and takes that curve's heading. Rewiring
keeps a node's heading, so it takes two. Departures from Nagy: the budget is in samples, so that a
run can be repeated; samples are drawn along the reference; a curve costs more where it is tight or
near something; and the last path, or else the guide's way, is not only sampled beside, but is also
the tree's first branch.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.guide import CELL, Guide, crowding
from tenth_avoidance.smoothing import curvature_limits, smoothed
from tenth_core.bezier import (
    Curve,
    between_poses,
    curve_at,
    curve_length,
    curves_path,
    peak_curvature,
    to_point,
)
from tenth_core.clearance import Clearance, body_gaps
from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation, needed_gap
from tenth_core.trajectory import CURVATURE, YAW, Trajectory, X, Y

_BESIDE_LAST = 0.2  # m
_CHECK = 0.18  # m between the poses that are checked on a curve
_LIMIT_STEP = 0.25  # m between the curvature limits
_PEAK = 1.4  # of the limit, which a curve's peak may reach: smoothing spreads it out
_TURN = 0.7  # rad that the reference may turn in one step
_FACING = 0.8  # cosine of the widest bearing from a node to its child
_SHORTEST = 0.3  # m; nodes any closer to their parent add nothing
_TIGHTNESS = 2.0  # m^2; cost of each metre for the square of the peak curvature
_POLISH = 40  # samples that are still drawn once the goal has been reached
_X, _Y, _YAW, _COST, _DRIVEN, _PARENT, _CURVES, _COS, _SIN = range(9)
_ROOT, _GOAL = 0, 1
_LEAST, _AT_START, _STEP, _NEAR = range(4)


class Rrt:
    def __init__(self, rng: np.random.Generator) -> None:
        self.tree = np.empty((0, 4))  # the last search's edges, as x and y of both ends
        self._rng = rng

    def search(
        self, situation: Situation, guide: Guide, gains: AvoidanceGains, last: Trajectory | None
    ) -> Trajectory | None:
        """A trajectory round the obstacles to the guide's end. `last` is what is left of one."""
        start = situation.start
        step = gains.rrt.step * max(1.0, 0.3 * start.speed)
        # Between nodes that are far apart, a tight bend leaves no curve free.
        step = min(step, max(_TURN / (np.abs(guide.rows[:, CURVATURE]).max() + 1e-9), 0.6 * step))
        last = last or guide.path(0.6 * step)
        marks = np.arange(step, min(last.length, guide.length - 0.5 * step), step)
        branch = np.ascontiguousarray(last.sample(marks)[:, X : YAW + 1])
        samples = self._samples(guide, gains, last)
        nodes = np.zeros((2 + len(branch) + len(samples), 9))
        nodes[_ROOT, :3], nodes[_GOAL, :3] = start.pose, guide.rows[-1, X : YAW + 1]
        nodes[_GOAL, _COST], nodes[:2, _PARENT] = math.inf, -1.0
        at_start = situation.clearance.gaps(nodes[:1, :3]).min()
        numbers = np.array(
            [situation.margins.least, at_start, step, step * gains.rrt.neighbourhood]
        )
        limits = curvature_limits(situation, np.arange(0.0, 3.0 * guide.length, _LIMIT_STEP))
        limits *= _PEAK
        nodes = nodes[: _grow(nodes, branch, samples, situation.clearance, limits, numbers)]
        linked = nodes[nodes[:, _PARENT] >= 0.0]
        self.tree = np.hstack([nodes[linked[:, _PARENT].astype(int), :2], linked[:, :2]])
        if math.isinf(nodes[_GOAL, _COST]):
            return None
        return smoothed(curves_path(_curves_to_goal(nodes)), situation, gains.detour)

    def _samples(self, guide: Guide, gains: AvoidanceGains, last: Trajectory) -> Array:
        """Points (n, 2): at the goal, beside the last path, or in free space that leads on."""
        rng, count = self._rng, gains.rrt.samples
        width = guide.cost_to_go.shape[1]
        rows, cells = np.divmod(
            rng.choice(np.flatnonzero(guide.cost_to_go < math.inf), count), width
        )
        offsets, yaw = CELL * (cells - width // 2), guide.rows[rows, YAW]
        points = guide.rows[rows, X : Y + 1] + (offsets * np.array([-np.sin(yaw), np.cos(yaw)])).T
        lots = rng.random(count)
        points[lots < gains.rrt.goal_share] = guide.rows[-1, X : Y + 1]
        beside = np.flatnonzero(lots > 1.0 - gains.rrt.last_path_share)
        along = rng.uniform(0.0, min(last.length, guide.length), len(beside))
        points[beside] = last.sample(along)[:, X : Y + 1]
        points[beside] += rng.uniform(-_BESIDE_LAST, _BESIDE_LAST, (len(beside), 2))
        return points


def _curves_to_goal(nodes: Array) -> Array:
    curves: list[Curve] = []
    node = nodes[_GOAL]
    while node[_PARENT] >= 0.0:
        parent = nodes[int(node[_PARENT])]
        ends = (*parent[:3].tolist(), *node[:3].tolist())
        curves[:0] = between_poses(*ends) if node[_CURVES] == 2.0 else [to_point(*ends[:5])]
        node = parent
    return np.array(curves)


@leaf_kernel
def _shape_cost(curve: Curve, driven: float, limits: Array) -> float:
    """The cost of a curve's length and tightness; inf when the car cannot steer it."""
    peak, length = peak_curvature(curve), curve_length(curve)
    if peak > limits[min(int((driven + 0.5 * length) / _LIMIT_STEP), len(limits) - 1)]:
        return math.inf
    return length * (1.0 + _TIGHTNESS * peak * peak)


@leaf_kernel
def _clearance_cost(curve: Curve, driven: float, clearance: Clearance, numbers: Array) -> float:
    """What nearness to things adds to a curve's cost; inf when it is too near."""
    length, cost = curve_length(curve), 0.0
    pieces = int(length / _CHECK) + 1
    for piece in range(pieces, 0, -1):
        x, y, dx, dy = curve_at(curve, piece / pieces)
        pace = math.sqrt(dx * dx + dy * dy) + 1e-12
        wall, obstacle = body_gaps(clearance, x, y, dx / pace, dy / pace)
        gone = driven + length * piece / pieces
        if min(wall, obstacle) < needed_gap(numbers[_LEAST], numbers[_AT_START], gone):
            return math.inf
        cost += crowding(min(obstacle, 2.0 * wall)) * length / pieces
    return cost


@leaf_kernel
def _rewire(
    nodes: Array,
    count: int,
    source: int,
    target: int,
    clearance: Clearance,
    limits: Array,
    numbers: Array,
) -> None:
    """Make `source` the parent of `target`, if the two curves between them are a cheaper way."""
    a, b = nodes[source], nodes[target]
    first, second = between_poses(a[_X], a[_Y], a[_YAW], b[_X], b[_Y], b[_YAW])
    halfway = a[_DRIVEN] + curve_length(first)
    cost = a[_COST] + _shape_cost(first, a[_DRIVEN], limits)
    if cost < b[_COST]:
        cost += _shape_cost(second, halfway, limits)
    if cost < b[_COST]:
        cost += _clearance_cost(second, halfway, clearance, numbers)
    if cost < b[_COST]:
        cost += _clearance_cost(first, a[_DRIVEN], clearance, numbers)
    if not cost < b[_COST]:
        return
    saving, driven = b[_COST] - cost, halfway + curve_length(second)
    for i in range(count if math.isfinite(saving) else 0):
        ancestor = int(nodes[i, _PARENT])
        while ancestor > _ROOT and ancestor != target:
            ancestor = int(nodes[ancestor, _PARENT])
        if ancestor == target:
            nodes[i, _COST] -= saving
            nodes[i, _DRIVEN] += driven - b[_DRIVEN]
    b[_COST], b[_DRIVEN], b[_PARENT], b[_CURVES] = cost, driven, source, 2.0


@leaf_kernel
def _step_towards(nodes: Array, count: int, x: float, y: float, step: float) -> tuple[float, float]:
    """The sample, brought to within `step` of the nearest node that faces it."""
    nearest, least = _ROOT, math.inf
    for i in range(count):
        dx, dy = x - nodes[i, _X], y - nodes[i, _Y]
        squared = dx * dx + dy * dy
        if i != _GOAL and _SHORTEST**2 < squared < least:
            ahead = dx * nodes[i, _COS] + dy * nodes[i, _SIN]
            if ahead > _FACING * math.sqrt(squared):
                nearest, least = i, squared
    dx, dy = x - nodes[nearest, _X], y - nodes[nearest, _Y]
    share = min(step / (math.sqrt(dx * dx + dy * dy) + 1e-9), 1.0)
    return nodes[nearest, _X] + share * dx, nodes[nearest, _Y] + share * dy


@leaf_kernel
def _attach(
    nodes: Array,
    count: int,
    x: float,
    y: float,
    clearance: Clearance,
    limits: Array,
    numbers: Array,
) -> bool:
    """Fill in node `count` at a point, from its cheapest parent. False when it has none."""
    new = nodes[count]
    new[_X], new[_Y], new[_COST], new[_CURVES] = x, y, math.inf, 1.0
    for i in range(count):
        parent = nodes[i]
        distance = math.sqrt((x - parent[_X]) ** 2 + (y - parent[_Y]) ** 2)
        near = i != _GOAL and _SHORTEST < distance < numbers[_NEAR]
        ahead = (x - parent[_X]) * parent[_COS] + (y - parent[_Y]) * parent[_SIN]
        if not near or ahead < _FACING * distance or parent[_COST] + distance >= new[_COST]:
            continue
        curve = to_point(parent[_X], parent[_Y], parent[_YAW], x, y)
        cost = parent[_COST] + _shape_cost(curve, parent[_DRIVEN], limits)
        if cost < new[_COST]:
            cost += _clearance_cost(curve, parent[_DRIVEN], clearance, numbers)
        if cost < new[_COST]:
            new[_YAW], new[_COST] = math.atan2(y - curve[3], x - curve[2]), cost
            new[_DRIVEN], new[_PARENT] = parent[_DRIVEN] + curve_length(curve), i
    return math.isfinite(new[_COST])


@kernel
def _grow(
    nodes: Array, branch: Array, samples: Array, clearance: Clearance, limits: Array, numbers: Array
) -> int:
    count, tip, left = 2, 0, _POLISH
    nodes[_ROOT, _COS], nodes[_ROOT, _SIN] = math.cos(nodes[0, _YAW]), math.sin(nodes[0, _YAW])
    for k in range(len(branch) + len(samples)):
        left -= math.isfinite(nodes[_GOAL, _COST])
        if left < 0:
            break
        new = nodes[count]
        if k < len(branch):
            new[_X], new[_Y], new[_YAW] = branch[k, 0], branch[k, 1], branch[k, 2]
            new[_COST] = math.inf
            _rewire(nodes, count, tip, count, clearance, limits, numbers)
            if math.isinf(new[_COST]):
                continue
            tip = count
        else:
            sample = samples[k - len(branch)]
            x, y = _step_towards(nodes, count, sample[0], sample[1], numbers[_STEP])
            if not _attach(nodes, count, x, y, clearance, limits, numbers):
                continue
        cos, sin = new[_COS], new[_SIN] = math.cos(new[_YAW]), math.sin(new[_YAW])
        for i in range(1, count):
            dx, dy = nodes[i, _X] - new[_X], nodes[i, _Y] - new[_Y]
            distance, reach = math.sqrt(dx * dx + dy * dy), numbers[_NEAR] * (1 + (i == _GOAL))
            faces = _SHORTEST < distance < reach and cos * dx + sin * dy > _FACING * distance
            if faces and new[_COST] + distance < nodes[i, _COST]:
                _rewire(nodes, count + 1, count, i, clearance, limits, numbers)
        count += 1
    return count
