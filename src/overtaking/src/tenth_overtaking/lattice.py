"""The lattice as a local planner for still obstacles (Lindauer 2021, section 4.2)."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.local_planning import Situation, paced, rejoined
from tenth_core.plans import DetourRequest, Plan
from tenth_core.trajectory import SPEED, YAW, Trajectory, X
from tenth_overtaking import rollout
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.search import Outcome, Search
from tenth_overtaking.track import Track

_LANES = np.arange(-15, 16) / 10.0  # m beside the line
_WATCHED = 12.0  # m
_APART = 3.0  # m of free line, from which the next obstacle is another detour's


class Lattice:
    """Lindauer's planner alone, in place of the local planner's searches."""

    def __init__(self, gains: OvertakingGains) -> None:
        self.gains = gains
        self._track: Track | None = None

    def plan(self, asked: DetourRequest, situation: Situation) -> Plan:
        distance, reply = min(asked.blocked, asked.tight), asked.request.answer
        troubled = distance < math.inf or asked.hidden
        path = self.way(situation) if distance < math.inf or not troubled else None
        if path and troubled:
            return reply(
                path, "detour", f"an obstacle {distance:.1f} m ahead; going round by a lane"
            )
        if path:
            return reply(
                path, "returning", f"{abs(situation.place.cross_track):.1f} m off the line"
            )
        if troubled and asked.ahead and math.isinf(asked.blocked):
            path = paced(asked.ahead, situation)
        if path:
            return reply(path, "detour", "slowing for an obstacle beside the line")
        return reply(None, "", "no lane is free")

    def way(self, situation: Situation) -> Trajectory | None:
        """From the start along one lane and back onto the reference; None if none is safe."""
        if self._track is None or not self._track.suits(situation):
            self._track = Track(situation)
        search = Search(self._track, situation, self.gains, None, from_car=True)
        outcome = detour(search, situation)
        if outcome is None or outcome.spare < 0.0 or math.isfinite(outcome.verdict[rollout.RESTS]):
            return None
        path, start = search.trajectory(outcome), situation.start
        begins = path.project(start.x, start.y, 0.0).s
        ends = path.s[min(len(outcome.path.table), len(path.table)) - 1]
        return paced(rejoined(path.section(begins, ends - begins), situation), situation)


def detour(search: Search, situation: Situation) -> Outcome | None:
    """The best way past the first still obstacle that troubles the line, or else back to it."""
    rows, margins = search.rows[: round(_WATCHED / search.step)], situation.margins
    gaps = situation.clearance.gaps(rows[:, X : YAW + 1])[:, 1]
    near = np.flatnonzero(gaps < margins.least + margins.obstacle_time * rows[:, SPEED])
    if len(near) == 0:
        return search.best([np.zeros(search.count)], search.ways_in([0]))
    breaks = np.flatnonzero(np.diff(near) * search.step > _APART)
    beyond = int(near[breaks[0] if len(breaks) else -1])
    lanes = [np.full(search.count, offset) for offset in _LANES]
    ways = search.ways_in(range(len(lanes)), 0, max(beyond, round(_WATCHED / search.step)))
    return search.best(lanes, ways, beyond)
