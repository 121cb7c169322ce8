"""The local planner for still obstacles: tries the methods in turn, the quickest first."""

from __future__ import annotations

import numpy as np

from tenth_avoidance import astar
from tenth_avoidance.easing import eased
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.guide import guide_for, rejoin_distance
from tenth_avoidance.return_path import return_path
from tenth_avoidance.rrt import Rrt
from tenth_core.local_planning import Situation
from tenth_core.trajectory import Trajectory

_SEARCHES = {"auto": ("astar", "rrt"), "astar": ("astar",), "rrt": ("rrt",)}


class DetourPlanner:
    """With `gap` or `velocity_obstacles` as the method, it draws only the return path."""

    def __init__(self, gains: AvoidanceGains, rng: np.random.Generator) -> None:
        self.gains = gains
        self.rrt = Rrt(rng)
        self.answer = ""  # the method behind the last plan, or why there was none

    def plan(
        self, situation: Situation, last: Trajectory | None = None, nearly: float = 0.0
    ) -> Trajectory | None:
        """`last` is what is left of the way being driven. It may nearly do, up to `nearly` m."""
        gains, reverse = self.gains, situation.reference.reverse
        # The reactive methods steer only forwards.
        searches = _SEARCHES.get(gains.method, ("astar",) if reverse else ())
        if last is not None and nearly > 0.0 and searches:
            length = max(nearly + gains.detour.rejoin, rejoin_distance(situation, gains.detour))
            if path := eased(last.section(0.0, length), situation, gains.detour):
                return self._found(path, "easing")
        if path := return_path(situation, gains.detour):
            return self._found(path, "the return path")
        guide = guide_for(situation, gains.detour)
        self.answer = "no gap is wide enough" if guide.shut else "no way round can be steered"
        for name in () if guide.shut else searches:
            if name == "astar":
                path = astar.search(situation, guide, gains)
            else:
                path = self.rrt.search(situation, guide, gains, last)
            if path:
                return self._found(path, name)
        return None

    def _found(self, path: Trajectory, method: str) -> Trajectory:
        self.answer = method
        return path
