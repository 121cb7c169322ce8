"""Keeps the route that the switcher means to drive: the line, a detour, or the overtaker's plan.

It asks the planners for a better one, and checks what they send against what is known by then.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_avoidance import states
from tenth_avoidance.channel import Channel
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.observer import Observer
from tenth_avoidance.occlusion import is_occluded
from tenth_avoidance.route import (
    WATCHED,
    Route,
    Trouble,
    present_arc,
    stopping_distance,
    trouble_on,
)
from tenth_core.local_planning import Situation
from tenth_core.plans import DetourRequest, Plan, Request
from tenth_core.trajectory import Trajectory

RETRY = 0.09  # s between two requests for a detour, unless the way has only just been blocked
_RACE_PERIOD = 0.045  # s between two requests to the overtaker
_ON_ROUTE = 0.15  # m from a new route, within which the tracker can take it up
_SLOW = 1.0  # m/s
_NEAR = 3.0  # m


class Outlook(NamedTuple):
    """The stretch ahead, and how far along it the car may go."""

    ahead: Trajectory | None = None  # None when nothing called for a look
    free: float = math.inf
    reason: str = ""
    renewed: bool = False  # whether the route is one that has just come


class RouteKeeper:
    def __init__(self, observer: Observer) -> None:
        self.route: Route | None = None
        self.detours, self.overtaking = Channel[DetourRequest](), Channel[Request]()
        self.race: Plan | None = None  # the one behind the route, if that is the overtaker's
        self.blocked = False
        self._observer, self._viewed_at, self._refusal = observer, -math.inf, "no plan has come"

    def forget(self) -> None:
        self.route = self.race = None
        self.detours.forget()
        self.overtaking.forget()

    def swerve(self, path: Trajectory, situation: Situation, reason: str) -> None:
        """Take up a path that was drawn in haste. Plans under way know nothing of it.

        One that ends in a stop is no route, since the car would never get to its end.
        """
        if path.speed[-1] > 0.0:
            self.route = Route(path, situation, states.DETOUR, reason)
            self.detours.forget()

    def ask(self, situation: Situation, method: str, now: float) -> int:
        """For a way from the situation's start back to the line. Gives the request's id."""
        request = self._observer.request(situation, now)
        self.detours.ask(request, DetourRequest(request, _planned_by(method, situation)))
        return request.id

    def look(
        self, situation: Situation, gains: AvoidanceGains, now: float, method: str, must: bool
    ) -> Outlook:
        """Bring the route up to date. Unless it `must`, a clear route is not looked along."""
        near = self._observer.obstacles_within(situation.start.pose, WATCHED + 1.0)
        if racing := self._race(situation, gains, now, near):
            return racing
        if self.route:
            self.route.follow(situation)
        fresh = self.route is None
        if self.route is None or self.route.done:
            self.route = Route(situation.reference, situation)
        route, plan = self.route, self.detours.take(now)
        astray = abs(route.cross_track) > (_ON_ROUTE if fresh else gains.off_line)
        if not (near or astray or must or plan):
            self.blocked = False
            return Outlook()

        ahead, trouble = route.ahead(situation), Trouble()
        if near:
            check_view = now - self._viewed_at >= RETRY
            self._viewed_at = now if check_view else self._viewed_at
            trouble = trouble_on(ahead, route.cross_track, situation, check_view)
        trouble = trouble.strictly if self.blocked else trouble
        if plan and plan.trajectory:
            new = Route(plan.trajectory, situation, plan.state, plan.reason)
            way, view = new.ahead(situation), self._observer.view
            if trouble.distance < math.inf and is_occluded(
                way, ahead, trouble.blocked, situation, view
            ):
                trouble, self._refusal = Trouble(trouble.distance), "too fast for the way round"
            elif abs(new.cross_track) < _ON_ROUTE:
                self.route, self.blocked = new, False
                return Outlook(way, renewed=True)
        elif plan:
            trouble, self._refusal = trouble.strictly, plan.reason
        elif trouble or astray:
            urgent = fresh or (trouble.blocked < math.inf and not self.blocked)
            due = now - self.detours.asked_at >= RETRY and not self.detours.waiting(now)
            if urgent or due:
                request, method = (
                    self._observer.request(situation, now),
                    _planned_by(method, situation),
                )
                asked = DetourRequest(request, method, ahead, route.joins_in, *trouble[:3])
                self.detours.ask(request, asked)
        self.blocked = trouble.blocked < math.inf

        # Off its route among obstacles, a car that is slow enough does not trust to luck.
        slow = situation.start.speed < _SLOW
        if astray and slow and self._observer.obstacles_within(situation.start.pose, _NEAR):
            return Outlook(present_arc(situation, 0.5), 0.0, f"off the line; {self._refusal}")
        reason = f"an obstacle {trouble.blocked:.1f} m ahead; {self._refusal}"
        return Outlook(ahead, trouble.blocked - gains.standoff, reason)

    def _race(
        self, situation: Situation, gains: AvoidanceGains, now: float, near: bool
    ) -> Outlook | None:
        """The outlook on the overtaker's plan; None while there is none to drive."""
        channel, raced = self.overtaking, self.race
        if (situation.movers or raced) and now - channel.asked_at >= _RACE_PERIOD:
            request = self._observer.request(situation, now)
            channel.ask(request, request)
        plan, route = channel.latest(now), self.route
        if plan is None and raced and route and situation.start.speed > _SLOW:
            route.follow(situation)  # its way out is to brake along it
            return Outlook(route.ahead(situation), 0.0, "the overtaker's plan has expired")
        if plan:
            self._observer.people.on_cars(plan.cars)
        if plan and plan.trajectory:
            if route is None or plan is not raced:
                route = Route(plan.trajectory, situation, states.RACING, plan.reason)
            route.follow(situation)
            ahead = route.trajectory.section(route.s, WATCHED)
            blocked = trouble_on(ahead, 0.0, situation).blocked if near else math.inf
            if math.isinf(blocked) or _can_wait(blocked, plan, ahead, situation, gains):
                self.route, self.race, self.blocked = route, plan, False
                self.detours.forget()
                return Outlook(ahead, renewed=raced is None)
            if raced and _is_alongside(plan, situation):  # the line is no way out from there
                self.route, self.race = route, plan
                return Outlook(
                    ahead, blocked - gains.standoff, f"an obstacle {blocked:.1f} m ahead"
                )
        if raced:
            self.route = self.race = None
        return None


def _is_alongside(race: Plan, situation: Situation) -> bool:
    start, reach = situation.start, 2.0 * situation.car.body.length
    near = any(math.dist(car[1:], start[1:3]) < reach for car in race.cars.tolist())
    return near and start.speed > _SLOW


def _can_wait(
    blocked: float, race: Plan, ahead: Trajectory, situation: Situation, gains: AvoidanceGains
) -> bool:
    """Whether an obstacle lies beyond a raced car, and can still be braked for.

    It may be another car, which looks still for a few scans after it has come into view.
    """
    beyond = any(0.0 < ahead.project(x, y).s < blocked for _, x, y in race.cars.tolist())
    return beyond and blocked - gains.standoff > stopping_distance(ahead, situation)


def _planned_by(method: str, situation: Situation) -> str:
    """The reactive methods and the lattice steer only forwards."""
    return "astar" if situation.reference.reverse and method not in ("auto", "rrt") else method
