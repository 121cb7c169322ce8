"""The stop along a trajectory or an arc: how it steers and brakes, and where the car then goes."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car_model import Model, Motion, model_from, model_step, servo_step, wheel_angle
from tenth_core.geometry import GRAVITY, Array, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.pursuit import course_of, pursuit_curvature, steer_for_arc
from tenth_core.speed_profile import rate_in_turn
from tenth_core.stopping import LEAST_BRAKING
from tenth_core.trajectory import project_near, waypoint_at

_LOOKAHEAD = (0.6, 0.3)  # the least, m, and for each m/s, s
_PREVIEW = 0.1  # s
_DAMPING = 0.11  # s
_STEP = 0.02  # s
_LONGEST = 4.0  # s
_HELD = 0.05  # s for which a command is taken to hold
ASTRAY = 0.1  # m from the trajectory
_ON_PLAN = (0.04, 0.04, 0.6, 0.08)  # m, rad of course, rad/s, and rad of steering still to come
_EASE_FROM = 1.1  # rear slip times the stiffness
_SATURATED = 3.0  # and where a brush tyre has no more to give
_BEYOND_PLAN = 1.15  # of the trajectory's braking, at its speed
_AMPLE = 0.25  # m; more clearance than this is worth nothing
_ENVELOPE = (0.06, 6.0)  # rad, from this speed up; a slower car is allowed more


@leaf_kernel
def eased_braking(
    model: Model, now: Motion, braking: float, most: float, path: tuple[Array, bool, float]
) -> float:
    """Braking unloads the rear tyres, so a stop eases off while they slide.

    A fast trajectory has them slide a little, and to brake less than it does would miss the bend.
    """
    (table, closed, s), planned = path, 0.0
    if len(table):
        _, _, _, _, _, speed, change = waypoint_at(table, closed, s)
        planned = _BEYOND_PLAN * -change * min(max(now.speed, 0.0) / max(speed, 0.1), 1.1) ** 4
    slip = model.saturation * model.rear_stiffness * abs(now.lateral_speed) / max(now.speed, 1.0)
    share = min(max(1.0 - 2.0 * (slip - _EASE_FROM), 0.3), 1.0)
    return max(share * braking, min(max(_SATURATED - slip, 0.0), 1.0) * min(planned, most))


@leaf_kernel
def is_on_plan(
    numbers: Array, now: Motion, path: tuple[Array, bool, float], command: float
) -> bool:
    """A tracker that holds the car so closely can brake later than the backups could."""
    _, x, y, course, curvature, speed, _ = waypoint_at(*path)
    near = (now.x - x) ** 2 + (now.y - y) ** 2 < _ON_PLAN[0] ** 2
    along = abs(wrap_kernel(course_of(now, False) - course)) < _ON_PLAN[1]
    turning = abs(now.yaw_rate - now.speed * curvature) < _ON_PLAN[2]
    calm = abs(wheel_angle(model_from(numbers), command) - now.steer) < _ON_PLAN[3]
    return near and along and turning and calm and now.speed < 1.05 * speed + 0.2


@leaf_kernel
def stop_steering(
    numbers: Array,
    now: Motion,
    path: tuple[Array, bool, float],
    arc: float,
    reverse: bool,
    braking: float,
) -> float:
    model, (table, closed, s) = model_from(numbers), path
    if len(table):
        goal = s + max(_LOOKAHEAD[0], _LOOKAHEAD[1] * abs(now.speed))
        curvature = pursuit_curvature(table, closed, goal, now.x, now.y, course_of(now, reverse))
        # Pursuit alone turns in early, which takes grip from the braking before a hairpin.
        _, x, y, course, _, _, _ = waypoint_at(table, closed, s)
        curvature -= pursuit_curvature(table, closed, goal, x, y, course)
        curvature += waypoint_at(table, closed, s + _PREVIEW * abs(now.speed))[4]
    else:
        by_grip = 0.75 * model.friction * GRAVITY / max(now.speed**2, 1e-6)
        curvature = arc * min(by_grip, math.tan(model.steer_limit) / model.wheelbase)
    return steer_for_arc(model, now, curvature, reverse, -braking, _DAMPING)


@leaf_kernel
def _target(
    numbers: Array, now: Motion, path: tuple[Array, bool, float], arc: float, braking: float
) -> float:
    """`stop_steering` for where the car will be when the servo has answered."""
    model, (table, closed, s) = model_from(numbers), path
    lag = model.steer_lag
    course = course_of(now, False) + 0.5 * lag * now.yaw_rate
    x = now.x + lag * now.speed * math.cos(course)
    y = now.y + lag * now.speed * math.sin(course)
    yaw = now.yaw + lag * now.yaw_rate
    then = Motion(x, y, yaw, now.speed, now.lateral_speed, now.yaw_rate, now.steer)
    ahead = (table, closed, s + lag * now.speed)
    target = stop_steering(numbers, then, ahead, arc, False, braking)
    return min(max(target, wheel_angle(model, -math.inf)), wheel_angle(model, math.inf))


@leaf_kernel
def confined(numbers: Array, now: Motion, path: tuple[Array, bool, float], command: float) -> float:
    """The nearest steering command that is not far from the stop's own.

    At speed, a few wild commands upset the car beyond what any stop can mend.
    """
    if is_on_plan(numbers, now, path, command):
        return command
    model, own = model_from(numbers), _target(numbers, now, path, 0.0, -waypoint_at(*path)[6])
    own, most = (own - model.steer_offset) / model.steer_gain, _ENVELOPE[0] / model.steer_gain
    most *= max(_ENVELOPE[1] / now.speed, 1.0) ** 2
    return min(max(command, own - most), own + most)


@kernel
def roll_out(
    numbers: Array,
    now: Motion,
    path: tuple[Array, bool, float],
    steering: tuple[float, float],
    tyres: tuple[float, float],
) -> Array:
    """Rows of x, y, yaw, speed, distance from the trajectory and rear slip, until the stop."""
    model, (table, closed, s), (arc, command) = model_from(numbers), path, steering
    way, astray = np.zeros((round(_LONGEST / _STEP), 6)), 0.0
    for k in range(len(way)):
        if len(table):
            s, astray = project_near(table, closed, now.x, now.y, s + _STEP * now.speed)
        way[k, 0], way[k, 1], way[k, 2], way[k, 3] = now.x, now.y, now.yaw, now.speed
        way[k, 4], way[k, 5] = abs(astray), abs(now.lateral_speed) / max(now.speed, 1.0)
        if now.speed < 0.3 or (len(table) and not closed and s >= table[-1, 0]):
            return way[: k + 1]
        braking = rate_in_turn(tyres[0], 1.0, now.speed * now.yaw_rate, tyres[1], LEAST_BRAKING)
        braking = eased_braking(model, now, braking, tyres[0], (table, closed, s))
        if k * _STEP < _HELD and not math.isnan(command):
            planned = -waypoint_at(table, closed, s)[6]
            target, braking = wheel_angle(model, command), min(max(planned, 0.0), braking)
        else:
            target = _target(numbers, now, (table, closed, s), arc, braking)
        for _ in range(2):
            wheels = servo_step(model, now.steer, target, 0.5 * _STEP)
            now = model_step(model, now, wheels, -braking, 0.5 * _STEP)
    return way


@kernel
def clearances(way: Array, points: Array, body: tuple[float, float, float]) -> tuple[float, float]:
    """All along, and where astray. A lone hit may be noise, so the third nearest counts."""
    centre, half_length, half_width = body
    reach = math.hypot(half_length, half_width) + _AMPLE
    coses, sines = np.cos(way[:, 2]), np.sin(way[:, 2])
    stride, nearest = _STEP * (1.2 * way[0, 3] + 1.0), np.full((2, 3), _AMPLE)
    for i in range(len(points)):
        k, least, least_astray = 0, _AMPLE, _AMPLE
        while k < len(way):
            dx = points[i, 0] - way[k, 0] - centre * coses[k]
            dy = points[i, 1] - way[k, 1] - centre * sines[k]
            beyond = math.sqrt(dx * dx + dy * dy) - reach
            if beyond < 0.0:
                along = max(abs(coses[k] * dx + sines[k] * dy) - half_length, 0.0)
                across = max(abs(coses[k] * dy - sines[k] * dx) - half_width, 0.0)
                gap = math.sqrt(along * along + across * across)
                if gap == 0.0 and k == 0:  # what is inside the body already is the car itself
                    break
                gap = gap or -way[k, 3]
                least = min(least, gap)
                least_astray = min(least_astray, gap) if way[k, 4] > ASTRAY else least_astray
            k += max(int(min(beyond / stride, len(way))), 1)
        for kind, gap in enumerate((least, least_astray)):
            for rank in range(3):
                nearest[kind, rank], gap = (
                    min(nearest[kind, rank], gap),
                    max(nearest[kind, rank], gap),
                )
    return nearest[0, 2], nearest[1, 2]
