"""The search of the lattice (Lindauer 2021, section 4.2), for one situation.

It goes in three rounds. Ways into each lane are driven until the order of the cars is settled. The
best of those get ways back to the line. The best of these are refined and driven again, since only
a whole manoeuvre, from the present path back onto the line, is ever chosen. A pass needs no second
round: the gradient planner finds its way back, within the walls.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence, Tuple

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import GRAVITY, Array, wrap
from tenth_core.local_planning import Situation
from tenth_core.trajectory import CURVATURE, SPEED, Trajectory
from tenth_overtaking import trial
from tenth_overtaking.costs import cost, spare
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.gradient import BEND, OFFSET, Corridor
from tenth_overtaking.lanes import JOINS, LANE, LEAVES, RETURNS, TURNS_OUT, eased, refined, sketched
from tenth_overtaking.track import LEFT, LEFTMOST, RIGHT, RIGHTMOST, Indices, Track, on_the_map

_PAST = 0.06  # s; a path starts this far behind the car, where the tracker may still look
_STRAYED = 0.2  # m from the path, beyond which a new one starts from the car
_CHANGES = (0.55, 0.85, 1.3)  # s for a change of lane
_SHORTEST = 2.2  # m/s; a slower car changes lane in the same distances as at this speed
_EARLY_STARTS = (0.15, 0.45)  # shares of the way in that may come before a lane has room
_OVERRUN = 10  # stations that a lane is sketched beyond its window
_HOLD = 3  # stations for which a lane is kept after a pass, if the window lasts
# A pass is drawn at ease, and then in haste: within which of `_CHANGES` it is clear of the cars,
# and how many stations before its window closes it may turn back.
_HURRIES = ((1, 6), (0, 4))
_LATE = 0.02  # cost of each station until a pass is complete
_HEAD_STARTS = (0.0, 0.25, 0.5)  # shares of the way back that may come before the order is settled
_WAYS_IN, _REFINED = 3, 2  # how many go on from the first round, and from the second
_NEAR_MISS = 0.05  # m short of a margin, within which the next best is worth refining
_FAR_MISS = 0.4  # and beyond which haste will not help
_MOST_FRICTION = 0.75  # the share of it that cornering may ever use
_STEERING_SHARE = 0.5  # of the servo's rate; the body follows the wheels late
_SMOOTHING = 0.15  # s over which curvature changes

Way = Tuple[int, int, int, int, int]  # a candidate, as in `lanes`


class Plan(NamedTuple):
    first: int  # the station at which `path` starts
    path: Array  # (n, 3) in path coordinates; the line follows it
    leaves: int  # its lane, in stations from `first`


class Opening(NamedTuple):
    """A place in which some cars might be passed."""

    side: float  # 1 for their left
    edge: Array  # how far from the line, towards that side, a path is clear of them
    lane: Array  # offsets a little beyond that
    window: tuple[int, int]  # its first and last station


class Outcome(NamedTuple):
    plan: Plan
    verdict: Array
    drive: Array

    @property
    def spare(self) -> float:
        return float(spare(self.verdict))

    @property
    def complete(self) -> bool:
        """Whether it ends with the cars in the order that was meant."""
        return bool(math.isfinite(self.verdict[trial.SETTLED]))

    @property
    def safety(self) -> float:
        """Ranks outcomes that lack margin: a wall is surer than a car, and an open order a risk."""
        if self.spare >= 0.0:
            return self.spare
        return min(self.spare, 1.5 * float(self.verdict[trial.TO_WALLS])) - 0.1 * (
            not self.complete
        )

    def fits(self, slack: float = 0.0) -> bool:
        """Whether it is complete, and no more than `slack` m short of any margin."""
        return self.complete and self.spare >= -slack


class Search:
    """`plan` is the one being driven, or None for the line."""

    def __init__(
        self, track: Track, situation: Situation, gains: OvertakingGains, plan: Plan | None
    ) -> None:
        start, place, self.step = situation.start, situation.place, track.step
        passed = place.s - _PAST * start.speed
        self.first = track.station(passed if track.closed else max(passed, 0.0))
        left = track.count - (round(2.0 / track.step) if track.closed else self.first)
        self.count = max(min(round(gains.passing.horizon / track.step), left), 2)
        stations = track.indices(self.first, self.count)
        self.rows = track.table[stations]
        self._bends = np.ascontiguousarray(self.rows[:, CURVATURE])
        self._gains, self._room, self._speed = gains, situation.room, start.speed
        self._pushed = self.rows.copy()
        self._pushed[:, SPEED] = track.pushed(_grip_share(situation.car, gains))[stations]
        self._smoothing = _SMOOTHING * max(start.speed, _SHORTEST)
        back = place.s - self.first * track.step
        self._rules = _rules(situation, gains, track.step, -back / max(start.speed, 1.0))

        self.base = np.zeros((self.count, 3))  # the present path
        self.base[:, BEND] = self._bends
        gone = track.stations_between(plan.first, self.first) if plan else 0
        self._leaves = self._returns = 0
        if plan and -2 <= gone < len(plan.path):
            ahead = plan.path[np.arange(gone, len(plan.path)).clip(0)[: self.count]]
            self.base[: len(ahead)] = ahead
            self._leaves, self._returns = plan.leaves - gone, len(ahead) - 1
        self.offset = float(self.base[min(round(back / track.step), self.count - 1), OFFSET])
        self.strayed = abs(place.cross_track - self.offset) > _STRAYED
        if self.strayed:
            heading = wrap(start.yaw - track.reference.at(place.s).yaw)
            self.offset, most = place.cross_track, 0.9 * situation.car.max_curvature
            bend = min(max(start.curvature, -most), most)
            self.base[0] = self.offset - back * math.sin(heading), heading, bend
        self.among(np.empty((0, trial.BEHIND + self.count, 7)), np.empty((0, 8)))

    @property
    def on_line(self) -> bool:
        """Whether the present path is the line from here on."""
        return self._returns == 0 and not self.strayed

    def among(self, forecasts: Array, cars: Array, push: bool = False) -> None:
        """Set the cars that the next searches reckon with, and whether they may use the reserve."""
        rows = self._pushed if push else self.rows
        self.scene = trial.Scene(rows, forecasts, cars, self._room, self._rules)

    def carry_on(self) -> Outcome:
        """What comes of keeping to the present path."""
        end = max(self._returns, 1)
        return self._outcome(self.base, np.array([0, 0, 0, min(self._leaves, end - 1), end]))

    def ways_in(self, lanes: Sequence[int], opens: int = 0, closes: int | None = None) -> list[Way]:
        """Ways into lanes that have room from one station to another."""
        last = self.count - 1 if closes is None else min(closes + _OVERRUN, self.count - 1)
        lengths, opens = self._changes(opens), 0 if self.strayed else opens
        starts = {
            (max(opens - round(share * length), 0), length)
            for length in lengths
            for share in _EARLY_STARTS
        }
        return [
            (lane, start, start + length, last, last)
            for lane in lanes
            for start, length in sorted(starts)
            if start + length + 2 < last
        ]

    def through(self, openings: Sequence[Opening]) -> Outcome | None:
        """A pass through the best opening, on the line of least curvature beside the cars."""
        lanes = np.array([opening.lane for opening in openings])
        ways = [way for i, each in enumerate(openings) for way in self.ways_in([i], *each.window)]
        if not ways:
            return None
        verdicts = self._tried(lanes, np.array(ways), 0)[1]
        verdicts[:, trial.TO_WALLS] *= 0.3  # refining will bend the path away from them
        ranks = cost(verdicts, self._gains.costs) + _LATE * verdicts[:, trial.SETTLED]
        best = int(np.argmin(ranks))
        if math.isinf(ranks[best]):
            return None
        settled = int(verdicts[best, trial.SETTLED])
        outcomes: list[Outcome] = []
        for hurry in _HURRIES:
            if outcome := self._eased(openings[ways[best][LANE]], ways[best], settled, hurry):
                outcomes.append(outcome)
                if outcome.fits() or outcome.spare < -_FAR_MISS:
                    break
        return max(outcomes, key=lambda each: (each.complete, each.spare)) if outcomes else None

    def best(self, lanes: Sequence[Array], ways: Sequence[Way], beyond: int = 0) -> Outcome | None:
        """The cheapest safe manoeuvre; failing that the least unsafe that was tried, if any.

        It enters one of `lanes` by one of `ways`, and keeps to it up to station `beyond`.
        """
        offsets, ways_in = np.array(lanes), np.array(ways, np.int64).reshape(-1, 5)
        joins, half = ways_in[:, JOINS], 0.5 * self._rules.width + self._rules.least
        there, rows = offsets[ways_in[:, LANE], joins], self.rows[joins]
        ways_in = ways_in[
            (there == 0.0) | ((there < rows[:, LEFT] - half) & (there > half - rows[:, RIGHT]))
        ]
        if len(ways_in) == 0:
            return None
        verdicts = self._tried(offsets, ways_in, beyond)[1]
        ends = np.minimum(verdicts[:, trial.SETTLED], verdicts[:, trial.RESTS])
        order = np.argsort(np.where(np.isfinite(ends), self._rank(verdicts), math.inf))
        order = order[np.isfinite(ends[order])]
        # Each lane's best first, for the way back may favour another lane than the way in does.
        leaders = np.sort(np.unique(ways_in[order, LANE], return_index=True)[1])
        order = np.concatenate([order[leaders], np.delete(order, leaders)])[:_WAYS_IN]
        whole = self._ways_back(ways_in[order], ends[order])
        if len(whole) == 0:
            return None
        paths, verdicts = self._tried(offsets, whole, beyond)
        outcomes = []
        for i in np.argsort(self._rank(verdicts))[:_REFINED]:
            path = refined(paths[i], whole[i], self._bends, self.step, self._smoothing)
            if path is not None:
                outcomes.append(self._outcome(path, whole[i]))
                if not -_NEAR_MISS < outcomes[-1].spare < 0.0:
                    break
        return max(outcomes, key=lambda each: each.spare) if outcomes else None

    def trajectory(self, outcome: Outcome) -> Trajectory:
        """It asks for the highest safe speed, and leaves reaching that to the tracker."""
        count = max(int(min(outcome.verdict[trial.RESTS] + 1, len(outcome.drive))), 2)
        speeds = outcome.drive[:count, trial.WANTED].copy()
        return Trajectory(on_the_map(self.rows, outcome.plan.path, speeds))

    def _eased(
        self, opening: Opening, way: Way, settled: int, hurry: tuple[int, int]
    ) -> Outcome | None:
        """A whole pass, from a way in that is past the cars at station `settled`."""
        (_, start, joins, _, _), (opens, closes), changes = (
            way,
            opening.window,
            self._changes(way[1]),
        )
        leaves = max(min(settled + _HOLD, closes - hurry[1]), joins)
        whole = np.array([0, start, joins, leaves, leaves + self._changes(leaves)[-1]])
        if whole[RETURNS] >= self.count:
            return None
        sketch = sketched(self.base, opening.lane[None], whole[None], self._bends, self.step)[0]
        clear = start + int(np.argmax((opening.side * sketch[:, OFFSET] > opening.edge)[start:]))
        # Where a window opens behind a bend, the sketch is slow to make use of it.
        clear = min(clear, max(opens + _HOLD, start + changes[hurry[0]]))
        corridor = self._corridor(sketch[:, OFFSET], opening, clear, leaves)
        whole[TURNS_OUT] = max(start - changes[0], 0)
        path = eased(sketch, whole, self._bends, self.step, self._smoothing, corridor)
        return None if path is None else self._outcome(path, whole)

    def _corridor(self, offsets: Array, opening: Opening, clear: int, leaves: int) -> Corridor:
        """Between the walls; and outside a sketch, from station `clear` until it `leaves`."""
        # A car that is too near a wall already has two metres in which to leave it.
        grace = np.maximum(1.0 - 0.5 * self.step * np.arange(self.count), 0.0) * offsets[0]
        body = self._room.body
        nose = body.first + (body.number - 1) * body.spacing
        swing = 0.5 * nose * nose * self._bends  # of the nose, to the outside of a bend
        low = np.minimum(np.maximum(swing, 0.0) - self.rows[:, RIGHTMOST], grace)
        high = np.maximum(np.minimum(swing, 0.0) + self.rows[:, LEFTMOST], grace)
        beside = opening.side * np.maximum(opening.side * offsets, opening.edge + 0.02)
        (low if opening.side > 0.0 else high)[clear : leaves + 1] = beside[clear : leaves + 1]
        middle = 0.5 * (low + high)
        return Corridor(np.minimum(low, middle), np.maximum(high, middle), nose)

    def _outcome(self, path: Array, candidate: Indices) -> Outcome:
        verdicts, drive = trial.tried(self.scene, path[None], candidate[None], 0)
        plan = Plan(self.first, path[: candidate[RETURNS] + 1], int(candidate[LEAVES]))
        return Outcome(plan, verdicts[0], drive)

    def _tried(self, lanes: Array, candidates: Indices, beyond: int) -> tuple[Array, Array]:
        paths = sketched(self.base, lanes, candidates, self._bends, self.step)
        return paths, trial.tried(self.scene, paths, candidates, beyond)[0]

    def _rank(self, verdicts: Array) -> Array:
        unsafe = 100.0 * np.maximum(-spare(verdicts), 0.0) + 10.0 * (spare(verdicts) < 0.0)
        unsettled = 20.0 * np.isinf(verdicts[:, trial.SETTLED])
        return cost(verdicts, self._gains.costs) + unsafe + unsettled

    def _changes(self, station: int) -> list[int]:
        """The lengths in stations of changes of lane that start there."""
        reach = math.sqrt(
            self._speed**2 + 2.0 * self._rules.acceleration * (1.0 + station * self.step)
        )
        speed = max(min(float(self.scene.rows[station, SPEED]), reach), _SHORTEST)
        return [round(time * speed / self.step) for time in _CHANGES]

    def _ways_back(self, ways_in: Indices, ends: Array) -> Indices:
        ways = set()
        for (lane, start, joins, _, _), end in zip(ways_in.tolist(), ends.astype(int).tolist()):
            for length in self._changes(end):
                for share in _HEAD_STARTS:
                    leaves = max(end - round(share * length), joins)
                    if leaves + length < self.count:
                        ways.add((lane, start, joins, leaves, leaves + length))
        return np.array(sorted(ways), np.int64).reshape(-1, 5)


def _grip_share(car: Car, gains: OvertakingGains) -> float:
    most = _MOST_FRICTION * car.chassis.friction * GRAVITY / car.limits.grip
    return min(gains.passing.grip, max(most, 1.0))


def _rules(situation: Situation, gains: OvertakingGains, step: float, time: float) -> trial.Rules:
    car, margins, limits = situation.car, situation.margins, situation.car.limits
    passing, following = gains.passing, gains.following
    numbers = (
        *(step, time, situation.start.speed, car.body.length, car.body.width, car.body.centre),
        *(_grip_share(car, gains) * limits.grip, limits.acceleration, limits.braking),
        *(car.max_curvature, _STEERING_SHARE * car.steering.rate / car.chassis.wheelbase),
        trial.SLIP_RATE * car.chassis.rear_stiffness * car.chassis.friction * GRAVITY,
        *(margins.least, margins.wall_time, margins.obstacle_time),
        *(passing.margin, passing.doubts, following.gap, following.standoff),
    )
    return trial.Rules(*map(float, numbers))
