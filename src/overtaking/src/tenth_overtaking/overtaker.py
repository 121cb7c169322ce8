"""Decides, among other cars, whether to follow, pass, or give a pass up.

A pass is begun only when all of it fits, back onto the line. It is driven in thought again in each
cycle. When it no longer fits, another on the same side is sought; failing that, the car drops back
in its lane and returns to the line behind the opponent.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.geometry import Array
from tenth_core.local_planning import Manoeuvre, Situation
from tenth_core.trajectory import Trajectory
from tenth_overtaking import trial
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.gradient import HEADING, OFFSET
from tenth_overtaking.lattice import detour
from tenth_overtaking.opponent import DOUBT, Forecast, Opponent
from tenth_overtaking.opponent import OFFSET as CAR_OFFSET
from tenth_overtaking.rehearsal import rehearsals
from tenth_overtaking.search import Outcome, Plan, Search
from tenth_overtaking.track import LEFTMOST, RIGHTMOST, Track, smooth
from tenth_overtaking.traffic import Traffic
from tenth_overtaking.windows import first_window

FOLLOWING, PASSING, DROPPING_BACK, LEADING = "following", "passing", "dropping_back", "leading"
_PERIOD, _SEARCH_PERIOD = 0.045, 0.14  # s
_REACH = (-5.0, 15.0)  # m along the line within which a car matters
_CLOSE = 2.5  # m behind us, within which a passed car is still being raced
_SPARE = (0.03, 0.12)  # m between the lanes and the margin
_WORN = 0.05  # m of its margins that a manoeuvre may lose before it is given up
_SIZING_UP = 0.4  # s for which a car is watched before it is passed
_REST = 0.5  # s after giving up
_STUCK = 1.0  # s behind a standing car, after which it is left to the switcher
_ACROSS = 0.9  # rad against the line, beyond which the car is not racing


class _Rival(NamedTuple):
    opponent: Opponent
    forecast: Forecast
    ahead: float  # its centre of ours, m


class Overtaker:
    """The switcher's traffic planner."""

    def __init__(self, gains: OvertakingGains) -> None:
        self.gains = gains
        self._traffic: Traffic | None = None
        self._manoeuvre: Manoeuvre | None = None
        self._plan: Plan | None = None
        self._passed: list[Opponent] = []  # the cars that the plan means to get ahead of
        self._side = 0.0  # on which it does: 1 for the left
        self._run_up = False  # whether to close up on the next car, for a window that is coming
        self._time = self._search_at = -math.inf
        self._held_since = self._moved_at = math.inf

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = Overtaker(OvertakingGains())
        for situation in rehearsals():
            twin.plan(situation)

    def plan(self, situation: Situation) -> Manoeuvre | None:
        if not self.gains.follow or situation.reference.reverse:
            return None
        if self._traffic is None or self._traffic.track.reference is not situation.reference:
            self._traffic, self._time = Traffic(Track(situation)), -math.inf
            self._manoeuvre = None
        if self._manoeuvre is None or situation.current is not self._manoeuvre.trajectory:
            self._plan, self._passed, self._side = None, [], 0.0
        if not 0.0 <= situation.time - self._time < _PERIOD:
            self._time = situation.time
            self._traffic.update(situation)
            self._manoeuvre = self._decide(self._traffic, situation)
        return self._manoeuvre

    def _decide(self, traffic: Traffic, situation: Situation) -> Manoeuvre | None:
        if not traffic.opponents and self._plan is None:
            self._held_since = math.inf
            return None
        search = Search(traffic.track, situation, self.gains, self._plan)
        rivals = self._rivals(traffic, search, situation)
        self._run_up &= any(rival.ahead > 0.0 for rival in rivals)
        if search.on_line:
            self._passed, self._side = [], 0.0
        if abs(search.base[0, HEADING]) > _ACROSS or (search.on_line and not rivals):
            return None
        # Whatever was meant, a car that is wholly behind has been passed.
        length = situation.car.body.length
        meant = [i for i, r in enumerate(rivals) if r.opponent in self._passed or r.ahead < -length]
        if search.strayed and not self._passed:
            meant = [i for i, rival in enumerate(rivals) if rival.ahead < 0.0]
        outcome, count = self._choose(search, situation, rivals, max(meant, default=-1) + 1)
        if outcome is None or self._stuck(rivals[count:], situation):
            return None
        trajectory = search.trajectory(outcome)
        beside = any(abs(rival.ahead) < 2.0 * length for rival in rivals)
        if not beside and _meets_stranger(trajectory, outcome, traffic):
            return None
        off_line = bool(outcome.plan.path[:, OFFSET].any()) or bool(self._side)
        self._plan = outcome.plan if off_line else None
        self._passed = [rival.opponent for rival in rivals[:count]]
        return Manoeuvre(trajectory, *self._describe(search, rivals, count, length))

    def _rivals(self, traffic: Traffic, search: Search, situation: Situation) -> list[_Rival]:
        """The cars that matter, from the last to the first."""
        ours, rivals = situation.place.s + situation.car.body.centre, []
        for opponent in traffic.opponents:
            ahead = situation.reference.ahead(ours, opponent.s)
            if _REACH[0] < ahead < _REACH[1]:
                stations = (search.first - trial.BEHIND, trial.BEHIND + search.count)
                rivals.append(_Rival(opponent, opponent.forecast(*stations), ahead))
        return sorted(rivals, key=lambda rival: rival.ahead)

    def _choose(
        self, search: Search, situation: Situation, rivals: list[_Rival], count: int
    ) -> tuple[Outcome | None, int]:
        """A manoeuvre, and how many of the cars it leaves behind. `count` is the present one's."""
        time, length = situation.time, situation.car.body.length
        behind = sum(rival.ahead < -length for rival in rivals)
        self._expect(search, rivals, count)
        present = None if search.strayed else search.carry_on()
        sound = present is not None and (present.complete or count == behind)
        spare = present.spare if present and sound else -math.inf
        if search.on_line and present and count == behind:  # no other path would help with a car
            spare = min(spare, 0.0) if present.verdict[trial.TO_OBSTACLES] < 0.0 else 0.0
        due = time >= self._search_at
        if spare >= -_WORN and (not due or behind == len(rivals)):
            return present, count
        if spare >= 0.0 and count > behind:
            return present, count
        self._search_at = time + _SEARCH_PERIOD
        if (
            spare < 0.0
            and present
            and present.verdict[trial.TO_OBSTACLES] < 0.0
            and count == behind
        ):
            around = detour(search, situation)
            safe = around is not None and around.spare >= 0.0
            return (around if safe else present if spare >= -_WORN else None), count

        options = [(present, count)] if present and sound else []
        if spare >= 0.0:
            return self._attack(search, situation, rivals, count) or (present, count)
        side = self._side
        # First the same order of the cars by another way; then one place back, or one up.
        for other in (count, *range(count - 1, behind - 1, -1), count + 1):
            if other > len(rivals) or (other > count and rivals[count].ahead > 2.0 * length):
                continue
            self._expect(search, rivals, other)
            outcome = self._rearrange(search, rivals, other, side)
            if outcome and outcome.spare >= 0.0:
                options = [(outcome, other)]
                break
            if spare >= -_WORN:
                return present, count
            if present and other != count:
                options.append((search.carry_on(), other))
            if outcome:
                options.append((outcome, other))
        if not options:
            return present, count
        outcome, other = max(options, key=lambda option: option[0].spare)
        if other < count:
            self._side, self._search_at = 0.0, time + _REST
        return outcome, other

    def _attack(
        self, search: Search, situation: Situation, rivals: list[_Rival], behind: int
    ) -> tuple[Outcome, int] | None:
        """A pass of the next car, and of those beyond it if there is no room between."""
        time, target = situation.time, rivals[behind].opponent
        self._held_since = min(self._held_since, time)
        if not self.gains.overtake or time - target.first_seen < _SIZING_UP:
            return None
        patient = time - max(self._held_since, target.first_seen) > self.gains.passing.patience
        self._run_up, self._soon = patient and target.steady, False
        for count in range(behind + 1, len(rivals) + 1):
            self._expect(search, rivals, count)
            outcome = self._pass(search, rivals[behind:count], (1.0, -1.0))
            if outcome and outcome.complete and outcome.spare >= 0.0:
                level = min(int(outcome.verdict[trial.SETTLED]), outcome.plan.leaves)
                theirs = rivals[behind].forecast.table[trial.BEHIND + level, CAR_OFFSET]
                self._side = math.copysign(1.0, outcome.plan.path[level, OFFSET] - theirs)
                return outcome, count
            if count < len(rivals) and rivals[count].ahead - rivals[count - 1].ahead > 4.0:
                break
        self._run_up &= self._soon
        return None

    def _expect(self, search: Search, rivals: Sequence[_Rival], count: int) -> None:
        """Have the search reckon with passing the first `count` cars, and following the rest."""
        following, cars = self.gains.following, np.empty((len(rivals), 8))
        behind = sum(rival.ahead < 0.0 for rival in rivals)
        for i, (opponent, forecast, _) in enumerate(rivals):
            caution = (following.braking, following.reaction)
            if (i < count or i == behind) and self._run_up and opponent.steady:
                caution = (search.scene.rules.braking, self.gains.passing.run_up)
            cars[i] = (*forecast[1:], i < count, *caution)
        if rivals:
            push = self.gains.passing.push and (
                self._run_up or (count > 0 and rivals[count - 1].ahead > -_CLOSE)
            )
            search.among(np.array([rival.forecast.table for rival in rivals]), cars, push)

    def _pass(
        self, search: Search, passed: Sequence[_Rival], sides: Sequence[float]
    ) -> Outcome | None:
        """The best way past some cars, through the first window on any of `sides`."""
        lanes, ways, edges, open_sides, scene = [], [], [], [], search.scene
        forecasts = (passed[0].forecast.table, passed[-1].forecast.table)
        for side in sides:
            edge = self._edge(search, passed, side)
            opens, closes = first_window(scene.rows, edge, side, forecasts, scene.rules)
            self._soon |= closes > 0
            if closes and opens * search.step < 2.0 + 1.5 * scene.rules.speed:
                room = scene.rows[:, LEFTMOST if side > 0.0 else RIGHTMOST] - edge
                spare = np.clip(0.4 * room, *_SPARE)
                smooth(spare, 8.0)
                ways += search.ways_in([len(lanes)], opens, closes)
                lanes.append(side * (edge + spare))
                edges.append(edge)
                open_sides.append(side)
        return search.through(lanes, ways, edges, open_sides) if ways else None

    def _rearrange(
        self, search: Search, rivals: Sequence[_Rival], count: int, side: float
    ) -> Outcome | None:
        """The best way back to the line that has `count` of the cars behind us by then."""
        clear = -search.scene.rules.length - self.gains.passing.margin
        if side and (raced := [rival for rival in rivals[:count] if rival.ahead > clear]):
            outcome = self._pass(search, raced, (side,))
            if (outcome and outcome.spare >= 0.0) or raced[-1].ahead > 0.0:
                return outcome
        lanes = [np.zeros(search.count), np.full(search.count, search.offset)]
        near = [rival for rival in rivals if abs(rival.ahead) <= _CLOSE]
        if near:  # never across a car that is alongside
            nearest = min(near, key=lambda rival: abs(rival.ahead))
            side = side or math.copysign(1.0, search.offset - nearest.opponent.offset)
            edge = self._edge(search, near, side)
            lanes += [search.base[:, OFFSET], *(side * (edge + spare) for spare in _SPARE)]
        return search.best(lanes, search.ways_in(range(len(lanes)), 0, 2 * trial.WATCHED))

    def _edge(self, search: Search, rivals: Sequence[_Rival], side: float) -> Array:
        """How far from the line, towards `side`, a lane must be to keep the margin to some cars."""
        passing, edge = self.gains.passing, np.full(search.count, -math.inf)
        for _, (table, *_, width), _ in rivals:
            theirs = side * table[trial.BEHIND :, CAR_OFFSET] + 0.5 * width
            edge = np.maximum(edge, theirs + passing.doubts * table[trial.BEHIND :, DOUBT])
        smooth(edge, 4.0)
        return edge + (0.5 * search.scene.rules.width + passing.margin)

    def _stuck(self, ahead: Sequence[_Rival], situation: Situation) -> bool:
        """Whether we have stood for a while behind a car that stands."""
        if situation.start.speed > 0.1 or not ahead or ahead[0].opponent.speed > 0.1:
            self._moved_at = situation.time
        return situation.time - self._moved_at > _STUCK or (
            bool(ahead) and ahead[0].opponent.speed < 0.1 and self._manoeuvre is None
        )

    def _describe(
        self, search: Search, rivals: Sequence[_Rival], count: int, length: float
    ) -> tuple[str, str]:
        if self._side and count:
            side = "left" if self._side > 0.0 else "right"
            self._held_since = math.inf if rivals[count - 1].ahead < -length else self._held_since
            return PASSING, f"car {rivals[count - 1].opponent.id}, on its {side}"
        if count == len(rivals):
            return LEADING, "no car is ahead"
        rival = rivals[count]
        if self._plan and rival.ahead < 3.0 * length:
            return DROPPING_BACK, f"there is no room to get past car {rival.opponent.id}"
        return FOLLOWING, f"car {rival.opponent.id}, {rival.ahead - length:.1f} m ahead"


def _meets_stranger(trajectory: Trajectory, outcome: Outcome, traffic: Traffic) -> bool:
    """Whether something that is no car, holding its course, comes near us in the next 3 s."""
    times = outcome.drive[: len(trajectory.table), trial.ARRIVAL]
    points, times = trajectory.points[times < 3.0], times[times < 3.0, None]
    return any(
        np.hypot(*(points - (each.x, each.y) - times * (each.vx, each.vy)).T).min()
        < each.radius + 0.7
        for each in traffic.strangers
    )
