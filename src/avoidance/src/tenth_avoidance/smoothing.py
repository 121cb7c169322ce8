"""Turns a rough path into one that a fast car can follow, on the same side of each obstacle.

The path is a chain of clothoids from the car's own pose and curvature, so neither can jump. Their
sharpness is found by iterative LQR (Gauss-Newton steps on the terms of `_cost`). Nagy (2021,
section 5.3.2) found that smoothing a path put it into obstacles; here they are among the terms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_avoidance.gains import DetourGains
from tenth_core.clearance import OBSTACLE_REACH, Circles, Clearance
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.grid import Field, sample_field
from tenth_core.ilqr import riccati_pass
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation, paced, rejoined, stations, stopping
from tenth_core.stopping import RESERVE
from tenth_core.trajectory import (
    CURVATURE,
    SPEED,
    YAW,
    S,
    Trajectory,
    X,
    project_near,
    waypoint_at,
)

_SPACING = 0.15  # m
_MOST_POINTS = 70
_ITERATIONS = 10
_SHORT_OF_NEXT = 0.6  # m
_PROBE = 0.01  # m; of a distance field's slope
_JOINED = (0.015, 0.03)  # m and rad from the reference, at the path's end
# Weights for each metre, against 1 for the square of the curvature's departure from the reference's
_SLOWING, _OVERSTEERING, _CROWDING, _TOUCHING, _JOINING = 3.0, 600.0, 25.0, 2000.0, 3e4
_INPUT, _GRADIENT = 4, 5  # columns of a cost's model, after the four states


class _Problem(NamedTuple):
    place: float  # of the start on the reference, m
    step: float  # m between the states
    grip: float
    least: float
    spare: float
    wall_time: float
    obstacle_time: float


def curvature_limits(situation: Situation, distances: Array) -> Array:
    """The tightest that the car can turn after each of `distances`, if it brakes from now on."""
    car = situation.car
    # Braking while turning is weaker than on a straight.
    squared = situation.start.speed**2 - 1.2 * car.limits.braking * distances
    by_grip = 0.93 * RESERVE * car.limits.grip / np.maximum(squared, 1e-3)
    return np.minimum(by_grip, 0.95 * car.max_curvature)


def smoothed(rough: Trajectory, situation: Situation, gains: DetourGains) -> Trajectory | None:
    """The trajectory for a rough path from the start onto the reference; None if there is none."""
    reference, start, margins = situation.reference, situation.start, situation.margins
    if rough.length < 4.0 * _SPACING:
        return None
    table = rough.section(0.0, rough.length, max(_SPACING, rough.length / _MOST_POINTS)).table
    table[:, YAW] += math.tau * round((start.yaw - table[0, YAW]) / math.tau)
    table[0, X : CURVATURE + 1] = start[X : CURVATURE + 1]
    problem = _Problem(
        *map(float, (situation.place.s, table[1, S], situation.car.limits.grip)),
        *map(float, (margins.least, gains.spare, margins.wall_time, margins.obstacle_time)),
    )
    table[:, X : CURVATURE + 1] = _optimise(
        table[:, X : CURVATURE + 1].copy(),
        curvature_limits(situation, table[:, S]),
        situation.clearance,
        reference.table,
        reference.closed,
        problem,
    )
    if not np.isfinite(table).all():
        return None
    along = stations(Trajectory(table), situation)
    s, offset, _ = along[-1]
    if (
        abs(offset) > _JOINED[0]
        or abs(wrap_kernel(table[-1, YAW] - reference.at(s).yaw)) > _JOINED[1]
    ):
        return None
    if not reference.closed:
        table = table[: max(np.count_nonzero(along[:, 0] < reference.length), 2)]
    path = Trajectory(table, False, reference.reverse)
    whole = rejoined(path, situation)
    blocked = whole.s[situation.clearance.gaps(whole.table[:, X : YAW + 1])[:, 1] < margins.least]
    if not (blocked > path.length).any():
        return paced(whole, situation)
    # Another obstacle waits on the line beyond. Until there is a plan for that, stop short of it.
    length = max(blocked[blocked > path.length][0] - _SHORT_OF_NEXT, path.length)
    cut = paced(whole.section(0.0, length, _SPACING), situation)
    return cut and stopping(cut, situation, length)


@leaf_kernel
def _add(
    model: Array, weight: float, error: float, slope: tuple[float, float, float, float]
) -> float:
    """A squared error's cost. Its Hessian and gradient go into `model`, as `ilqr` takes them."""
    for i in range(4):
        model[i, _GRADIENT] += weight * error * slope[i]
        for j in range(i, 4):
            model[i, j] += weight * slope[i] * slope[j]
    return weight * error * error


@leaf_kernel
def _keep_away(
    model: Array, field: Field, body: Circles, state: Array, wanted: float, needed: float
) -> float:
    """The cost of the body's circles, whose centres should be `wanted` m from `field`."""
    cos, sin = math.cos(state[2]), math.sin(state[2])
    cost = known = 0.0
    wanted = min(wanted, OBSTACLE_REACH - 0.05)
    for k in range(body.number):
        known -= body.spacing  # the least that this circle's distance can be, from the last one's
        if known >= wanted:
            continue
        ahead = body.first + k * body.spacing
        x, y = state[0] + ahead * cos, state[1] + ahead * sin
        known = sample_field(field, x, y)
        if known < wanted:
            dx = (sample_field(field, x + _PROBE, y) - known) / _PROBE
            dy = (sample_field(field, x, y + _PROBE) - known) / _PROBE
            slope = (dx, dy, ahead * (cos * dy - sin * dx), 0.0)
            cost += _add(model, _CROWDING, known - wanted, slope)
            if known < needed:
                cost += _add(model, _TOUCHING, known - needed, slope)
    return cost


