"""Whether the car gets across a walker's beat with a way out all along, and no need to stop."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.clearance import Circles
from tenth_core.contingency import (
    CREEP,
    Brakes,
    Person,
    highest_speed,
    reach_times,
)
from tenth_core.geometry import Array, Pose
from tenth_core.grid import march
from tenth_core.jit import kernel
from tenth_core.local_planning import Situation
from tenth_core.trajectory import SPEED, S, Trajectory

BEAT = 4.0  # m for which a walker is taken to keep to a line
_GAP = 0.1  # m
_THIN = 0.03  # m; a ray that passes this near to a wall has met it
_TIME_STEP, _LONGEST_CROSSING = 0.05, 5.0  # s


def gets_across(
    path: Trajectory,
    end: float,
    person: Person,
    beat: tuple[Pose, float, float],
    situation: Situation,
) -> bool:
    """Whether the car gets `end` m along without having to stop, if the walker turns at walls.

    `beat` is the walker's pose, speed and radius.
    """
    (pose, speed, radius), walls = beat, situation.grid.wall_distance
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)

    def free(way: float) -> float:  # from the edge of its body, since its middle may be at a wall
        x, y, _ = pose.compose(Pose(way * radius))
        return min(march(walls, x, y, way * cos, way * sin, BEAT, _THIN, _THIN), BEAT)

    span = (-free(-1.0), free(1.0))
    return _drive_across(
        *(path.table, end, np.array([person], float), (cos, sin, speed, *span)),
        *(situation.clearance.body, float(situation.start.speed), Brakes.of(situation)),
    )


@kernel
def _drive_across(
    table: Array,
    end: float,
    people: Array,
    beat: tuple[float, float, float, float, float],
    body: Circles,
    speed: float,
    brakes: Brakes,
) -> bool:
    cos, sin, pace, low, high = beat
    times, s, along, row = np.empty(len(table)), 0.0, 0.0, 0
    for _ in range(int(_LONGEST_CROSSING / _TIME_STEP)):
        while row < len(table) - 2 and table[row + 1, S] <= s:
            row += 1
        if s >= min(end, table[-1, S]):
            return True
        reach_times(times[row:], table[row:], people, body, _GAP)
        most = min(max(table[row, SPEED], CREEP), speed + brakes.acceleration * _TIME_STEP)
        allowed = highest_speed(table, times, row, most, brakes)
        if allowed < min(most, CREEP) or times[row] < 0.0:
            return False
        speed = max(allowed, speed - brakes.braking * _TIME_STEP)
        s += speed * _TIME_STEP
        pace = -abs(pace) if along > high else abs(pace) if along < low else pace
        along += pace * _TIME_STEP
        people[0, 0] += pace * _TIME_STEP * cos
        people[0, 1] += pace * _TIME_STEP * sin
    return False
