"""The stop that safety holds ready, and whether it is still clear of what the lidar sees.

Each command is played through the car's model, followed by a stop along the trajectory. When that
would slide, or stray and come near something, the tracker or its trajectory cannot be trusted.
The stop is then made now: along that trajectory, the last one that was clear, or an arc.
This is a model predictive safety filter (Wabersich and Zeilinger 2021), with a few fixed backups.
"""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Model, Motion, model_from, model_step, servo_step, wheel_angle
from tenth_core.geometry import GRAVITY, Array, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.pursuit import course_of, pursuit_curvature, steer_for_arc
from tenth_core.speed_profile import rate_in_turn
from tenth_core.trajectory import Cursor, Trajectory, project_near, waypoint_at
from tenth_safety.collision_monitor import LEAST_BRAKING, stopping_grip

_LOOKAHEAD = (0.6, 0.3)  # the least, m, and for each m/s, s
_PREVIEW = 0.1  # s
_DAMPING = 0.11  # s
_STEP = 0.02  # s
_LONGEST = 4.0  # s
_HELD = 0.05  # s for which a command is taken to hold
_ASTRAY = 0.1  # m from the trajectory
_ON_PLAN = (0.04, 0.04, 0.6, 0.08)  # m, rad of course, rad/s, and rad of steering still to come
_NEAR = 0.08  # m from a hit
_FAST = 3.0  # m/s
_SLIDING = (1.6, 0.2)  # rear slip times the stiffness, and rad; beyond both, a spin is near
_EASE_FROM = 1.1  # the same product
_SATURATED = 3.0  # and where a brush tyre has no more to give
_BEYOND_PLAN = 1.15  # of the trajectory's braking, at its speed
_MOST_ALARMS, _MOST_FAR_ALARMS = 2, 10  # commands running
_AMPLE = 0.25  # m; more clearance than this is worth nothing
_ARCS = (0.0, 0.3, -0.3, 0.6, -0.6, 1.0, -1.0)  # shares of the tightest turn at each speed
_NO_TABLE = np.zeros((0, 7))


class Backup(NamedTuple):
    """How to steer during a stop."""

    cursor: Cursor | None = None  # along this trajectory,
    arc: float = 0.0  # or else with this share of the tightest turn


class _Outcome(NamedTuple):
    clearance: float  # m; or, for a contact, minus the speed at it
    astray: float  # the same, where the car is off its trajectory
    margin: float = _NEAR  # that it should have


class WayOut:
    def __init__(self) -> None:
        self.backup: Backup | None = None  # None holds the steering as it is
        self._clear: Cursor | None = None
        self._alarms = 0

    def warm_up(self, car: Car, numbers: Array) -> None:
        cursor = Cursor(Trajectory.from_path(np.array([[0.0, 0.0], [9.0, 0.0]])))
        motion = Motion(0.0, 1.0, 0.0, 2.0, 0.0, 0.0, 0.0)
        self.allows(car, numbers, motion, (cursor, 0.0, False), lambda: np.ones((1, 2)))

    def eased(self, car: Car, model: Model, motion: Motion, braking: float) -> float:
        """How much of `braking` the stop may use now, m/s^2."""
        path = _path(self.backup or Backup(), motion)[:3]
        return _eased(model, motion, float(braking), car.limits.braking, path)

    def steering(self, model: Model, motion: Motion, braking: float) -> float | None:
        """The wheels' angle for the stop. `motion` is the car when they will have taken it."""
        if self.backup is None:
            return None
        table, closed, s, reverse = _path(self.backup, motion)
        return _steer(
            np.array(model), motion, (table, closed, s), self.backup.arc, reverse, braking
        )

    def allows(
        self,
        car: Car,
        numbers: Array,
        motion: Motion,
        offer: tuple[Cursor, float, bool],
        points: Callable[[], Array],
    ) -> bool:
        """Whether a command may pass. If not, `backup` is the stop to make in its place.

        `motion` is the car as the command begins to act. `offer` is the trajectory, the steering
        command, and whether the collision monitor has something in the way.
        """
        cursor, command, blocked = offer
        self.backup = Backup(cursor)
        if not blocked and _is_on_plan(numbers, motion, _path(self.backup, motion)[:3], command):
            self._clear, self._alarms = cursor, 0
            return True
        way = _play(car, numbers, motion, self.backup, command)
        if way[0, 4] > _ASTRAY and car.chassis.tyres_saturate:
            slide, most = (
                way[:, 5].max(),
                max(_SLIDING[0] / car.chassis.rear_stiffness, _SLIDING[1]),
            )
            if slide > most and slide > 1.1 * _play(car, numbers, motion, self.backup)[:, 5].max():
                return False
        if blocked or way[:, 4].max() > _ASTRAY:
            seen = points()
            outcome = _judge(car, way, seen)
            outcome = outcome._replace(margin=_margin(way))
            if outcome.astray < outcome.margin or outcome.clearance < 0.5 * outcome.margin:
                self._alarms += 1
                return self._can_wait(way, outcome, blocked) or self._keeps_to_it(
                    car, numbers, motion, seen, (cursor, outcome, way[0, 4])
                )
        self._clear, self._alarms = cursor, 0
        return True

    def _can_wait(self, way: Array, outcome: _Outcome, braking: bool) -> bool:
        """Hits at the far end of a stop that has begun are often the floor, and soon gone."""
        far = outcome.astray >= outcome.margin and outcome.clearance > -0.75 * way[0, 3]
        return far and braking and self._alarms <= _MOST_FAR_ALARMS

    def _keeps_to_it(
        self,
        car: Car,
        numbers: Array,
        motion: Motion,
        seen: Array,
        offer: tuple[Cursor, _Outcome, float],
    ) -> bool:
        """Whether to stay with a trajectory whose stop is not clear."""
        cursor, outcome, cross_track = offer
        others = self._others(cursor)
        clear = self._choose(car, numbers, motion, seen, others) > _NEAR
        along_it = self.backup == others[0]
        # A car that is on its trajectory, and could still stop along it, is in no hurry.
        if clear and along_it and cross_track < 0.5 * _ASTRAY and self._alarms <= _MOST_ALARMS:
            return True
        if outcome.astray < outcome.margin or (clear and not along_it):
            return False
        self.backup = others[0]  # with no better way, the speed guard brakes for what is on it
        return True

    def reconsider(self, car: Car, numbers: Array, motion: Motion, points: Array) -> None:
        """During a stop that `allows` has called for."""
        if self.backup:
            others = self._others(self.backup.cursor)
            self._choose(car, numbers, motion, points, [self.backup, *others])

    def _others(self, cursor: Cursor | None) -> list[Backup]:
        along = [Backup(each) for each in dict.fromkeys((cursor, self._clear)) if each]
        return along + [Backup(None, share) for share in _ARCS]

    def _choose(
        self, car: Car, numbers: Array, motion: Motion, points: Array, backups: list[Backup]
    ) -> float:
        """The first that is clear, or else the clearest."""
        best = -math.inf
        for backup in backups:
            clearance = _judge(car, _play(car, numbers, motion, backup), points).clearance
            if clearance > best + 0.02:
                self.backup, best = backup, clearance
            if best > _NEAR:
                break
        return best


