"""What the forecast cars allow at one station of a rollout: a speed, and a gap to spare."""

from __future__ import annotations

import math

from tenth_core.collision import Shape, shape_gap
from tenth_core.contingency import following_speed, stopping_distance
from tenth_core.geometry import Array
from tenth_core.jit import leaf_kernel
from tenth_core.speed_profile import speed_after
from tenth_overtaking import gradient
from tenth_overtaking.gradient import HEADING
from tenth_overtaking.opponent import DEVIATION, OFFSET, PACE, TIME, between
from tenth_overtaking.scene import (
    AMPLE,
    AT_X,
    AT_Y,
    AT_YAW,
    BEHIND,
    BRAKED,
    CRAWL,
    LENGTH,
    LIMIT,
    PASSED,
    S_DEVIATION,
    SPREAD,
    WIDTH,
    Scene,
)
from tenth_overtaking.track import NO_PASSING

_BRUSH = 0.3  # m; the most that being within a car's reach counts against a path
_HURRY = 0.4  # m/s over the following speed, with which the car is no longer safely behind
_ROLLING = 1.5  # m/s; behind a slower car the gap widens towards the standoff


@leaf_kernel
def find_blocks(scene: Scene, path: Array, leaves: int, blocks: Array) -> None:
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
    lost *= min((speed + CRAWL) / drive[k, LIMIT], 1.0) ** 4
    free = way - max(lost, 0.0)
    standoff = max(rules.standoff - rules.gap, 0.0) * max(1.0 - speed / _ROLLING, 0.0)
    free -= rules.gap + standoff
    return min(following_speed(free, rules.braking, rules.reaction), leaving)


@leaf_kernel
def _gap_to_car(scene: Scene, i: int, row: float, here: Array) -> float:
    """The gap beyond the margin between us and car `i`, widened by its spread, at `row`."""
    rules, forecast, car = scene.rules, scene.forecasts[i], scene.cars[i]
    x = here[AT_X] + rules.centre * math.cos(here[AT_YAW])
    y = here[AT_Y] + rules.centre * math.sin(here[AT_YAW])
    us = Shape(x, y, here[AT_YAW], rules.length, rules.width, 0.0)
    x, y, yaw = (
        between(forecast[:, 0], row),
        between(forecast[:, 1], row),
        between(forecast[:, 2], row),
    )
    spread = rules.deviations * between(forecast[:, DEVIATION], row)
    gap = shape_gap(us, Shape(x, y, yaw, car[LENGTH], car[WIDTH] + 2.0 * spread, 0.0))
    if gap == 0.0:  # any brush with the spread is better than a crash
        gap = shape_gap(us, Shape(x, y, yaw, car[LENGTH], car[WIDTH], 0.0))
        if gap == 0.0:
            return -_BRUSH - max(car[LENGTH] - math.hypot(x - us.x, y - us.y), 0.0) - rules.margin
        gap = min(gap - spread, 0.0) * min(_BRUSH / spread, 1.0)
    return gap - rules.margin


@leaf_kernel
def meet_cars(
    scene: Scene,
    k: int,
    now: tuple[int, float, float, float],
    blocks: Array,
    places: Array,
    drive: Array,
) -> tuple[float, float, bool]:
    """At station `k`: the speed that the cars allow, the gap to spare, and if the order is settled.

    `now` is for how many stations there has been no falling back, so that forecasts had to hold;
    and the time, our speed and our offset.
    """
    rules, speed, spare, settled = scene.rules, math.inf, AMPLE, True
    committed, time, our_speed, offset = now
    ours = BEHIND + k + rules.centre / rules.step
    for i in range(len(scene.cars)):
        car = scene.cars[i]
        places[i] = row = _row_at(scene.forecasts[i], places[i], time)
        passed, touching = car[PASSED] > 0.0, 0.5 * (rules.length + car[LENGTH])
        if math.isinf(row):
            settled &= not passed
            continue
        if row > ours or not passed:
            behind = _speed_behind(scene, i, row, k, blocks, drive)
            speed = min(speed, behind)
            hurry = our_speed - behind - _HURRY
            if hurry > 0.0 and not passed:
                settled = False  # and to be in its lane is to rely on its not braking
                theirs = between(scene.forecasts[i][:, OFFSET], row)
                inside = 0.5 * (rules.width + car[WIDTH]) + rules.margin - abs(offset - theirs)
                spare = min(spare, -min(inside, 0.3 * hurry, _BRUSH + rules.margin))
        if passed:  # the following gap covers its being slower than forecast, and this, faster
            spread = car[S_DEVIATION] + car[SPREAD] * rules.step * committed
            row = min(max(ours, row), row + rules.deviations * spread / rules.step)
        lead = (ours - row) * rules.step
        settled &= (lead if passed else -lead) > touching + rules.margin
        if abs(lead) < 2.0 * touching + AMPLE:
            spare = min(spare, _gap_to_car(scene, i, row, drive[k]))
    return speed, spare, settled
