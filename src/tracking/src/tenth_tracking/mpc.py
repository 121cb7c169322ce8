"""Model-predictive steering: the plan that keeps the modelled car nearest to the trajectory.

The model is `tenth_core.car_model`, with tyres that slip and level off, and load that shifts as
the speed controller brakes. The unknowns are the changes of steering over the next steps, within
the servo's rate and reach. They are found by iterative LQR, starting each time from what pure
pursuit would do. Nothing is kept between calls, so a new trajectory costs nothing, and one bad
solve cannot spoil the next.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenth_core.car_model import Model, Motion, model_from, model_step, steady_turn
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.parameters import parameter
from tenth_core.pursuit import pursuit_curvature
from tenth_core.trajectory import project_near, waypoint_at
from tenth_tracking.riccati import backward_pass
from tenth_tracking.situation import SLOWEST, Situation

_STEP_TIME = 0.04  # s
_STEP_LENGTH = 0.1  # m; a slow car takes longer steps, so that it still looks far enough
_SUBSTEPS = 4
_QUICKEST_SERVO = 0.012  # s; a servo with no lag still needs about this long for a small move
_SLIDE_WEIGHT = 3.0  # m of error that a radian of excess slide counts as
_END_WEIGHT = 2.0  # the last state stands in for all that comes after it
_SETTLED = 1e-3  # m^2; a round that gains less than this is the last
_NUDGE = 1e-6
# A row of a plan: a `Motion`, then the change of steering in the step that follows it.
_X, _Y, _YAW, _SPEED, _LATERAL_SPEED, _YAW_RATE, _STEER, _CHANGE, _ONE = range(9)


@dataclass(frozen=True)
class MpcGains:
    """The weights are in metres: the cross-track error that costs as much as one of their unit."""

    course: float = parameter(0.15, 0.02, 1.5, "Weight of the error of direction, m/rad")
    course_time: float = parameter(0.04, 0.0, 0.3, "More of that for each m/s of speed, s/rad")
    calm: float = parameter(0.3, 0.03, 3.0, "Weight of a step's change of steering, m/rad")
    calm_time: float = parameter(0.1, 0.0, 1.0, "More of that for each m/s of speed, s/rad")
    far: float = parameter(0.15, 0.02, 2.0, "Error beyond which its cost grows only linearly, m")
    slide: float = parameter(1.3, 0.3, 3.0, "Rear slip angle to keep within, times its stiffness")
    steps: int = parameter(18, 5, 60, "Steps of 40 ms or 0.1 m, whichever is longer")
    iterations: int = parameter(2, 1, 20, "Most rounds of improvement")


def steer(situation: Situation, gains: MpcGains) -> float:
    """The first steering command of the best plan; NaN if the solve failed."""
    motion, trajectory = situation.motion, situation.trajectory
    sign = -1.0 if trajectory.reverse else 1.0
    if sign * motion.speed < SLOWEST:
        yaw_rate = sign * SLOWEST * math.tan(motion.steer) / situation.model.wheelbase
        motion = Motion(*motion[:3], sign * SLOWEST, 0.0, yaw_rate, motion.steer)
    forecast = situation.speed_forecast(gains.steps, (_STEP_TIME, _STEP_LENGTH))
    weights = (gains.course, gains.course_time, gains.calm, gains.calm_time, gains.far, gains.slide)
    return _solve(
        np.array(situation.model),
        np.array(motion, float),
        situation.path,
        forecast,
        np.array(weights, float),
        gains.iterations,
    )


@kernel
def _solve(
    numbers: Array,
    start: Array,
    path: tuple[Array, bool, float],
    forecast: Array,
    weights: Array,
    iterations: int,
) -> float:
    model, steps = model_from(numbers), len(forecast)
    plan, trial = np.zeros((steps + 1, _ONE)), np.zeros((steps + 1, _ONE))
    dynamics, residuals = np.zeros((steps, _CHANGE, _ONE)), np.zeros((steps + 1, 4, _ONE + 1))
    bounds, policy = np.zeros((steps, 2)), np.zeros((steps, _ONE))
    for i in range(_CHANGE):
        plan[0, i] = trial[0, i] = start[i]
    _pursue(model, plan, path, forecast)
    cost = _score(model, plan, path, weights, residuals)
    for iteration in range(iterations):
        _linearise(model, plan, forecast, dynamics, bounds)
        backward_pass(dynamics, residuals, bounds, policy)
        stride, trial_cost = 1.0, math.inf
        while stride > 0.03 and not trial_cost < cost + _SETTLED:
            _follow(model, trial, plan, policy, stride, forecast)
            trial_cost = _score(model, trial, path, weights, residuals)
            stride *= 0.35
        if not trial_cost < cost + _SETTLED:
            if iteration == 0:
                return math.nan
            break
        gain = cost - trial_cost
        plan, trial, cost = trial, plan, trial_cost
        if gain < _SETTLED:
            break
    return start[_STEER] + plan[0, _CHANGE] / _servo_share(model, forecast[0, 0])


@leaf_kernel
def _pursue(model: Model, plan: Array, path: tuple[Array, bool, float], forecast: Array) -> None:
    """Fill in `plan` by pure pursuit, damped so that it holds a car that oversteers."""
    table, closed, s = path
    for k in range(len(forecast)):
        row, speed = plan[k], plan[k, _SPEED]
        s = project_near(table, closed, row[_X], row[_Y], s)[0]
        goal = s + max(0.6, 0.25 * abs(speed))
        curvature = pursuit_curvature(table, closed, goal, row[_X], row[_Y], _course(row))
        curvature *= math.copysign(1.0, speed)
        wanted = steady_turn(model, curvature, max(speed, 0.0), forecast[k, 1])[0]
        wanted += 0.015 * max(speed, 0.0) * (speed * curvature - row[_YAW_RATE])
        _drive(model, plan, k, 0.6 * (wanted - row[_STEER]), forecast)


@leaf_kernel
def _follow(
    model: Model, trial: Array, plan: Array, policy: Array, stride: float, forecast: Array
) -> None:
    """Fill in `trial`: `plan` moved by a share of the policy's step, under its feedback."""
    for k in range(len(forecast)):
        change = plan[k, _CHANGE] + stride * policy[k, _CHANGE]
        for i in range(_CHANGE):
            change += policy[k, i] * (trial[k, i] - plan[k, i])
        _drive(model, trial, k, change, forecast)