def _path(backup: Backup, motion: Motion) -> tuple[Array, bool, float, bool]:
    if backup.cursor is None:
        return _NO_TABLE, False, 0.0, motion.speed < 0.0
    trajectory, s = backup.cursor.trajectory, backup.cursor.locate(motion.pose).s
    return trajectory.table, bool(trajectory.closed), float(s), bool(trajectory.reverse)


def _play(
    car: Car, numbers: Array, motion: Motion, backup: Backup, command: float = math.nan
) -> Array:
    tyres = (car.limits.braking, stopping_grip(car))
    return _roll_out(numbers, motion, _path(backup, motion)[:3], (backup.arc, command), tyres)


def _margin(way: Array) -> float:
    """Less for a slow car, and for one that barely strays: its line may leave little more."""
    return _NEAR * float(min(way[0, 3] / _FAST, max(way[:, 4].max() / (2.5 * _ASTRAY), 0.5), 1.0))


def _judge(car: Car, way: Array, points: Array) -> _Outcome:
    body = (car.body.centre, 0.5 * car.body.length, 0.5 * car.body.width)
    return _Outcome(*_clearances(way, points, body))


@leaf_kernel
def _eased(
    model: Model, now: Motion, braking: float, most: float, path: tuple[Array, bool, float]
) -> float:
    """Braking unloads the rear tyres, so a stop eases off while they slide.

    A fast trajectory has them slide a little, and to brake less than it does would miss the bend.
    """
    (table, closed, s), planned = path, 0.0
    if len(table):
        _, _, _, _, _, speed, change = waypoint_at(table, closed, s)
        planned = _BEYOND_PLAN * -change * min(max(now.speed, 0.0) / max(speed, 0.1), 1.1) ** 4
    slip = model.saturation * model.rear_stiffness * abs(now.lateral_speed) / max(now.speed, 1.0)
    share = min(max(1.0 - 2.0 * (slip - _EASE_FROM), 0.3), 1.0)
    return max(share * braking, min(max(_SATURATED - slip, 0.0), 1.0) * min(planned, most))


@leaf_kernel
def _is_on_plan(
    numbers: Array, now: Motion, path: tuple[Array, bool, float], command: float
) -> bool:
    """A tracker that holds the car so closely can brake later than the backups could."""
    _, x, y, course, curvature, speed, _ = waypoint_at(*path)
    near = (now.x - x) ** 2 + (now.y - y) ** 2 < _ON_PLAN[0] ** 2
    along = abs(wrap_kernel(course_of(now, False) - course)) < _ON_PLAN[1]
    turning = abs(now.yaw_rate - now.speed * curvature) < _ON_PLAN[2]
    calm = abs(wheel_angle(model_from(numbers), command) - now.steer) < _ON_PLAN[3]
    return near and along and turning and calm and now.speed < 1.05 * speed + 0.2


