"""Takes goals, and has the car drive to them: one leg at a time, as the switcher's reference.

Routes start from rest, so a moving car first brakes along what it is driving. When the way stays
shut, the unmapped obstacles that have been seen are drawn on the map and the route is planned
again. While there is none the car keeps its old one, and so drives on if the way opens.

A car that stands where it cannot set off along its line is first driven onto it by a route.
"""

from __future__ import annotations

import logging
import math
from typing import NamedTuple, Sequence

import numpy as np
from scipy.spatial import cKDTree

from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Array, Pose
from tenth_core.signals import CarState, Health
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_planning.routes.floor import Floor, Goal
from tenth_planning.routes.itinerary import Itinerary, standing
from tenth_planning.routes.joining import route_onto, why_not_on
from tenth_planning.routes.router import Route, Router

IDLE = "idle"  # the car is on somebody else's line
WAITING, STOPPING, DRIVING, ARRIVED = "waiting", "stopping", "driving", "arrived"
NO_ROUTE = "no_route"

_AT_REST = 0.04  # m/s
_SETTLED = 0.4  # s at rest
_STALLED = 6.0  # s without progress, after which a fresh route may help
_RETRY = 3.0  # s between two tries while there is no route
_CLEAR = 2.0  # m from any obstacle, so that it is not avoidance that took the car off its route
_NEAR_END = 0.3  # m
_ON_THE_SPOT = (0.11, 0.2)  # m and rad
_CORRECTIONS = 2  # at the last goal, after which near enough will do
_BERTH = 0.07  # m round an obstacle, and as much again each time that the same place is shut
_STRANDED = 3.0  # s at rest, after which a car that has been on its line is judged again
_log = logging.getLogger(__name__)


class Status(NamedTuple):
    state: str  # one of the above
    reason: str