@leaf_kernel
def _drive(model: Model, plan: Array, k: int, change: float, forecast: Array) -> None:
    """Take step `k` of `plan`, with as much of `change` as the servo can make."""
    least, most = _reach(model, plan[k, _STEER], forecast[k, 0])
    plan[k, _CHANGE] = min(max(change, least), most)
    after = _after(model, plan[k], forecast[k, 0], forecast[k, 1])
    for i in range(_CHANGE):
        plan[k + 1, i] = after[i]


@leaf_kernel
def _after(model: Model, row: Array, dt: float, acceleration: float) -> Motion:
    now = Motion(row[0], row[1], row[2], row[3], row[4], row[5], row[6])
    share = _servo_share(model, dt / _SUBSTEPS)
    target = now.steer + row[_CHANGE] / _servo_share(model, dt)
    for _ in range(_SUBSTEPS):
        wheels = now.steer + share * (target - now.steer)
        now = model_step(model, now, wheels, acceleration, dt / _SUBSTEPS)
    return now


@kernel
def _servo_share(model: Model, dt: float) -> float:
    """How much of the way to its command the servo gets in `dt`."""
    return 1.0 - math.exp(-dt / max(model.steer_lag, _QUICKEST_SERVO))


@kernel
def _reach(model: Model, angle: float, dt: float) -> tuple[float, float]:
    """The least and the most by which the steering can change from `angle` in `dt`."""
    share, by_rate = _servo_share(model, dt), model.steer_rate * dt
    return (
        max(-by_rate, -share * (model.steer_limit + angle)),
        min(by_rate, share * (model.steer_limit - angle)),
    )


