"""The gradient planner (Lindauer 2021, chapter 3): the smoothest path between two states.

It minimises the squares of the curvature and of its rate, subject to the kinematic model, by Newton
steps on the banded KKT system. The model is in Frenet coordinates, which section 3.5 proposes:

    offset' = (1 - k offset) tan(heading)
    heading' = (1 - k offset) curvature / cos(heading) - k

where k is the curvature of the path that gives the coordinates, and only curvature beyond k costs.
The Cartesian planner is the case k = 0, along the chord. Derivatives are by distance along that
path, where the thesis steps in time and has to guess how many steps reach the end.

Within a `Corridor` all curvature may cost, as on a racing line, and leaving it is penalised.
Its edges start blurred and sharpen with each step: at a sharp edge Newton's method goes in circles.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose, wrap
from tenth_core.grid import Mask
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.trajectory import Trajectory

OFFSET, HEADING, BEND = range(3)  # the columns of a path in Frenet coordinates
_BLOCK = 5  # unknowns for each point: those three, and two multipliers for the step to the next
_BAND = 5  # diagonals on each side of the main one
_WIDTH = 3 * _BAND + 1  # of a stored row, with room for what row exchanges bring in
_DOWN = _WIDTH - 1
_STEEPEST = 1.45  # rad; at a right angle the coordinates end
_LONGEST_TURN = 0.4  # rad in one Newton step
_FIRMNESS = 150.0  # cost of leaving a corridor, 1/m^4; a path keeps to its edge within 1 cm or so
_BLUR = (0.1, 0.55, 0.004)  # of its edges: at first, m; the share left after a step; at last, m
_TOLERANCE, _MOST_STEPS = 1e-5, 25


class State(NamedTuple):
    x: float
    y: float
    yaw: float
    curvature: float = 0.0


class Corridor(NamedTuple):
    """Bounds at each point, on the offsets of `base_link` and of a point `nose` m ahead of it."""

    low: Array
    high: Array
    nose: float = 0.0
    straightening: float = 1.0  # the share of the line's own curvature that costs
    pull: float = 0.0  # cost of the offset's square, 1/m^4


def between(
    start: State, end: State, smoothing: float = 0.8, spacing: float = 0.1
) -> Trajectory | None:
    """The optimal path, at rest; None when it does not reach `end`.

    `smoothing` (m) weighs the curvature's rate: the default is the thesis's 0.1 s^2 at 2.5 m/s.
    """
    chord = math.hypot(end.x - start.x, end.y - start.y)
    if not (math.isfinite(sum(start) + sum(end)) and chord > 1e-3):
        return None
    frame = Pose(start.x, start.y, math.atan2(end.y - start.y, end.x - start.x))
    first, last = wrap(start.yaw - frame.yaw), wrap(end.yaw - frame.yaw)
    steps = max(math.ceil(chord / spacing), 8)
    share = np.arange(steps + 1) / steps
    guess, given = np.zeros((steps + 1, 3)), np.zeros((steps + 1, 3), bool)
    guess[:, HEADING] = (1.0 - share) * (1.0 - 3.0 * share) * first
    guess[:, HEADING] += share * (3.0 * share - 2.0) * last
    guess[0, BEND], guess[-1, BEND] = start.curvature, end.curvature
    given[0] = given[-1] = True
    path = along(np.zeros(steps + 1), chord / steps, guess, given, smoothing)
    if path is None:
        return None
    points = frame.apply(np.column_stack([chord * share, path[:, OFFSET]]))
    table = np.zeros((steps + 1, 7))
    table[1:, 0] = np.cumsum(np.hypot(chord / steps, np.diff(path[:, OFFSET])))
    table[:, 1:3], table[:, 4] = points, path[:, BEND]
    table[:, 3] = start.yaw - first + path[:, HEADING]
    return Trajectory(table)


def along(
    bends: Array,
    step: float,
    guess: Array,
    given: Mask,
    smoothing: float,
    corridor: Corridor | None = None,
) -> Array | None:
    """The optimal path (n, 3) beside one whose curvature is `bends` at points `step` m apart.

    It keeps the entries of `guess` that are `given`: both ends, and any waypoints between them.
    None when Newton's method finds no such path.
    """
    path, bends = np.array(guess, dtype=np.float64, order="C"), np.ascontiguousarray(bends)
    free = bends if corridor is None else (1.0 - corridor.straightening) * bends
    corridor = corridor or Corridor(np.empty(0), np.empty(0))
    reached = _newton(bends, float(step), path, given, (free, float(smoothing)), corridor)
    return path if reached else None


@kernel
def _newton(
    bends: Array,
    step: float,
    path: Array,
    given: Mask,
    cost: tuple[Array, float],
    corridor: Corridor,
) -> bool:
    """`cost` is the curvature that costs nothing, and the smoothing."""
    size = _BLOCK * len(path)
    band, change = np.empty((size, _WIDTH)), np.empty(size)
    multipliers, blur = np.zeros((len(path), 2)), _BLUR[0] if len(corridor.low) else _BLUR[2]
    for _ in range(_MOST_STEPS):
        for k in range(len(path)):
            if not (abs(path[k, HEADING]) < _STEEPEST and bends[k] * path[k, OFFSET] < 0.95):
                return False
        band[:], change[:] = 0.0, 0.0
        _add_cost(band, change, path, cost[0], step, cost[1])
        _add_corridor(band, change, path, corridor, step, blur)
        _add_model(band, change, path, bends, step, multipliers)
        _hold_given(band, change, given)
        _solve_banded(band, change)
        turn = total = 0.0
        for k in range(len(path)):
            turn = max(turn, abs(change[_BLOCK * k + HEADING]))
            for part in range(3):
                total += change[_BLOCK * k + part] ** 2
        if not math.isfinite(total):
            return False
        share = min(1.0, _LONGEST_TURN / turn)
        for k in range(len(path)):
            for part in range(3):
                path[k, part] += 0.0 if given[k, part] else share * change[_BLOCK * k + part]
            for part in range(2):
                multipliers[k, part] += share * (
                    change[_BLOCK * k + 3 + part] - multipliers[k, part]
                )
        # Convergence is quadratic, so what is left is about the tolerance.
        if total < _TOLERANCE and blur == _BLUR[2]:
            return True
        blur = max(blur * _BLUR[1], _BLUR[2])
    return False


@leaf_kernel
def _add(band: Array, row: int, column: int, value: float) -> None:
    """Add to the symmetric matrix, whose row i starts at column i - _BAND."""
    band[row, column - row + _BAND] += value
    if row != column:
        band[column, row - column + _BAND] += value


@leaf_kernel
def _add_cost(
    band: Array, right: Array, path: Array, bends: Array, step: float, smoothing: float
) -> None:
    stiffness = smoothing * smoothing / step
    for k in range(len(path)):
        row, excess = _BLOCK * k + BEND, path[k, BEND] - bends[k]
        _add(band, row, row, step)
        right[row] -= step * excess
        if k > 0:
            rate = excess - path[k - 1, BEND] + bends[k - 1]
            _add(band, row, row, stiffness)
            _add(band, row - _BLOCK, row - _BLOCK, stiffness)
            _add(band, row, row - _BLOCK, -stiffness)
            right[row] -= stiffness * rate
            right[row - _BLOCK] += stiffness * rate


@leaf_kernel
def _add_corridor(
    band: Array, right: Array, path: Array, corridor: Corridor, step: float, blur: float
) -> None:
    weight, last = _FIRMNESS * step, len(corridor.low) - 1
    for k in range(last):
        d, h = _BLOCK * k + OFFSET, _BLOCK * k + HEADING
        _add(band, d, d, corridor.pull * step)
        right[d] -= corridor.pull * step * path[k, OFFSET]
        for lever in (0.0, corridor.nose):
            offset, j = (
                path[k, OFFSET] + lever * path[k, HEADING],
                min(k + round(lever / step), last),
            )
            above, rise = _excess(offset - corridor.high[j], blur)
            below, fall = _excess(corridor.low[j] - offset, blur)
            push, stiffness = weight * (above - below), weight * (rise + fall)
            _add(band, d, d, stiffness)
            _add(band, d, h, stiffness * lever)
            _add(band, h, h, stiffness * lever * lever)
            right[d] -= push
            right[h] -= push * lever


@leaf_kernel
def _excess(value: float, blur: float) -> tuple[float, float]:
    """max(value, 0) with its corner rounded, and the slope of that."""
    root = math.sqrt(value * value + blur * blur)
    return 0.5 * (value + root), 0.5 * (1.0 + value / root)


@leaf_kernel
def _add_model(
    band: Array, right: Array, path: Array, bends: Array, step: float, multipliers: Array
) -> None:
    """The model by the trapezoid rule: each point enters the step before it and the one after."""
    half, last = 0.5 * step, len(path) - 1
    for k in range(len(path)):
        d, h, c = _BLOCK * k + OFFSET, _BLOCK * k + HEADING, _BLOCK * k + BEND
        bend, curvature, tan = bends[k], path[k, BEND], math.tan(path[k, HEADING])
        scale, sec = 1.0 - bend * path[k, OFFSET], math.sqrt(1.0 + tan * tan)
        drift = turn = 0.0  # the multipliers of both steps, times the rule's weight
        for j in range(max(k - 1, 0), min(k + 1, last)):
            row, sign = _BLOCK * j + 3, 1.0 if j < k else -1.0
            right[row] -= sign * path[k, OFFSET] - half * scale * tan
            _add(band, row, d, sign + half * bend * tan)
            _add(band, row, h, -half * scale * sec * sec)
            right[row + 1] -= sign * path[k, HEADING] - half * (scale * curvature * sec - bend)
            _add(band, row + 1, d, half * bend * curvature * sec)
            _add(band, row + 1, h, sign - half * scale * curvature * sec * tan)
            _add(band, row + 1, c, -half * scale * sec)
            drift, turn = drift - half * multipliers[j, 0], turn - half * multipliers[j, 1]
        _add(band, d, h, -bend * sec * (drift * sec + turn * curvature * tan))
        _add(band, d, c, -turn * bend * sec)
        _add(band, h, c, turn * scale * sec * tan)
        second = 2.0 * drift * sec * tan + turn * curvature * (tan * tan + sec * sec)
        _add(band, h, h, scale * sec * second)
    for row in range(len(right) - 2, len(right)):  # no step follows the last point
        _add(band, row, row, 1.0)


@leaf_kernel
def _hold_given(band: Array, right: Array, given: Mask) -> None:
    for k in range(len(given)):
        for part in range(3):
            if given[k, part]:
                row = _BLOCK * k + part
                for column in range(band.shape[1]):
                    band[row, column] = 0.0
                band[row, _BAND], right[row] = 1.0, 0.0


@kernel
def _solve_banded(band: Array, right: Array) -> None:
    """Gaussian elimination with row exchanges, in place. LAPACK's is out of a kernel's reach."""
    size, flat = len(right), band.reshape(-1)
    for i in range(size):
        below, width, pivot = min(_BAND + 1, size - i), min(2 * _BAND + 1, size - i), 0
        diagonal = i * _WIDTH + _BAND  # the entry that lies k rows below it is k * _DOWN further
        for k in range(1, below):
            if abs(flat[_at(diagonal + k * _DOWN)]) > abs(flat[_at(diagonal + pivot * _DOWN)]):
                pivot = k
        if pivot:
            right[i], right[i + pivot] = right[i + pivot], right[i]
            for j in range(diagonal, diagonal + width):
                ours, theirs = _at(j), _at(j + pivot * _DOWN)
                flat[ours], flat[theirs] = flat[theirs], flat[ours]
        flat[diagonal] = inverse = 1.0 / flat[diagonal]
        for k in range(1, below):
            factor = flat[_at(diagonal + k * _DOWN)] * inverse
            if factor != 0.0:
                right[_at(i + k)] -= factor * right[_at(i)]
                for j in range(1, 2 * _BAND + 1):
                    flat[_at(diagonal + j + k * _DOWN)] -= factor * flat[_at(diagonal + j)]
    for i in range(size - 1, -1, -1):
        diagonal, total = i * _WIDTH + _BAND, right[i]
        for j in range(1, min(2 * _BAND + 1, size - i)):
            total -= flat[_at(diagonal + j)] * right[_at(i + j)]
        right[i] = total * flat[diagonal]


@leaf_kernel
def _at(index: int) -> np.uint64:
    """An unsigned index skips the check for a negative one."""
    return np.uint64(index)
