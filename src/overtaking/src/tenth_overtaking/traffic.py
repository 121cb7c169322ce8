"""Tells which objects are cars that drive our way, and keeps each one while it is hidden.

Lindauer (2021, section 4.5.2) keeps one opponent: the moving object nearest to the last.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.contingency import OUR_WAY, looks_like_a_car
from tenth_core.local_planning import Situation
from tenth_core.surroundings import TrackedObject
from tenth_overtaking.opponent import Opponent, measured
from tenth_overtaking.track import LEFT, RIGHT, Track

_FRESH = 0.06  # s; an object that has been unseen for longer is somebody else's guess
_HIDDEN, _MEMORY = 0.15, 4.0  # s
_GATE = 0.7  # m, and two standard deviations more along the track
_TURNED_AWAY = 1.3  # rad
_DRIVING = 0.3  # m/s
_IN_VIEW = -0.3  # m ahead of us, from which the nose of a car alongside shows in the scan


class Traffic:
    def __init__(self, track: Track) -> None:
        self.track = track
        self.opponents: list[Opponent] = []

    def move_to(self, track: Track) -> None:
        """What has been learnt is kept while the path stays the same."""
        self.opponents = self.opponents if track.same_path(self.track) else []
        self.track = track
        for opponent in self.opponents:
            opponent.move_to(track)

    def update(self, situation: Situation, age: float = 0.0) -> None:
        """The objects were scanned `age` s before the situation's time."""
        time, ours = situation.time, situation.place.s + situation.car.body.centre
        # A glimpse is no ground for a long guess.
        self.opponents = [
            each
            for each in self.opponents
            if 0.0 <= time - each.last_seen < min(0.3 + each.last_seen - each.first_seen, _MEMORY)
        ]
        for opponent in self.opponents:
            opponent.advance(time)
            lead = situation.reference.ahead(ours, opponent.s)
            if time - opponent.last_seen < _HIDDEN:
                opponent.seen_lead = lead
            elif opponent.seen_lead < 0.0 and 0.0 < lead - _IN_VIEW < 2.0:  # it would have shown
                opponent.hold_back(lead - _IN_VIEW)
        known = {each.id for each in self.opponents}
        for seen in sorted(situation.objects, key=lambda each: each.id not in known):
            if seen.id in known or seen.moving:
                self._take(seen, situation, age)

    def _take(self, seen: TrackedObject, situation: Situation, age: float) -> None:
        opponent = next((each for each in self.opponents if each.id == seen.id), None)
        if opponent and seen.unseen > _FRESH:
            return
        found = measured(self.track, seen, opponent.s if opponent else None, age)
        s, offset, heading, speed = found.tolist()
        if opponent and abs(heading) > _TURNED_AWAY and speed > 2.0 * _DRIVING:
            self.opponents.remove(opponent)
            return
        if opponent is None or self._distance(opponent, s, offset) > 2.0:
            if opponent:  # the id has passed to something else
                opponent.id = -1
            opponent = self._nearest(s, offset)
            if opponent and not _may_be(opponent, seen, heading, situation):
                return
        if opponent:
            # A track that has coasted may catch on the tip of a wall.
            hidden = situation.time - opponent.last_seen > _HIDDEN
            if hidden and _in_a_wall(seen, situation):
                return
            if opponent.last_seen < situation.time and seen.unseen <= _FRESH:
                opponent.correct(seen, found, age)
        elif looks_like_a_car(seen, situation.car.body) and self._drives_our_way(
            seen, s, offset, heading
        ):
            self.opponents.append(Opponent(self.track, seen, situation.time, situation.car.body))

    def _nearest(self, s: float, offset: float) -> Opponent | None:
        near = [each for each in self.opponents if self._distance(each, s, offset) <= 1.0]
        return min(near, key=lambda each: self._distance(each, s, offset)) if near else None

    def _distance(self, opponent: Opponent, s: float, offset: float) -> float:
        """In gates."""
        along = self.track.reference.ahead(opponent.s, s) / (_GATE + 2.0 * opponent.s_deviation)
        return math.hypot(along, (offset - opponent.offset) / _GATE)

    def _drives_our_way(self, seen: TrackedObject, s: float, offset: float, heading: float) -> bool:
        row = self.track.table[self.track.indices(self.track.station(s), 1)[0]]
        on_track = -row[RIGHT] - 0.1 < offset < row[LEFT] + 0.1
        beside = self.track.closed or 0.0 < s < self.track.reference.length
        driving = seen.speed > _DRIVING and seen.unseen <= _FRESH
        return bool(on_track and beside and driving and abs(heading) < OUR_WAY)


def _may_be(opponent: Opponent, seen: TrackedObject, heading: float, situation: Situation) -> bool:
    """Whether a new object is that car. Where a hidden one is expected, a person may be."""
    in_view = situation.time - opponent.last_seen <= _HIDDEN
    return abs(heading) < _TURNED_AWAY and (in_view or looks_like_a_car(seen, situation.car.body))


def _in_a_wall(seen: TrackedObject, situation: Situation) -> bool:
    gap = situation.grid.wall_distance.at(np.array([[seen.x, seen.y]]))[0]
    return bool(gap < 0.5 * situation.car.body.width)
