"""The local planner for still obstacles: tries the methods in turn, the quickest first."""

from __future__ import annotations

import math

import numpy as np

from tenth_avoidance import astar
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.guide import guide_for, rejoin_distance
from tenth_avoidance.return_path import return_path
from tenth_avoidance.rrt import Rrt
from tenth_avoidance.smoothing import smoothed
from tenth_avoidance.states import DETOUR, RETURNING
from tenth_core.local_planning import Situation, paced
from tenth_core.plans import DetourRequest, Plan
from tenth_core.trajectory import Trajectory

_SEARCHES = {"auto": ("astar", "rrt"), "astar": ("astar",), "rrt": ("rrt",)}


class LocalPlanner:
    """With `gap` or `velocity_obstacles` as the method, it draws only the return path."""

    def __init__(self, gains: AvoidanceGains, rng: np.random.Generator) -> None:
        self.gains = gains
        self.rrt = Rrt(rng)
        self.answer = ""  # the method behind the last plan, or why there was none

    def plan(self, asked: DetourRequest, situation: Situation) -> Plan:
        """A way without the trouble that was named; with none, one that leads back to the line."""
        gains, ahead, reply = self.gains.detour, asked.ahead, asked.request.answer
        searches, distance = _SEARCHES.get(asked.method, ()), min(asked.blocked, asked.tight)
        if ahead is None or not (distance < math.inf or asked.hidden):
            path = self._search(situation, searches, ahead if asked.joins_in else None)
            reason = f"{abs(situation.place.cross_track):.1f} m off the line"
            return reply(path, RETURNING, reason if path else self.answer)

        length = rejoin_distance(situation, gains) if distance < math.inf else 0.0
        path, self.answer = None, "it is too far off to plan for"
        if searches and asked.tight < math.inf:
            length = max(length, asked.joins_in, asked.tight + gains.rejoin)
            path, self.answer = smoothed(ahead.section(0.0, length), situation, gains), "smoothing"
        if searches and asked.blocked < length:
            path = self._search(situation, searches, ahead if asked.joins_in else None)
        if path:
            reason = f"an obstacle {distance:.1f} m ahead; going round by {self.answer}"
            return reply(path, DETOUR, reason)
        if math.isinf(asked.blocked) and (path := paced(ahead, situation)):
            return reply(path, DETOUR, "slowing for an obstacle beside the line")
        return reply(None, "", self.answer)

    def _search(
        self, situation: Situation, searches: tuple[str, ...], last: Trajectory | None
    ) -> Trajectory | None:
        """`last` is what is left of the detour that is being driven."""
        gains = self.gains
        path = return_path(situation, gains.detour, direct=not searches)
        if path or not searches:
            self.answer = "the return path" if path else "the way back is not free"
            return path
        guide = guide_for(situation, gains.detour)
        if guide.shut:
            self.answer = "no gap is wide enough"
            return None
        for method in searches:
            if method == "astar":
                path = astar.search(situation, guide, gains)
            else:
                path = self.rrt.search(situation, guide, gains, last)
            if path:
                self.answer = method
                return path
        self.answer = "no way round can be steered"
        return None
