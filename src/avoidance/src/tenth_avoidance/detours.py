"""The local planner for still obstacles: tries the methods in turn, the quickest first."""

from __future__ import annotations

import math

import numpy as np

from tenth_avoidance import astar
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.guide import guide_for, rejoin_distance
from tenth_avoidance.return_path import return_path
from tenth_avoidance.route import Route, Trouble
from tenth_avoidance.rrt import Rrt
from tenth_avoidance.smoothing import smoothed
from tenth_avoidance.states import DETOUR, RETURNING
from tenth_core.local_planning import Situation, paced
from tenth_core.trajectory import Trajectory

_SEARCHES = {"auto": ("astar", "rrt"), "astar": ("astar",), "rrt": ("rrt",)}


class DetourPlanner:
    """With `gap` or `velocity_obstacles` as the method, it draws only the return path."""

    def __init__(self, gains: AvoidanceGains, rng: np.random.Generator) -> None:
        self.gains = gains
        self.rrt = Rrt(rng)
        self.answer = ""  # the method behind the last plan, or why there was none
        self._untried: list[str] = []

    @property
    def has_more_to_try(self) -> bool:
        """Whether `mend` failed with a search left, and so should be called again at once."""
        return bool(self._untried)

    def _searches(self, situation: Situation) -> tuple[str, ...]:
        # The reactive methods steer only forwards.
        return _SEARCHES.get(self.gains.method, ("astar",) if situation.reference.reverse else ())

    def mend(
        self, situation: Situation, route: Route, ahead: Trajectory, trouble: Trouble
    ) -> Route | None:
        """A route without `trouble`, or with no trouble one that leads back to the line."""
        gains, blocked, tight = self.gains, trouble.blocked < math.inf, trouble.tight < math.inf
        length = rejoin_distance(situation, gains.detour) if blocked or tight else 0.0
        path, self.answer = None, "it is too far off to plan for"
        searches = self._searches(situation)
        if tight and searches:
            length = max(length, route.joins_in, trouble.tight + gains.detour.rejoin)
            path, self.answer = (
                smoothed(ahead.section(0.0, length), situation, gains.detour),
                "smoothing",
            )
        if not trouble or (searches and trouble.blocked < length):
            path = self._take_turn(situation, None if route.is_reference else ahead)
        else:
            self._untried.clear()
        if path and not trouble:
            reason = f"{abs(situation.place.cross_track):.1f} m off the line"
            return Route(path, situation, RETURNING, reason)
        if path:
            reason = f"an obstacle {trouble.distance:.1f} m ahead; going round by {self.answer}"
            return Route(path, situation, DETOUR, reason)
        if trouble and not blocked and (path := paced(ahead, situation)):
            return Route(path, situation, DETOUR, "slowing for an obstacle beside the line")
        return None

    def plan(self, situation: Situation, last: Trajectory | None = None) -> Trajectory | None:
        """Every method in turn. `last` is what is left of the detour that is being driven."""
        self._untried.clear()
        path = self._take_turn(situation, last)
        while self._untried:
            path = self._take_turn(situation, last)
        return path

    def _take_turn(self, situation: Situation, last: Trajectory | None) -> Trajectory | None:
        """At most one search, which bounds the time of a cycle. The next has the next cycle."""
        gains, searches = self.gains, self._searches(situation)
        untried, self._untried = self._untried, []
        if not untried and (path := return_path(situation, gains.detour, direct=not searches)):
            self.answer = "the return path"
            return path
        if not searches:
            self.answer = "the way back is not free"
            return None
        guide = guide_for(situation, gains.detour)
        if guide.shut:
            self.answer = "no gap is wide enough"
            return None
        self.answer, *others = untried or searches
        if self.answer == "astar":
            path = astar.search(situation, guide, gains)
        else:
            path = self.rrt.search(situation, guide, gains, last)
        if path is None:
            self.answer, self._untried = "no way round can be steered", others
        return path
