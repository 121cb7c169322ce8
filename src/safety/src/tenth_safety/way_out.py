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
from tenth_core.car_model import Model, Motion
from tenth_core.geometry import Array
from tenth_core.stopping import stopping_grip
from tenth_core.trajectory import Cursor, Trajectory
from tenth_safety.backup_stop import (
    ASTRAY,
    clearances,
    confined,
    eased_braking,
    is_on_plan,
    roll_out,
    stop_steering,
)

_NEAR = 0.08  # m from a hit
_FAST = 3.0  # m/s
_SLIDING = (1.6, 0.2)  # rear slip times the stiffness, and rad; beyond both, a spin is near
_MOST_ALARMS, _MOST_FAR_ALARMS = 2, 10  # commands running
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
        self.confine(numbers, motion, cursor, 0.0)
        self.allows(car, numbers, motion, (cursor, 0.0, False), lambda: np.ones((1, 2)))

    def eased(self, car: Car, model: Model, motion: Motion, braking: float) -> float:
        """How much of `braking` the stop may use now, m/s^2."""
        path = _path(self.backup or Backup(), motion)[:3]
        return eased_braking(model, motion, float(braking), car.limits.braking, path)

    def steering(self, model: Model, motion: Motion, braking: float) -> float | None:
        """The wheels' angle for the stop. `motion` is the car when they will have taken it."""
        if self.backup is None:
            return None
        table, closed, s, reverse = _path(self.backup, motion)
        return stop_steering(
            np.array(model), motion, (table, closed, s), self.backup.arc, reverse, braking
        )

    def confine(self, numbers: Array, motion: Motion, cursor: Cursor, command: float) -> float:
        """A steering command, held near to what following the trajectory takes."""
        return confined(numbers, motion, _path(Backup(cursor), motion)[:3], command)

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
        if not blocked and is_on_plan(numbers, motion, _path(self.backup, motion)[:3], command):
            self._clear, self._alarms = cursor, 0
            return True
        way = _play(car, numbers, motion, self.backup, command)
        if way[0, 4] > ASTRAY and car.chassis.tyres_saturate:
            slide, most = (
                way[:, 5].max(),
                max(_SLIDING[0] / car.chassis.rear_stiffness, _SLIDING[1]),
            )
            if slide > most and slide > 1.1 * _play(car, numbers, motion, self.backup)[:, 5].max():
                return False
        if blocked or way[:, 4].max() > ASTRAY:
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
        if clear and along_it and cross_track < 0.5 * ASTRAY and self._alarms <= _MOST_ALARMS:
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
    return roll_out(numbers, motion, _path(backup, motion)[:3], (backup.arc, command), tyres)


def _margin(way: Array) -> float:
    """Less for a slow car, and for one that barely strays: its line may leave little more."""
    return _NEAR * float(min(way[0, 3] / _FAST, max(way[:, 4].max() / (2.5 * ASTRAY), 0.5), 1.0))


def _judge(car: Car, way: Array, points: Array) -> _Outcome:
    body = (car.body.centre, 0.5 * car.body.length, 0.5 * car.body.width)
    return _Outcome(*clearances(way, points, body))
