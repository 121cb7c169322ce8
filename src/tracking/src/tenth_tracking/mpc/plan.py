"""A plan: the modelled car at each step, and how the steering then changes.

With it go a policy (see `tenth_core.ilqr`) and a forecast, whose rows are each step's duration and
acceleration.
"""

from __future__ import annotations

import math
from typing import Tuple

from tenth_core.car_model import Model, Motion, model_step, steady_turn, wheel_angle
from tenth_core.geometry import GRAVITY, Array, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.pursuit import pursuit_curvature
from tenth_core.trajectory import project_near

Path = Tuple[Array, bool, float]  # a trajectory's table, whether it is closed, and the car's `s`
X, Y, YAW, SPEED, LATERAL_SPEED, YAW_RATE, STEER, CHANGE, WIDTH = range(9)
_SUBSTEPS = 3
_QUICKEST_SERVO = 0.012  # s; a servo with no lag still needs about this long for a small move
_NUDGE = 1e-6


@leaf_kernel
def roll_out(
    model: Model,
    trial: Array,
    guide: tuple[Array, Array, Array],
    known: int,
    stride: float,
    path: Path,
) -> None:
    """Fill in `trial` from its first row.

    The first `known` steps follow the guide's plan under its feedback, moved by `stride` of its
    policy's step. The rest are pure pursuit's.
    """
    (plan, policy, forecast), (table, closed, s) = guide, path
    for k in range(len(forecast)):
        row, dt, acceleration = trial[k], forecast[k, 0], forecast[k, 1]
        if k < known:
            change = plan[k, CHANGE] + stride * policy[k, CHANGE]
            for i in range(CHANGE):
                change += policy[k, i] * (row[i] - plan[k, i])
        else:
            s = project_near(table, closed, row[X], row[Y], s)[0]
            change = 0.6 * (_pursuit(model, row, (table, closed, s), acceleration) - row[STEER])
        s += dt * abs(row[SPEED])
        least, most = _reach(model, row[STEER], dt)
        row[CHANGE] = min(max(change, least), most)
        after = _after(model, row, dt, acceleration)
        for i in range(CHANGE):
            trial[k + 1, i] = after[i]


@leaf_kernel
def carry_on(
    plan: Array, policy: Array, forecast: Array, last: tuple[Array, Array, Array], age: float
) -> int:
    """Fill in a plan and its feedback from the `last` ones, made `age` ago, as far as they reach.

    The first row keeps the car's present state. Returns the number of steps that were filled.
    """
    old_plan, old_policy, old_forecast = last
    turns = plan[0, YAW] - old_plan[0, YAW]
    turns -= wrap_kernel(turns)
    j, time = 0, age
    for k in range(len(forecast)):
        while j < len(old_forecast) and time >= old_forecast[j, 0]:
            time -= old_forecast[j, 0]
            j += 1
        if j == len(old_forecast):
            return k
        share, change = time / old_forecast[j, 0], 0.0
        for i in range(WIDTH):
            value = old_plan[j, i] + share * (old_plan[j + 1, i] - old_plan[j, i])
            value += turns if i == YAW else 0.0
            policy[k, i] = old_policy[j, i]
            if k == 0 and i < CHANGE:
                change += policy[k, i] * (plan[k, i] - value)
            else:
                plan[k, i] = value + change
        time += forecast[k, 0]
    return len(forecast)


@leaf_kernel
def linearise(model: Model, plan: Array, forecast: Array, dynamics: Array, bounds: Array) -> None:
    """Moving or turning a state moves or turns the next; the rest is by finite differences."""
    for k in range(len(forecast)):
        row, slopes = plan[k], dynamics[k]
        slopes[X, X] = slopes[Y, Y] = slopes[YAW, YAW] = 1.0
        slopes[X, YAW], slopes[Y, YAW] = row[Y] - plan[k + 1, Y], plan[k + 1, X] - row[X]
        for j in range(LATERAL_SPEED, WIDTH):
            kept = row[j]
            row[j] += _NUDGE
            after = _after(model, row, forecast[k, 0], forecast[k, 1])
            row[j] = kept
            for i in range(CHANGE):
                slopes[i, j] = (after[i] - plan[k + 1, i]) / _NUDGE
        least, most = _reach(model, row[STEER], forecast[k, 0])
        bounds[k, 0], bounds[k, 1] = least - row[CHANGE], most - row[CHANGE]


@leaf_kernel
def course_of(row: Array) -> float:
    """The direction in which `base_link` travels."""
    return row[YAW] + math.atan2(row[LATERAL_SPEED], row[SPEED])


@kernel
def servo_share(model: Model, dt: float) -> float:
    """How much of the way to its command the servo gets in `dt`."""
    return 1.0 - math.exp(-dt / max(model.steer_lag, _QUICKEST_SERVO))


@leaf_kernel
def _pursuit(model: Model, row: Array, path: Path, acceleration: float) -> float:
    """Gentle, and damped, so that it holds a car that oversteers."""
    (table, closed, s), speed = path, row[SPEED]
    goal = s + max(0.6, 0.35 * abs(speed))
    curvature = pursuit_curvature(table, closed, goal, row[X], row[Y], course_of(row))
    tightest = 0.75 * model.friction * GRAVITY / speed**2
    curvature = min(max(curvature, -tightest), tightest)
    if speed < 0.0:
        return -math.atan(model.wheelbase * curvature)
    steer = steady_turn(model, curvature, speed, acceleration)[0]
    return steer + 0.02 * speed * (speed * curvature - row[YAW_RATE])


@leaf_kernel
def _after(model: Model, row: Array, dt: float, acceleration: float) -> Motion:
    now = Motion(row[0], row[1], row[2], row[3], row[4], row[5], row[6])
    share = servo_share(model, dt / _SUBSTEPS)
    target = now.steer + row[CHANGE] / (1.0 - (1.0 - share) ** _SUBSTEPS)
    for _ in range(_SUBSTEPS):
        wheels = now.steer + share * (target - now.steer)
        now = model_step(model, now, wheels, acceleration, dt / _SUBSTEPS)
    return now


@kernel
def _reach(model: Model, angle: float, dt: float) -> tuple[float, float]:
    """The least and the most by which the steering can change from `angle` in `dt`."""
    share, by_rate = servo_share(model, dt), model.steer_rate * dt
    return (
        max(-by_rate, share * (wheel_angle(model, -math.inf) - angle)),
        min(by_rate, share * (wheel_angle(model, math.inf) - angle)),
    )
