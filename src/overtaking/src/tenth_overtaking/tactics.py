"""The manoeuvres that are open among some cars: carry on, pass, or get back in line.

The cars are in order from the last to the first, so one number, `count`, says which of them a
manoeuvre is to leave behind. It follows the rest.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.contingency import CREEP, stopping_distance
from tenth_core.geometry import Array
from tenth_core.trajectory import SPEED
from tenth_overtaking import gradient, rollout
from tenth_overtaking.costs import cost
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.opponent import DEVIATION, OFFSET, TIME, Forecast, Opponent
from tenth_overtaking.passing import find_opening, pass_through
from tenth_overtaking.polishing import polished
from tenth_overtaking.scene import BEHIND
from tenth_overtaking.search import Outcome, Search
from tenth_overtaking.track import smooth

_CLOSE = 2.5  # m between centres, within which a car is still being raced
_SPARE = 0.12  # between a lane and the margin, m
_SLOT = (4.0, 2.2)  # m and s between two cars, from which we fit in
_LONG_STOP, _UP_TO_SPEED = 2.0, 4.0  # s
_SLOW = 0.53  # of our pace; a pass of a slower car is over too soon to go wrong
_WORN_SLOT = 0.55  # the share of that with which a pass under way goes on


class Rival(NamedTuple):
    opponent: Opponent
    forecast: Forecast
    ahead: float  # its centre of ours, m


class Tactics:
    def __init__(self, search: Search, rivals: Sequence[Rival], gains: OvertakingGains) -> None:
        self.search, self.rivals = search, rivals
        self.behind = sum(rival.ahead < -search.scene.rules.length for rival in rivals)
        self.order = sum(rival.ahead < 0.0 for rival in rivals)  # with those alongside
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

    @property
    def squeezed(self) -> bool:
        """Whether we are between two cars that leave no room to fit in."""
        return self.order > 0 and self.next_slot(self.order - 1, under_way=True) > self.order

    def may_pass(self, count: int) -> bool:
        """Not a car that cannot be forecast. Nor several, unless they are slow.

        To give up a pass of several cars is to be left between them.
        """
        cars = self.rivals[self.behind : count]
        if any(each.opponent.unpredictable for each in cars):
            return False
        return len(cars) < 2 or all(self._pace_of(each) < _SLOW for each in cars)

    def passing(
        self, count: int, sides: Sequence[float] = (1.0, -1.0), patience: float = 0.0
    ) -> Outcome | None:
        """The best way past the cars, on any of `sides` (1 is left).

        It is clear of them `patience` s later than it would be in haste.
        """
        self._expect(count - 1)
        held = float(self.search.carry_on().verdict[rollout.HELD])
        self._expect(count)
        search, rules = self.search, self.search.scene.rules
        raced = [r for r in self.rivals[:count] if r.ahead > -rules.length - rules.margin]
        outcomes = []
        for side in sides if raced else ():
            ends = (raced[0].forecast.table, raced[-1].forecast.table)
            if opening := find_opening(search, side, self._edge(raced, side), ends, held):
                outcome = pass_through(search, opening, patience, self._gains)
                studied = raced[-1].opponent.laps > self._gains.passing.patience
                if outcome and studied and self._gains.paths == "frenet" and not outcome.fits():
                    outcome = polished(search, outcome, side, opening.edge, ends[1])
                outcomes.append(outcome)
        found = [each for each in outcomes if each]
        if fitting := [each for each in found if each.fits()]:
            return min(fitting, key=lambda each: float(cost(each.verdict, self._gains.costs)))
        return max(found, key=lambda each: (each.complete, each.spare)) if found else None

    def returning(self, count: int) -> Outcome | None:
        """The best way back to the line, never across a car that is alongside."""
        self._expect(count)
        search = self.search
        lanes = [np.zeros(search.count), np.full(search.count, search.offset)]
        if near := [rival for rival in self.rivals if abs(rival.ahead) <= _CLOSE]:
            nearest = min(near, key=lambda rival: abs(rival.ahead))
            side = math.copysign(1.0, search.offset - nearest.opponent.offset)
            lanes += [search.base[:, gradient.OFFSET], side * (self._edge(near, side) + _SPARE)]
        return search.best(lanes, search.ways_in(range(len(lanes)), 0, rollout.WATCHED))

    def can_fall_back(self, outcome: Outcome) -> bool:
        """Whether a pass could still be given up, by braking along the present path."""
        if self.search.strayed or not self.search.can_stop_short(outcome):
            return False
        return bool(self.carrying_on(self.order).verdict[rollout.TO_CARS] >= rollout.WORN)

    def may_be_a_car(self, outcome: Outcome) -> bool:
        """Whether the trouble on a path lies near or beyond a moving car, and can be braked for."""
        rules, distance = (
            self.search.scene.rules,
            outcome.verdict[rollout.TROUBLE] * self.search.step,
        )
        among = any(
            o.speed > CREEP and 0.0 < to < distance + 2.0 * _CLOSE for o, _, to in self.rivals
        )
        return among and stopping_distance(rules.speed, rules.braking) < distance

    def must_study(self, rival: Rival) -> bool:
        """Whether a car is first followed for a lap.

        That is so if a pass is long, its line is unknown, or we would be long in giving a pass up.
        """
        passing, search = self._gains.passing, self.search
        if rival.opponent.laps >= passing.patience:
            return False
        sluggish = search.rows[:, SPEED].max() > _LONG_STOP * search.scene.rules.braking
        wary = sluggish or rival.opponent.has_its_own_line
        if wary and rival.opponent.last_seen - rival.opponent.first_seen < _UP_TO_SPEED:
            return True  # any car is slow as it sets off
        return self._pace_of(rival) > min(passing.close_pace, _SLOW if wary else 1.0)

    def _pace_of(self, rival: Rival) -> float:
        """A car's forecast pace, as a share of ours."""
        search, table = self.search, rival.forecast.table[BEHIND:]
        ours = search.step * (1.0 / np.maximum(search.rows[1:, SPEED], 0.1)).sum()
        return float(ours / (table[-1, TIME] - table[0, TIME]))

    def side_of(self, outcome: Outcome, count: int) -> float:
        """On which side of the foremost car a pass goes."""
        theirs = self.rivals[count - 1].forecast.table[BEHIND + outcome.path.leaves, OFFSET]
        return math.copysign(1.0, outcome.path.table[outcome.path.leaves, gradient.OFFSET] - theirs)

    def _expect(self, count: int) -> None:
        passing, rivals = self._gains.passing, self.rivals
        if not rivals:
            return
        cars = np.array([(*rival.forecast[1:], i < count) for i, rival in enumerate(rivals)], float)
        lead = rivals[count - 1].ahead if count else -math.inf
        racing = -_CLOSE < lead < (math.inf if passing.run_up else _CLOSE)
        forecasts = np.array([rival.forecast.table for rival in rivals])
        self.search.among(forecasts, cars, passing.push and racing)

    def _edge(self, rivals: Sequence[Rival], side: float) -> Array:
        """How far from the line, towards `side`, a path must be to keep the margin to some cars."""
        passing, edge = self._gains.passing, np.full(self.search.count, -math.inf)
        for _, forecast, _ in rivals:
            table = forecast.table[BEHIND:]
            theirs = side * table[:, OFFSET] + passing.doubts * table[:, DEVIATION]
            edge = np.maximum(edge, theirs + 0.5 * forecast.width)
        smooth(edge, 2.0)
        return edge + (0.5 * self.search.scene.rules.width + passing.margin)
