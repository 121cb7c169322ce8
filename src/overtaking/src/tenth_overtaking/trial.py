"""Drives a path in thought, among the forecast cars (Lindauer 2021, sections 4.4 and 4.5.1).

The speeds are the thesis's two passes, on a friction ellipse, and the forward one also keeps the
following gap. Each station is then checked at the time when it is reached: rectangles against the
cars, by separating axes, and the circles that cover the body against walls and still obstacles.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.collision import Shape, shape_gap
from tenth_core.geometry import Array
from tenth_core.grid import sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.room import OBSTACLE_REACH, Room, body_gaps
from tenth_core.speed_profile import grip_left
from tenth_core.trajectory import CURVATURE, SPEED, YAW, X, Y
from tenth_overtaking import gradient
from tenth_overtaking.following import following_speed, resting_gap, stopping_distance
from tenth_overtaking.gradient import BEND, HEADING
from tenth_overtaking.lanes import JOINS, LEAVES, RETURNS
from tenth_overtaking.opponent import DOUBT, OFFSET, PACE, TIME, between
from tenth_overtaking.track import WALL_GAP, Indices

BEHIND = 40  # stations that a forecast has before the path's first
# What is known of each car. `PASSED` is 1 for one that we mean to end up ahead of.
NOW, S_DOUBT, SPREAD, LENGTH, WIDTH, PASSED, BRAKING, REACTION = range(8)
# The columns of a drive. `WANTED` is the speed to ask for, and `DRIVEN` what comes of it.
WANTED, DRIVEN, ARRIVAL, _LIMIT, _STEP, _ROOM, _X, _Y, _YAW, _CAP, _SWING = range(11)
# The columns of a verdict: stations, gaps to spare (m), and the amounts behind the other costs.
SETTLED, TROUBLE, RESTS, TO_CARS, TO_WALLS, TO_OBSTACLES, TO_GRIP, DELAY, BENDING, EXPOSURE = range(
    10
)
AMPLE = 0.25  # m to spare, beyond which more is no better
_ON_LINE = 0.02  # m
_CRAWL = 0.5  # m/s
_RUN_OUT = 15  # stations after the return, in which a passed car must still be clear of us
SLIP_RATE = 0.8  # rad/s; grip comes with a slip angle, and a quicker swing into it overshoots
_LEAST_BRAKING = 0.5  # the share that a tracker keeps in any bend
WATCHED = 90  # stations that a path which is to be driven has at the least


class Rules(NamedTuple):
    step: float  # m between stations
    time: float  # at the first station, which the car has passed
    speed: float
    length: float
    width: float
    centre: float
    grip: float
    acceleration: float
    braking: float
    tightest: float  # curvature, 1/m
    steering: float  # fastest change of curvature, 1/(m s)
    jerk: float  # fastest change of sideways acceleration, m/s^3
    least: float  # these three are `Margins`
    wall_time: float
    obstacle_time: float
    margin: float
    doubts: float
    gap: float
    standoff: float


class Scene(NamedTuple):
    rows: Array  # the stations
    forecasts: Array  # (cars, BEHIND + stations, 7)
    cars: Array  # (cars, 8)
    room: Room
    rules: Rules


@kernel
def tried(scene: Scene, paths: Array, candidates: Indices, beyond: int) -> tuple[Array, Array]:
    """Each path's verdict, and the last one's drive.

    A path that never leaves its lane is driven only until the order is `SETTLED`: station `beyond`
    is reached, the cars to be passed are behind, and the others ahead.
    """
    count = driven = paths.shape[1]
    verdicts, drive = np.empty((len(paths), 10)), np.zeros((count, 11))
    blocks, places = np.empty((len(scene.cars), count + 1)), np.empty(len(scene.cars))
    for i in range(len(paths)):
        path, candidate = paths[i], candidates[i]
        end = candidate[RETURNS] + _RUN_OUT * (candidate[RETURNS] > candidate[LEAVES])
        path = path[: max(end + 1, WATCHED * (len(paths) == 1))]
        _limit_speeds(scene, path, drive)
        _find_blocks(scene, path, candidate[LEAVES], blocks)
        _drive(scene, path, candidate, beyond, blocks, places, drive, verdicts[i])
        driven = len(path)
    return verdicts, drive[:driven]


@leaf_kernel
def _limit_speeds(scene: Scene, path: Array, drive: Array) -> None:
    """The limit at each station, the backward pass, and the room to brake up to each."""
    rules, rows, last = scene.rules, scene.rows, len(path) - 1
    for k in range(last, -1, -1):
        offset, bend, here = path[k, gradient.OFFSET], abs(path[k, BEND]), drive[k]
        limit = rows[k, SPEED] if k == len(rows) - 1 else max(rows[k, SPEED], 0.1)
        here[_X], here[_Y], here[_YAW] = rows[k, X], rows[k, Y], rows[k, YAW] + path[k, HEADING]
        here[_STEP], here[_CAP], here[_SWING] = rules.step, math.inf, 0.0
        if offset != 0.0:
            here[_X] -= offset * math.sin(rows[k, YAW])
            here[_Y] += offset * math.cos(rows[k, YAW])
            here[_STEP] *= max(1.0 - rows[k, CURVATURE] * offset, 0.05) / math.cos(path[k, HEADING])
            before, after = max(k - 2, 0), min(k + 2, last)
            swing = abs(path[after, BEND] - path[before, BEND]) / ((after - before) * here[_STEP])
            here[_SWING] = swing
            limit = min(limit, math.sqrt(rules.grip / bend), rules.steering / swing)
            if limit**3 * swing > rules.jerk:
                limit = (rules.jerk / swing) ** (1.0 / 3.0)
        if sample_field(scene.room.obstacles, here[_X], here[_Y]) < 0.99 * OBSTACLE_REACH:
            cos, sin = math.cos(here[_YAW]), math.sin(here[_YAW])
            spare = body_gaps(scene.room, here[_X], here[_Y], cos, sin)[1] - rules.least
            here[_CAP] = spare
            limit = min(limit, _CRAWL + max(spare, 0.0) / rules.obstacle_time)
        if k < last:
            then = drive[k + 1, _LIMIT]
            next_bend = abs(path[k + 1, BEND])
            share = grip_left(then, next_bend, rules.grip)
            if next_bend > bend:  # the body also yaws into its slip angle, and trackers go by yaw
                yawing = next_bend + SLIP_RATE * then * then * drive[k + 1, _SWING] / rules.jerk
                share = min(share, max(grip_left(then, yawing, rules.grip), _LEAST_BRAKING))
            loss = rules.braking * share
            limit = min(limit, math.sqrt(then * then + 2.0 * loss * here[_STEP]))
        here[_LIMIT] = limit
    drive[0, _ROOM] = 0.0
    for k in range(last):  # a stop spends most of its way well below the limit
        share = max(grip_left(0.75 * drive[k, _LIMIT], path[k, BEND], rules.grip), 0.4)
        drive[k + 1, _ROOM] = drive[k, _ROOM] + share * drive[k, _STEP]


@leaf_kernel
def _find_blocks(scene: Scene, path: Array, leaves: int, blocks: Array) -> None:
    """For each car and station, the next station at which our nose is in that car's way."""
    rules, front = scene.rules, scene.rules.centre + 0.5 * scene.rules.length
    nose = round(front / rules.step)
    for i in range(len(scene.cars)):
        car, forecast = scene.cars[i], scene.forecasts[i]
        blocks[i, len(path)] = math.inf
        for k in range(len(path) - 1, -1, -1):
            there = forecast[min(BEHIND + k + nose, len(forecast) - 1)]
            apart = abs(path[k, gradient.OFFSET] + front * path[k, HEADING] - there[OFFSET])
            needed = 0.5 * (rules.width + car[WIDTH] + rules.margin) + rules.doubts * there[DOUBT]
            # If a car that is being passed brakes, we are ahead of it the sooner.
            in_way = car[PASSED] == 0.0 or (k < leaves and apart < needed)
            blocks[i, k] = k if in_way else blocks[i, k + 1]