class Navigator:
    def __init__(self, router: Router, line: Trajectory) -> None:
        """`line` is what the car drives until it is given a goal."""
        self.router = router
        self.goals: list[Goal] = []  # those not yet reached
        self.status = Status(IDLE if line.speed.any() else WAITING, "no goal yet")
        self._reference = self._handed_on = line
        self._itinerary: Itinerary | None = None
        self._state: CarState | None = None
        self._now = self._moved_at = self._planned_at = -math.inf
        self._obstacles, self._shut_at, self._shuts = np.empty((0, 2)), Pose(math.inf), 0
        self._corrections, self._furthest = 0, (0.0, -math.inf)  # m along the route, and when
        self.joining: Trajectory | None = None  # the line that the route leads onto
        self._judged_at, self._set_off = Pose(math.inf), False

    @property
    def route(self) -> Route:
        return self._itinerary.route if self._itinerary else Route()

    def health(self) -> Health:
        state, reason = self.status
        return Health(True, state if state == NO_ROUTE else "", f"{state}: {reason}")

    def go_to(self, goals: Sequence[Goal]) -> None:
        """Drop whatever the car is doing for these. Impossible ones raise, and change nothing."""
        self.router.check(goals, self._state.pose if self._state else None)
        self.goals, self._obstacles, self._corrections = list(goals), np.empty((0, 2)), 0
        self.joining = None
        self._stop("a new goal")

    def plan_again(self, reason: str) -> None:
        if self.goals:
            self._stop(reason)

    def add(self, goal: Goal) -> None:
        """One more goal after those that are left. An impossible one raises, and is left out."""
        if self.joining or not self.goals:
            self.go_to([goal])
            return
        self.router.check([self.goals[-1], goal])
        if self._itinerary:  # also while its way is shut: `_drive` counts the goals by it
            floor = self.router.floor.with_obstacles(self._obstacles, _BERTH)
            route = self.router.extended(self._itinerary.route, goal, floor)
            self._itinerary.extend(route)
        self.goals.append(goal)

    def follow(self, legs: Sequence[Trajectory]) -> None:
        """Drive legs that were planned elsewhere. The last one's end is the goal."""
        self.goals = [Goal(*legs[-1].poses[-1].tolist())]
        self._begin(Route(tuple(legs), (sum(leg.length for leg in legs),)), "as given")

    def on_line(self, line: Trajectory) -> None:
        """Give up the goals for a line."""
        self.goals, self._itinerary, self._reference = [], None, line
        self.joining, self._judged_at, self._set_off = None, Pose(math.inf), False
        self._enter(IDLE, "driving a line")

    def on_other_line(self, line: Trajectory) -> None:
        """Hear that somebody else has given the car a line, which counts until there is a goal."""
        if self.joining and np.array_equal(line.points, self.joining.points):
            self.joining = line
        elif self.joining or (self.status.state == IDLE and not self._set_off):
            status = Status(IDLE, "driving a line") if self.joining else self.status
            self.on_line(line)
            self._handed_on, self.status = line, status
        elif self.status.state == IDLE:
            self._reference = self._handed_on = line

    def on_state(
        self, state: CarState, now: float, shut_for: float = 0.0, obstacles: Array | None = None
    ) -> Trajectory | None:
        """A new reference, when there is one.

        `shut_for` is how long the way has been shut, and `obstacles` (n, 2) are the unmapped still
        points that the car knows of.
        """
        if not state.finite:
            return None
        if not -math.inf < self._now <= now:  # the clock has started, or started again
            self._moved_at = self._planned_at = now
            self._furthest = self._furthest[0], now
        if abs(state.speed) > _AT_REST or not state.sure:
            self._moved_at = now
        self._state, self._now = state, now
        seen = np.empty((0, 2)) if obstacles is None else obstacles
        if self.status.state == IDLE or (self.joining and not self.goals):
            self._judge(state)
        elif self.status.state == STOPPING and now - self._moved_at >= _SETTLED:
            self._plan(state.pose, seen, self.status.reason)
        elif self._itinerary:
            self._drive(self._itinerary, state.pose, shut_for, seen)
        elif self.goals and self.status.state == NO_ROUTE and now - self._planned_at > _RETRY:
            self._plan(state.pose, seen, "trying again")
        if self._reference.stands and state.pose.distance(self._reference.at(0).pose) > 0.1:
            self._reference = standing(state.pose)  # it has been carried, or found elsewhere
        changed, self._handed_on = self._reference is not self._handed_on, self._reference
        return self._reference if changed else None

    def _enter(self, state: str, reason: str) -> None:
        self.status = Status(state, reason)

    def _judge(self, state: CarState) -> None:
        """Whether the car can follow its line from where it stands, once for each such place."""
        pose, line = state.pose, self.joining or self._reference
        self._set_off |= abs(state.speed) > 0.3
        resting = self._now - self._moved_at > _STRANDED or not self._set_off
        if not (resting and state.sure) or line.stands:
            return
        if Goal(*pose).is_met_by(self._judged_at, (0.3, 0.3)):
            return
        self._judged_at = pose
        if not (reason := why_not_on(line, pose, self.router.grid.wall_distance)):
            if self.joining:
                self.on_line(line)
            return
        self.joining = line
        try:
            route = route_onto(line, pose, self.router)
        except JobError as error:
            self._reference, self._set_off = standing(pose), True
            self._enter(NO_ROUTE, f"{reason}, and {error}; it stands until it is put elsewhere")
            _log.warning("%s", self.status.reason)
            return
        _log.warning("%s; it joins the line by a route of %.1f m", reason, route.length)
        self.goals, self._moved_at = [Goal(*route.legs[-1].poses[-1].tolist())], self._now
        self._begin(route, "to join the line")

    def _stop(self, reason: str) -> None:
        self._itinerary = None
        self._enter(STOPPING, reason)
        if self._state is None:
            return
        pose, speed, line = self._state.pose, abs(self._state.speed), self._reference
        if speed < 0.3 or not line.speed.any():
            self._reference = standing(pose)
            return
        car = self.router.car
        s = line.project(pose.x, pose.y, heading=pose.yaw + math.pi * line.reverse).s
        way = line.section(s, 0.3 * speed + speed**2 / car.limits.braking)
        self._reference = profiled(way, car, np.minimum(way.speed, speed))

    def _drive(self, itinerary: Itinerary, pose: Pose, shut_for: float, seen: Array) -> None:
        itinerary.move_to(pose)
        del self.goals[: len(self.goals) - itinerary.goals_left]
        self._reference = itinerary.reference
        if itinerary.driven > self._furthest[0] + 0.1:
            self._furthest = itinerary.driven, self._now
        rested = self._now - max(self._moved_at, self._planned_at)
        in_the_clear = rested >= _SETTLED and (np.hypot(*(seen - pose[:2]).T) > _CLEAR).all()
        if itinerary.leg_left < _NEAR_END and rested >= _SETTLED:
            self._end_leg(itinerary, pose, seen)
        elif self.status.state == NO_ROUTE and self._moved_at > self._planned_at + 0.5:
            self._enter(DRIVING, "the way has opened")
        elif self.status.state == NO_ROUTE and rested < _RETRY:
            return
        elif shut_for > self.router.gains.patience and rested >= _SETTLED:
            self._shuts = self._shuts + 1 if pose.distance(self._shut_at) < 1.5 else 1
            self._shut_at = pose
            self._plan(pose, seen, "the way was shut")
        elif in_the_clear and abs(itinerary.cross_track) > _ON_THE_SPOT[0]:
            self._plan(pose, seen, "the car stopped off its route")
        elif rested >= _SETTLED and self._now - max(self._furthest[1], self._planned_at) > _STALLED:
            self._plan(pose, seen, "the car was held up")

    def _end_leg(self, itinerary: Itinerary, pose: Pose, seen: Array) -> None:
        if itinerary.next_leg():
            self._reference, self._moved_at = itinerary.reference, self._now
            if not Goal(*self._reference.poses[0]).is_met_by(pose, _ON_THE_SPOT):
                self._plan(pose, seen, "the car stopped off its route")
        elif (
            self.joining
            or self._corrections >= _CORRECTIONS
            or self.goals[-1].is_met_by(pose, _ON_THE_SPOT)
        ):
            self._arrive(pose)
        else:
            self._corrections += 1
            self._plan(pose, seen, "the car stopped beside the goal")
            if self.status.state == NO_ROUTE:
                self._arrive(pose)

    def _arrive(self, pose: Pose) -> None:
        goal, self._corrections = self.goals[-1], 0
        if self.joining:
            self.on_line(self.joining)
            return
        self.goals, self._itinerary, self._reference = [], None, standing(pose)
        self._enter(ARRIVED, f"{math.dist(pose[:2], goal[:2]):.2f} m from {goal}")

    def _plan(self, pose: Pose, seen: Array, reason: str) -> None:
        """With all obstacles met on this trip if possible: an older one may have gone since."""
        self._planned_at, older = self._now, self._obstacles
        if len(older) and len(seen):
            older = older[cKDTree(seen).query(older)[0] > _BERTH]
        for points in (np.vstack([older, seen]), seen)[: 2 if len(older) else 1]:
            try:
                route = self.router.plan(pose, self.goals, self._floor_with(points, pose))
            except (InputError, JobError) as error:
                self._enter(NO_ROUTE, str(error))
                continue
            self._obstacles = points
            if route.legs:
                self._begin(route, reason)
            else:
                self._arrive(pose)
            return
        self._shuts = 0

    def _floor_with(self, points: Array, pose: Pose) -> Floor:
        """Obstacles get a berth, but not one that takes in the car itself."""
        body, berth = self.router.car.body, _BERTH * min(max(self._shuts, 1), 4)
        along, across = pose.compose(Pose(body.centre)).inverse().apply(points).T
        beyond = np.abs([along, across]).T - (0.5 * body.length, 0.5 * body.width)
        gaps = np.hypot(*np.maximum(beyond, 0.0).T) - 2.0 * self.router.floor.grid.resolution
        floor = self.router.floor.with_obstacles(points[gaps > berth], berth)
        return floor.with_obstacles(points[(gaps > -0.02) & (gaps <= berth)], 0.0)

    def _begin(self, route: Route, reason: str) -> None:
        self._itinerary = Itinerary(route, self.router.gentle_car)
        self._reference, self._furthest = self._itinerary.reference, (0.0, self._now)
        self._enter(DRIVING, f"{route.length:.1f} m to {self.goals[-1]}: {reason}")
