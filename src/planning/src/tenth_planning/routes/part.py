"""The navigator, as a part of the car: the global trajectory is the line, until there is a goal.

Whatever it hands on is slowed for the zones, as the last step.
"""

from __future__ import annotations

import logging
import math
from typing import Callable

import numpy as np

from tenth_core import wiring
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Array
from tenth_core.learnt import Learnt
from tenth_core.part import Outputs, Part, Signal, takes
from tenth_core.signals import CarState, Health
from tenth_core.trajectory import Trajectory
from tenth_core.wiring import Place, Report
from tenth_core.zones import Zones
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.gains import RouteGains
from tenth_planning.routes.itinerary import standing
from tenth_planning.routes.navigator import IDLE, Navigator, Status
from tenth_planning.routes.router import Route, Router
from tenth_planning.zoning import check_outside, in_the_way, slowed

_log = logging.getLogger(__name__)


class NavigatorPart(Part):
    """One that has been started again goes on to the goals that were left, or on a given line."""

    name = "navigator"
    gives = (wiring.PLAIN_LINE, wiring.GLOBAL_TRAJECTORY, wiring.ROUTE, wiring.EVENT)
    settings = {"routes": RouteGains()}
    slow = True

    def reset(self) -> None:
        setup = self.setup
        assert setup.grid is not None, "the navigator needs a map"
        self._line = setup.line or standing(setup.start)
        self._zones, self._limits, self._refused = setup.zones, self.car, ""
        self._plain: Trajectory | None = None
        self._learning = False
        grid = setup.zones.applied_to(setup.grid)
        self.navigator = Navigator(Router(grid, self.car, self.gains, setup.seed), self._line)
        self._status, self._route = self.navigator.status, Route()
        self._shut_since, self._obstacles = math.inf, np.empty((0, 2))
        # The goals that are left, once the car has had any and until it is given a line.
        self._left = setup.memory.get("goals") if setup.memory.get("respawned") else None
        if self._left is not None:
            self.navigator.on_line(standing(setup.start))
            if self._left:
                self.navigator.go_to([Goal(*goal) for goal in self._left])
        elif given := setup.memory.get("left_course"):
            self.navigator.on_line(Trajectory(np.array(given[0]), *given[1:]))
        elif setup.legs:
            self.navigator.follow(setup.legs)
            self._avoid_keep_outs()
        elif setup.goals:
            self.navigator.go_to([Goal(*goal) for goal in setup.goals])

    def warm_up(self) -> None:
        self.navigator.router.warm_up()

    def start(self, now: float) -> Outputs:
        yield self._event(self.navigator.status)

    def configure(self, section: str, gains: RouteGains) -> None:
        self.navigator.router.gains = gains

    def health(self, now: float) -> Health:
        return Health(True, "bad_line", self._refused) if self._refused else self.navigator.health()

    @takes(wiring.LEARNT)
    def _on_learnt(self, learnt: Learnt, now: float) -> None:
        if learnt.valid:
            self._limits = learnt.applied_to(self.car)

    @takes(wiring.ZONES)
    def _on_zones(self, zones: Zones, now: float) -> Outputs:
        old, self._zones, navigator = self._zones, zones, self.navigator
        if zones.shaping != old.shaping and self.setup.grid is not None:
            navigator.router.grid = zones.applied_to(self.setup.grid)
            self._avoid_keep_outs()
        return self._hand_on(self._plain if zones != old else None)

    @takes(wiring.LINE)
    def _on_line(self, line: Trajectory, now: float) -> Outputs:
        """Learning answers each lap's line with its own, and the two may come in either order."""
        return () if self._learning and line.closed else self._take(line)

    @takes(wiring.LEARNT_LINE)
    def _on_learnt_line(self, line: Trajectory, now: float) -> Outputs:
        self._learning = True
        return self._take(line)

    def _take(self, line: Trajectory) -> Outputs:
        """The course's line counts until there is a goal, or somebody gives another."""
        if self._left is None and not self.setup.memory.get("left_course"):
            self.navigator.on_other_line(line)
            if self.navigator.status.state == IDLE or not line.speed.any():
                yield from self._hand_on(line)

    @takes(wiring.GIVEN_LINE)
    def _on_given_line(self, line: Trajectory, now: float) -> Outputs:
        """One that cannot be followed is named, in health too until a line or a goal is taken."""
        self._refused = _flaw(line)
        if self._refused:
            self._refused += "; the car keeps to what it had"
            yield self._refusal(self._refused)
            return
        self.setup.memory["left_course"] = [line.table.tolist(), line.closed, line.reverse]
        self.navigator.on_line(line)

    @takes(wiring.GOAL)
    def _on_goal(self, place: Place, now: float) -> Outputs:
        return self._ask(place, lambda goal: self.navigator.go_to([goal]))

    @takes(wiring.NEXT_GOAL)
    def _on_next_goal(self, place: Place, now: float) -> Outputs:
        return self._ask(place, self.navigator.add)

    @takes(wiring.OBSTACLES)
    def _on_obstacles(self, points: Array, now: float) -> None:
        self._obstacles = points

    @takes(wiring.EVENT)
    def _on_event(self, event: Report, now: float) -> None:
        if event.part == "switcher":
            self._shut_since = now if event.health.fault == "shut" else math.inf

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> Outputs:
        navigator, shut_for = self.navigator, max(now - self._shut_since, 0.0)
        yield from self._hand_on(navigator.on_state(state, now, shut_for, self._obstacles))
        if navigator.route.legs is not self._route.legs:
            self._route = navigator.route
            rows = [np.empty((0, 7)), *(leg.table for leg in self._route.legs)]
            yield wiring.ROUTE, Trajectory(np.vstack(rows))
        if navigator.status != self._status:
            self._status = navigator.status
            yield self._event(self._status)
        on_a_line = navigator.status.state == IDLE or navigator.joining
        left = None if on_a_line else [list(goal) for goal in navigator.goals]
        if repr(left) != repr(self._left):  # a goal with no heading holds NaN
            self._left = self.setup.memory["goals"] = left

    def _avoid_keep_outs(self) -> None:
        legs, gap = self.navigator.route.legs, self.gains.least_gap
        if any(in_the_way(leg, self._zones, self.car, gap) for leg in legs):
            self.navigator.plan_again("a keep-out lies on the route")

    def _hand_on(self, line: Trajectory | None) -> Outputs:
        if line is not None:
            self._plain = line
            yield wiring.PLAIN_LINE, line
            yield wiring.GLOBAL_TRAJECTORY, slowed(line, self._zones, self._limits)

    def _ask(self, place: Place, request: Callable[[Goal], None]) -> Outputs:
        frame = self.car.frames.map
        try:
            if place.frame.lstrip("/") not in ("", frame):
                raise InputError(f"the goal is in frame {place.frame!r}, and must be in {frame!r}")
            if not math.isfinite(sum(place.coordinates)):
                raise InputError("the goal holds something that is not a number")
            goal = Goal(*place.coordinates)
            check_outside(self._zones, self.car, [goal], "the goal")
            request(goal)
            self._refused = ""
        except (InputError, JobError) as error:
            yield self._refusal(str(error))

    def _refusal(self, reason: str) -> tuple[Signal, Report]:
        _log.warning("navigator: refused: %s", reason)
        return self._event(Status("refused", reason))

    def _event(self, status: Status) -> tuple[Signal, Report]:
        return wiring.EVENT, Report(self.name, Health(True, *status))


def _flaw(line: Trajectory) -> str:
    if len(line.table) < 2:
        return "the line is empty or a single point, or its arrays are of unequal length"
    if not np.isfinite(line.table).all():
        return f"the line holds NaN or inf at point {np.isfinite(line.table).all(axis=1).argmin()}"
    return "" if line.valid else "the line's distances, s, do not rise"
