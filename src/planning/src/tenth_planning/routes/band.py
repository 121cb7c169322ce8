"""Smooths a leg like an elastic band: short, gently curved, and clear of the walls.

Each point moves along its normal. The cost is the length, plus squares for bending, for changes of
bending, and for being nearer to a wall than top speed allows; much stiffer squares keep the
steering limit and the needed gap. Each residual involves at most four neighbouring points, so a
Gauss-Newton step is one banded solve.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded

from tenth_core.curves import distances_along
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.grid import sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.trajectory import Trajectory
from tenth_planning.routes.arcs import SPACING
from tenth_planning.routes.rules import Rules, needed_gap

_BENDING, _STEERING, _NEARNESS = 0.3, 0.06, 2.5  # weights, against a metre of length
_OVERSTEERING, _INTRUDING = 400.0, 4000.0
_ROUNDS, _STEPS = 3, 7  # points are spaced evenly again after each round of steps
_LONGEST_MOVE = 0.25  # m in one step
_SHORTEST = 0.6  # m; a shorter leg is left as it is
_GIVE = 0.015  # m of the needed gap that a stiff square may yield
_CHORD, _HEADING, _YAW, _CURVATURE = range(4)


def smoothed(leg: Trajectory, rules: Rules, tightest: float, free_end: bool) -> Trajectory:
    """`leg` between the same poses, or with `free_end` to the same point; itself if that fails."""
    if leg.length < _SHORTEST:
        return leg
    if rules.spare(leg.poses).min() < -_GIVE:
        rules = rules.relaxed
    ends = (float(leg.yaw[0]), math.nan if free_end else float(leg.yaw[-1]))
    best, points = leg, leg.points.copy()
    for _ in range(_ROUNDS):
        points, settled = _relax(points, ends, rules, -1.0 if leg.reverse else 1.0)
        points = _evenly(points, _shape(points, ends)[[0, -1], _YAW])
        yaw, curvature = _shape(points, ends)[:, _YAW:].T
        candidate = Trajectory.from_path(points, yaw=yaw, curvature=curvature, reverse=leg.reverse)
        gaps, spare = rules.gaps(candidate.poses), rules.spare(candidate.poses)
        if np.abs(curvature).max() <= tightest and (spare > -np.minimum(_GIVE, 0.3 * gaps)).all():
            best = candidate
            if settled:
                break
    return best


def _relax(
    points: Array, ends: tuple[float, float], rules: Rules, facing: float
) -> tuple[Array, bool]:
    """The points after some steps downhill, and whether they have come to rest."""
    ample = rules.pace.ample_gap
    cost, band, downhill, normals = _linearised(points, ends, rules, facing, ample)
    for _ in range(_STEPS):
        moves = np.zeros((len(points), 1))
        moves[1:-1, 0] = solveh_banded(
            band[:, 1:-1], downhill[1:-1], lower=True, check_finite=False
        )
        moves *= min(1.0, _LONGEST_MOVE / max(np.abs(moves).max(), 1e-9))
        for share in (1.0, 0.4, 0.1, 0.02):
            candidate = points + share * moves * normals
            there = _linearised(candidate, ends, rules, facing, ample)
            if there[0] < cost:
                break
        else:
            return points, True
        points, gained, (cost, band, downhill, normals) = candidate, cost - there[0], there
        if gained < 4e-3 and share == 1.0:
            return points, True
    return points, False


def _evenly(points: Array, end_yaws: Array) -> Array:
    along = distances_along(points)
    slopes = tuple((1, (math.cos(yaw), math.sin(yaw))) for yaw in end_yaws)
    even = np.linspace(0.0, along[-1], math.ceil(along[-1] / SPACING) + 1)
    return np.ascontiguousarray(CubicSpline(along, points, bc_type=slopes)(even))


@kernel
def _shape(points: Array, ends: tuple[float, float]) -> Array:
    """For each point, the chord that leaves it and its heading, then the yaw and the curvature."""
    shape = np.zeros((len(points), 4))
    before, behind = ends[0], 0.0
    for i in range(len(points)):
        chord, heading = 0.0, before if math.isnan(ends[1]) else ends[1]
        if i + 1 < len(points):
            dx, dy = points[i + 1, 0] - points[i, 0], points[i + 1, 1] - points[i, 1]
            chord, heading = math.sqrt(dx * dx + dy * dy), math.atan2(dy, dx)
        turn = wrap_kernel(heading - before)
        shape[i, _CHORD], shape[i, _HEADING] = chord, before + turn
        shape[i, _YAW] = before + turn * behind / (behind + chord)
        shape[i, _CURVATURE] = 2.0 * turn / (behind + chord)
        before, behind = before + turn, chord
    return shape


@leaf_kernel
def _square(
    system: Array,
    first: int,
    slopes: tuple[float, float, float, float],
    value: float,
    weight: float,
) -> float:
    """Add weight * value^2, where `slopes` are the value's for four points from `first` on.

    Rows 0 to 3 of `system` are the Hessian's lower bands, and row 4 is minus the gradient.
    """
    for a in range(max(-first, 0), min(system.shape[1] - first, 4)):
        system[4, first + a] -= 2.0 * weight * value * slopes[a]
        for b in range(a, 4):
            system[b - a, first + a] += 2.0 * weight * slopes[a] * slopes[b]
    return weight * value * value


@leaf_kernel
def _keep_off(
    system: Array,
    rules: Rules,
    i: int,
    pose: tuple[float, float, float, float],
    offset: tuple[float, float],
    aim: tuple[float, float, float],
) -> float:
    """Add the square by which a point of the body is short of a distance from the walls.

    `pose` is x, y and the travel's cos and sin; `offset` is along and across the travel; `aim` is
    the distance, the weight, and how much the yaw changes as the next point moves.
    """
    (x, y, cos, sin), (ahead, left), (wanted, weight, swing) = pose, offset, aim
    x, y = x + ahead * cos - left * sin, y + ahead * sin + left * cos
    distance = sample_field(rules.distance, x, y)
    if distance >= wanted:
        return 0.0
    step = 0.4 * rules.distance.resolution
    beside = sample_field(rules.distance, x - step * sin, y + step * cos)
    slope = (beside - sample_field(rules.distance, x + step * sin, y - step * cos)) / (2.0 * step)
    turning = slope * ahead * swing
    return _square(system, i - 1, (-turning, slope, turning, 0.0), distance - wanted, weight)


@kernel
def _linearised(
    points: Array, ends: tuple[float, float], rules: Rules, facing: float, ample: float
) -> tuple[float, Array, Array, Array]:
    """The cost, its Hessian's bands, its negative gradient, and the normals."""
    count, shape, circles = len(points), _shape(points, ends), rules.circles
    system, normals = np.zeros((5, count)), np.empty((count, 2))
    cost, last, size = 0.0, (0.0, 0.0, 0.0), 1.0 / rules.curvature
    reach = circles.first + (circles.number - 1) * circles.spacing + circles.radius
    for i in range(count):
        behind, chord = shape[i - 1, _CHORD] if i > 0 else 0.0, shape[i, _CHORD]
        span, bend = 0.5 * (behind + chord), shape[i, _CURVATURE]
        back = 1.0 / (behind * span) if i > 0 else 0.0
        on = 1.0 / (chord * span) if i + 1 < count else 0.0
        slopes = (back, bend * bend - back - on, on, 0.0)
        if i + 1 == count and math.isnan(ends[1]):
            slopes = (0.0, 0.0, 0.0, 0.0)
        cost += chord
        system[0, i] += 1e-3
        system[4, i] += bend * span
        cost += _square(system, i - 1, slopes, bend, _BENDING * size**2 * span)
        if abs(bend) > rules.curvature:
            excess = bend - math.copysign(rules.curvature, bend)
            cost += _square(system, i - 1, slopes, excess, _OVERSTEERING * size**2 * span)
        if i > 0:
            _square(system, i - 1, (-1.0, 1.0, 0.0, 0.0), 0.0, 0.5 / behind)
            change = (-last[0], slopes[0] - last[1], slopes[1] - last[2], slopes[2])
            step = bend - shape[i - 1, _CURVATURE]
            cost += _square(system, i - 2, change, step, _STEERING * size**2 / behind)
        last = slopes[:3]

        cos, sin = math.cos(shape[i, _YAW]), math.sin(shape[i, _YAW])
        normals[i, 0], normals[i, 1] = -sin, cos
        pose, swing = (points[i, 0], points[i, 1], cos, sin), 0.5 / span if back * on else 0.0
        nearness, needed = 0.0, needed_gap(rules, points[i, 0], points[i, 1])
        clear = sample_field(rules.distance, points[i, 0], points[i, 1]) - reach
        for k in range(circles.number if clear < max(ample, needed) else 0):
            offset = (facing * (circles.first + k * circles.spacing), 0.0)
            aim = (circles.radius + max(ample, needed), _NEARNESS * span, swing)
            nearness += _keep_off(system, rules, i, pose, offset, aim)
        cost += nearness
        close = nearness > _NEARNESS * span * max(ample - needed, 0.0) ** 2
        for k in range(len(rules.outline) if close else 0):
            offset = (facing * rules.outline[k, 0], rules.outline[k, 1])
            cost += _keep_off(system, rules, i, pose, offset, (needed, _INTRUDING * span, swing))
    return cost, system[:4], system[4], normals
