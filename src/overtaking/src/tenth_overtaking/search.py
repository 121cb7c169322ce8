"""The search of the lattice (Lindauer 2021, section 4.2), for one situation.

It goes in three rounds. Ways into each lane are rolled out until the order of the cars is settled.
The best of those get ways back to the line. The best of these are refined and rolled out again,
since only a whole manoeuvre, from the present path back onto the line, is ever chosen.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence, Tuple

import numpy as np

from tenth_core.car import Car
from tenth_core.contingency import braking_of, following_speed
from tenth_core.geometry import GRAVITY, Array, wrap
from tenth_core.local_planning import Situation
from tenth_core.trajectory import CURVATURE, SPEED, Trajectory
from tenth_overtaking import rollout
from tenth_overtaking.costs import cost, spare
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.gradient import BEND, OFFSET
from tenth_overtaking.lanes import (
    JOINS,
    LANE,
    LEAVES,
    RETURNS,
    refined,
    refined_on_the_map,
    sketched,
)
from tenth_overtaking.scene import BEHIND, BRAKED, WANTED, Rules, Scene
from tenth_overtaking.track import LEFT, RIGHT, Indices, Track, on_the_map

_PAST = 0.06  # s; a path starts this far behind the car, where the tracker may still look
_STRAYED = 0.2  # m from the path, beyond which a new one starts from the car
_CHANGES = (0.55, 0.85, 1.3)  # s for a change of lane
_SHORTEST = 2.2  # m/s; a slower car changes lane in the same distances as at this speed
_EARLY_STARTS = (0.15, 0.45)  # shares of the way in that may come before a lane has room
_OVERRUN = 10  # stations that a lane is sketched beyond its window
_HEAD_STARTS = (0.0, 0.25, 0.5)  # shares of the way back that may come before the order is settled
_WAYS_IN, _REFINED = 3, 2  # how many go on from the first round, and from the second
_NEAR_MISS = 0.05  # m short of a margin, within which the next best is worth refining
_MOST_FRICTION = 0.75  # the share of it that cornering may ever use
_STEERING_SHARE = 0.5  # of the servo's rate; the body follows the wheels late
_SMOOTHING = 0.15  # s over which curvature changes

Way = Tuple[int, int, int, int, int]  # a candidate, as in `lanes`


class Path(NamedTuple):
    first: int  # the station at which it starts
    table: Array  # (n, 3) in Frenet coordinates; the line follows it
    leaves: int  # its lane, in stations from `first`


class Outcome(NamedTuple):
    path: Path
    verdict: Array
    drive: Array

    @property
    def spare(self) -> float:
        return float(spare(self.verdict))

    @property
    def complete(self) -> bool:
        """Whether it ends with the cars in the order that was meant."""
        return bool(math.isfinite(self.verdict[rollout.SETTLED]))

    @property
    def safety(self) -> float:
        """Ranks outcomes that lack margin: a wall is surer than a car, and an open order a risk."""
        if self.spare >= 0.0:
            return self.spare
        return min(self.spare, 1.5 * float(self.verdict[rollout.TO_WALLS])) - 0.1 * (
            not self.complete
        )

    def fits(self, slack: float = 0.0) -> bool:
        """Whether it is complete, and no more than `slack` m short of any margin."""
        return self.complete and self.spare >= -slack


class Search:
    """`present` is the path being driven, or None for the line. `from_car` starts on neither."""

    def __init__(
        self,
        track: Track,
        situation: Situation,
        gains: OvertakingGains,
        present: Path | None,
        from_car: bool = False,
    ) -> None:
        start, place, self.step = situation.start, situation.place, track.step
        passed = place.s - _PAST * start.speed
        self.first = track.station(passed if track.closed else max(passed, 0.0))
        left = math.inf if track.closed else track.count - self.first
        self.count = int(max(min(round(gains.passing.horizon / track.step), left), 2))
        self._longest = (
            max(track.count - round(2.0 / track.step), 2) if track.closed else self.count
        )
        stations = track.indices(self.first, self.count)
        self.rows = track.table[stations]
        self.bends = np.ascontiguousarray(self.rows[:, CURVATURE])
        self._gains, self._clearance, self._speed = gains, situation.clearance, start.speed
        self._pushed = track.pushed(_grip(situation.car, gains))[stations]
        self.smoothing = _SMOOTHING * max(start.speed, _SHORTEST)
        back = place.s - self.first * track.step
        self._rules = _rules(situation, gains, track.step, -back / max(start.speed, 1.0))

        self.base = np.zeros((self.count, 3))  # the present path
        self.base[:, BEND] = self.bends
        gone = track.stations_between(present.first, self.first) if present else 0
        self._leaves = self._returns = 0
        if present and -2 <= gone < len(present.table):
            ahead = present.table[np.arange(gone, len(present.table)).clip(0)[: self.count]]
            self.base[: len(ahead)] = ahead
            self._leaves, self._returns = present.leaves - gone, len(ahead) - 1
        self.offset = float(self.base[min(round(back / track.step), self.count - 1), OFFSET])
        self.strayed = from_car or abs(place.cross_track - self.offset) > _STRAYED
        if self.strayed:
            heading = wrap(start.yaw - track.reference.at(place.s).yaw)
            self.offset, most = place.cross_track, 0.9 * situation.car.max_curvature
            bend = min(max(start.curvature, -most), most)
            self.base[0] = self.offset - back * math.sin(heading), heading, bend
        self.at_car = 0 if self.strayed else min(round(back / track.step), self.count - 1)
        self.among(np.empty((0, BEHIND + self.count, 7)), np.empty((0, 6)))

    @property
    def on_line(self) -> bool:
        """Whether the present path is the line from here on."""
        return self._returns == 0 and not self.strayed

    def among(self, forecasts: Array, cars: Array, push: bool = False) -> None:
        """Set the cars that the next searches reckon with, and whether they may use the reserve."""
        rows = self._pushed if push else self.rows
        self.scene = Scene(rows, forecasts, cars, self._clearance, self._rules)

    def carry_on(self) -> Outcome:
        """What comes of keeping to the present path."""
        end = max(self._returns, 1)
        return self.outcome(self.base, np.array([0, 0, 0, min(self._leaves, end - 1), end]))

    def ways_in(self, lanes: Sequence[int], opens: int = 0, closes: int | None = None) -> list[Way]:
        """Ways into lanes that have room from one station to another."""
        last = self.count - 1 if closes is None else min(closes + _OVERRUN, self.count - 1)
        lengths, opens = self.changes(opens), 0 if self.strayed else opens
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
        verdicts = self._rolled_out(offsets, ways_in, beyond)[1]
        ends = np.minimum(verdicts[:, rollout.SETTLED], verdicts[:, rollout.RESTS])
        order = np.argsort(np.where(np.isfinite(ends), self._rank(verdicts), math.inf))
        order = order[np.isfinite(ends[order])]
        # Each lane's best first, for the way back may favour another lane than the way in does.
        leaders = np.sort(np.unique(ways_in[order, LANE], return_index=True)[1])
        order = np.concatenate([order[leaders], np.delete(order, leaders)])[:_WAYS_IN]
        whole = self._ways_back(ways_in[order], ends[order])
        if len(whole) == 0:
            return None
        paths, verdicts = self._rolled_out(offsets, whole, beyond)
        outcomes = []
        for i in np.argsort(self._rank(verdicts))[:_REFINED]:
            if (path := self._refined(paths[i], whole[i])) is not None:
                outcomes.append(self.outcome(path, whole[i]))
                if not -_NEAR_MISS < outcomes[-1].spare < 0.0:
                    break
        return max(outcomes, key=lambda each: each.spare) if outcomes else None

    def can_stop_short(self, outcome: Outcome) -> bool:
        """Whether the car could still stop in its lane, before a pass's trouble, a cycle later."""
        rules, braked = self._rules, outcome.drive[:, BRAKED]
        end = int(max(min(outcome.verdict[rollout.TROUBLE], outcome.path.leaves), 0))
        free = braked[min(end, len(braked) - 1)] - braked[self.at_car] - rules.gap
        return rules.speed < following_speed(free, rules.braking, rules.reaction)

    def trajectory(self, outcome: Outcome) -> Trajectory:
        """It asks for the highest safe speed, and leaves reaching that to the tracker."""
        count = min(outcome.verdict[rollout.RESTS] + 1, len(outcome.drive), self._longest)
        count = max(int(count), 2)
        speeds = outcome.drive[:count, WANTED].copy()
        return Trajectory(on_the_map(self.rows, outcome.path.table, speeds))

    def _refined(self, sketch: Array, way: Indices) -> Array | None:
        if self._gains.paths == "bezier":
            return sketch
        if self._gains.paths == "cartesian":
            return refined_on_the_map(sketch, way, self.rows, self.step, self.smoothing)
        return refined(sketch, way, self.bends, self.step, self.smoothing)

    def outcome(self, path: Array, candidate: Indices) -> Outcome:
        verdicts, drive = rollout.rolled_out(self.scene, path[None], candidate[None], 0)
        whole = Path(self.first, path[: candidate[RETURNS] + 1], int(candidate[LEAVES]))
        return Outcome(whole, verdicts[0], drive)

    def _rolled_out(self, lanes: Array, candidates: Indices, beyond: int) -> tuple[Array, Array]:
        paths = sketched(self.base, lanes, candidates, self.bends, self.step)
        return paths, rollout.rolled_out(self.scene, paths, candidates, beyond)[0]

    def _rank(self, verdicts: Array) -> Array:
        unsafe = 100.0 * np.maximum(-spare(verdicts), 0.0) + 10.0 * (spare(verdicts) < 0.0)
        unsettled = 20.0 * np.isinf(verdicts[:, rollout.SETTLED])
        return cost(verdicts, self._gains.costs) + unsafe + unsettled

    def changes(self, station: int) -> list[int]:
        """The lengths in stations of changes of lane that start there."""
        reach = math.sqrt(
            self._speed**2 + 2.0 * self._rules.acceleration * (1.0 + station * self.step)
        )
        speed = max(min(float(self.scene.rows[station, SPEED]), reach), _SHORTEST)
        return [round(time * speed / self.step) for time in _CHANGES]

    def _ways_back(self, ways_in: Indices, ends: Array) -> Indices:
        ways = set()
        for (lane, start, joins, _, _), end in zip(ways_in.tolist(), ends.astype(int).tolist()):
            for length in self.changes(end):
                for share in _HEAD_STARTS:
                    leaves = max(end - round(share * length), joins)
                    if leaves + length < self.count:
                        ways.add((lane, start, joins, leaves, leaves + length))
        return np.array(sorted(ways), np.int64).reshape(-1, 5)


