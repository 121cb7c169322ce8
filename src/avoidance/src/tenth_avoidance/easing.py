"""Turns a rough path into one that a fast car can follow, on the same side of each obstacle.

The path is a chain of clothoids from the car's own pose and curvature, so neither can jump. Their
sharpness is found by iterative LQR (Gauss-Newton steps on the terms of `_cost`). Nagy (2021,
section 5.3.2) found that smoothing a path put it into obstacles; here they are among the terms.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_avoidance.gains import DetourGains
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation, paced, rejoined, stations, stopping
from tenth_core.room import OBSTACLE_REACH, Circles, Room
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
_PLACE, _STEP, _GRIP, _LEAST, _SPARE, _WALL_TIME, _OBSTACLE_TIME = range(7)


def curvature_limits(situation: Situation, distances: Array) -> Array:
    """The tightest that the car can turn after each of `distances`, if it brakes from now on."""
    car = situation.car
    # Braking while turning is weaker than on a straight.
    squared = situation.start.speed**2 - 1.2 * car.limits.braking * distances
    by_grip = 0.93 * RESERVE * car.limits.grip / np.maximum(squared, 1e-3)
    return np.minimum(by_grip, 0.95 * car.max_curvature)


def eased(rough: Trajectory, situation: Situation, gains: DetourGains) -> Trajectory | None:
    """The trajectory for a rough path from the start onto the reference; None if there is none."""
    reference, start, margins = situation.reference, situation.start, situation.margins
    if rough.length < 4.0 * _SPACING:
        return None
    table = rough.section(0.0, rough.length, max(_SPACING, rough.length / _MOST_POINTS)).table
    table[:, YAW] += math.tau * round((start.yaw - table[0, YAW]) / math.tau)
    table[0, X : CURVATURE + 1] = start[X : CURVATURE + 1]
    numbers = np.array(
        [
            *(situation.place.s, table[1, S], situation.car.limits.grip),
            *(margins.least, gains.spare, margins.wall_time, margins.obstacle_time),
        ]
    )
    table[:, X : CURVATURE + 1] = _optimise(
        table[:, X : CURVATURE + 1].copy(),
        curvature_limits(situation, table[:, S]),
        situation.room,
        reference.table,
        reference.closed,
        numbers,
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
    blocked = whole.s[situation.room.gaps(whole.table[:, X : YAW + 1])[:, 1] < margins.least]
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
    """A squared error's cost. Its Hessian (4, 4) and gradient (a fifth row) go into `model`."""
    for i in range(4):
        model[4, i] += weight * error * slope[i]
        for j in range(4):
            model[i, j] += weight * slope[i] * slope[j]
    return weight * error * error


