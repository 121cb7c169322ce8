"""Braking for the unexpected: how soon the car can stop, and how fast it may go for what it sees.

Such a stop may use the grip that plans leave in reserve, so it can begin in a corner that is being
taken at the planned limit.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.speed_profile import grip_left
from tenth_core.trajectory import CURVATURE, YAW, S, Trajectory, X, Y

RESERVE = 1.2  # the grip of an unplanned manoeuvre over the planned grip
_LEAST_BRAKING = 0.4  # of the straight-line braking, however hard the car corners
_OPAQUE = 0.015  # m; a ray that passes this near to something ends there
_BETWEEN_POINTS = 0.03  # m; obstacles are points on a surface, and no ray passes between them
_STRIDE = 0.025  # m; a ray's shortest step
_CREEP = 0.5  # m/s; allowed however short the view, since only moving on lengthens it


def braking_speeds(path: Trajectory, car: Car, speed: float) -> Array:
    """The speed at each point of an open `path`, braking hard from `speed` at its start."""
    return _brake(path.table, float(speed), RESERVE * car.limits.grip, car.limits.braking)


def sight_speeds(
    path: Trajectory, car: Car, walls: Field, obstacles: Field, reach: float, reaction: float
) -> Array:
    """For each point, the highest speed from which the car stops on the path that it has seen.

    The lidar sees `reach` m, and not through what the two distance fields hold. Braking begins
    after `reaction` s. A view that reaches the end of an open path sets no limit.
    """
    table = path.table
    if path.closed:  # a second lap, to look across the seam
        table = np.vstack([table[:-1], table + np.eye(7)[S] * path.length])
    seen = _last_seen(table, len(path.table), walls, obstacles, car.lidar.x, float(reach))
    tyres = (RESERVE * car.limits.grip, car.limits.braking)
    return _entry_speeds(table, seen, car.body.front, float(reaction), tyres)


@leaf_kernel
def _braking(speed: float, curvature: float, grip: float, braking: float) -> float:
    return braking * max(grip_left(speed, curvature, grip), _LEAST_BRAKING)


@kernel
def _brake(table: Array, speed: float, grip: float, braking: float) -> Array:
    speeds = np.empty(len(table))
    speeds[0] = speed
    for i in range(len(table) - 1):
        loss = _braking(speeds[i], table[i, CURVATURE], grip, braking)
        step = table[i + 1, S] - table[i, S]
        speeds[i + 1] = math.sqrt(max(speeds[i] ** 2 - 2.0 * loss * step, 0.0))
    return speeds


@leaf_kernel
def _in_view(
    walls: Field, obstacles: Field, x: float, y: float, dx: float, dy: float, reach: float
) -> bool:
    distance, gone = math.hypot(dx, dy), 0.0
    while gone < distance <= reach:
        px, py = x + dx * gone / distance, y + dy * gone / distance
        free = min(sample_field(walls, px, py), sample_field(obstacles, px, py) - _BETWEEN_POINTS)
        if free < _OPAQUE:
            return False
        gone += max(free, _STRIDE)
    return distance <= reach


@kernel
def _last_seen(
    table: Array, count: int, walls: Field, obstacles: Field, mount: float, reach: float
) -> Array:
    """For each of the first `count` rows, the row up to which the path has been in view."""
    seen, edge = np.empty(count), 0
    for i in range(count):
        x = table[i, X] + mount * math.cos(table[i, YAW])
        y = table[i, Y] + mount * math.sin(table[i, YAW])
        edge = max(edge, i)
        while edge + 1 < len(table) and _in_view(
            walls, obstacles, x, y, table[edge + 1, X] - x, table[edge + 1, Y] - y, reach
        ):
            edge += 1
        seen[i] = edge
    return seen


@kernel
def _entry_speeds(
    table: Array, seen: Array, nose: float, reaction: float, tyres: tuple[float, float]
) -> Array:
    speeds = np.full(len(seen), math.inf)
    for i in range(len(seen)):
        j, speed = int(seen[i]), 0.0
        if j == len(table) - 1:
            break
        end = table[j, S] - nose
        # Walk back from the stop until what is left is just the distance covered in reacting.
        while j > i and table[j - 1, S] - table[i, S] > speed * reaction:
            step = min(table[j, S], end) - table[j - 1, S]
            if step > 0.0:
                loss = _braking(speed, table[j, CURVATURE], tyres[0], tyres[1])
                speed = math.sqrt(speed * speed + 2.0 * loss * step)
            j -= 1
        speeds[i] = max(speed, _CREEP)
    return speeds
