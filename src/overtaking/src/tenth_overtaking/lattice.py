"""The lattice as a local planner for still obstacles (Lindauer 2021, section 4.2)."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.local_planning import Situation, paced, rejoined
from tenth_core.trajectory import SPEED, YAW, Trajectory, X
from tenth_overtaking import trial
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.search import Outcome, Search
from tenth_overtaking.track import Track

_LANES = np.arange(-15, 16) / 10.0  # m beside the line
_WATCHED = 12.0  # m
_APART = 3.0  # m of free line, from which the next obstacle is another detour's


class Lattice:
    def __init__(self, gains: OvertakingGains) -> None:
        self.gains = gains
        self._track: Track | None = None

    def plan(self, situation: Situation) -> Trajectory | None:
        """A way from the start along one lane and back onto the reference; None if none is safe."""
        if situation.reference.reverse:
            return None
        if self._track is None or self._track.reference is not situation.reference:
            self._track = Track(situation)
        search = Search(self._track, situation, self.gains, None)
        outcome = detour(search, situation)
        if outcome is None or outcome.spare < 0.0 or math.isfinite(outcome.verdict[trial.RESTS]):
            return None
        path, start = search.trajectory(outcome), situation.start
        begins, ends = path.project(start.x, start.y, 0.0).s, path.s[len(outcome.plan.path) - 1]
        return paced(rejoined(path.section(begins, ends - begins), situation), situation)


def detour(search: Search, situation: Situation) -> Outcome | None:
    """The best way past the first still obstacle that troubles the line, or else back to it."""
    rows, margins = search.rows[: round(_WATCHED / search.step)], situation.margins
    gaps = situation.room.gaps(rows[:, X : YAW + 1])[:, 1]
    near = np.flatnonzero(gaps < margins.least + margins.obstacle_time * rows[:, SPEED])
    if len(near) == 0:
        return search.best([np.zeros(search.count)], search.ways_in([0]))
    breaks = np.flatnonzero(np.diff(near) * search.step > _APART)
    beyond = int(near[breaks[0] if len(breaks) else -1])
    lanes = [np.full(search.count, offset) for offset in _LANES]
    ways = search.ways_in(range(len(lanes)), 0, max(beyond, round(_WATCHED / search.step)))
    return search.best(lanes, ways, beyond)