def _grip(car: Car, gains: OvertakingGains) -> float:
    most = _MOST_FRICTION * car.chassis.friction * GRAVITY
    return min(gains.passing.grip * car.limits.grip, max(most, car.limits.grip))


def _rules(situation: Situation, gains: OvertakingGains, step: float, time: float) -> Rules:
    car, margins = situation.car, situation.margins
    rules = Rules(
        step=step,
        time=time,
        speed=situation.start.speed,
        length=car.body.length,
        width=car.body.width,
        centre=car.body.centre,
        grip=_grip(car, gains),
        acceleration=min(car.limits.acceleration, car.motor.acceleration),
        braking=braking_of(car),
        tightest=car.max_curvature,
        steering=_STEERING_SHARE * car.steering.rate / car.chassis.wheelbase,
        jerk=rollout.SLIP_RATE * car.chassis.rear_stiffness * car.chassis.friction * GRAVITY,
        least=margins.least,
        wall_time=margins.wall_time,
        obstacle_time=margins.obstacle_time,
        margin=gains.passing.margin,
        deviations=gains.passing.doubts,
        gap=gains.following.gap,
        standoff=gains.following.standoff,
        their_braking=gains.following.braking,
        reaction=gains.following.reaction,
        giving_up=gains.passing.reaction,
    )
    return Rules(*map(float, rules))
