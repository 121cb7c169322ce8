"""Rolls a path out among the forecast cars (Lindauer 2021, sections 4.4 and 4.5.1).

The speeds are the thesis's two passes, and the forward one also keeps a way out: wherever the path
is within a car's reach, we can stop short of where that could (see `tenth_core.contingency`). Each
station is then checked at the time when it is reached: rectangles against the cars, by separating
axes, and the circles that cover the body against walls and still obstacles.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.clearance import OBSTACLE_REACH, Clearance, body_gaps
from tenth_core.collision import Shape, shape_gap
from tenth_core.contingency import following_speed, stopping_distance
from tenth_core.frenet import stretch, to_map
from tenth_core.geometry import Array
from tenth_core.grid import sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.speed_profile import grip_left, rate_in_turn, speed_after
from tenth_core.trajectory import CURVATURE, SPEED, YAW, X, Y
from tenth_overtaking import gradient
from tenth_overtaking.gradient import BEND, HEADING
from tenth_overtaking.lanes import JOINS, LEAVES, RETURNS
from tenth_overtaking.opponent import DEVIATION, OFFSET, PACE, TIME, between
from tenth_overtaking.track import CEILING, NO_PASSING, WALL_GAP, Indices

BEHIND = 40  # stations that a forecast has before the path's first
# What is known of each car. `PASSED` is 1 for one that we mean to end up ahead of.
NOW, S_DEVIATION, SPREAD, LENGTH, WIDTH, PASSED = range(6)
# The columns of a drive. `WANTED` is the speed to ask for, and `DRIVEN` what comes of it.
WANTED, DRIVEN, ARRIVAL, _LIMIT, _STEP, BRAKED, _X, _Y, _YAW, _CAP, _SWING = range(11)
# The columns of a verdict: when a car first holds us up, stations, gaps to spare (m), and costs.
HELD, SETTLED, TROUBLE, RESTS, TO_CARS, TO_WALLS, TO_OBSTACLES, TO_GRIP = range(8)
DELAY, BENDING, EXPOSURE = range(8, 11)
WORN = 0.05  # m of its margins that a manoeuvre may lose before it is in `TROUBLE`
AMPLE = 0.25  # m to spare, beyond which more is no better
_ON_LINE = 0.02  # m
_CRAWL = 0.5  # m/s
_ROLLING = 1.5  # m/s; behind a slower car the gap widens towards the standoff
_RUN_OUT = 30  # stations after the return, in which a passed car must still be clear of us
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
    deviations: float
    gap: float
    standoff: float
    their_braking: float
    reaction: float  # to their braking
    giving_up: float  # and to a pass that no longer fits


class Scene(NamedTuple):
    rows: Array  # the stations
    forecasts: Array  # (cars, BEHIND + stations, 7)
    cars: Array  # (cars, 6)
    clearance: Clearance
    rules: Rules


@kernel
def rolled_out(scene: Scene, paths: Array, candidates: Indices, beyond: int) -> tuple[Array, Array]:
    """Each path's verdict, and the last one's drive.

    A path that never leaves its lane is driven only until the order is `SETTLED`: station `beyond`
    is reached, the cars to be passed are behind, and the others ahead.
    """
    count = driven = paths.shape[1]
    verdicts, drive = np.empty((len(paths), 11)), np.zeros((count, 11))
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
    """The limit at each station, the backward pass, and the braking distance up to each."""
    rules, rows, last = scene.rules, scene.rows, len(path) - 1
    for k in range(last, -1, -1):
        offset, bend, here = path[k, gradient.OFFSET], abs(path[k, BEND]), drive[k]
        limit = rows[k, SPEED] if k == len(rows) - 1 else max(rows[k, SPEED], 0.1)
        here[_X], here[_Y], here[_YAW] = rows[k, X], rows[k, Y], rows[k, YAW] + path[k, HEADING]
        here[_STEP], here[_CAP], here[_SWING] = rules.step, math.inf, 0.0
        if offset != 0.0:
            here[_X], here[_Y] = to_map(rows[k], offset)
            here[_STEP] *= stretch(rows[k], offset) / math.cos(path[k, HEADING])
            limit = max(limit, rows[k, CEILING]) if k < last else limit
            before, after = max(k - 2, 0), min(k + 2, last)
            swing = abs(path[after, BEND] - path[before, BEND]) / ((after - before) * here[_STEP])
            here[_SWING] = swing
            limit = min(limit, math.sqrt(rules.grip / bend), rules.steering / swing)
            if limit**3 * swing > rules.jerk:
                limit = (rules.jerk / swing) ** (1.0 / 3.0)
        if sample_field(scene.clearance.obstacles, here[_X], here[_Y]) < 0.99 * OBSTACLE_REACH:
            cos, sin = math.cos(here[_YAW]), math.sin(here[_YAW])
            spare = body_gaps(scene.clearance, here[_X], here[_Y], cos, sin)[1] - rules.least
            here[_CAP] = spare
            limit = min(limit, _CRAWL + max(spare, 0.0) / rules.obstacle_time)
        if k < last:
            then = drive[k + 1, _LIMIT]
            next_bend = abs(path[k + 1, BEND])
            share = grip_left(then, next_bend, rules.grip)
            if next_bend > bend:  # the body also yaws into its slip angle, and trackers go by yaw
                yawing = next_bend + SLIP_RATE * then * then * drive[k + 1, _SWING] / rules.jerk
                share = min(share, max(grip_left(then, yawing, rules.grip), _LEAST_BRAKING))
            limit = min(limit, speed_after(then, rules.braking * share, here[_STEP]))
        here[_LIMIT] = limit
    drive[0, BRAKED] = 0.0
    for k in range(last):  # a stop spends most of its way well below the limit
        share = max(grip_left(0.75 * drive[k, _LIMIT], path[k, BEND], rules.grip), 0.4)
        drive[k + 1, BRAKED] = drive[k, BRAKED] + share * drive[k, _STEP]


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
            needed = (
                0.5 * (rules.width + car[WIDTH] + rules.margin)
                + rules.deviations * there[DEVIATION]
            )
            forbidden = scene.rows[k, NO_PASSING] > 0.0
            # If a car that is being passed brakes, we are ahead of it the sooner.
            in_way = car[PASSED] == 0.0 or (k < leaves and (apart < needed or forbidden))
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
def _speed_while_it_leaves(
    scene: Scene, speed: float, touch: float, k: int, blocks: Array, rests: int
) -> float:
    """The fastest at station `k` that does not reach a braking car before it is out of our way."""
    rules, clear = scene.rules, rests
    while clear > max(touch, k) and blocks[clear - 1] >= clear:
        clear -= 1
    left, gap = (clear - touch) * rules.step, (touch - k) * rules.step - rules.gap
    if left <= 0.0 or clear <= k:
        return math.inf
    time = (speed - speed_after(speed, -rules.their_braking, left)) / rules.their_braking
    # Safety looks at where the car is, and takes it to brake as we do.
    free = gap + stopping_distance(speed, rules.braking)
    return min(max(gap + left, 0.0) / time, following_speed(free, rules.braking, rules.giving_up))


@leaf_kernel
def _speed_behind(scene: Scene, i: int, row: float, k: int, blocks: Array, drive: Array) -> float:
    """The fastest at station `k` with car `i` at `row` of its forecast."""
    rules, car = scene.rules, scene.cars[i]
    speed, last = between(scene.forecasts[i][:, PACE], row), len(drive) - 1
    reach = 0.5 * (car[LENGTH] + rules.length) + rules.centre + car[S_DEVIATION]
    touch = row - BEHIND - reach / rules.step  # our station, with our nose at its tail
    coasts = stopping_distance(speed, rules.their_braking)
    now, at_rest = max(int(touch), k), max(int(touch + coasts / rules.step), k)
    if now >= last:
        return math.inf
    leaving = math.inf
    if blocks[i, min(at_rest, last)] > at_rest:  # wherever it stops, it has left our way by then
        leaving = _speed_while_it_leaves(scene, speed, touch, k, blocks[i], min(at_rest, last))
        touch, coasts = blocks[i, min(at_rest, last)], 0.0
    if math.isinf(touch):
        return leaving
    # Bends take from our braking: the less, the further we are below their limit.
    stop = max(touch + coasts / rules.step, k)
    way = (stop - k) * rules.step
    lost = min(way, (last - k) * rules.step) - between(drive[:, BRAKED], stop) + drive[k, BRAKED]
    lost *= min((speed + _CRAWL) / drive[k, _LIMIT], 1.0) ** 4
    free = way - max(lost, 0.0)
    standoff = max(rules.standoff - rules.gap, 0.0) * max(1.0 - speed / _ROLLING, 0.0)
    free -= rules.gap + standoff
    return min(following_speed(free, rules.braking, rules.reaction), leaving)


@leaf_kernel
def _gap_to_car(scene: Scene, i: int, row: float, here: Array) -> float:
    """The gap beyond the margin between us and car `i`, widened by its spread, at `row`."""
    rules, forecast, car = scene.rules, scene.forecasts[i], scene.cars[i]
    x = here[_X] + rules.centre * math.cos(here[_YAW])
    y = here[_Y] + rules.centre * math.sin(here[_YAW])
    us = Shape(x, y, here[_YAW], rules.length, rules.width, 0.0)
    x, y, yaw = (
        between(forecast[:, 0], row),
        between(forecast[:, 1], row),
        between(forecast[:, 2], row),
    )
    spread = rules.deviations * between(forecast[:, DEVIATION], row)
    gap = shape_gap(us, Shape(x, y, yaw, car[LENGTH], car[WIDTH] + 2.0 * spread, 0.0))
    if gap == 0.0:  # tell a brush with the spread from a crash
        gap = min(shape_gap(us, Shape(x, y, yaw, car[LENGTH], car[WIDTH], 0.0)) - spread, 0.0)
        gap -= max(car[LENGTH] - math.hypot(x - us.x, y - us.y), 0.0) * (gap == -spread)
    return gap - rules.margin


@leaf_kernel
def _meet_cars(
    scene: Scene, k: int, committed: int, time: float, blocks: Array, places: Array, drive: Array
) -> tuple[float, float, bool]:
    """At station `k`: the speed that the cars allow, the gap to spare, and if the order is settled.

    For the last `committed` stations there has been no falling back, so forecasts had to hold.
    """
    rules, speed, spare, settled = scene.rules, math.inf, AMPLE, True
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
            spread = car[S_DEVIATION] + car[SPREAD] * rules.step * committed
            row = min(max(ours, row), row + rules.deviations * spread / rules.step)
        lead = (ours - row) * rules.step
        settled &= (lead if passed else -lead) > touching + rules.margin
        if abs(lead) < 2.0 * touching + AMPLE:
            spare = min(spare, _gap_to_car(scene, i, row, drive[k]))
    return speed, spare, settled


@leaf_kernel
def _meet_walls(scene: Scene, k: int, speed: float, here: Array) -> float:
    """The gap to spare. The line itself is trusted, so no more is asked than it has."""
    rules, cos, sin = scene.rules, math.cos(here[_YAW]), math.sin(here[_YAW])
    needed = rules.least + rules.wall_time * max(speed - _CRAWL, 0.0)
    needed = min(needed, scene.rows[k, WALL_GAP] - 2.0 * _ON_LINE)
    return body_gaps(scene.clearance, here[_X], here[_Y], cos, sin)[0] - needed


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
        allowed, to_cars, settled = _meet_cars(scene, k, k - tied, time, blocks, places, drive)
        # While the car can stop in its lane, it can still give the pass up.
        lane = drive[min(candidate[LEAVES], len(path) - 1), BRAKED] - here[BRAKED]
        can_stop = speed < following_speed(lane, rules.braking, rules.giving_up)
        tied = k if can_stop or allowed < speed else tied
        if allowed < min(here[_LIMIT], speed + 0.1):
            verdict[HELD] = min(verdict[HELD], time)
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
        if spare < -WORN:
            verdict[TROUBLE] = min(verdict[TROUBLE], k)
        if settled and k >= max(candidate[JOINS], beyond):
            verdict[SETTLED] = min(verdict[SETTLED], k)
        hopeless = min(verdict[TO_CARS], verdict[TO_OBSTACLES], 0.4 * verdict[TO_WALLS]) < -AMPLE
        if stays and (k == verdict[SETTLED] or hopeless):
            break

        gain = rate_in_turn(rules.acceleration, speed, bend, rules.grip, 0.3)
        loss = rate_in_turn(rules.braking, speed, bend, rules.grip, _LEAST_BRAKING)
        most, least = speed_after(speed, gain, here[_STEP]), speed_after(speed, -loss, here[_STEP])
        wanted = min(drive[min(k + 1, len(path) - 1), _LIMIT], allowed)
        then = max(min(most, wanted), least)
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
