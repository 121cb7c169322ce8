"""Steering towards a point ahead on a trajectory, for a car whose tyres slip.

The geometry is pure pursuit's (Nagy 2021, section 3.3.1). At speed the car points into the turn
by up to 0.15 rad, so the arc starts along its direction of travel rather than its heading, and
the steering angle for that arc comes from the car's model, with feedback on yaw rate and slip.
"""

from __future__ import annotations

import math

from tenth_core.car_model import Model, Motion, steady_turn
from tenth_core.geometry import GRAVITY, Array
from tenth_core.jit import kernel
from tenth_core.trajectory import Trajectory, waypoint_at

_DAMPED_FROM = 6.0  # m/s; below this the damping fades, since it would make a slow car shudder
_MOST_GRIP = 0.85  # of the friction; asking for more starts a spin
_SLIP_TIME = 0.08  # s in which the car is to take up the slip angle of an arc


def pursue(
    model: Model,
    motion: Motion,
    trajectory: Trajectory,
    s: float,
    lookahead: float,
    acceleration: float,
    damping: float,
) -> float:
    """The steering angle towards the point `lookahead` m beyond `s`.

    `damping` (s) counter-steers against yaw that the arc does not ask for, which
    is what holds a car that oversteers under braking.
    """
    course = course_of(motion, trajectory.reverse)
    curvature = pursuit_curvature(
        trajectory.table, trajectory.closed, s + lookahead, motion.x, motion.y, course
    )
    return steer_for_arc(
        model, motion, curvature, trajectory.reverse, float(acceleration), float(damping)
    )


@kernel
def course_of(motion: Motion, reverse: bool) -> float:
    """The direction in which `base_link` travels."""
    return motion.yaw + (math.pi if reverse else -_slip(motion))


@kernel
def steer_for_arc(
    model: Model,
    motion: Motion,
    curvature: float,
    reverse: bool,
    acceleration: float,
    damping: float,
) -> float:
    """The steering angle for an arc, or for the tightest one that the tyres can hold."""
    if reverse:
        return -math.atan(model.wheelbase * curvature)
    if model.saturation > 0.0:
        tightest = _MOST_GRIP * model.friction * GRAVITY / max(motion.speed**2, 1e-6)
        curvature = min(max(curvature, -tightest), tightest)
    steer, slip = steady_turn(model, curvature, motion.speed, acceleration)
    # The tyres pull only once the car points into the turn, so until then it has to yaw faster.
    excess_yaw = motion.yaw_rate - motion.speed * curvature - (slip - _slip(motion)) / _SLIP_TIME
    return steer - damping * min(abs(motion.speed) / _DAMPED_FROM, 1.0) * excess_yaw


def echo_gain(model: Model, speed: float, damping: float) -> float:
    """By how much `steer_for_arc` counters each radian that has been held for one servo lag."""
    lever = model.to_rear * (1.0 - model.to_rear / model.wheelbase)
    yaw_acceleration = model.friction * model.front_stiffness * GRAVITY * lever / model.gyration
    turn = min(yaw_acceleration * model.steer_lag / math.e, abs(speed) / model.wheelbase)
    return damping * min(abs(speed) / _DAMPED_FROM, 1.0) * turn


@kernel
def _slip(motion: Motion) -> float:
    return -math.atan(motion.lateral_speed / max(motion.speed, 1.0))


@kernel
def pursuit_curvature(
    table: Array, closed: bool, goal_s: float, x: float, y: float, course: float
) -> float:
    """Curvature of the arc that leaves (x, y) along `course` and meets the goal."""
    s, goal_x, goal_y, yaw, curvature, _, _ = waypoint_at(table, closed, goal_s)
    if not closed:  # carry on past the end, so that the goal never comes close
        beyond = goal_s - s
        goal_x += beyond * math.cos(yaw + 0.5 * curvature * beyond)
        goal_y += beyond * math.sin(yaw + 0.5 * curvature * beyond)
    dx, dy = goal_x - x, goal_y - y
    ahead = math.cos(course) * dx + math.sin(course) * dy
    left = math.cos(course) * dy - math.sin(course) * dx
    distance = max(math.hypot(dx, dy), 1e-3)
    if ahead < 0.0:  # the arc to a goal behind is very wide: turn as for one beside us
        left = math.copysign(distance, left)
    return 2.0 * left / distance**2
