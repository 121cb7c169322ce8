"""What to do about somebody who has come into view too late for a way out, as round a wall.

If driving on is out of their reach, that is done. Otherwise that and an urgent stop, each with and
without a swerve, are played against many ways that they may walk, and the least risk wins.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.clearance import Circles, Clearance, body_gaps
from tenth_core.contingency import CREEP, Brakes, Person, body_gap
from tenth_core.frenet import to_frenet
from tenth_core.geometry import Array
from tenth_core.grid import Field, march
from tenth_core.jit import leaf_kernel
from tenth_core.local_planning import Situation, rejoined
from tenth_core.speed_profile import profiled, rate_in_turn, speed_after
from tenth_core.stopping import LEAST_BRAKING, hard_braking, stopping_grip, urgency
from tenth_core.trajectory import CURVATURE, SPEED, YAW, S, Trajectory, X, Y

_PLANNED_STOP, _URGENT_STOP, _ONWARD = range(3)
_OFFSETS = (0.25, -0.25, 0.55, -0.55, 1.0, -1.0)  # m from the way, where the walls leave that
_SWERVE_FROM = 1.0  # m/s
# The risk that each law, and a swerve, must save. A sure touch is 1 or more.
_PRICES, _SWERVING = (0.0, 0.02, 0.03), 0.03
_UNPROVED = 0.4  # the chance that something new is a person
_FURTHEST = 14.0  # m
_STEERING = (4.5, 2.2, 0.1)  # rad/s of the way out and of the way back, and the lag, s
_PAST, _BACK = 0.8, 8.0  # m beyond the last person from where it steers back, and for that
_WALL_GAP = (0.03, 0.012, 0.05)  # m, m for each m/s, and m more that are aimed for
_DOUBT = (0.04, 0.06)  # m of a gap and s of a time that are not counted on
_NEAR_MISS, _HARM = 0.15, 0.3  # m; and the risk that each m/s adds to a touch
_HORIZON = 3.0  # s
# Velocities as shares of the pace: at rest, and three speeds in each of twelve directions.
_ANY_WALK = np.append(np.outer((0.4, 0.65, 0.9), np.exp(1j * math.tau * np.arange(12) / 12)), 0.0)
_SAME_WALK = np.outer((0.8, 1.0, 1.2), np.exp(0.2j * np.arange(-1, 2))).ravel()  # of its velocity
_WALKS_ON = 0.85  # the chance that somebody who moves keeps to about that velocity


class Threat(NamedTuple):
    id: int
    person: Person
    velocity: complex  # zero until it has shown one
    sure: bool = True  # that it is a person


class Evasion(NamedTuple):
    path: Trajectory
    swerves: bool  # whether that is a new one, which leads back onto the way
    brakes: bool  # as hard as it can; otherwise it drives on at the path's speeds


class _Car(NamedTuple):
    x: float
    y: float
    course: float
    curvature: float
    speed: float
    tightest: float
    urgent_braking: float
    urgent_grip: float
    brakes: Brakes


def evade(
    way: Trajectory, threats: Sequence[Threat], situation: Situation, may_swerve: bool
) -> Evasion | None:
    """None while an ordinary stop along `way`, which leads from the start, is the best."""
    car, start, clearance = situation.car, situation.start, situation.clearance
    if not threats or start.speed < CREEP + 0.03 or way.length < 0.1:
        return None
    urgent = (urgency(car) * car.limits.braking, stopping_grip(car))
    numbers = (*start.pose, start.curvature, start.speed, car.max_curvature, *urgent)
    state = _Car._make((*map(float, numbers), Brakes.of(situation)))
    people = np.array([each.person for each in threats], float)
    for law in (_PLANNED_STOP, _ONWARD):
        if _is_out_of_reach(way.table, _timed(way, state, law), people, clearance.body):
            return None if law == _PLANNED_STOP else Evasion(way, False, False)

    near = (each for each in threats if math.dist(each.person[:2], start[1:3]) < _FURTHEST)
    walks = np.vstack([np.empty((0, 7)), *(_walks(each, clearance.walls) for each in near)])

    def risk(choice: tuple[Trajectory, int]) -> float:
        path, law = choice
        price = _PRICES[law] + _SWERVING * (path is not way)
        return price + _risk(path.table, _timed(path, state, law), walks, clearance.body)

    paths, choices = [way], [(way, _PLANNED_STOP)]
    if risk(choices[0]) <= min(_PRICES[_URGENT_STOP], _PRICES[_ONWARD]):
        return None
    if may_swerve and start.speed > _SWERVE_FROM:
        past = max(way.project(*each.person[:2]).s for each in threats) + _PAST
        longer = rejoined(way, situation) if way.speed[-1] > 0.0 else way
        longer = longer.section(0.0, max(past + _BACK, way.length))
        for offset in _OFFSETS:
            table, aims = longer.table.copy(), np.zeros(len(longer.table))
            _aim(aims, longer.table, offset, float(past), clearance, state.speed)
            if _swerve(table, longer.table, aims, clearance, state):
                paths.append(Trajectory(table))

    choices += [(path, law) for path in paths for law in (_URGENT_STOP, _ONWARD)]
    path, law = min(choices, key=risk)
    if law == _PLANNED_STOP:
        return None
    if path is not way:
        held = np.maximum(profiled(path, car, path.speed, end_speed=math.inf).speed, start.speed)
        path = path.with_speeds(np.minimum(path.speed, held))
    return Evasion(path, path is not way, law == _URGENT_STOP)


def _walks(threat: Threat, walls: Field) -> Array:
    """Rows of x, y, radius, vx, vy, the time after which a wall turns it back, and its chance."""
    velocities = threat.person.pace * _ANY_WALK
    chances = np.full(len(velocities), 1.0 / len(velocities))
    if threat.velocity:
        velocities = np.append(velocities, threat.velocity * _SAME_WALK)
        same = np.full(len(_SAME_WALK), _WALKS_ON / len(_SAME_WALK))
        chances = np.append((1.0 - _WALKS_ON) * chances, same)
    walks = np.empty((len(velocities), 7))
    walks[:, :3], walks[:, 6] = threat.person[:3], chances * (1.0 if threat.sure else _UNPROVED)
    walks[:, 3], walks[:, 4] = velocities.real, velocities.imag
    _meet_walls(walks, walls)
    return walks


def _timed(path: Trajectory, car: _Car, law: int) -> Array:
    """The time and the speed at each of a path's first rows, for as long as the car moves."""
    drive = np.empty((len(path.table), 2))
    return drive[: _drive(drive, path.table, car, law)]


