"""How far the car has come along a route, and which stretch of it to hand on.

A stretch never comes back to itself, so whoever follows it cannot mistake one pass for another.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Cursor, S, Trajectory
from tenth_planning.routes.router import Route

_APART = 1.0  # m; two passes nearer than this could be confused
_LOOP = 3.0  # m along the route, from which a near point is another pass
_BEHIND = 0.5  # m of a stretch that lie behind the car
_RENEW = 12.0  # m before a stretch's end, from which a longer one is sought


def standing(pose: Pose) -> Trajectory:
    """The trajectory of a car that is to stay where it is."""
    return Trajectory.from_path(pose.apply(np.array([[0.0, 0.0], [0.02, 0.0]])))


class Itinerary:
    def __init__(self, route: Route, car: Car) -> None:
        self.route, self._car = route, car
        self._leg, self._s, self.cross_track = 0, 0.0, 0.0
        self._cut()

    @property
    def leg_left(self) -> float:
        return self.route.legs[self._leg].length - self._s

    @property
    def driven(self) -> float:
        return sum(leg.length for leg in self.route.legs[: self._leg]) + self._s

    @property
    def goals_left(self) -> int:
        """The last goal is left until the car has stopped there."""
        return 1 + sum(mark > self.driven + 1e-6 for mark in self.route.marks[:-1])

    def move_to(self, pose: Pose) -> None:
        s, self.cross_track = self._cursor.locate(pose)
        self._s = self._first + s
        left = self._first + self.reference.length - self._s
        if left < min(_RENEW, self.leg_left - 0.01) and self._s > self._cut_at + 0.5 * left:
            self._cut()

    def next_leg(self) -> bool:
        if self._leg + 1 == len(self.route.legs):
            return False
        self._leg, self._s = self._leg + 1, 0.0
        self._cut()
        return True

    def extend(self, route: Route) -> None:
        """Change to a route that begins with all of this one."""
        self.route = route
        self._cut()

    def _cut(self) -> None:
        leg = self.route.legs[self._leg]
        table = leg.table[min(int(np.searchsorted(leg.s, self._s - _BEHIND)), len(leg.s) - 2) :]
        pairs = cKDTree(table[:, 1:3]).query_pairs(_APART, output_type="ndarray")
        again = pairs[table[pairs[:, 1], S] - table[pairs[:, 0], S] > _LOOP, 1]
        table = table[: again.min(initial=len(table))].copy()
        self._first, self._cut_at = float(table[0, S]), self._s
        table[:, S] -= self._first
        stretch = Trajectory(table, reverse=leg.reverse)
        self.reference = profiled(stretch, self._car, stretch.speed)
        self._cursor = Cursor(self.reference)