@leaf_kernel
def _row_at(forecast: Array, row: float, time: float) -> float:
    """The forecast's row at `time`, which is not before `row`; infinite beyond its end."""
    if math.isinf(row) or time > forecast[-1, TIME]:
        return math.inf
    low = int(row)
    while low + 2 < len(forecast) and forecast[low + 1, TIME] < time:
        low += 1
    share = (time - forecast[low, TIME]) / (forecast[low + 1, TIME] - forecast[low, TIME])
    return low + min(max(share, 0.0), 1.0)


@leaf_kernel
def _speed_behind(scene: Scene, i: int, row: float, k: int, blocks: Array, drive: Array) -> float:
    """The fastest at station `k` with car `i` at `row` of its forecast."""
    rules, car = scene.rules, scene.cars[i]
    speed, last = between(scene.forecasts[i][:, PACE], row), len(drive) - 1
    reach = 0.5 * (car[LENGTH] + rules.length) + rules.centre + car[S_DOUBT]
    touch = row - BEHIND - reach / rules.step  # our station, with our nose at its tail
    coasts = stopping_distance(speed, car[BRAKING])
    now, at_rest = max(int(touch), k), max(int(touch + coasts / rules.step), k)
    if now >= last:
        return math.inf
    # It is in the way both where it could stop and, as safety sees it, where it is.
    if blocks[i, now] > now and blocks[i, min(at_rest, last)] > at_rest:
        touch, coasts = blocks[i, min(at_rest, last)], 0.0
    if math.isinf(touch):
        return math.inf
    if car[BRAKING] > rules.braking:  # if not, bends take as much from its brakes as from ours
        end = min(at_rest + 1, last)
        coasts *= (drive[end, _ROOM] - drive[now, _ROOM]) / ((end - now) * rules.step)
    room = between(drive[:, _ROOM], touch) - drive[k, _ROOM] + min(touch, 0.0) * rules.step
    room += coasts - resting_gap(speed, rules.gap, rules.standoff)
    return following_speed(room, rules.braking, car[REACTION])