@leaf_kernel
def _meet_walls(walks: Array, walls: Field) -> None:
    for walk in walks:
        speed = math.hypot(walk[3], walk[4]) + 1e-9
        free = march(walls, walk[0], walk[1], walk[3] / speed, walk[4] / speed, 5.0, 0.03, 0.03)
        walk[5] = max(min(free, 5.0) - walk[2], 0.0) / speed


@leaf_kernel
def _drive(drive: Array, table: Array, car: _Car, law: int) -> int:
    speed, time, brakes = car.speed, 0.0, car.brakes
    for i in range(len(table) - 1):
        drive[i, 0], drive[i, 1] = time, speed
        if speed < CREEP or time > _HORIZON:
            return i + 1
        step, bend = table[i + 1, S] - table[i, S], table[i, CURVATURE]
        loss = hard_braking(speed, bend, brakes.grip, brakes.braking)
        if law == _URGENT_STOP:
            loss = rate_in_turn(car.urgent_braking, speed, bend, car.urgent_grip, LEAST_BRAKING)
        then = speed_after(speed, -loss, step)
        if law == _ONWARD:
            gain = rate_in_turn(brakes.acceleration, speed, bend, brakes.grip, 0.0)
            then = max(min(speed_after(speed, 0.5 * gain, step), table[i + 1, SPEED]), then)
        time += 2.0 * step / (speed + then) if then > 0.0 else speed / loss
        speed = then
    return len(table) - 1


