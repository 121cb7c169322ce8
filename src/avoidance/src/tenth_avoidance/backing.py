"""Backing out of a place from which the car cannot go on."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator

from tenth_avoidance.route import present_arc
from tenth_avoidance.route_keeper import RouteKeeper
from tenth_avoidance.trail import Trail
from tenth_core.clearance import Circles
from tenth_core.geometry import Pose
from tenth_core.local_planning import Situation
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import YAW, Trajectory, X

_DISTANCES = (0.7, 1.3, 2.2)  # m
_SEARCH_AGAIN = 2.0  # s between two searches for a place to back to
_SHORTEST = 0.15  # m
_SPEED = 0.7  # m/s
_NOSE_GAP = 0.45  # m
_MOST_ATTEMPTS, _ELSEWHERE, _REST = 4, 3.0, 8.0  # within this many m, before a rest of this many s


def nose_is_shut_in(situation: Situation) -> bool:
    """Whether something is so near ahead that it may be why the car does not move."""
    poses = present_arc(situation, _NOSE_GAP).table[:, X : YAW + 1]
    return bool(situation.clearance.gaps(poses).min() < situation.margins.least + 0.08)


class Backing:
    """Offers a longer way back at each attempt in one place, and after a few gives up a while."""

    def __init__(self, trail: Trail) -> None:
        self._trail, self._place = trail, Pose(math.inf)
        self._attempts, self._again_at = 0, -math.inf
        self._searched_at = -math.inf
        self._untried: list[tuple[Trajectory, Situation]] = []
        self._asked: tuple[Trajectory, int] | None = None  # a way, and the request from its end

    def has_given_up(self, situation: Situation) -> bool:
        if self._place.distance(situation.start.pose) > _ELSEWHERE:
            self._place, self._attempts, self._again_at = situation.start.pose, 0, -math.inf
        if self._attempts >= _MOST_ATTEMPTS:
            self.give_up(situation)
        return situation.time < self._again_at

    def give_up(self, situation: Situation) -> None:
        self._attempts, self._again_at = 0, situation.time + _REST

    def has_failed(self, situation: Situation) -> bool:
        """Whether backing here has been tried twice, or given up."""
        return self.has_given_up(situation) or self._attempts >= 2

    def next_way(self, situation: Situation) -> Trajectory | None:
        """A little way back, which counts as an attempt."""
        ways = self._ways(situation)
        self._attempts += bool(ways)
        return ways[0][0] if ways else None

    def search(self, situation: Situation, now: float) -> None:
        """Begin to look for the nearest place back there from which a plan leads on."""
        if now - self._searched_at > _SEARCH_AGAIN:
            self._searched_at, self._untried = now, self._ways(situation)

    def cancel(self) -> None:
        self._untried, self._asked = [], None

    def planned(
        self, keeper: RouteKeeper, situation: Situation, method: str, now: float
    ) -> Trajectory | None:
        """Carry the `search` on. Gives the way back once such a place has been found."""
        if self._asked and not keeper.detours.waiting(now):
            (way, id), self._asked = self._asked, None
            plan = keeper.detours.latest(now)
            if plan and plan.id == id:
                keeper.detours.take(now)
                if plan.trajectory and situation.start.speed < _SPEED:
                    self._attempts += 1
                    return way
        if self._untried and not keeper.detours.waiting(now):
            way, there = self._untried.pop(0)
            self._asked = way, keeper.ask(there, method, now)
        return None

    def _ways(self, situation: Situation) -> list[tuple[Trajectory, Situation]]:
        ways = [] if self.has_given_up(situation) else list(_ways_back(situation, self._trail))
        return ways[min(self._attempts, len(ways) - 1) :]


def _ways_back(situation: Situation, trail: Trail) -> Iterator[tuple[Trajectory, Situation]]:
    """Ever longer trajectories back over known ground, each with the situation at its end.

    That ground is the car's own trail, short of whatever has been seen on it since. A car with a
    rear lidar and no trail may back straight.
    """
    car, start, reverse = situation.car, situation.start, not situation.reference.reverse
    path = trail.way_back(start, reverse)
    if (path is None or path.length < _DISTANCES[0]) and (car.has_rear_lidar or not reverse):
        turned = start._replace(yaw=start.yaw + math.pi, curvature=0.0)
        straight = present_arc(replace(situation, start=turned), _DISTANCES[-1])
        path = Trajectory(straight.table, False, reverse)
    if path is None:
        return
    clearance = situation.clearance._replace(body=Circles.covering(car.body, reverse))
    gaps = clearance.gaps(path.table[:, X : YAW + 1]).min(axis=1)
    too_near = gaps < min(gaps[0] - 0.01, 0.02)
    for each in situation.movers:
        apart = ((path.points - (each.x, each.y)) ** 2).sum(axis=1) ** 0.5
        too_near |= apart < each.radius + car.body.length
    free = float(path.s[too_near].min(initial=path.length + 0.1)) - 0.1
    for distance in sorted({min(each, free) for each in _DISTANCES} if free > _SHORTEST else ()):
        end = path.at(distance)
        there = end._replace(s=0.0, yaw=end.yaw - math.pi, curvature=-end.curvature, speed=0.0)
        place = situation.reference.project(end.x, end.y, situation.place.s)
        way = profiled(path.section(0.0, distance), car, _SPEED)
        yield way, replace(situation, start=there, place=place)
