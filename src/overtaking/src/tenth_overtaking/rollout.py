"""Rolls a path out among the forecast cars (Lindauer 2021, sections 4.4 and 4.5.1).

The speeds are the thesis's two passes, and the forward one also keeps a way out: wherever the path
is within a car's reach, we can stop short of where that could (see `tenth_core.contingency`). Each
station is then checked at the time when it is reached: rectangles against the cars, by separating
axes, and the circles that cover the body against walls and still obstacles.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.clearance import OBSTACLE_REACH, body_gaps
from tenth_core.contingency import following_speed
from tenth_core.frenet import stretch, to_map
from tenth_core.geometry import Array
from tenth_core.grid import sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.speed_profile import grip_left, rate_in_turn, speed_after
from tenth_core.trajectory import CURVATURE, SPEED, YAW, X, Y
from tenth_overtaking import gradient
from tenth_overtaking.among_cars import find_blocks, meet_cars
from tenth_overtaking.gradient import BEND, HEADING
from tenth_overtaking.lanes import JOINS, LEAVES, RETURNS
from tenth_overtaking.scene import (
    AMPLE,
    ARRIVAL,
    AT_X,
    AT_Y,
    AT_YAW,
    BRAKED,
    CAP,
    CRAWL,
    DRIVEN,
    LIMIT,
    STEP,
    SWING,
    WANTED,
    Scene,
)
from tenth_overtaking.track import CEILING, WALL_GAP, Indices

# The columns of a verdict: when a car first holds us up, stations, gaps to spare (m), and costs.
HELD, SETTLED, TROUBLE, RESTS, TO_CARS, TO_WALLS, TO_OBSTACLES, TO_GRIP = range(8)
DELAY, BENDING, EXPOSURE = range(8, 11)
WORN = 0.05  # m of its margins that a manoeuvre may lose before it is in `TROUBLE`
_ON_LINE = 0.02  # m
_RUN_OUT = 30  # stations after the return, in which a passed car must still be clear of us
SLIP_RATE = 0.8  # rad/s; grip comes with a slip angle, and a quicker swing into it overshoots
_LEAST_BRAKING = 0.5  # the share that a tracker keeps in any bend
WATCHED = 90  # stations that a path which is to be driven has at the least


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
        find_blocks(scene, path, candidate[LEAVES], blocks)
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
        here[AT_X], here[AT_Y], here[AT_YAW] = (
            rows[k, X],
            rows[k, Y],
            rows[k, YAW] + path[k, HEADING],
        )
        here[STEP], here[CAP], here[SWING] = rules.step, math.inf, 0.0
        if offset != 0.0:
            here[AT_X], here[AT_Y] = to_map(rows[k], offset)
            here[STEP] *= stretch(rows[k], offset) / math.cos(path[k, HEADING])
            limit = max(limit, rows[k, CEILING]) if k < last else limit
            before, after = max(k - 2, 0), min(k + 2, last)
            swing = abs(path[after, BEND] - path[before, BEND]) / ((after - before) * here[STEP])
            here[SWING] = swing
            limit = min(limit, math.sqrt(rules.grip / bend), rules.steering / swing)
            if limit**3 * swing > rules.jerk:
                limit = (rules.jerk / swing) ** (1.0 / 3.0)
        if sample_field(scene.clearance.obstacles, here[AT_X], here[AT_Y]) < 0.99 * OBSTACLE_REACH:
            cos, sin = math.cos(here[AT_YAW]), math.sin(here[AT_YAW])
            spare = body_gaps(scene.clearance, here[AT_X], here[AT_Y], cos, sin)[1] - rules.least
            here[CAP] = spare
            limit = min(limit, CRAWL + max(spare, 0.0) / rules.obstacle_time)
        if k < last:
            then = drive[k + 1, LIMIT]
            next_bend = abs(path[k + 1, BEND])
            share = grip_left(then, next_bend, rules.grip)
            if next_bend > bend:  # the body also yaws into its slip angle, and trackers go by yaw
                yawing = next_bend + SLIP_RATE * then * then * drive[k + 1, SWING] / rules.jerk
                share = min(share, max(grip_left(then, yawing, rules.grip), _LEAST_BRAKING))
            limit = min(limit, speed_after(then, rules.braking * share, here[STEP]))
        here[LIMIT] = limit
    drive[0, BRAKED] = 0.0
    for k in range(last):  # a stop spends most of its way well below the limit
        share = max(grip_left(0.75 * drive[k, LIMIT], path[k, BEND], rules.grip), 0.4)
        drive[k + 1, BRAKED] = drive[k, BRAKED] + share * drive[k, STEP]


@leaf_kernel
def _meet_walls(scene: Scene, k: int, speed: float, here: Array) -> float:
    """The gap to spare. The line itself is trusted, so no more is asked than it has."""
    rules, cos, sin = scene.rules, math.cos(here[AT_YAW]), math.sin(here[AT_YAW])
    needed = rules.least + rules.wall_time * max(speed - CRAWL, 0.0)
    needed = min(needed, scene.rows[k, WALL_GAP] - 2.0 * _ON_LINE)
    return body_gaps(scene.clearance, here[AT_X], here[AT_Y], cos, sin)[0] - needed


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
        now = (k - tied, time, speed, path[k, gradient.OFFSET])
        allowed, to_cars, settled = meet_cars(scene, k, now, blocks, places, drive)
        # While the car can stop in its lane, it can still give the pass up.
        lane = drive[min(candidate[LEAVES], len(path) - 1), BRAKED] - here[BRAKED]
        can_stop = speed < following_speed(lane, rules.braking, rules.giving_up)
        tied = k if can_stop or allowed < speed else tied
        if allowed < min(here[LIMIT], speed + 0.1):
            verdict[HELD] = min(verdict[HELD], time)
        here[WANTED], here[DRIVEN], here[ARRIVAL] = min(here[LIMIT], allowed), speed, time
        if k <= candidate[RETURNS] + _RUN_OUT:
            verdict[TO_CARS] = min(verdict[TO_CARS], to_cars)
        # Too fast beside an obstacle counts as too near it.
        hurry = rules.obstacle_time * max(speed - 2.0 * CRAWL, 0.0)
        verdict[TO_OBSTACLES] = min(verdict[TO_OBSTACLES], here[CAP] - hurry)
        if abs(path[k, gradient.OFFSET]) > _ON_LINE:
            verdict[TO_WALLS] = min(verdict[TO_WALLS], _meet_walls(scene, k, speed, here))
            load = max(speed * speed * abs(bend) / (1.1 * rules.grip), abs(bend) / rules.tightest)
            verdict[TO_GRIP] = min(verdict[TO_GRIP], 1.0 - load)
        rush = speed * here[SWING] * max(1.0 / rules.steering, speed * speed / rules.jerk) / 1.5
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
        most, least = speed_after(speed, gain, here[STEP]), speed_after(speed, -loss, here[STEP])
        wanted = min(drive[min(k + 1, len(path) - 1), LIMIT], allowed)
        then = max(min(most, wanted), least)
        if then < 0.01:
            here[WANTED], verdict[RESTS] = 0.0, k
            break
        dt = 2.0 * here[STEP] / (speed + then)
        if k <= candidate[RETURNS] + _RUN_OUT:
            free_time += rules.step / max(scene.rows[k, SPEED], CRAWL)
            verdict[DELAY] = time + dt - free_time
            verdict[BENDING] += (speed * speed * (bend - scene.rows[k, CURVATURE])) ** 2 * dt
            verdict[EXPOSURE] += dt * (k < candidate[RETURNS])
        speed, time = then, time + dt
