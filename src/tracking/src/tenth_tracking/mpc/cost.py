"""What a plan costs: at each step, being off the line, off its direction, sliding, and steering."""

from __future__ import annotations

import math

from tenth_core.car_model import Model
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.jit import leaf_kernel
from tenth_core.trajectory import project_near, waypoint_at
from tenth_tracking.mpc.plan import CHANGE, LATERAL_SPEED, SPEED, WIDTH, YAW, Path, X, Y, course_of

TERMS = 4
_VALUE = WIDTH  # a residual's slopes come first, in a plan's order
_SLIDE_WEIGHT = 0.2  # m of error that sliding at the limit counts as
_SLIDE_POWER = 8  # a smooth wall, which the solver sees coming
_END_WEIGHT = 2.0  # the last state stands in for all that comes after it


@leaf_kernel
def score(model: Model, plan: Array, path: Path, weights: Array, residuals: Array) -> float:
    """The cost, m^2. `weights` are in the order of `MpcGains`; the terms go into `residuals`."""
    table, closed, s = path
    far, most_slip = weights[4], weights[5] / model.rear_stiffness
    cost = 0.0
    for k in range(len(plan)):
        row, speed = plan[k], plan[k, SPEED]
        off_line, off_course = residuals[k, 0], residuals[k, 1]
        sliding, steering = residuals[k, 2], residuals[k, 3]
        s = project_near(table, closed, row[X], row[Y], s)[0]
        error, direction, curvature = _offset(table, closed, s, row[X], row[Y])
        cos, sin = math.cos(direction), math.sin(direction)
        stress = _END_WEIGHT if k == len(plan) - 1 else 1.0

        # A pseudo-Huber cost, so that a car far from the line returns at a moderate angle.
        root = math.sqrt(1.0 + (error / far) ** 2)
        weight = stress / math.sqrt(root)
        off_line[X], off_line[Y], off_line[_VALUE] = -weight * sin, weight * cos, weight * error
        cost += 2.0 * (stress * far) ** 2 * (root - 1.0)

        weight = stress * (weights[0] + weights[1] * abs(speed))
        off_course[X], off_course[Y] = -weight * curvature * cos, -weight * curvature * sin
        off_course[YAW] = weight
        off_course[LATERAL_SPEED] = weight * speed / (speed**2 + row[LATERAL_SPEED] ** 2)
        off_course[_VALUE] = weight * wrap_kernel(course_of(row) - direction)

        used = row[LATERAL_SPEED] / (speed * most_slip)
        steepness = _SLIDE_WEIGHT * min(abs(used), 1.0) ** (_SLIDE_POWER - 1)
        sliding[LATERAL_SPEED] = _SLIDE_POWER * steepness / (speed * most_slip)
        beyond = used - min(max(used, -1.0), 1.0)  # past the limit it goes on straight
        sliding[_VALUE] = steepness * (used + (_SLIDE_POWER - 1) * beyond)

        steering[CHANGE] = weights[2] + weights[3] * abs(speed)
        steering[_VALUE] = steering[CHANGE] * row[CHANGE]
        cost += off_course[_VALUE] ** 2 + sliding[_VALUE] ** 2 + steering[_VALUE] ** 2
    return cost


@leaf_kernel
def _offset(table: Array, closed: bool, s: float, x: float, y: float) -> tuple[float, float, float]:
    """Cross-track error, direction and curvature at `s`. Past an open end, its arc carries on."""
    _, foot_x, foot_y, direction, curvature, _, _ = waypoint_at(table, closed, s)
    cos, sin = math.cos(direction), math.sin(direction)
    ahead, left = cos * (x - foot_x) + sin * (y - foot_y), cos * (y - foot_y) - sin * (x - foot_x)
    across, along = 1.0 - curvature * left, curvature * ahead
    if across < 0.2:  # near the centre of the bend, where its arc says nothing
        return left, direction, curvature
    error = (2.0 * left - curvature * (left**2 + ahead**2)) / (1.0 + math.hypot(across, along))
    return error, direction + math.atan(along / across), curvature
