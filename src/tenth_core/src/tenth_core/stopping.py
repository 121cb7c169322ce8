"""Braking for the unexpected: how soon the car can stop, and how fast it may go for what it sees.

Such a stop may use the grip that plans leave in reserve, so it can begin in a corner that is being
taken at the planned limit.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import GRAVITY, Array
from tenth_core.grid import Field, march
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.speed_profile import rate_in_turn, speed_after
from tenth_core.trajectory import CURVATURE, YAW, S, Trajectory, X, Y

RESERVE = 1.2  # the grip of an unplanned manoeuvre over the planned grip
# Shares of the straight-line braking, however hard the car corners: in plans, and in safety's stop.
_PLANNED_LEAST, LEAST_BRAKING = 0.4, 0.3
_URGENT_BRAKING = 0.5  # of the friction
_OPAQUE = 0.015  # m; a ray that passes this near to something ends there
_BETWEEN_POINTS = 0.045  # m; obstacles are points on a surface, and no ray passes between them
_STRIDE = 0.04  # m; a ray's shortest step
_QUICK_STRIDE = 2  # rows
_CREEP = 0.5  # m/s; allowed however short the view, since only moving on lengthens it


def stopping_grip(car: Car) -> float:
    """The sideways acceleration at which a stop has no grip left for braking, m/s^2."""
    return max(0.75 * car.chassis.friction * GRAVITY, 1.15 * car.limits.grip)


def urgency(car: Car) -> float:
    """How many times its planned braking the car may use where a person is in danger."""
    most = min(_URGENT_BRAKING * car.chassis.friction * GRAVITY, car.motor.acceleration)
    return max(most / car.limits.braking, 1.0)


def braking_speeds(path: Trajectory, car: Car, speed: float) -> Array:
    """The speed at each point of an open `path`, braking hard from `speed` at its start."""
    return _brake(path.table, float(speed), RESERVE * car.limits.grip, car.limits.braking)


def sight_speeds(
    path: Trajectory,
    car: Car,
    walls: Field,
    obstacles: Field,
    reach: float,
    reaction: float,
    within: float = math.inf,
) -> Array:
    """For each point, the highest speed from which the car stops on the path that it has seen.

    The lidar sees `reach` m, and not through what the two distance fields hold. Braking begins
    after `reaction` s. A view that reaches the end of an open path sets no limit. With `within`,
    the answer is a quick one, a little low, for only that much of the path.
    """
    table, stride = path.table, 1 if math.isinf(within) else _QUICK_STRIDE
    if path.closed:  # a second lap, to look across the seam
        table = np.vstack([table[:-1], table + np.eye(7)[S] * path.length])
    speeds = np.full(len(path.table), math.inf)
    count = int(np.searchsorted(path.s, within, side="right"))
    view = (car.lidar.x, float(reach), car.body.front, float(reaction))
    tyres = (RESERVE * car.limits.grip, car.limits.braking)
    _sight_speeds(speeds[:count], table, stride, walls, obstacles, view, tyres)
    return speeds


@leaf_kernel
def hard_braking(speed: float, curvature: float, grip: float, braking: float) -> float:
    """The deceleration of an unplanned stop in a turn, m/s^2."""
    return rate_in_turn(braking, speed, curvature, grip, _PLANNED_LEAST)


@kernel
def _brake(table: Array, speed: float, grip: float, braking: float) -> Array:
    speeds = np.empty(len(table))
    speeds[0] = speed
    for i in range(len(table) - 1):
        loss = hard_braking(speeds[i], table[i, CURVATURE], grip, braking)
        step = table[i + 1, S] - table[i, S]
        speeds[i + 1] = speed_after(speeds[i], -loss, step)
    return speeds


@leaf_kernel
def _is_clear(field: Field, x: float, y: float, dx: float, dy: float, opaque: float) -> bool:
    """Whether a ray stays more than `opaque` m from what the field holds."""
    distance = math.sqrt(dx * dx + dy * dy) + 1e-9
    return march(field, x, y, dx / distance, dy / distance, distance, opaque, _STRIDE) == math.inf


@leaf_kernel
def _entry_speed(
    table: Array, i: int, j: int, nose: float, reaction: float, tyres: tuple[float, float]
) -> float:
    """The speed in row `i` from which the car's nose stops at row `j`."""
    speed, end = 0.0, table[j, S] - nose
    # Walk back from the stop until what is left is just the distance covered in reacting.
    while j > i and table[j - 1, S] - table[i, S] > speed * reaction:
        step = min(table[j, S], end) - table[j - 1, S]
        if step > 0.0:
            loss = hard_braking(speed, table[j, CURVATURE], tyres[0], tyres[1])
            speed = speed_after(speed, loss, step)
        j -= 1
    return max(speed, _CREEP)


@leaf_kernel
def _sight_speeds(
    speeds: Array,
    table: Array,
    stride: int,
    walls: Field,
    obstacles: Field,
    view: tuple[float, float, float, float],
    tyres: tuple[float, float],
) -> None:
    mount, reach, nose, reaction = view
    edge, last = 0, len(table) - 1  # the path has been in view up to row `edge`
    for i in range(0, len(speeds), stride):
        x = table[i, X] + mount * math.cos(table[i, YAW])
        y = table[i, Y] + mount * math.sin(table[i, YAW])
        edge = max(edge, i)
        while edge < last:
            further = min(edge + stride, last)
            dx, dy = table[further, X] - x, table[further, Y] - y
            if dx * dx + dy * dy > reach * reach or not _is_clear(walls, x, y, dx, dy, _OPAQUE):
                break
            if not _is_clear(obstacles, x, y, dx, dy, _BETWEEN_POINTS):
                break
            edge = further
        if edge == last:
            return
        speed = _entry_speed(table, i, edge, nose, reaction, tyres)
        for k in range(i, min(i + stride, len(speeds))):
            speeds[k] = speed
