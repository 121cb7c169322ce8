"""The manoeuvres that are open among some cars: carry on, pass, or get back in line.

The cars are in order from the last to the first, so one number, `count`, says which of them a
manoeuvre is to leave behind. It follows the rest.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.geometry import Array
from tenth_core.stopping import RESERVE
from tenth_core.trajectory import SPEED
from tenth_overtaking import gradient, trial
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.opponent import DOUBT, OFFSET, TIME, Forecast, Opponent
from tenth_overtaking.search import Opening, Outcome, Search
from tenth_overtaking.track import LEFTMOST, RIGHTMOST, smooth
from tenth_overtaking.windows import first_window

_CLOSE = 2.5  # m between centres, within which a car is still being raced
_SPARE = (0.03, 0.12)  # the least and the most between a lane and the margin, m
_SLOT = (3.0, 1.3)  # m and s between two cars, from which we fit in
_WORN_SLOT = 0.8  # the share of that with which a pass under way goes on
_TRAIL = 4.0  # m behind a car, within which a still obstacle may be a trace of it
_RUN_UP = 36.0  # m before a window, from which a run-up to it may begin
_IN_TIME = (2.0, 1.5)  # m and s before a window, from which a pass through it is planned


class Rival(NamedTuple):
    opponent: Opponent
    forecast: Forecast
    ahead: float  # its centre of ours, m


class Tactics:
    """With `run_up`, steady cars are trusted to brake no harder than we can."""

    def __init__(
        self, search: Search, rivals: Sequence[Rival], gains: OvertakingGains, run_up: bool
    ) -> None:
        self.search, self.rivals, self.run_up = search, rivals, run_up
        self.behind = sum(rival.ahead < -search.scene.rules.length for rival in rivals)
        self._gains = gains

    def carrying_on(self, count: int) -> Outcome:
        self._expect(count)
        return self.search.carry_on()

    def next_slot(self, count: int, under_way: bool = False) -> int:
        """The least number above `count` that leaves room to fit in, between two cars or beyond."""
        distance, time = (each * (_WORN_SLOT if under_way else 1.0) for each in _SLOT)
        for last, (rival, leader) in enumerate(zip(self.rivals, self.rivals[1:])):
            times = rival.forecast.table[:, TIME]
            headway = times[
                min(max(round(leader.forecast.s / self.search.step), 0), len(times) - 1)
            ]
            if last >= count and leader.ahead - rival.ahead > distance and headway > time:
                return last + 1
        return len(self.rivals)

    def passing(
        self, count: int, sides: Sequence[float] = (1.0, -1.0), later: bool = False
    ) -> Outcome | None:
        """The best way past the cars, through the first window on any of `sides` (1 is left).

        The window is at hand, or with `later` a run-up away.
        """
        self._expect(count)
        search, openings = self.search, []
        rows, rules = search.scene.rows, search.scene.rules
        raced = [r for r in self.rivals[:count] if r.ahead > -rules.length - rules.margin]
        for side in sides if raced else ():
            edge, ends = (
                self._edge(raced, side),
                (raced[0].forecast.table, raced[-1].forecast.table),
            )
            opens, closes = first_window(rows, edge, side, ends, rules)
            at_hand = opens * search.step < _IN_TIME[0] + _IN_TIME[1] * rules.speed
            if closes and at_hand != later and opens * search.step < _RUN_UP:
                spare = np.clip(
                    0.4 * (rows[:, LEFTMOST if side > 0 else RIGHTMOST] - edge), *_SPARE
                )
                smooth(spare, 8.0)
                # Where the line itself is further out, as for a car on another one, keep to that.
                lane = np.maximum(edge + spare, 0.0)
                if lane.min() == 0.0:
                    smooth(lane, 3.0)
                openings.append(Opening(side, edge, side * lane, (opens, closes)))
        return search.through(openings) if openings else None

    def returning(self, count: int) -> Outcome | None:
        """The best way back to the line, never across a car that is alongside."""
        self._expect(count)
        search = self.search
        lanes = [np.zeros(search.count), np.full(search.count, search.offset)]
        if near := [rival for rival in self.rivals if abs(rival.ahead) <= _CLOSE]:
            nearest = min(near, key=lambda rival: abs(rival.ahead))
            side = math.copysign(1.0, search.offset - nearest.opponent.offset)
            lanes += [search.base[:, gradient.OFFSET], side * (self._edge(near, side) + _SPARE[1])]
        return search.best(lanes, search.ways_in(range(len(lanes)), 0, trial.WATCHED))

    def short_of_a_ghost(self, outcome: Outcome) -> Outcome | None:
        """The same path up to its trouble, if that is at or beyond a moving car.

        A car that comes into view looks like a still obstacle for a few scans.
        """
        trouble, step = outcome.verdict[trial.TROUBLE], self.search.step
        place = (trial.BEHIND + trouble) * step
        if not any(o.speed > 0.3 and to > 0.0 and f.s < place + _TRAIL for o, f, to in self.rivals):
            return None
        end, braking = max(int(trouble) - 1, 1), self.search.scene.rules.braking
        if self.search.scene.rules.speed**2 > 2.0 * RESERVE * braking * step * end:
            return None  # if it is real, only going round will do
        drive = outcome.drive[: end + 1].copy()
        stoppable = np.sqrt(2.0 * braking * step * np.arange(len(drive))[::-1])
        drive[:, trial.WANTED] = np.minimum(drive[:, trial.WANTED], stoppable)
        return outcome._replace(drive=drive)

    def needs_run_up(self, rival: Rival) -> bool:
        """Whether a car is too quick to be passed from the safe gap."""
        search, table = self.search, rival.forecast.table[trial.BEHIND :]
        ours = search.step * (1.0 / np.maximum(search.rows[1:, SPEED], 0.1)).sum()
        return bool(ours > self._gains.passing.close_pace * (table[-1, TIME] - table[0, TIME]))

    def side_of(self, outcome: Outcome, count: int) -> float:
        """On which side of the foremost car a pass goes."""
        theirs = self.rivals[count - 1].forecast.table[trial.BEHIND + outcome.plan.leaves, OFFSET]
        return math.copysign(1.0, outcome.plan.path[outcome.plan.leaves, gradient.OFFSET] - theirs)

    def _expect(self, count: int) -> None:
        following, passing, rivals = self._gains.following, self._gains.passing, self.rivals
        if not rivals:
            return
        cars = np.empty((len(rivals), 8))
        for i, (opponent, forecast, _) in enumerate(rivals):
            caution = (following.braking, following.reaction)
            # With a car on our own tail, the full gap would only move the danger behind us.
            if opponent.steady and (self.run_up or 0 < count <= i):
                caution = (self.search.scene.rules.braking, passing.reaction)
            cars[i] = (*forecast[1:], i < count, *caution)
        racing = self.run_up or (count > 0 and rivals[count - 1].ahead > -_CLOSE)
        forecasts = np.array([rival.forecast.table for rival in rivals])
        self.search.among(forecasts, cars, passing.push and racing)

    def _edge(self, rivals: Sequence[Rival], side: float) -> Array:
        """How far from the line, towards `side`, a path must be to keep the margin to some cars."""
        passing, edge = self._gains.passing, np.full(self.search.count, -math.inf)
        for _, forecast, _ in rivals:
            table = forecast.table[trial.BEHIND :]
            theirs = side * table[:, OFFSET] + passing.doubts * table[:, DOUBT]
            edge = np.maximum(edge, theirs + 0.5 * forecast.width)
        smooth(edge, 4.0)
        return edge + (0.5 * self.search.scene.rules.width + passing.margin)
