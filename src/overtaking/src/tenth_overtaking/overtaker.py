"""Decides, among other cars, whether to follow, pass, or give a pass up.

A pass is begun only when all of it fits, back onto the line, with a way out at every station. It is
rolled out again in each cycle. When it no longer fits, another on the same side is sought; failing
that, the car drops back in its lane and returns to the line behind the opponent.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from tenth_core.contingency import CREEP, OUR_WAY
from tenth_core.local_planning import Situation
from tenth_core.plans import Plan, Request
from tenth_overtaking import rollout, states
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.gradient import HEADING, OFFSET
from tenth_overtaking.lattice import detour
from tenth_overtaking.opponent import Opponent
from tenth_overtaking.rollout import WORN
from tenth_overtaking.scene import BEHIND
from tenth_overtaking.search import Outcome, Path, Search
from tenth_overtaking.states import Conditions, transition
from tenth_overtaking.tactics import Rival, Tactics
from tenth_overtaking.track import Track
from tenth_overtaking.traffic import Traffic

_SEARCH_PERIOD = 0.09  # s
_PATIENCE = (0.0, 0.35, 0.0, 0.9)  # s by which the searches, in turn, put off pulling out
_REACH = (-5.0, 15.0)  # m along the line within which a car matters
_HOPE = 0.45  # m by which a pass's end may miss its margins, while there is a way out before it
_SIZING_UP = 0.8  # s for which a car is watched before it is passed
_GHOST = 0.7  # s for which an obstacle among cars may be one that has only just come into view
_ALONGSIDE = 1.5  # lengths between the centres
_BESIDE = 1.5  # m between the centres, within which the path is kept for want of a better
_RESOLVE = 0.15  # m by which the other order must be less unsafe, for a change of mind
_REST = 0.5  # s after giving up
_STUCK = 1.0  # s behind a standing car, after which it is left to the switcher


class _Choice(NamedTuple):
    outcome: Outcome
    passed: int  # how many of the cars it leaves behind


class Overtaker:
    def __init__(self, gains: OvertakingGains) -> None:
        self.gains, self.state = gains, states.CLEAR
        self._traffic: Traffic | None = None
        self._path: Path | None = None
        self._passed: list[Opponent] = []  # the cars that the path means to leave behind
        self._side = 0.0  # on which it does: 1 for the left
        self._patience = itertools.cycle(_PATIENCE)
        self._time = self._search_at = -math.inf
        self._clear_at = self._moved_at = math.inf

    def plan(self, request: Request, situation: Situation) -> Plan:
        """A plan with no trajectory leaves the driving to the switcher."""
        plan, self._time = None, situation.time
        if self.gains.follow and not situation.reference.reverse:
            traffic = self._watch(situation, request.time - request.stamp)
            if traffic.opponents or self._path:
                plan = self._decide(request, traffic, situation)
        if plan is None:
            self.state, self._path, self._passed = states.CLEAR, None, []
        return plan or request.answer(None)

    def _watch(self, situation: Situation, age: float) -> Traffic:
        if self._traffic is None:
            self._traffic = Traffic(Track(situation))
        elif not self._traffic.track.suits(situation):
            track = Track(situation)
            self._path = self._path if track.same_path(self._traffic.track) else None
            self._traffic.move_to(track)
        self._traffic.update(situation, age)
        return self._traffic

    def _decide(self, request: Request, traffic: Traffic, situation: Situation) -> Plan | None:
        search = Search(traffic.track, situation, self.gains, self._path)
        rivals = _rivals(traffic, search, situation)
        raced = self._path or any(rival.opponent.has_led for rival in rivals)
        if not raced or abs(search.base[0, HEADING]) > 1.5 * OUR_WAY:
            return None
        tactics = Tactics(search, rivals, self.gains)
        meant = [i + 1 for i, rival in enumerate(rivals) if rival.opponent in self._passed]
        count = max([tactics.behind, *meant])
        if self.state in states.ATTACKING and count > tactics.behind:
            choice = self._keep_passing(tactics, count)
        else:  # a car that has fallen behind has been passed, whatever was meant
            order = count if self._path else max(count, tactics.order)
            choice = self._keep_order(tactics, order, situation)
        if choice is None and self._path and any(abs(each.ahead) < _BESIDE for each in rivals):
            choice = _Choice(tactics.carrying_on(tactics.order), tactics.order)  # not the line
        if choice is None or self._stuck(rivals[choice.passed :], situation):
            return None

        (outcome, passed), length = choice, situation.car.body.length
        conditions = Conditions(
            ahead=passed < len(rivals),
            behind=passed > 0,
            passes=passed > tactics.behind,
            gave_up=passed < count,
            alongside=any(abs(rival.ahead) < _ALONGSIDE * length for rival in rivals),
            off_line=bool(outcome.path.table[:, OFFSET].any()),
        )
        self.state = transition(self.state, conditions)
        if self.state == states.CLEAR:
            return None
        if conditions.gave_up:
            self._search_at = self._time + _REST
        self._path = outcome.path if conditions.off_line or conditions.passes else None
        self._passed = [rival.opponent for rival in rivals[:passed]]
        plan = request.answer(search.trajectory(outcome), self.state, self._why(rivals, passed))
        cars = [(rival.opponent.id, *rival.forecast.place(search.step)) for rival in rivals]
        return plan._replace(cars=np.array(cars, float).reshape(-1, 3))

    def _due(self) -> bool:
        """Whether it is time for a search, which is then taken to be made."""
        due = self._time >= self._search_at
        self._search_at = self._time + _SEARCH_PERIOD if due else self._search_at
        return due

    def _keep_order(self, tactics: Tactics, count: int, situation: Situation) -> _Choice | None:
        """Stay among the cars as we are, round obstacles if need be, and look for a pass."""
        search = tactics.search
        if search.strayed:
            return _way_out(tactics, [], count)
        present = _Choice(tactics.carrying_on(count), count)
        obstacle = present.outcome.verdict[rollout.TO_OBSTACLES]
        self._clear_at = self._time if obstacle >= 0.0 else min(self._clear_at, self._time)
        if obstacle < 0.0:
            # A car that comes into view looks still for a few scans. The switcher brakes for it.
            if self._time - self._clear_at < _GHOST and tactics.may_be_a_car(present.outcome):
                return present
            if obstacle >= -WORN and not self._due():
                return present
            around = detour(search, situation)
            if around and around.spare >= 0.0:
                return _Choice(around, count)
            return present if obstacle >= -WORN else None
        # On the line, the cars ahead are followed, and those behind must look out.
        if present.outcome.spare < -WORN and not search.on_line:
            return _way_out(tactics, [present], count)
        attacks = self.state in states.BEHIND and count < len(tactics.rivals)
        return (self._attack(tactics, count) if attacks else None) or present

    def _attack(self, tactics: Tactics, behind: int) -> _Choice | None:
        """A pass of the next car, and of those beyond it if there is no slot between."""
        rival = tactics.rivals[behind]
        target = rival.opponent
        if not self.gains.overtake or self._time - target.first_seen < _SIZING_UP or target.braking:
            return None
        if self.state == states.DROPPING_BACK and rival.ahead < _ALONGSIDE * rival.forecast.length:
            return None
        if tactics.must_study(rival) or not self._due():
            return None
        count = tactics.next_slot(behind)
        if not tactics.may_pass(count):
            return None
        outcome = tactics.passing(count, patience=next(self._patience))
        if outcome is None or not outcome.fits(0.2 * WORN):
            return None
        self._side = tactics.side_of(outcome, count)
        return _Choice(outcome, count)

    def _keep_passing(self, tactics: Tactics, count: int) -> _Choice | None:
        """A car that comes into view may leave no slot: then it is passed too, or neither is."""
        slot = tactics.next_slot(count - 1, under_way=True) if tactics.order < count else count
        search = tactics.search

        def holds(outcome: Outcome) -> bool:  # a pass that is only worn beats braking alongside
            return outcome.fits(WORN) or (outcome.fits(_HOPE) and tactics.can_fall_back(outcome))

        choices = [] if search.strayed else [_Choice(tactics.carrying_on(count), count)]
        if choices and not tactics.may_pass(slot) and tactics.can_fall_back(choices[0].outcome):
            return _way_out(tactics, [], count) or choices[0]
        if choices and (slot == count or (tactics.squeezed and choices[0].outcome.fits())):
            present = choices[0].outcome
            if present.fits() or (holds(present) and not self._due()):
                return choices[0]
        if again := tactics.passing(slot, (self._side,)):
            choices.append(_Choice(again, slot))
        worn = [each for each in choices if each.passed == slot and holds(each.outcome)]
        if worn:
            return max(worn, key=lambda each: each.outcome.spare)
        return _way_out(tactics, choices, count)

    def _stuck(self, ahead: list[Rival], situation: Situation) -> bool:
        """Whether the next car stands, and we have stood behind it or left it to the switcher."""
        stands = bool(ahead) and ahead[0].opponent.speed < 0.5 * CREEP
        if situation.start.speed > 0.5 * CREEP or not stands:
            self._moved_at = self._time
        return stands and (self.state == states.CLEAR or self._time - self._moved_at > _STUCK)

    def _why(self, rivals: list[Rival], passed: int) -> str:
        if self.state in states.ATTACKING:
            side = "left" if self._side > 0.0 else "right"
            return f"car {rivals[passed - 1].opponent.id}, on its {side}"
        if passed == len(rivals):
            return "no car is ahead"
        rival = rivals[passed]
        if self.state == states.DROPPING_BACK:
            return f"there is no room to get past car {rival.opponent.id}"
        return f"car {rival.opponent.id}, {rival.ahead - rival.forecast.length:.1f} m ahead"


def _way_out(tactics: Tactics, tried: list[_Choice], count: int) -> _Choice | None:
    """Back to the line, or on in the lane, in some order of the cars; at worst the least unsafe.

    The order as it stands comes first, unless it leaves us between two close cars; then the other
    one, with a car that is alongside.
    """
    rivals, now, choices = tactics.rivals, tactics.order, list(tried)
    orders = [now]
    if now > tactics.behind:
        orders.insert(0 if tactics.squeezed else 1, now - 1)
    orders += (
        [now + 1] if now < len(rivals) and rivals[now].ahead < rivals[now].forecast.length else []
    )
    for order in orders:
        if outcome := tactics.returning(order):
            choices.append(_Choice(outcome, order))
            if outcome.spare >= 0.0:
                return choices[-1]
        if not tactics.search.strayed and order != count:
            choices.append(_Choice(tactics.carrying_on(order), order))
            if choices[-1].outcome.spare >= 0.0:
                return choices[-1]

    def safety(choice: _Choice) -> float:  # to brake and to speed up by turns would do neither
        return choice.outcome.safety + _RESOLVE * (choice.passed == count == now)

    return max(choices, key=safety) if choices else None


def _rivals(traffic: Traffic, search: Search, situation: Situation) -> list[Rival]:
    """The cars that matter, from the last to the first."""
    ours, rivals = situation.place.s + situation.car.body.centre, []
    for opponent in traffic.opponents:
        ahead = situation.reference.ahead(ours, opponent.s)
        if _REACH[0] < ahead < _REACH[1]:
            opponent.has_led |= ahead > 0.0
            forecast = opponent.forecast(search.first, search.count, BEHIND)
            rivals.append(Rival(opponent, forecast, ahead))
    return sorted(rivals, key=lambda rival: rival.ahead)
