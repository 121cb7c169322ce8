"""Routes from a pose through goals, by any of the planners, checked and given speeds."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.car import Car, Limits
from tenth_core.collision import body_clearance
from tenth_core.curves import distances_along
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Array, Pose, wrap
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_planning.routes.arcs import Arcs
from tenth_planning.routes.astar import astar
from tenth_planning.routes.band import smoothed
from tenth_planning.routes.corners import corners
from tenth_planning.routes.floor import Floor, Goal, what_is_at
from tenth_planning.routes.gains import PLANNERS, RouteGains
from tenth_planning.routes.hybrid import hybrid
from tenth_planning.routes.rounding import rounded
from tenth_planning.routes.rrt import rrt
from tenth_planning.routes.rules import Pace, Rules, poses_at

_THERE = (0.1, 0.15)  # m and rad from a goal, within which no route is needed
_FULL_LOCK = 0.98  # of the car's tightest curvature, beyond which a route cannot be steered
_LOOK_ON = 2.0  # m towards the next goal, which tell the way on from this one


class Route(NamedTuple):
    """The car stops between two legs, and changes direction. With no legs it is there already."""

    legs: tuple[Trajectory, ...] = ()
    marks: tuple[float, ...] = ()  # the distance driven when each goal is reached, m

    @property
    def length(self) -> float:
        return sum(leg.length for leg in self.legs)

    @property
    def duration(self) -> float:
        return sum(float(leg.times[-1]) for leg in self.legs)


class Router:
    """Plans on one map, whose distances it measures once."""

    def __init__(self, grid: Grid, car: Car, gains: RouteGains, seed: int = 0) -> None:
        self.car, self.gains = car, gains
        self.grid, self._rng = grid, np.random.default_rng([seed, 7])

    @property
    def floor(self) -> Floor:
        return _floor_of(self.grid, self.gains.unknown_is_free)

    @property
    def gentle_car(self) -> Car:
        """The car with the limits that hold on routes."""
        pace, limits = Pace.of(self.car, self.gains), self.car.limits
        rates = (
            min(self.gains.pace.acceleration, a) for a in (limits.acceleration, limits.braking)
        )
        return replace(
            self.car, limits=Limits(pace.top_speed, pace.reverse_speed, pace.grip, *rates)
        )

    def warm_up(self) -> None:
        """Make the first call of every kernel of every planner, and measure the map."""
        cells = np.zeros((60, 90), np.int8)
        cells[:25, 44:46] = OCCUPIED
        for planner in PLANNERS:
            gains = RouteGains(planner, rrt=replace(RouteGains().rrt, samples=100, time_budget=60))
            Router(Grid(cells, 0.1), Car(), gains).plan(Pose(1.0, 1.0, 1.0), [Goal(8.0, 1.0)])
        self.floor.with_obstacles(np.zeros((1, 2)), 0.0)

    def plan(self, start: Pose, goals: Sequence[Goal], floor: Floor | None = None) -> Route:
        """A route from rest at `start`, through `goals` in order, to rest at the last.

        `floor` stands in for the map's own, to add obstacles. An end where the car cannot stand
        is an `InputError`, and an end that it cannot get to a `JobError`.
        """
        start, goals = Pose(*map(float, start)), [Goal(*map(float, goal)) for goal in goals]
        self._check_point(Goal(*start), "the start")
        self._check_body(floor or self.floor, Goal(*start), "the start")
        self.check(goals, start, floor)
        floor, names = floor or self.floor, _names(goals)
        legs: list[Trajectory] = []
        marks = []
        for name, goal, after in zip(names, goals, [*goals[1:], None]):
            try:
                legs += self._trip_towards(floor, start, goal, after)
            except JobError as error:
                raise JobError(f"no route to {name} {goal}: {error}") from None
            start = Pose(*legs[-1].poses[-1].tolist()) if legs else start
            marks.append(sum(leg.length for leg in legs))
        return Route(self._paced(legs, floor), tuple(marks))

    def extended(self, route: Route, goal: Goal, floor: Floor) -> Route:
        """`route`, and on from its end to one more goal."""
        more = self.plan(Pose(*route.legs[-1].poses[-1]), [goal], floor)
        legs = self._paced([*route.legs, *more.legs], floor)
        return Route(legs, (*route.marks, route.length + more.length))

    def check(
        self, goals: Sequence[Goal], start: Pose | None = None, floor: Floor | None = None
    ) -> None:
        """Raise at once for a goal where the car cannot stand, or that is cut off."""
        ends = [("the start", Goal(*start))] if start else []
        ends += zip(_names(goals), goals)
        for name, end in ends:
            self._check_point(end, name)
        floor = floor or self.floor
        for name, end in ends[bool(start) :]:
            self._check_body(floor, end, name)
        for before, after in zip(ends, ends[1:]):
            self._check_joined(floor, before, after)

    def _paced(self, legs: Sequence[Trajectory], floor: Floor) -> tuple[Trajectory, ...]:
        """Legs that follow on, joined where they run the same way, from rest to rest."""
        pace, gentle = Pace.of(self.car, self.gains), self.gentle_car
        result = []
        for reverse, run in itertools.groupby(legs, lambda leg: leg.reverse):
            rows = np.vstack([leg.table[min(k, 1) :] for k, leg in enumerate(run)])
            leg = Trajectory.from_path(
                rows[:, 1:3], yaw=rows[:, 3], curvature=rows[:, 4], reverse=reverse
            )
            gaps = body_clearance(floor.distance, leg.poses, self.car.body, pace.ample_gap)
            cap = pace.crawl + np.maximum(gaps - pace.least_gap, 0.0) / pace.gap_time
            cap = np.minimum(cap, _steering_speeds(leg, gentle))
            result.append(profiled(leg, gentle, cap, start_speed=0.0))
        return tuple(result)

    def _trip_towards(
        self, floor: Floor, start: Pose, goal: Goal, after: Goal | None
    ) -> list[Trajectory]:
        """To a goal; if its heading is free, half turned to the way on where that costs little."""
        legs = self._trip(floor, start, goal)
        if after is None or not legs or not math.isnan(goal.yaw):
            return legs
        arrival = Pose(*legs[-1].poses[-1].tolist())
        way = astar(floor, arrival, after, self.gains.margin)
        if way is None:
            return legs
        x, y = (np.interp(_LOOK_ON, distances_along(way), each) for each in way.T)
        turn = wrap(math.atan2(y - goal.y, x - goal.x) - arrival.yaw)
        turned = goal._replace(yaw=arrival.yaw + 0.5 * turn)
        if abs(turn) < 0.3 or self._gap(floor, poses_at(turned)) < self.gains.gap:
            return legs
        try:
            other = self._trip(floor, start, turned)
        except JobError:
            return legs
        longer = Route(tuple(other)).length - Route(tuple(legs)).length
        return other if len(other) <= len(legs) and longer < 2.0 / self.car.max_curvature else legs

    def _trip(self, floor: Floor, start: Pose, goal: Goal) -> list[Trajectory]:
        if goal.is_met_by(start, _THERE):
            return []
        rules = Rules.of(floor, self.car, self.gains, start, goal)
        legs = self._search(floor, rules, start, goal).legs()
        tightest, free_end = _FULL_LOCK * self.car.max_curvature, math.isnan(goal.yaw)
        legs = [smoothed(leg, rules, tightest, free_end and leg is legs[-1]) for leg in legs]
        for leg in legs:
            touches = body_clearance(floor.distance, leg.poses, self.car.body, 0.01) == 0.0
            if touches.any():
                raise JobError(f"the car would touch a wall at {Goal(*leg.points[touches][0])}")
        return legs

    def _search(self, floor: Floor, rules: Rules, start: Pose, goal: Goal) -> Arcs:
        gains = self.gains
        if gains.planner == "hybrid":
            found = hybrid(floor, rules, start, goal, gains.hybrid)
            why = "the car has no room to manoeuvre there"
            why += "" if gains.hybrid.reverse else " without reversing"
        elif gains.planner == "rrt":
            found = rrt(floor, rules, start, goal, gains.rrt, self._rng)
            why = f"rrt found none that can be steered in {gains.rrt.time_budget:g} s"
            why += "; it only drives forwards, so try the hybrid planner"
        else:
            way = (astar if gains.planner == "astar" else corners)(floor, start, goal, gains.margin)
            if way is None:
                raise JobError(
                    f"it is cut off once walls grow by routes.margin, {gains.margin:g} m"
                )
            found = rounded(way, rules, start, goal)
            why = f"the way that {gains.planner} found cannot be steered; try the hybrid planner"
        if found is None:
            raise JobError(why)
        return found

    def _gap(self, floor: Floor, poses: Array) -> float:
        return float(body_clearance(floor.distance, poses, self.car.body, self.gains.gap).max())

    def _check_point(self, end: Goal, name: str) -> None:
        if not math.isfinite(end.x + end.y) or math.isinf(end.yaw):
            raise InputError(f"{name} is not a number")
        if problem := what_is_at(self.grid, end.x, end.y, self.gains.unknown_is_free):
            raise InputError(f"{name} {end} is {problem}")

    def _check_body(self, floor: Floor, end: Goal, name: str) -> None:
        if self._gap(floor, poses_at(end)) == 0.0:
            what = "a wall" if floor is self.floor else "a wall or an obstacle"
            how = "whichever way it faces" if math.isnan(end.yaw) else "at that heading"
            raise InputError(f"{name} {end} puts the car's body in {what}, {how}")

    def _check_joined(self, floor: Floor, *ends: tuple[str, Goal]) -> None:
        """Refuse two ends between which not even a disc as wide as the car can move."""
        margin = 0.5 * (self.car.body.width - floor.grid.resolution) + self.gains.least_gap
        first, last = (floor.ways_out(end.x, end.y, margin) for _, end in ends)
        if first.keys() & last.keys():
            return
        areas = [np.isin(floor.regions(margin), list(each)).sum() for each in (first, last)]
        (name, end), (other, _) = ends if areas[0] < areas[1] else ends[::-1]
        raise JobError(f"{name} {end} is cut off from {other}: no way is wide enough for the car")


_floor_of = lru_cache(maxsize=2)(Floor.of)


def _steering_speeds(leg: Trajectory, car: Car) -> Array:
    """Near full lock nothing is left to correct with, so the car must not run wide at all."""
    lock = np.maximum(np.abs(leg.curvature) / car.max_curvature, 1e-6)
    grip = car.limits.grip * np.interp(lock, (0.6, 0.9), (1.0, 0.4))
    speeds = np.sqrt(grip / (lock * car.max_curvature))
    if lock[:4].max() > 0.3:  # it creeps off while the wheels turn, perhaps from lock to lock
        speeds[1] = min(speeds[1], leg.s[1] * car.steering.rate / car.steering.limit / 2.5)
    return speeds


def _names(goals: Sequence[Goal]) -> list[str]:
    return [f"goal {k + 1}" if len(goals) > 1 else "the goal" for k in range(len(goals))]
