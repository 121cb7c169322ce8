"""How fast the car may go and still stop short of what its lidar sees in its way.

The way starts on the arc being steered. With a trajectory it then joins that, as the tracker
will: a racing car points at a wall before every corner, and the arc alone would brake for each.

Hits on a tracked object that moves away are in the way like any others, but only from where that
object could come to rest. No planner has a say in this.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.pursuit import pursuit_curvature
from tenth_core.speed_profile import grip_left, rate_in_turn, speed_after
from tenth_core.stopping import LEAST_BRAKING, stopping_grip
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory
from tenth_safety.gains import SafetyGains

_STEP = 0.1  # m between the poses of the way
_GROUP = 0.2  # m round a point, within which others are passed over if it is that far from the way
_DEEP = 0.05  # m inside the swept band, from which one point alone is no longer noise
ON_MOVER = 0.1  # m beyond its circle, within which a hit belongs to an object


def braking_in_turn(car: Car, speed: float, yaw_rate: float) -> float:
    """How hard the car can brake in a turn without spinning, m/s^2."""
    share = grip_left(1.0, speed * yaw_rate, stopping_grip(car))
    return car.limits.braking * max(share, LEAST_BRAKING)


def way_ahead(
    car: Car,
    start: tuple[float, float, float],
    speed: float,
    curvature: float,
    gains: SafetyGains,
    joining: tuple[Trajectory, float] | None,
) -> Array:
    """Rows of x, y, course and curvature, for further than a stop from `speed` takes.

    `start` and `curvature` are along the direction of travel. `joining` is a trajectory and the
    car's `s` on it.
    """
    reach = gains.stop_gap + 0.5 + speed * gains.reaction_time + 0.8 * speed**2 / car.limits.braking
    way = np.empty((math.ceil(min(reach, 40.0) / _STEP), 4))
    way[0] = (*start, curvature)
    if joining is None:
        _roll_out(way, way[:0], False, 0.0, math.inf, 0.0)
        return way
    trajectory, s = joining
    if not trajectory.closed:  # the car stops at the end, so a wall beyond it is not in the way
        way = way[: max(math.ceil((trajectory.length - s) / _STEP), 1) + 1]
    committed = speed * (car.steering.delay + 1.0 / car.control_rate)
    lookahead = max(0.5, 0.15 * speed)
    _roll_out(way, trajectory.table, trajectory.closed, s + lookahead, committed, car.max_curvature)
    if not trajectory.closed and len(way) > 1:  # the last step ends where the trajectory does
        share = min(max((trajectory.length - s) / _STEP - (len(way) - 2), 0.0), 1.0)
        way[-1, :3] = way[-2, :3] + share * (way[-1, :3] - way[-2, :3])
    return way


def safe_speed(
    car: Car,
    way: Array,
    points: Array,
    reverse: bool,
    speed: float,
    gains: SafetyGains,
    movers: Sequence[TrackedObject] = (),
) -> tuple[float, float]:
    """The highest safe speed, and the distance to the first of `points` in the way (or inf)."""
    body = car.body
    nose, tail = (body.rear, body.front) if reverse else (body.front, body.rear)
    hits = _hits(way, points, nose, tail, 0.5 * body.width + gains.side_margin)
    free = _free_distance(hits)
    if math.isinf(free):
        return math.inf, free
    start, tyres = speed * gains.reaction_time, (car.limits.braking, stopping_grip(car))

    def limit(hits: Array, vx: float = 0.0, vy: float = 0.0, age: float = 0.0) -> float:
        reached = _free_distance(hits)
        if math.isinf(reached):
            return math.inf
        course = way[min(int((reached + nose) / _STEP), len(way) - 1), 2]
        away = max(vx * math.cos(course) + vy * math.sin(course), 0.0)
        # From this speed we stop in the same distance as it does.
        level = away * math.sqrt(car.limits.braking / gains.mover_braking)
        return _entry_speed(way, start, reached + away * age - gains.stop_gap, level, *tyres)

    fastest = math.inf
    for mover in movers:
        its = np.hypot(hits[:, 0] - mover.x, hits[:, 1] - mover.y) < mover.radius + ON_MOVER
        fastest, hits = min(fastest, limit(hits[its], mover.vx, mover.vy, mover.unseen)), hits[~its]
    return min(fastest, limit(hits)), free


@kernel
def _roll_out(
    way: Array, table: Array, closed: bool, goal_s: float, committed: float, tightest: float
) -> None:
    x, y, course, curvature = way[0]
    for k in range(len(way)):
        if k * _STEP >= committed:
            wanted = pursuit_curvature(table, closed, goal_s + k * _STEP, x, y, course)
            curvature = min(max(wanted, -tightest), tightest)
        way[k, 0], way[k, 1], way[k, 2], way[k, 3] = x, y, course, curvature
        x += _STEP * math.cos(course + 0.5 * _STEP * curvature)
        y += _STEP * math.sin(course + 0.5 * _STEP * curvature)
        course += _STEP * curvature


@kernel
def _hits(way: Array, points: Array, nose: float, tail: float, half_width: float) -> Array:
    """The points that the body meets: x, y, after how far, and how deep inside the swept band."""
    hits, count = np.empty((len(points), 4)), 0
    axes = np.empty((len(way), 2))
    for k in range(len(way)):
        axes[k, 0], axes[k, 1] = math.cos(way[k, 2]), math.sin(way[k, 2])
    body, grown = (nose, tail, half_width), (nose + _GROUP, tail + _GROUP, half_width + _GROUP)
    leader, near = 0, False
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        if i == 0 or not (x - points[leader, 0]) ** 2 + (y - points[leader, 1]) ** 2 < _GROUP**2:
            leader, near = i, _meets(way, axes, x, y, grown)[0] >= 0
        if near:
            k, along, depth = _meets(way, axes, x, y, body)
            if k > 0:  # what is inside the body already is the car itself
                hits[count, 0], hits[count, 1], hits[count, 3] = x, y, depth
                hits[count, 2] = k * _STEP - min(nose - along, _STEP)
                count += 1
    return hits[:count]


@leaf_kernel
def _meets(
    way: Array, axes: Array, x: float, y: float, body: tuple[float, float, float]
) -> tuple[int, float, float]:
    """The first pose whose body holds a point, or -1; and how far ahead and how deep it lies."""
    nose, tail, half_width = body
    k, reach = 0, math.sqrt(max(nose, tail) ** 2 + half_width**2)
    while k < len(way):
        dx, dy = x - way[k, 0], y - way[k, 1]
        along = axes[k, 0] * dx + axes[k, 1] * dy
        depth = half_width - abs(axes[k, 0] * dy - axes[k, 1] * dx)
        if depth >= 0.0 and -tail <= along <= nose:
            return k, along, depth
        out_of_reach = (math.sqrt(dx * dx + dy * dy) - reach) / _STEP  # for so many steps
        k += int(min(out_of_reach, len(way))) if out_of_reach > 1.0 else 1
    return -1, 0.0, 0.0


@kernel
def _free_distance(hits: Array) -> float:
    """How far the body gets. A point near its edge counts a third, since it may be noise."""
    evidence, first = 0.0, math.inf
    for i in range(len(hits)):
        evidence, first = evidence + (1.0 if hits[i, 3] > _DEEP else 0.34), min(first, hits[i, 2])
    return first if evidence >= 1.0 else math.inf


@kernel
def _entry_speed(
    way: Array, start: float, end: float, speed: float, braking: float, grip: float
) -> float:
    """The speed at `start` from which braking along the way gets down to `speed` at `end`."""
    if end < start:
        return math.sqrt(max(speed * speed - 2.0 * braking * (start - end), 0.0))
    while end > start:
        step = min(_STEP, end - start)
        curvature = way[min(int(end / _STEP), len(way) - 1), 3]
        speed = speed_after(
            speed, rate_in_turn(braking, speed, curvature, grip, LEAST_BRAKING), step
        )
        end -= _STEP
    return speed