@leaf_kernel
def _course(row: Array) -> float:
    """The direction in which `base_link` travels."""
    return row[_YAW] + math.atan2(row[_LATERAL_SPEED], row[_SPEED])


@leaf_kernel
def _linearise(model: Model, plan: Array, forecast: Array, dynamics: Array, bounds: Array) -> None:
    """Moving or turning a state moves or turns the next; the rest is by finite differences."""
    for k in range(len(forecast)):
        row, slopes = plan[k], dynamics[k]
        slopes[_X, _X] = slopes[_Y, _Y] = slopes[_YAW, _YAW] = 1.0
        slopes[_X, _YAW], slopes[_Y, _YAW] = row[_Y] - plan[k + 1, _Y], plan[k + 1, _X] - row[_X]
        for j in range(_LATERAL_SPEED, _ONE):
            kept = row[j]
            row[j] += _NUDGE
            after = _after(model, row, forecast[k, 0], forecast[k, 1])
            row[j] = kept
            for i in range(_CHANGE):
                slopes[i, j] = (after[i] - plan[k + 1, i]) / _NUDGE
        least, most = _reach(model, row[_STEER], forecast[k, 0])
        bounds[k, 0], bounds[k, 1] = least - row[_CHANGE], most - row[_CHANGE]


@leaf_kernel
def _score(
    model: Model, plan: Array, path: tuple[Array, bool, float], weights: Array, residuals: Array
) -> float:
    """The cost of `plan`. Its four terms at each step, with their slopes, go into `residuals`."""
    table, closed, s = path
    far, most_slide = weights[4], weights[5] / model.rear_stiffness
    cost = 0.0
    for k in range(len(plan)):
        row, speed = plan[k], plan[k, _SPEED]
        off_line, off_course = residuals[k, 0], residuals[k, 1]
        sliding, steering = residuals[k, 2], residuals[k, 3]
        s = project_near(table, closed, row[_X], row[_Y], s)[0]
        error, direction, curvature = _offset(table, closed, s, row[_X], row[_Y])
        cos, sin = math.cos(direction), math.sin(direction)
        stress = _END_WEIGHT if k == len(plan) - 1 else 1.0

        # A pseudo-Huber cost, so that a car far from the line returns at a moderate angle.
        root = math.sqrt(1.0 + (error / far) ** 2)
        weight = stress / math.sqrt(root)
        off_line[_X], off_line[_Y], off_line[_ONE] = -weight * sin, weight * cos, weight * error
        cost += 2.0 * (stress * far) ** 2 * (root - 1.0)

        weight = stress * (weights[0] + weights[1] * abs(speed))
        off_course[_X], off_course[_Y] = -weight * curvature * cos, -weight * curvature * sin
        off_course[_YAW] = weight
        off_course[_LATERAL_SPEED] = weight * speed / (speed**2 + row[_LATERAL_SPEED] ** 2)
        off_course[_ONE] = weight * wrap_kernel(_course(row) - direction)

        slip = row[_LATERAL_SPEED] / speed
        excess = slip - min(max(slip, -most_slide), most_slide)
        sliding[_LATERAL_SPEED] = _SLIDE_WEIGHT / speed if excess != 0.0 else 0.0
        sliding[_ONE] = _SLIDE_WEIGHT * excess

        steering[_CHANGE] = weights[2] + weights[3] * abs(speed)
        steering[_ONE] = steering[_CHANGE] * row[_CHANGE]
        cost += off_course[_ONE] ** 2 + sliding[_ONE] ** 2 + steering[_ONE] ** 2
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
