"""Tells which objects may be people, and when the way across a walker's beat is free.

Whatever has moved and is not known to be a car is a person. Something new is one for a moment too,
until it has been seen to stand still: a slow walker takes several scans to show any speed.
"""

from __future__ import annotations

import math
from typing import Container, NamedTuple, Sequence

import numpy as np

from tenth_avoidance.crossing import BEAT, gets_across
from tenth_avoidance.evasion import Threat
from tenth_avoidance.gains import PeopleGains
from tenth_avoidance.occlusion import View
from tenth_avoidance.person_track import FRESH, LONG_WALK, PROOF, SLIMMEST, SURELY_A_CAR, Track
from tenth_avoidance.structures import is_attached
from tenth_core.car import Body
from tenth_core.contingency import (
    RUNNING,
    Person,
    looks_like_a_car,
    speeds_among,
)
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field
from tenth_core.local_planning import Situation
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory

_WIDEST = 0.6  # m; the radius of the largest thing that may be a person
_SAME = (0.3, 3.0)  # m within which a new object is a still thing, or a lost person, seen again
_LOST = (0.5, 1.5)  # s out of sight for which the reach grows, and until only the place is left
_REMEMBERED = 30.0  # s for which the place of a person who has walked for long is kept
_GLIMPSED = 3  # scans
_ROUND = np.array([[math.cos(k * math.tau / 8), math.sin(k * math.tau / 8)] for k in range(8)])
_TURNING = 2.5  # probations for which a walker who turns may seem to stand
_GLIMPSE = 0.15  # s out of sight, for which somebody is still evaded
_ACROSS = 0.5  # sine of the least angle at which a beat crosses a path

_PACING = (0.6, 1.2)  # m from their last place, at which somebody who is out of sight is sought


class Crossing(NamedTuple):
    id: int
    distance: float  # m along the path, to where the car waits


