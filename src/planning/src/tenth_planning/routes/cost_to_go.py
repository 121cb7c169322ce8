"""The cost from everywhere to one place for a disc as wide as the car, by fast marching.

It knows the walls and how they slow the car, but no headings: the hybrid search's estimate.
"""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt

from tenth_core.grid import Field, cell_of
from tenth_core.jit import kernel, leaf_kernel
from tenth_planning.routes.arcs import Place
from tenth_planning.routes.floor import Floor
from tenth_planning.routes.rules import Rules, gap_speed, needed_gap

_BEYOND = 12.0  # of cost past the far end, up to which the march goes on: room to turn round
_SQUEEZE = 4.0  # times the cost, where a cell's centre cannot tell whether the car fits
_SPARE = 0.05  # m of spare gap that a car may need to line itself up, and a disc does not


def cost_to_go(floor: Floor, rules: Rules, source: Place, target: Place) -> Field | None:
    """The cost to `target`, inf where the car cannot be. None when `source` is such a place."""
    costs = floor.coarse._replace(values=_march(floor.coarse, rules, source, target))
    return costs if math.isfinite(estimate(costs, source)[0]) else None


@leaf_kernel
def estimate(costs: Field, pose: Place) -> tuple[float, float]:
    """The cost from a pose's position, and the angle between its heading and the way there."""
    column, row = cell_of(costs, pose[0], pose[1])
    i, j, values = int(row), int(column), costs.values
    if not (0 < i < values.shape[0] - 1 and 0 < j < values.shape[1] - 1):
        return math.inf, 0.0
    here = values[i, j]
    if math.isinf(here):  # the body may fit although the disc does not, as when it backs in
        beside = min(values[i, j - 1], values[i, j + 1], values[i - 1, j], values[i + 1, j])
        return beside + 1.0, 0.0
    along = _slope(values[i, j - 1], here, values[i, j + 1])
    across = _slope(values[i - 1, j], here, values[i + 1, j])
    way = math.atan2(
        -costs.sin * along - costs.cos * across, costs.sin * across - costs.cos * along
    )
    cost = here + along * (column - j - 0.5) + across * (row - i - 0.5)
    return max(cost, 0.0), abs((way - pose[2] + math.pi) % math.tau - math.pi)


@leaf_kernel
def _slope(before: float, here: float, after: float) -> float:
    return max(here - before, 0.0) if before < after else min(after - here, 0.0)


@leaf_kernel
def _tight_crossing(clearance: Field, rules: Rules, i: int, j: int) -> float:
    """By how much to multiply the cost of crossing a cell that has less than the usual gap."""
    u, v = (j + 0.5) * clearance.resolution, (i + 0.5) * clearance.resolution
    x, y = (
        clearance.x + clearance.cos * u - clearance.sin * v,
        clearance.y + clearance.sin * u + clearance.cos * v,
    )
    needed = needed_gap(rules, x, y)
    short = needed + rules.half_width - clearance.values[i, j]
    if short <= (0.0 if needed < rules.gap else -_SPARE):
        return 1.0
    return _SQUEEZE if short < 0.5 * rules.distance.resolution else math.inf


@kernel
def _march(clearance: Field, rules: Rules, source: Place, target: Place) -> npt.NDArray[np.float32]:
    """The front is kept in a ring of buckets, each too thin for the order within it to matter."""
    (rows, columns), size, pace = clearance.values.shape, clearance.resolution, rules.pace
    costs = np.full((rows, columns), np.inf, np.float32)
    settled = np.zeros((rows, columns), np.bool_)
    thickness = 0.7 * size
    ring = int(2.0 * _SQUEEZE * pace.top_speed / pace.crawl) + 4
    heads, entries = np.full(ring, -1), np.empty((4 * costs.size + 9, 3), np.int32)  # i, j, next
    far_column, far_row = cell_of(clearance, source[0], source[1])
    column, row = cell_of(clearance, target[0], target[1])
    used = 0
    for i in range(max(int(row) - 1, 1), min(int(row) + 2, rows - 1)):
        for j in range(max(int(column) - 1, 1), min(int(column) + 2, columns - 1)):
            if clearance.values[i, j] > 0.5 * rules.half_width:
                costs[i, j] = size * math.hypot(i + 0.5 - row, j + 0.5 - column)
                entries[used, 0], entries[used, 1], entries[used, 2] = i, j, heads[0]
                heads[0], used = used, used + 1
    bucket, taken, enough = 0, 0, math.inf
    while taken < used and bucket * thickness < enough:
        entry = heads[bucket % ring]
        if entry < 0:
            bucket += 1
            continue
        at_i, at_j = entries[entry, 0], entries[entry, 1]
        heads[bucket % ring], taken = entries[entry, 2], taken + 1
        if settled[at_i, at_j]:
            continue
        settled[at_i, at_j] = True
        if abs(at_i - int(far_row)) + abs(at_j - int(far_column)) <= 1:
            enough = min(enough, 1.2 * bucket * thickness + _BEYOND)
        for side in range(4):
            i, j = at_i + (side == 0) - (side == 1), at_j + (side == 2) - (side == 3)
            if settled[i, j] or not (0 < i < rows - 1 and 0 < j < columns - 1):
                continue
            gap = clearance.values[i, j] - rules.half_width
            step = size * pace.top_speed / gap_speed(pace, gap)
            if gap < rules.gap + _SPARE:
                step *= _tight_crossing(clearance, rules, i, j)
            a, b = min(costs[i - 1, j], costs[i + 1, j]), min(costs[i, j - 1], costs[i, j + 1])
            new = min(a, b) + step
            if abs(a - b) < step < math.inf:
                new = 0.5 * (a + b + math.sqrt(2.0 * step * step - (a - b) ** 2))
            if new < costs[i, j] - 1e-3:
                slot = max(int(new / thickness), bucket) % ring
                entries[used, 0], entries[used, 1], entries[used, 2] = i, j, heads[slot]
                costs[i, j], heads[slot], used = new, used, used + 1
    return costs
