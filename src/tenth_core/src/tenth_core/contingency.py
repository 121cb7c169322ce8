"""The way out: no speed is driven from which braking would not stay clear of all others' reach.

The way out is always to brake along the path. What another can reach depends on what it is:

- A car that drives our way can brake as hard as it likes, at any moment. We must be able to stop
  short of where it would. Lindauer's law (2021, section 4.6) knows no stopping distance.
- Anything else may be a person, who can set off in any direction at once. We must be at rest, or
  past, before they could get to us.

The overtaker plans its speeds by the first rule. The switcher holds whatever it hands on, a
trajectory or a command, to both.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.car import Body, Car
from tenth_core.clearance import Circles
from tenth_core.geometry import GRAVITY, Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.local_planning import Situation
from tenth_core.speed_profile import speed_after
from tenth_core.stopping import RESERVE, hard_braking
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import CURVATURE, SPEED, YAW, S, Trajectory, X, Y

CREEP = 0.25  # m/s; a touch at this speed does no harm, and a stock motor still turns
RUNNING = 2.5  # m/s; what is faster is no person
OUR_WAY = 0.6  # rad from a path, within which a car drives along it
_LONG = 1.15  # widths; what is rounder may be a person
_REACTION = 0.25  # s from a car's braking to ours: its track lags, and a plan may be 50 ms late
_LEEWAY = 0.3  # m/s above what the car can have reached, up to which speeds are tried
_BISECTIONS = 6


class Person(NamedTuple):
    """Somebody who is within `radius` of a point now, and can move at `pace`."""

    x: float
    y: float
    radius: float
    pace: float


class Brakes(NamedTuple):
    reaction: float
    grip: float
    braking: float
    acceleration: float

    @classmethod
    def of(cls, situation: Situation) -> Brakes:
        limits, reaction = situation.car.limits, situation.margins.reaction
        braking = braking_of(situation.car)
        return cls(*map(float, (reaction, RESERVE * limits.grip, braking, limits.acceleration)))


def braking_of(car: Car) -> float:
    """What can be counted on, on a straight, m/s^2. A base's ramp may give less than the tyres."""
    return min(car.limits.braking, car.motor.acceleration)


def looks_like_a_car(seen: TrackedObject, body: Body) -> bool:
    """Whether it is too fast for a person, or has the outline of a car."""
    short, long = sorted((seen.length, seen.width))
    long = long or 2.0 * seen.radius  # a source that gives only circles
    return seen.speed > RUNNING or long > max(_LONG * short, 0.75 * body.length)


@leaf_kernel
def stopping_distance(speed: float, braking: float) -> float:
    return speed * speed / (2.0 * braking)


@leaf_kernel
def following_speed(distance: float, braking: float, reaction: float) -> float:
    """The speed from which a car that brakes after `reaction` s stops within `distance` m."""
    late = braking * reaction
    return math.sqrt(late * late + 2.0 * braking * max(distance, 0.0)) - late


def speeds_behind(
    path: Trajectory, cars: Sequence[TrackedObject], situation: Situation, gap: float
) -> Array:
    """The highest speed at each point of a path from the start, behind those `cars` that are on it.

    They may brake at 1 g, and `gap` m are left.
    """
    body, speeds = situation.car.body, np.full(len(path.table), math.inf)
    for car in cars:
        s, offset = path.project(car.x, car.y)
        yaw = path.at(s).yaw
        along = car.vx * math.cos(yaw) + car.vy * math.sin(yaw)
        in_way = body.front < s < path.length and abs(offset) < body.width + gap
        if in_way and along > math.cos(OUR_WAY) * car.speed:
            rests = s + stopping_distance(along, GRAVITY) - 0.5 * body.length - body.front - gap
            _hold_behind(speeds, path.table, rests, float(braking_of(situation.car)))
    return speeds


def speeds_among(path: Trajectory, people: Sequence[Person], situation: Situation) -> Array:
    """The highest speed at each point of a path from the start; inf where `people` set no limit.

    Only the first is a promise. The rest are as if they stood still until the car got there.
    """
    rows, brakes = np.array(people, float).reshape(-1, 4), Brakes.of(situation)
    body, least = situation.clearance.body, float(situation.margins.least)
    return _speeds_among(path.table, rows, body, float(situation.start.speed), brakes, least)


@leaf_kernel
def body_gap(row: Array, body: Circles, x: float, y: float) -> float:
    """For kernels: from the body at a path's `row` to a point."""
    cos, sin, least = math.cos(row[YAW]), math.sin(row[YAW]), math.inf
    for k in range(body.number):
        ahead = body.first + k * body.spacing
        least = min(least, (row[X] + ahead * cos - x) ** 2 + (row[Y] + ahead * sin - y) ** 2)
    return math.sqrt(least) - body.radius


@leaf_kernel
def reach_times(times: Array, table: Array, people: Array, body: Circles, least: float) -> None:
    """For kernels: fill in how soon somebody could be within `least` m of the body, at each row."""
    for i in range(len(table)):
        times[i] = math.inf
        for person in people:
            gap = body_gap(table[i], body, person[0], person[1]) - person[2] - least
            times[i] = min(times[i], gap / person[3])


@leaf_kernel
def highest_speed(table: Array, times: Array, row: int, most: float, brakes: Brakes) -> float:
    """For kernels: the speed at `row`, up to `most`, from which a stop beats the `reach_times`."""
    if _stops_in_time(table, times, row, most, brakes):
        return most
    low, high = 0.0, most
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        if _stops_in_time(table, times, row, middle, brakes):
            low = middle
        else:
            high = middle
    return low


@leaf_kernel
def _stops_in_time(table: Array, times: Array, row: int, speed: float, brakes: Brakes) -> bool:
    time = 0.0
    for i in range(row, len(table) - 1):
        step = table[i + 1, S] - table[i, S]
        coasted = min(max(brakes.reaction - time, 0.0) * speed, step)
        loss = hard_braking(speed, table[i, CURVATURE], brakes.grip, brakes.braking)
        then = speed_after(speed, -loss, step - coasted)
        time += coasted / max(speed, 1e-9) + (speed - then) / loss
        if time >= min(times[i], times[i + 1]):
            return False
        if then == 0.0:
            break
        speed = then
    return True


@leaf_kernel
def _hold_behind(speeds: Array, table: Array, rests: float, braking: float) -> None:
    for i in range(len(table)):
        speeds[i] = min(speeds[i], following_speed(rests - table[i, S], braking, _REACTION))


@kernel
def _speeds_among(
    table: Array, people: Array, body: Circles, speed: float, brakes: Brakes, least: float
) -> Array:
    speeds, times = np.full(len(table), math.inf), np.empty(len(table))
    reach_times(times, table, people, body, least)
    for i in range(len(table) - 1):
        # A quick car may be past in time where a slower one is not, so it is our own that is tried.
        most = min(table[i, SPEED], speed + _LEEWAY)
        allowed = highest_speed(table, times, i, most, brakes)
        if allowed < most:
            speeds[i] = max(allowed, CREEP)
        step = table[i + 1, S] - table[i, S]
        speed = speed_after(min(speed, allowed), brakes.acceleration, step)
    return speeds