class People:
    def __init__(self, body: Body) -> None:
        self._body = body
        self._tracks: dict[int, Track] = {}
        self._watched: list[Track] = []  # people, and what may be one
        self._stamp = -math.inf

    def __bool__(self) -> bool:
        return bool(self._watched)

    def clear(self) -> None:
        self._tracks, self._watched = {}, []

    def is_person(self, id: int) -> bool:
        return any(each.seen.id == id and each.is_person for each in self._watched)

    def is_steady(self, id: int) -> bool:
        """Whether an object has moved for long enough that its velocity can be acted on."""
        return id in self._tracks and self._tracks[id].walked > 2.0 * PROOF

    def update(
        self,
        objects: Sequence[TrackedObject],
        stamp: float,
        car: Pose,
        view: View | None,
        still: tuple[Field, Array],
        gains: PeopleGains,
    ) -> None:
        """Take in one scan's objects, in the map. `still` is the walls and the obstacles."""
        self._stamp, ids = stamp, {each.id for each in objects if each.unseen <= FRESH}
        for seen in objects:
            if seen.id in ids:
                track = self._tracks.get(seen.id) or self._found_again(seen, ids)
                self._tracks[seen.id] = track = track or Track(seen, stamp)
                track.update(seen, stamp)
        self._tracks = {
            id: each for id, each in self._tracks.items() if self._kept(each, car, view, still[0])
        }
        self._watched = [
            each
            for each in self._tracks.values()
            if self._may_be_a_person(each, view, still, gains)
        ]

    def on_cars(self, cars: Array) -> None:
        """These are being raced (n, 3): object id, x and y.

        A place may be only a forecast, so it excuses no more than what has just come into view.
        """
        for id, x, y in cars.tolist():
            if track := self._tracks.get(int(id)):
                track.drove = SURELY_A_CAR
            self._watched = [
                each
                for each in self._watched
                if each.is_person or not (each.is_car or each.distance(x, y) < self._body.length)
            ]

    def threats(self, time: float, gains: PeopleGains) -> list[Threat]:
        """Those who are in view."""
        return [
            Threat(each.seen.id, self._reach(each, time, gains), each.velocity, each.is_person)
            for each in self._watched
            if self._stamp - each.seen_at < _GLIMPSE
        ]

    def speeds(
        self, path: Trajectory, situation: Situation, gains: PeopleGains, but: Container[int] = ()
    ) -> Array:
        """The highest speed at each point of a path from the start; inf where there is no limit.

        What only may be a person slows the car to walking pace at the most.
        """
        speeds = np.full(len(path.table), math.inf)
        for sure in (True, False):
            tracks = [
                each
                for each in self._watched
                if self._in_sight(each) == sure and each.seen.id not in but
            ]
            if people := [self._reach(each, situation.time, gains) for each in tracks]:
                allowed = speeds_among(path, people, situation)
                speeds = np.minimum(speeds, np.maximum(allowed, 0.0 if sure else gains.pace))
        return speeds

    def crossing(
        self, path: Trajectory, situation: Situation, gains: PeopleGains
    ) -> tuple[Crossing | None, set[int]]:
        """Where to wait for a walker who crosses `path`, if at all; and the ids of all who do."""
        waits, ids = [], set()
        for track in filter(self._in_sight, self._watched):
            if not track.has_a_beat:
                continue
            if (beat := track.beat()) is None:
                continue
            (pose, speed), person = beat, self._reach(track, situation.time, gains)
            x, y = pose.inverse().apply(path.points).T
            near = (np.abs(y) < person.radius + self._body.front + gains.berth) & (np.abs(x) < BEAT)
            first = int(near.argmax())
            last = first + int(np.append(near[first:], False).argmin())
            crosses = np.abs(np.sin(path.yaw[first:last] - pose.yaw)).max(initial=0.0) > _ACROSS
            if not crosses:
                continue
            ids.add(track.seen.id)
            nearest = first + int(np.abs(y[first:last]).argmin())
            # Once its nose is on the beat, the car is better off going on.
            committed = path.s[nearest] < track.radius + self._body.front
            end = float(path.s[nearest]) + person.radius + self._body.rear + gains.berth
            if track.seen_at < self._stamp and x[nearest] < 0.0:
                pose = pose.compose(Pose(yaw=math.pi))  # out of sight, it may have turned already
            walk = (pose, speed, track.radius)
            if not (committed or gets_across(path, end, person, walk, situation)):
                waits.append(Crossing(track.seen.id, float(path.s[first])))
        return (min(waits, key=lambda each: each.distance) if waits else None), ids

    def _found_again(self, seen: TrackedObject, in_view: set[int]) -> Track | None:
        def gate(track: Track) -> float:
            return _SAME[track.is_person] if not track.is_car else 0.0

        lost = [
            (track.distance(seen.x, seen.y), id)
            for id, track in self._tracks.items()
            if id not in in_view and track.distance(seen.x, seen.y) < gate(track)
        ]
        return self._tracks.pop(min(lost)[1]) if lost else None

    def _kept(self, track: Track, car: Pose, view: View | None, walls: Field) -> bool:
        unseen = self._stamp - track.seen_at
        if unseen < _LOST[1] or track.is_car:
            return unseen < _LOST[1]
        if not track.is_person:
            return unseen < _REMEMBERED
        ahead = car.relative(Pose(track.seen.x, track.seen.y))
        looked = unseen > 2.0 * _LOST[1] and ahead.x > 0.0 and math.hypot(*ahead[:2]) < _SAME[1]
        looked = looked and not _may_hide(track, _PACING, view, walls)
        return track.walked > LONG_WALK and unseen < _REMEMBERED and not looked

    def _may_be_a_person(
        self, track: Track, view: View | None, still: tuple[Field, Array], gains: PeopleGains
    ) -> bool:
        seen = track.seen
        if track.is_car or seen.radius > _WIDEST:
            return False
        if track.is_person:
            return not (seen.moving and looks_like_a_car(seen, self._body))
        stood, unseen = track.seen_at - track.anchored_at, self._stamp - track.seen_at
        # A walker who turns seems to stand, so one who is hidden just then stays in doubt.
        if stood >= gains.probation * (_TURNING if unseen else 1.0) or unseen > _LOST[1]:
            return False
        place = np.array([[seen.x, seen.y]])
        # What was seen for a few scans, and is gone, may have stepped behind something.
        step = gains.pace * min(unseen, _LOST[0]) * (len(track.way) >= _GLIMPSED)
        hidden = not unseen or _may_hide(track, (step,), view, still[0])
        if not hidden or still[0].at(place)[0] <= SLIMMEST:
            return False
        return not is_attached(still[1], float(seen.x), float(seen.y), float(track.radius))

    def _in_sight(self, track: Track) -> bool:
        return track.is_person and self._stamp - track.seen_at < _LOST[1]

    def _reach(self, track: Track, time: float, gains: PeopleGains) -> Person:
        seen, pace = track.seen, max(gains.pace, min(track.seen.speed, RUNNING))
        unseen = min(time - track.seen_at, _LOST[0]) * (self._stamp > track.seen_at)
        return Person(seen.x, seen.y, track.radius + pace * unseen, pace)


def _may_hide(track: Track, steps: Sequence[float], view: View | None, walls: Field) -> bool:
    """Whether its last place is out of view, or a free one that is one of `steps` m from that."""
    place = np.array([[track.seen.x, track.seen.y]])
    around: Array = np.vstack([place + step * _ROUND for step in steps])
    return view is not None and view.hides(np.vstack([place, around[walls.at(around) > SLIMMEST]]))