@leaf_kernel
def _gap_to_car(scene: Scene, i: int, row: float, here: Array) -> float:
    """The gap beyond the margin between us and car `i`, widened by its doubt, at `row`."""
    rules, forecast, car = scene.rules, scene.forecasts[i], scene.cars[i]
    x = here[_X] + rules.centre * math.cos(here[_YAW])
    y = here[_Y] + rules.centre * math.sin(here[_YAW])
    us = Shape(x, y, here[_YAW], rules.length, rules.width, 0.0)
    x, y, yaw = (
        between(forecast[:, 0], row),
        between(forecast[:, 1], row),
        between(forecast[:, 2], row),
    )
    doubt = rules.doubts * between(forecast[:, DOUBT], row)
    gap = shape_gap(us, Shape(x, y, yaw, car[LENGTH], car[WIDTH] + 2.0 * doubt, 0.0))
    if gap == 0.0:  # tell a brush with the doubt from a crash
        gap = min(shape_gap(us, Shape(x, y, yaw, car[LENGTH], car[WIDTH], 0.0)) - doubt, 0.0)
        gap -= max(car[LENGTH] - math.hypot(x - us.x, y - us.y), 0.0) * (gap == -doubt)
    return gap - rules.margin


@leaf_kernel
def _meet_cars(
    scene: Scene, k: int, alongside: int, time: float, blocks: Array, places: Array, drive: Array
) -> tuple[float, float, bool, bool]:
    """At station `k`: the speed that the cars allow, the gap to spare, whether the order is
    settled, and whether we are still behind all of those that we mean to pass.

    For the last `alongside` stations we have not been, so that their forecasts have had to hold.
    """
    rules, speed, spare, settled, behind = scene.rules, math.inf, AMPLE, True, True
    ours = BEHIND + k + rules.centre / rules.step
    for i in range(len(scene.cars)):
        car = scene.cars[i]
        places[i] = row = _row_at(scene.forecasts[i], places[i], time)
        passed, touching = car[PASSED] > 0.0, 0.5 * (rules.length + car[LENGTH])
        if math.isinf(row):
            settled &= not passed
            continue
        if row > ours or not passed:
            speed = min(speed, _speed_behind(scene, i, row, k, blocks, drive))
        if passed:  # the following gap covers its being slower than forecast, and this, faster
            behind &= (row - ours) * rules.step > touching
            doubt = car[S_DOUBT] + car[SPREAD] * rules.step * alongside
            row = min(max(ours, row), row + rules.doubts * doubt / rules.step)
        lead = (ours - row) * rules.step
        settled &= (lead if passed else -lead) > touching + rules.margin
        if abs(lead) < 2.0 * touching + AMPLE:
            spare = min(spare, _gap_to_car(scene, i, row, drive[k]))
    return speed, spare, settled, behind


