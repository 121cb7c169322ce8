"""Where a trajectory meets something that moves, if that holds its speed and course."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_avoidance.gains import AvoidanceGains
from tenth_core.clearance import Circles
from tenth_core.collision import Shape, point_gap
from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel
from tenth_core.local_planning import Situation
from tenth_core.trajectory import SPEED, YAW, S, Trajectory, X, Y, waypoint_at

_TIME_STEP = 0.04  # s


class Meeting(NamedTuple):
    time: float
    distance: float  # along the trajectory, m
    id: int  # the object's
    from_behind: bool
    heads_for_us: bool  # along the trajectory, not across it


def first_meeting(
    path: Trajectory, situation: Situation, gains: AvoidanceGains, spare: float = 0.0
) -> Meeting | None:
    """When an open trajectory from the start first closes to within `mover_gap` and `spare` m."""
    movers, start = situation.movers, situation.start
    if not movers:
        return None
    tracks = np.array(
        [
            (o.x, o.y, o.vx, o.vy, o.yaw, o.length, o.width, o.radius * (o.length == 0.0))
            for o in movers
        ],
        float,
    )
    numbers = (start.speed, situation.car.limits.acceleration, gains.mover_horizon)
    time, distance, index = _meet(
        path.table, tracks, situation.clearance.body, numbers, gains.mover_gap + spare
    )
    if index < 0:
        return None
    mover, yaw = movers[index], path.at(distance).yaw
    behind = start.pose.relative(Pose(mover.x, mover.y)).x < 0.0
    closing = -(mover.vx * math.cos(yaw) + mover.vy * math.sin(yaw))
    return Meeting(time, distance, mover.id, behind, closing > 0.85 * mover.speed > 0.0)


@kernel
def _meet(
    table: Array, movers: Array, body: Circles, numbers: tuple[float, float, float], gap: float
) -> tuple[float, float, int]:
    speed, acceleration, horizon = numbers
    s, limits = 0.0, np.empty(len(movers))
    for tick in range(int(horizon / _TIME_STEP) + 1):
        time, here = tick * _TIME_STEP, waypoint_at(table, False, s)
        cos, sin = math.cos(here[YAW]), math.sin(here[YAW])
        for k, m in enumerate(movers):
            shape = Shape(m[0] + time * m[2], m[1] + time * m[3], m[4], m[5], m[6], m[7])
            least = math.inf
            for circle in range(body.number):
                ahead = body.first + circle * body.spacing
                least = min(least, point_gap(shape, here[X] + ahead * cos, here[Y] + ahead * sin))
            if tick == 0:  # what is that near already counts once it comes nearer
                limits[k] = min(body.radius + gap, least - 0.03)
            if least < limits[k]:
                return time, s, k
        speed = min(waypoint_at(table, False, s + 0.01)[SPEED], speed + acceleration * _TIME_STEP)
        s += speed * _TIME_STEP
        if (
            s > table[-1, S] and speed > 0.0
        ):  # the car goes on, but the trajectory does not say where
            break
    return math.inf, math.inf, -1