@leaf_kernel
def _steer(
    numbers: Array,
    now: Motion,
    path: tuple[Array, bool, float],
    arc: float,
    reverse: bool,
    braking: float,
) -> float:
    model, (table, closed, s) = model_from(numbers), path
    if len(table):
        goal = s + max(_LOOKAHEAD[0], _LOOKAHEAD[1] * abs(now.speed))
        curvature = pursuit_curvature(table, closed, goal, now.x, now.y, course_of(now, reverse))
        # Pursuit alone turns in early, which takes grip from the braking before a hairpin.
        _, x, y, course, _, _, _ = waypoint_at(table, closed, s)
        curvature -= pursuit_curvature(table, closed, goal, x, y, course)
        curvature += waypoint_at(table, closed, s + _PREVIEW * abs(now.speed))[4]
    else:
        by_grip = 0.75 * model.friction * GRAVITY / max(now.speed**2, 1e-6)
        curvature = arc * min(by_grip, math.tan(model.steer_limit) / model.wheelbase)
    return steer_for_arc(model, now, curvature, reverse, -braking, _DAMPING)


@kernel
def _roll_out(
    numbers: Array,
    now: Motion,
    path: tuple[Array, bool, float],
    steering: tuple[float, float],
    tyres: tuple[float, float],
) -> Array:
    """Rows of x, y, yaw, speed, distance from the trajectory and rear slip, until the stop."""
    model, (table, closed, s), (arc, command) = model_from(numbers), path, steering
    way, astray, lag = np.zeros((round(_LONGEST / _STEP), 6)), 0.0, model.steer_lag
    for k in range(len(way)):
        if len(table):
            s, astray = project_near(table, closed, now.x, now.y, s + _STEP * now.speed)
        way[k, 0], way[k, 1], way[k, 2], way[k, 3] = now.x, now.y, now.yaw, now.speed
        way[k, 4], way[k, 5] = abs(astray), abs(now.lateral_speed) / max(now.speed, 1.0)
        if now.speed < 0.3 or (len(table) and not closed and s >= table[-1, 0]):
            return way[: k + 1]
        braking = rate_in_turn(tyres[0], 1.0, now.speed * now.yaw_rate, tyres[1], LEAST_BRAKING)
        braking = _eased(model, now, braking, tyres[0], (table, closed, s))
        if k * _STEP < _HELD and not math.isnan(command):
            planned = -waypoint_at(table, closed, s)[6]
            target, braking = wheel_angle(model, command), min(max(planned, 0.0), braking)
        else:
            course = course_of(now, False) + 0.5 * lag * now.yaw_rate
            x = now.x + lag * now.speed * math.cos(course)
            y = now.y + lag * now.speed * math.sin(course)
            yaw = now.yaw + lag * now.yaw_rate
            then = Motion(x, y, yaw, now.speed, now.lateral_speed, now.yaw_rate, now.steer)
            ahead = (table, closed, s + lag * now.speed)
            target = _steer(numbers, then, ahead, arc, False, braking)
            target = min(max(target, wheel_angle(model, -math.inf)), wheel_angle(model, math.inf))
        for _ in range(2):
            wheels = servo_step(model, now.steer, target, 0.5 * _STEP)
            now = model_step(model, now, wheels, -braking, 0.5 * _STEP)
    return way


@kernel
def _clearances(way: Array, points: Array, body: tuple[float, float, float]) -> tuple[float, float]:
    """The fields of `_Outcome`. A lone hit may be noise, so the third nearest counts."""
    centre, half_length, half_width = body
    reach = math.hypot(half_length, half_width) + _AMPLE
    coses, sines = np.cos(way[:, 2]), np.sin(way[:, 2])
    stride, nearest = _STEP * (1.2 * way[0, 3] + 1.0), np.full((2, 3), _AMPLE)
    for i in range(len(points)):
        k, least, least_astray = 0, _AMPLE, _AMPLE
        while k < len(way):
            dx = points[i, 0] - way[k, 0] - centre * coses[k]
            dy = points[i, 1] - way[k, 1] - centre * sines[k]
            beyond = math.sqrt(dx * dx + dy * dy) - reach
            if beyond < 0.0:
                along = max(abs(coses[k] * dx + sines[k] * dy) - half_length, 0.0)
                across = max(abs(coses[k] * dy - sines[k] * dx) - half_width, 0.0)
                gap = math.sqrt(along * along + across * across)
                if gap == 0.0 and k == 0:  # what is inside the body already is the car itself
                    break
                gap = gap or -way[k, 3]
                least = min(least, gap)
                least_astray = min(least_astray, gap) if way[k, 4] > _ASTRAY else least_astray
            k += max(int(min(beyond / stride, len(way))), 1)
        for kind, gap in enumerate((least, least_astray)):
            for rank in range(3):
                nearest[kind, rank], gap = (
                    min(nearest[kind, rank], gap),
                    max(nearest[kind, rank], gap),
                )
    return nearest[0, 2], nearest[1, 2]