@leaf_kernel
def _meet_walls(scene: Scene, k: int, speed: float, here: Array) -> float:
    """The gap to spare. The line itself is trusted, so no more is asked than it has."""
    rules, cos, sin = scene.rules, math.cos(here[_YAW]), math.sin(here[_YAW])
    needed = rules.least + rules.wall_time * max(speed - _CRAWL, 0.0)
    needed = min(needed, scene.rows[k, WALL_GAP] - 2.0 * _ON_LINE)
    return body_gaps(scene.room, here[_X], here[_Y], cos, sin)[0] - needed


@leaf_kernel
def _drive(
    scene: Scene,
    path: Array,
    candidate: Indices,
    beyond: int,
    blocks: Array,
    places: Array,
    drive: Array,
    verdict: Array,
) -> None:
    rules, speed, time, drive = scene.rules, scene.rules.speed, scene.rules.time, drive[: len(path)]
    stays, free_time = candidate[RETURNS] == candidate[LEAVES], time
    tied = 0
    for column in range(len(verdict)):
        verdict[column] = math.inf if column <= RESTS else AMPLE if column <= TO_GRIP else 0.0
    for i in range(len(places)):
        places[i] = 0.0
    for k in range(len(path)):
        here, bend = drive[k], path[k, BEND]
        allowed, to_cars, settled, behind = _meet_cars(
            scene, k, k - tied, time, blocks, places, drive
        )
        tied = k if behind or allowed < speed else tied
        here[WANTED], here[DRIVEN], here[ARRIVAL] = min(here[_LIMIT], allowed), speed, time
        if k <= candidate[RETURNS] + _RUN_OUT:
            verdict[TO_CARS] = min(verdict[TO_CARS], to_cars)
        # Too fast beside an obstacle counts as too near it.
        hurry = rules.obstacle_time * max(speed - 2.0 * _CRAWL, 0.0)
        verdict[TO_OBSTACLES] = min(verdict[TO_OBSTACLES], here[_CAP] - hurry)
        if abs(path[k, gradient.OFFSET]) > _ON_LINE:
            verdict[TO_WALLS] = min(verdict[TO_WALLS], _meet_walls(scene, k, speed, here))
            load = max(speed * speed * abs(bend) / (1.1 * rules.grip), abs(bend) / rules.tightest)
            verdict[TO_GRIP] = min(verdict[TO_GRIP], 1.0 - load)
        rush = speed * here[_SWING] * max(1.0 / rules.steering, speed * speed / rules.jerk) / 1.5
        verdict[TO_GRIP] = min(verdict[TO_GRIP], AMPLE * (1.0 - rush))
        spare = min(verdict[TO_CARS], verdict[TO_WALLS], verdict[TO_OBSTACLES], verdict[TO_GRIP])
        if spare < 0.0:
            verdict[TROUBLE] = min(verdict[TROUBLE], k)
        if settled and k >= max(candidate[JOINS], beyond):
            verdict[SETTLED] = min(verdict[SETTLED], k)
        hopeless = min(verdict[TO_CARS], verdict[TO_OBSTACLES], 0.4 * verdict[TO_WALLS]) < -AMPLE
        if stays and (k == verdict[SETTLED] or hopeless):
            break

        share = grip_left(speed, bend, rules.grip)
        squared = speed * speed + 2.0 * rules.acceleration * max(share, 0.3) * here[_STEP]
        least = speed * speed - 2.0 * rules.braking * max(share, _LEAST_BRAKING) * here[_STEP]
        wanted = min(drive[min(k + 1, len(path) - 1), _LIMIT], allowed)
        then = math.sqrt(max(min(squared, wanted * wanted), least, 0.0))
        if then < 0.01:
            here[WANTED], verdict[RESTS] = 0.0, k
            break
        dt = 2.0 * here[_STEP] / (speed + then)
        if k <= candidate[RETURNS] + _RUN_OUT:
            free_time += rules.step / max(scene.rows[k, SPEED], _CRAWL)
            verdict[DELAY] = time + dt - free_time
            verdict[BENDING] += (speed * speed * (bend - scene.rows[k, CURVATURE])) ** 2 * dt
            verdict[EXPOSURE] += dt * (k < candidate[RETURNS])
        speed, time = then, time + dt
