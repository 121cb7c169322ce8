"""Decides, among other cars, whether to follow, pass, or give a pass up.

A pass is begun only when all of it fits, back onto the line. It is driven in thought again in each
cycle. When it no longer fits, another on the same side is sought; failing that, the car drops back
in its lane and returns to the line behind the opponent.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.local_planning import Manoeuvre, Situation
from tenth_core.trajectory import Trajectory
from tenth_overtaking import trial
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.gradient import HEADING, OFFSET
from tenth_overtaking.lattice import Lattice, detour
from tenth_overtaking.opponent import DOUBT, Opponent
from tenth_overtaking.rehearsal import rehearsals
from tenth_overtaking.search import Outcome, Plan, Search
from tenth_overtaking.tactics import Rival, Tactics
from tenth_overtaking.track import Track
from tenth_overtaking.traffic import Traffic

FOLLOWING, PASSING, DROPPING_BACK, LEADING = "following", "passing", "dropping_back", "leading"
CLOSING_UP = "closing_up"
_PERIOD, _SEARCH_PERIOD, _OUTLOOK_PERIOD = 0.045, 0.14, 0.4  # s
_REACH = (-5.0, 15.0)  # m along the line within which a car matters
_WORN = 0.05  # m of its margins that a manoeuvre may lose before it is given up
_SIZING_UP = 0.8  # s for which a car is watched before it is passed
_ACQUAINTED = 6.0  # s for which it is before a run-up, however short the lap
_INTERRUPTED = 0.3  # s for which the switcher may drive before a plan is forgotten
_GHOST = 0.7  # s for which an obstacle among cars may be the trace of one
_NEARLY = (0.2, 1.0)  # m that a pass may lack and be worth a run-up, and s for which it stays so
_KNOWN_LINE = 0.1  # m of doubt about a car's line, up to which a run-up behind it is made
_REST = 0.5  # s after giving up
_STUCK = 1.0  # s behind a standing car, after which it is left to the switcher
_AT_REST = 0.1  # m/s
_ACROSS = 0.9  # rad against the line, beyond which the car is not racing
_STRANGERS = (3.0, 0.7)  # s for which whatever else moves is looked out for, and its berth in m


class _Choice(NamedTuple):
    outcome: Outcome
    passed: int  # how many of the cars it leaves behind


class Overtaker:
    """The switcher's traffic planner."""

    def __init__(self, gains: OvertakingGains) -> None:
        self.gains = gains
        self._traffic: Traffic | None = None
        self._manoeuvre: Manoeuvre | None = None
        self._plan: Plan | None = None
        self._passed: list[Opponent] = []  # the cars that the plan means to leave behind
        self._side = 0.0  # on which it does: 1 for the left
        self._run_up_until = -math.inf  # for a pass that has been seen to fit
        self._pressed: Opponent | None = None  # the car that we follow with another on our tail
        self._time = self._search_at = self._driven_at = self._clear_at = -math.inf
        self._outlook_at, self._moved_at = -math.inf, math.inf

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = Overtaker(OvertakingGains())
        for situation in rehearsals():
            twin.plan(situation)
        Lattice(twin.gains).plan(situation)

    def plan(self, situation: Situation) -> Manoeuvre | None:
        if not self.gains.follow or situation.reference.reverse:
            return None
        if self._traffic is None or self._traffic.track.reference is not situation.reference:
            self._traffic, self._manoeuvre = Traffic(Track(situation)), None
            self._time = self._driven_at = -math.inf
        if self._manoeuvre and situation.current is self._manoeuvre.trajectory:
            self._driven_at = situation.time
        elif not 0.0 <= situation.time - self._driven_at < _INTERRUPTED:
            self._plan, self._passed, self._side = None, [], 0.0
        if situation.time < self._time:  # the clock has been set back
            self._time = self._search_at = self._run_up_until = -math.inf
        if situation.time - self._time >= _PERIOD or self._newly_blocked(situation):
            self._time = situation.time
            self._traffic.update(situation)
            self._manoeuvre = self._decide(self._traffic, situation)
        return self._manoeuvre

    @property
    def _run_up(self) -> bool:
        return self._time < self._run_up_until

    def _newly_blocked(self, situation: Situation) -> bool:
        if self._manoeuvre is None or situation.time == self._time:
            return False
        gaps = situation.room.gaps(self._manoeuvre.trajectory.poses[: trial.WATCHED])
        return bool(gaps[:, 1].min() < situation.margins.least)

    def _decide(self, traffic: Traffic, situation: Situation) -> Manoeuvre | None:
        if not traffic.opponents and self._plan is None:
            self._clear_at = -math.inf
            return None
        search = Search(traffic.track, situation, self.gains, self._plan)
        rivals = _rivals(traffic, search, situation)
        ahead = [rival.opponent for rival in rivals if rival.ahead > 0.0]
        raced = self._plan or ahead or any(rival.opponent.has_led for rival in rivals)
        if not raced or abs(search.base[0, HEADING]) > _ACROSS or (search.on_line and not rivals):
            return None
        if search.on_line:
            self._passed, self._side = [], 0.0
        if not ahead or ahead[0].braking:
            self._run_up_until = -math.inf
        elif self._side and self._run_up:
            self._run_up_until = self._time + _NEARLY[1]
        tactics = Tactics(search, rivals, self.gains, self._run_up or self._pressed in ahead)
        # A car that has fallen behind has been passed, whatever was meant.
        meant = [
            i + 1
            for i, rival in enumerate(rivals)
            if rival.opponent in self._passed or (rival.ahead < 0.0 and not self._plan)
        ]
        choice = self._choose(tactics, situation, max([tactics.behind, *meant]))
        if choice is None or self._stuck(rivals[choice.passed :], situation):
            return None
        (outcome, count), length = choice, situation.car.body.length
        trajectory = search.trajectory(outcome)
        beside = any(abs(rival.ahead) < 2.0 * length for rival in rivals)
        if not beside and _meets_stranger(trajectory, outcome, traffic):
            return None
        self._plan = outcome.plan if outcome.plan.path[:, OFFSET].any() or self._side else None
        self._passed = [rival.opponent for rival in rivals[:count]]
        if 0 < tactics.behind == count < len(rivals):
            self._pressed = rivals[count].opponent
        return Manoeuvre(trajectory, *self._describe(rivals, count, length))

    def _choose(self, tactics: Tactics, situation: Situation, count: int) -> _Choice | None:
        """`count` is how many of the cars the present path was to leave behind."""
        search, due = tactics.search, situation.time >= self._search_at
        if search.strayed:
            return self._mend(tactics, None, count)
        present, changing = _Choice(tactics.carrying_on(count), count), count > tactics.behind
        spare = present.outcome.spare if present.outcome.complete or not changing else -math.inf
        obstacle = present.outcome.verdict[trial.TO_OBSTACLES]
        if obstacle >= 0.0 or math.isinf(self._clear_at):
            self._clear_at = situation.time
        if obstacle < (0.0 if due else -_WORN) and not changing:
            self._search_at = situation.time + _SEARCH_PERIOD
            fresh = situation.time - self._clear_at < _GHOST
            if fresh and (short := tactics.short_of_a_ghost(present.outcome)):
                return _Choice(short, count)
            around = detour(search, situation)
            if around and around.spare >= 0.0:
                return _Choice(around, count)
            return present if obstacle >= -_WORN else None
        if search.on_line and not changing:
            spare = 0.0  # of the cars, those ahead are followed, and those behind must look out
        if changing and due and (elsewhere := self._out_of_a_squeeze(tactics, count)):
            return elsewhere
        if spare < -_WORN or (spare < 0.0 and due and changing):
            return self._mend(tactics, present if spare > -math.inf else None, count) or present
        if due and not changing and count < len(tactics.rivals):
            return self._attack(tactics, count) or present
        return present

    def _attack(self, tactics: Tactics, behind: int) -> _Choice | None:
        """A pass of the next car, and of those beyond it if there is no room between."""
        self._search_at, target = self._time + _SEARCH_PERIOD, tactics.rivals[behind].opponent
        watched = self._time - target.first_seen
        if not self.gains.overtake or watched < _SIZING_UP or target.braking:
            return None
        trusted, count = self._trusts(tactics, tactics.rivals[behind]), tactics.next_slot(behind)
        tactics.run_up = trusted or target is self._pressed
        outcome = tactics.passing(count)
        hope = trusted and outcome and outcome.fits(_NEARLY[0])
        if trusted and not hope and abs(self._time - self._outlook_at) > _OUTLOOK_PERIOD:
            self._outlook_at, later = self._time, tactics.passing(count, later=True)
            hope = later and later.fits(_NEARLY[0])
        if hope:
            self._run_up_until = self._time + _NEARLY[1]
        if outcome is None or not outcome.fits():
            return None
        self._side = tactics.side_of(outcome, count)
        return _Choice(outcome, count)

    def _out_of_a_squeeze(self, tactics: Tactics, count: int) -> _Choice | None:
        """A car that comes into view may leave no slot: then pass it too, or neither."""
        slot, now = tactics.next_slot(count - 1, True), sum(r.ahead < 0.0 for r in tactics.rivals)
        if slot == count or now >= count:
            return None
        self._search_at = self._time + _SEARCH_PERIOD
        beyond = tactics.passing(slot, (self._side,)) if self._side else None
        if beyond and beyond.fits():
            return _Choice(beyond, slot)
        back = tactics.returning(now)
        if back is None or not back.fits():
            return None
        self._side, self._search_at = 0.0, self._time + _REST
        return _Choice(back, now)

    def _trusts(self, tactics: Tactics, rival: Rival) -> bool:
        """A run-up is the last resort: for a quick car, or after a whole lap behind a slow one."""
        passing, watched = self.gains.passing, self._time - rival.opponent.first_seen
        proven = watched > _ACQUAINTED and rival.opponent.laps > passing.patience
        if not (passing.run_up and rival.opponent.steady and proven):
            return False
        known = rival.forecast.table[:, DOUBT].mean() < _KNOWN_LINE
        return bool(known and (rival.opponent.laps > 1.0 or tactics.needs_run_up(rival)))

    def _mend(self, tactics: Tactics, present: _Choice | None, count: int) -> _Choice | None:
        """Another way to the same order of the cars, or to another; at worst the least unsafe."""
        self._search_at, rivals = self._time + _SEARCH_PERIOD, tactics.rivals
        again = tactics.passing(count, (self._side,)) if self._side else None
        if again and again.fits():
            return _Choice(again, count)
        if present and present.outcome.spare >= -_WORN:
            return present
        if again and again.fits(_WORN):  # a pass that is only worn beats braking alongside
            return _Choice(again, count)
        # The order as it stands comes first; then the other one, with a car that is alongside.
        length, now = tactics.search.scene.rules.length, sum(r.ahead < 0.0 for r in rivals)
        orders = [now]
        orders += [now - 1] if now > tactics.behind else []
        orders += [now + 1] if now < len(rivals) and rivals[now].ahead < length else []
        choices = [present] if present else []
        for order in orders:
            if outcome := tactics.returning(order):
                choices.append(_Choice(outcome, order))
                if outcome.spare >= 0.0:
                    break
            if not tactics.search.strayed and order != count:
                choices.append(_Choice(tactics.carrying_on(order), order))
        choice = max(choices, key=lambda each: each.outcome.safety, default=None)
        if choice and choice.passed < count:
            self._side, self._search_at = 0.0, self._time + _REST
        return choice

    def _stuck(self, ahead: list[Rival], situation: Situation) -> bool:
        """Whether the next car stands, and we have stood behind it or left it to the switcher."""
        stands = bool(ahead) and ahead[0].opponent.speed < _AT_REST
        if situation.start.speed > _AT_REST or not stands:
            self._moved_at = situation.time
        return stands and (self._manoeuvre is None or situation.time - self._moved_at > _STUCK)

    def _describe(self, rivals: list[Rival], count: int, length: float) -> tuple[str, str]:
        if self._side and count:
            side = "left" if self._side > 0.0 else "right"
            return PASSING, f"car {rivals[count - 1].opponent.id}, on its {side}"
        if count == len(rivals):
            return LEADING, "no car is ahead"
        rival = rivals[count]
        if self._plan and rival.ahead < 4.0 * length:
            return DROPPING_BACK, f"there is no room to get past car {rival.opponent.id}"
        state = CLOSING_UP if self._run_up else FOLLOWING
        return state, f"car {rival.opponent.id}, {rival.ahead - length:.1f} m ahead"


def _rivals(traffic: Traffic, search: Search, situation: Situation) -> list[Rival]:
    """The cars that matter, from the last to the first."""
    ours, rivals = situation.place.s + situation.car.body.centre, []
    for opponent in traffic.opponents:
        ahead = situation.reference.ahead(ours, opponent.s)
        if _REACH[0] < ahead < _REACH[1]:
            opponent.has_led |= ahead > 0.0
            forecast = opponent.forecast(search.first, search.count, trial.BEHIND)
            rivals.append(Rival(opponent, forecast, ahead))
    return sorted(rivals, key=lambda rival: rival.ahead)


def _meets_stranger(trajectory: Trajectory, outcome: Outcome, traffic: Traffic) -> bool:
    """Whether something that is no opponent, holding its course, will soon come near us."""
    if not traffic.strangers:
        return False
    times = outcome.drive[: len(trajectory.table), trial.ARRIVAL]
    points, times = trajectory.points[times < _STRANGERS[0]], times[times < _STRANGERS[0], None]
    return any(
        np.hypot(*(points - (each.x, each.y) - times * (each.vx, each.vy)).T).min()
        < each.radius + _STRANGERS[1]
        for each in traffic.strangers
    )