@leaf_kernel
def _cost(
    states: Array,
    limits: Array,
    clearance: Clearance,
    reference: Array,
    closed: bool,
    problem: _Problem,
    models: Array,
) -> float:
    """The cost of states (x, y, yaw, curvature), with its quadratic model at each in `models`."""
    total, s, body, last = 0.0, problem.place, clearance.body, len(states) - 1
    for i in range(last + 1):
        state, model = states[i], models[i]
        for j in range(5):
            for k in range(6):
                model[j, k] = 0.0
        s, offset = project_near(reference, closed, state[0], state[1], s)
        waypoint = waypoint_at(reference, closed, s)
        yaw, bend, speed = waypoint[YAW], waypoint[CURVATURE], waypoint[SPEED]
        across, curving = (-math.sin(yaw), math.cos(yaw), 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
        # The faster the line, the gentler the way back to it, and the slower the steering.
        total += _add(model, max(0.45 * speed, 1.3) ** -4, offset, across)
        total += _add(model, 1.0, state[3] - bend, curving)
        if i < last:
            weight = (0.04 + (0.12 * speed) ** 2) / problem.step**2
            change = states[i + 1, 3] - state[3]
            model[_INPUT, _INPUT], model[_INPUT, _GRADIENT] = weight, weight * change
            total += weight * change**2
        else:
            total += _add(model, _JOINING, offset, across)
            # On a bend, the heading that is to be met changes as the end slides along.
            turning = (-bend * math.cos(yaw), -bend * math.sin(yaw), 1.0, 0.0)
            total += _add(model, _JOINING, wrap_kernel(state[2] - yaw), turning)
            total += _add(model, 0.02 * _JOINING, state[3] - bend, curving)
        free = max(problem.grip / max(speed * speed, 0.1), abs(bend))
        for weight, most in ((_SLOWING, free), (_OVERSTEERING, limits[i])):
            if abs(state[3]) > most:
                total += _add(model, weight, state[3] - math.copysign(most, state[3]), curving)
        least = body.radius + problem.least
        from_walls = least + 0.5 * problem.spare + problem.wall_time * speed
        from_obstacles = least + problem.spare + problem.obstacle_time * speed
        total += _keep_away(model, clearance.walls, body, state, from_walls, least + 0.02)
        total += _keep_away(model, clearance.obstacles, body, state, from_obstacles, least + 0.02)
    return total


@leaf_kernel
def _advance(state: Array, change: float, step: float) -> tuple[float, float, float, float]:
    """The state after a clothoid `step` m long, over which the curvature grows by `change`."""
    course = state[2] + step * (0.5 * state[3] + change / 6.0)
    x, y = state[0] + step * math.cos(course), state[1] + step * math.sin(course)
    return x, y, state[2] + step * (state[3] + 0.5 * change), state[3] + change


@leaf_kernel
def _linearise(states: Array, step: float, dynamics: Array) -> None:
    """How each next state moves with this one and, in the last column, with the input."""
    for i in range(len(dynamics)):
        reached, slopes = _advance(states[i], states[i + 1, 3] - states[i, 3], step), dynamics[i]
        dx, dy = reached[0] - states[i, 0], reached[1] - states[i, 1]
        for k in range(4):
            slopes[k, k] = 1.0
        for column, turn in ((2, 1.0), (3, 0.5 * step), (4, step / 6.0)):
            slopes[0, column], slopes[1, column] = -dy * turn, dx * turn
        slopes[2, 3], slopes[2, 4], slopes[3, 4] = step, 0.5 * step, 1.0


@leaf_kernel
def _roll_out(states: Array, policy: Array, share: float, step: float, new: Array) -> None:
    for i in range(len(states) - 1):
        change = states[i + 1, 3] - states[i, 3] + share * policy[i, 4]
        for k in range(4):
            change += policy[i, k] * (new[i, k] - states[i, k])
        new[i + 1, 0], new[i + 1, 1], new[i + 1, 2], new[i + 1, 3] = _advance(new[i], change, step)


@kernel
def _optimise(
    states: Array,
    limits: Array,
    clearance: Clearance,
    reference: Array,
    closed: bool,
    problem: _Problem,
) -> Array:
    models, policy = np.empty((len(states), 5, 6)), np.empty((len(states), 5))
    dynamics, bounds = np.zeros((len(states) - 1, 4, 5)), np.empty((len(states), 2))
    bounds[:, 0], bounds[:, 1] = -math.inf, math.inf
    trial, step = states.copy(), problem.step
    cost = _cost(states, limits, clearance, reference, closed, problem, models)
    for iteration in range(_ITERATIONS):
        _linearise(states, step, dynamics)
        if not riccati_pass(dynamics, models, bounds, policy):
            return states * math.nan
        new_cost = cost
        for share in (1.0, 0.4, 0.12, 0.03):
            # The first pass only makes the rough path drivable: a step could leap an obstacle.
            _roll_out(states, policy, share if iteration else 0.0, step, trial)
            new_cost = _cost(trial, limits, clearance, reference, closed, problem, models)
            if new_cost < cost or iteration == 0:
                break
        if iteration and not new_cost < cost:
            break
        settled = iteration > 0 and new_cost > 0.99 * cost
        states, trial, cost = trial, states, new_cost
        if settled:
            break
    return states