@leaf_kernel
def _is_out_of_reach(table: Array, drive: Array, people: Array, body: Circles) -> bool:
    for i in range(len(drive)):
        for each in people:
            reach = each[2] + _DOUBT[0] + each[3] * (drive[i, 0] + _DOUBT[1])
            if body_gap(table[i], body, each[0], each[1]) < reach:
                return False
    return True


@leaf_kernel
def _risk(table: Array, drive: Array, walks: Array, body: Circles) -> float:
    total, extent = 0.0, abs(body.first) + body.number * body.spacing + body.radius + _NEAR_MISS
    for walk in walks:
        harm = 0.0
        for i in range(len(drive)):
            time = min(drive[i, 0], 2.0 * walk[5] - drive[i, 0])
            x, y = walk[0] + time * walk[3], walk[1] + time * walk[4]
            if max(abs(x - table[i, X]), abs(y - table[i, Y])) < extent + walk[2]:
                near = 1.0 - (body_gap(table[i], body, x, y) - walk[2]) / _NEAR_MISS
                harm = max(harm, min(near, 1.5) * (1.0 + _HARM * drive[i, 1]))
        total += walk[6] * harm
    return total


@leaf_kernel
def _aim(
    aims: Array, way: Array, offset: float, past: float, clearance: Clearance, speed: float
) -> None:
    """The offset to steer for at each row: no more than the walls leave, here and soon after."""
    side, soon = math.copysign(1.0, offset), 2.0 * speed / _STEERING[0]
    kept = clearance.body.radius + _WALL_GAP[0] + _WALL_GAP[1] * speed + _WALL_GAP[2]
    for i in range(len(way)):
        if way[i, S] < past + soon:
            dx, dy = -side * math.sin(way[i, YAW]), side * math.cos(way[i, YAW])
            room = march(clearance.walls, way[i, X], way[i, Y], dx, dy, abs(offset), kept, 0.02)
            aims[i] = min(room, abs(offset))
    for i in range(len(way)):
        room, j = aims[i] * (way[i, S] < past), i
        while j < len(way) and way[j, S] < way[i, S] + soon and room > 0.0:
            room, j = min(room, aims[j]) if way[j, S] > way[i, S] + 0.5 * soon else room, j + 1
        aims[i] = side * room


@leaf_kernel
def _swerve(table: Array, way: Array, aims: Array, clearance: Clearance, car: _Car) -> bool:
    """Fill `table` with the path that steers for `aims`. False if it meets something."""
    x, y, course, speed = car.x, car.y, car.course, max(car.speed, 2.0)
    more, driven = car.curvature - way[0, CURVATURE], 0.0  # than the way bends
    for i in range(len(way)):
        row, here = way[i], table[i]
        along, across = to_frenet(row, x, y)
        bend = row[CURVATURE] + more
        here[S], here[X], here[Y], here[YAW], here[CURVATURE] = driven, x, y, course, bend
        gaps = body_gaps(clearance, x, y, math.cos(course), math.sin(course))
        if abs(across) > 0.1 and min(gaps) < _WALL_GAP[0] + _WALL_GAP[1] * car.speed:
            return False
        rate = _STEERING[0 if aims[i] or min(gaps) < 0.3 else 1] / speed
        wanted = row[CURVATURE] / max(1.0 - row[CURVATURE] * across, 0.3)
        wanted += rate * (rate * (aims[i] - across) - 2.0 * math.sin(course - row[YAW]))
        pace = min(car.speed, max(row[SPEED], 0.5 * car.speed))
        most = max(min(car.brakes.grip / pace**2, 0.9 * car.tightest), abs(row[CURVATURE]))
        step = max(way[min(i + 1, len(way) - 1), S] - row[S] - along, 0.02)
        wanted = min(max(wanted, -most), most) - row[CURVATURE]
        more += (wanted - more) * -math.expm1(-step / (speed * _STEERING[2]))
        x += step * math.cos(course + 0.5 * step * bend)
        y += step * math.sin(course + 0.5 * step * bend)
        course, driven = course + step * bend, driven + step
    return way[-1, SPEED] == 0.0 or abs(across) < 0.05