@leaf_kernel
def _keep_away(
    model: Array, field: Field, body: Circles, state: Array, wanted: float, needed: float
) -> float:
    """The cost of the body's circles, whose centres should be `wanted` m from `field`."""
    cos, sin, cost, known = model[5, 0], model[5, 1], 0.0, 0.0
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
    room: Room,
    reference: Array,
    closed: bool,
    numbers: Array,
    models: Array,
) -> float:
    """The cost of states (x, y, yaw, curvature), with its quadratic model at each in `models`."""
    total, s, body, last = 0.0, numbers[_PLACE], room.body, len(states) - 1
    for i in range(last + 1):
        state, model = states[i], models[i]
        for j in range(5):
            for k in range(4):
                model[j, k] = 0.0
        s, offset = project_near(reference, closed, state[0], state[1], s)
        waypoint = waypoint_at(reference, closed, s)
        yaw, bend, speed = waypoint[YAW], waypoint[CURVATURE], waypoint[SPEED]
        across, curving = (-math.sin(yaw), math.cos(yaw), 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
        # The faster the line, the gentler the way back to it, and the slower the steering.
        total += _add(model, max(0.45 * speed, 1.3) ** -4, offset, across)
        total += _add(model, 1.0, state[3] - bend, curving)
        model[5, 0], model[5, 1] = math.cos(state[2]), math.sin(state[2])
        model[5, 2] = (0.04 + (0.12 * speed) ** 2) / numbers[_STEP] ** 2
        if i < last:
            total += model[5, 2] * (states[i + 1, 3] - state[3]) ** 2
        else:
            total += _add(model, _JOINING, offset, across)
            # On a bend, the heading that is to be met changes as the end slides along.
            turning = (-bend * math.cos(yaw), -bend * math.sin(yaw), 1.0, 0.0)
            total += _add(model, _JOINING, wrap_kernel(state[2] - yaw), turning)
            total += _add(model, 0.02 * _JOINING, state[3] - bend, curving)
        free = max(numbers[_GRIP] / max(speed * speed, 0.1), abs(bend))
        for weight, most in ((_SLOWING, free), (_OVERSTEERING, limits[i])):
            if abs(state[3]) > most:
                total += _add(model, weight, state[3] - math.copysign(most, state[3]), curving)
        least = body.radius + numbers[_LEAST]
        from_walls = least + 0.5 * numbers[_SPARE] + numbers[_WALL_TIME] * speed
        from_obstacles = least + numbers[_SPARE] + numbers[_OBSTACLE_TIME] * speed
        total += _keep_away(model, room.walls, body, state, from_walls, least + 0.02)
        total += _keep_away(model, room.obstacles, body, state, from_obstacles, least + 0.02)
    return total


@leaf_kernel
def _advance(state: Array, change: float, step: float) -> tuple[float, float, float, float]:
    """The state after a clothoid `step` m long, over which the curvature grows by `change`."""
    course = state[2] + step * (0.5 * state[3] + change / 6.0)
    x, y = state[0] + step * math.cos(course), state[1] + step * math.sin(course)
    return x, y, state[2] + step * (state[3] + 0.5 * change), state[3] + change


@kernel
def _policy(states: Array, models: Array, step: float, policy: Array) -> None:
    """The Riccati pass. A row of `policy` is four feedback gains and a step, for one clothoid."""
    value = models[-1, :5].copy()
    slopes, pushed, joint = np.zeros((4, 5)), np.empty((4, 5)), np.empty((6, 5))
    for i in range(len(states) - 2, -1, -1):
        change = states[i + 1, 3] - states[i, 3]
        reached = _advance(states[i], change, step)
        dx, dy = reached[0] - states[i, 0], reached[1] - states[i, 1]
        # How the next state moves with this one and, in the last column, with `change`.
        for k in range(4):
            slopes[k, k] = 1.0
        for column, turn in ((2, 1.0), (3, 0.5 * step), (4, step / 6.0)):
            slopes[0, column], slopes[1, column] = -dy * turn, dx * turn
        slopes[2, 3], slopes[2, 4], slopes[3, 4] = step, 0.5 * step, 1.0
        for j in range(4):
            for k in range(4):  # a rough path does not quite lead to its own next state
                value[4, j] += value[j, k] * (reached[k] - states[i + 1, k])
            for column in range(5):
                pushed[j, column] = 0.0
                for k in range(4):
                    pushed[j, column] += value[j, k] * slopes[k, column]
        joint[:] = 0.0
        for j in range(5):
            for k in range(4):
                joint[5, j] += value[4, k] * slopes[k, j]
                for column in range(5):
                    joint[j, column] += slopes[k, j] * pushed[k, column]
        stiffness = joint[4, 4] + models[i, 5, 2]
        policy[i, 4] = -(joint[5, 4] + models[i, 5, 2] * change) / stiffness
        for j in range(4):
            policy[i, j] = -joint[4, j] / stiffness
            value[4, j] = models[i, 4, j] + joint[5, j] + joint[4, j] * policy[i, 4]
            for k in range(4):
                value[j, k] = models[i, j, k] + joint[j, k] - joint[4, j] * joint[4, k] / stiffness
        for j in range(4):
            for k in range(j):  # rounding would otherwise grow into an asymmetry
                value[j, k] = value[k, j]


@leaf_kernel
def _roll_out(states: Array, policy: Array, share: float, step: float, new: Array) -> None:
    for i in range(len(states) - 1):
        change = states[i + 1, 3] - states[i, 3] + share * policy[i, 4]
        for k in range(4):
            change += policy[i, k] * (new[i, k] - states[i, k])
        new[i + 1, 0], new[i + 1, 1], new[i + 1, 2], new[i + 1, 3] = _advance(new[i], change, step)


@kernel
def _optimise(
    states: Array, limits: Array, room: Room, reference: Array, closed: bool, numbers: Array
) -> Array:
    # A model's sixth row holds the heading's cosine and sine, and the weight of the steering.
    models, policy = np.empty((len(states), 6, 4)), np.empty((len(states), 5))
    trial, step = states.copy(), numbers[_STEP]
    cost = _cost(states, limits, room, reference, closed, numbers, models)
    for iteration in range(_ITERATIONS):
        _policy(states, models, step, policy)
        new_cost = cost
        for share in (1.0, 0.4, 0.12, 0.03):
            # The first pass only makes the rough path drivable: a step could leap an obstacle.
            _roll_out(states, policy, share if iteration else 0.0, step, trial)
            new_cost = _cost(trial, limits, room, reference, closed, numbers, models)
            if new_cost < cost or iteration == 0:
                break
        if iteration and not new_cost < cost:
            break
        settled = iteration > 0 and new_cost > 0.99 * cost
        states, trial, cost = trial, states, new_cost
        if settled:
            break
    return states
