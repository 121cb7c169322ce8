"""Tells which objects may be people, and when the way across a walker's beat is free.

Whatever has moved and is not known to be a car is a person. Something new is one for a moment too,
until it has been seen to stand still: a slow walker takes several scans to show any speed.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple, Sequence

import numpy as np

from tenth_avoidance.gains import PeopleGains
from tenth_avoidance.occlusion import View
from tenth_avoidance.structures import is_attached
from tenth_core.car import Body
from tenth_core.clearance import Circles
from tenth_core.contingency import (
    CREEP,
    RUNNING,
    Brakes,
    Person,
    highest_speed,
    is_too_late_to_brake,
    looks_like_a_car,
    reach_times,
    speeds_among,
)
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, march
from tenth_core.jit import kernel
from tenth_core.local_planning import Situation
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import SPEED, S, Trajectory

_RADII = (0.15, 0.6)  # m; the least that a person is taken for, and the most that may be one
_FRESH = 0.06  # s since a scan hit it
_STEP = 0.1  # m; what shifts by less stands still
_SAME = (0.3, 3.0)  # m within which a new object is a still thing, or a lost person, seen again
_PROOF = 0.1  # s of evidence that make a person or a car
_HISTORY = 2.0  # s of a person's way that are kept
_BEAT = (0.25, 4.0)  # m of that which show a direction, and for how far it is taken to go on
_LOST = (0.5, 1.5)  # s out of sight for which the reach grows, and until only the place is left
_REMEMBERED = (1.0, 30.0)  # s for which a person must have walked, and the place is then kept
_TURNING = 2.5  # probations for which a walker who turns may seem to stand
_STROLL = 0.7  # of the pace, at which most people walk
_ONWARD = 0.45  # m/s over all of that way
_ACROSS = 0.5  # sine of the least angle at which a beat crosses a path
_THIN = 0.03  # m; a ray that passes this near to a wall has met it
_TIME_STEP, _LONGEST_CROSSING = 0.05, 5.0  # s


class Track:
    """One object's record. Its place is in the map."""

    def __init__(self, seen: TrackedObject, stamp: float) -> None:
        self.seen, self.seen_at = seen, stamp
        self.anchor, self.anchored_at = (seen.x, seen.y), stamp
        self.walked = self.drove = 0.0  # s of evidence
        self.way: deque[tuple[float, float, float]] = deque()

    @property
    def is_car(self) -> bool:
        return self.drove >= _PROOF

    @property
    def is_person(self) -> bool:
        return self.walked >= _PROOF and not self.is_car

    @property
    def radius(self) -> float:
        seen = self.seen
        return max(0.5 * max(seen.length, seen.width) or seen.radius, _RADII[0])

    @property
    def has_a_beat(self) -> bool:
        """Whether it has walked for long, or straight on. Furniture seems to move in fits."""
        first, x, y = self.way[0]
        onward = self.distance(x, y) > _ONWARD * (self.seen_at - first)
        return self.walked > _REMEMBERED[0] or (onward and self.seen.moving)

    def distance(self, x: float, y: float) -> float:
        return math.hypot(self.seen.x - x, self.seen.y - y)

    def update(self, seen: TrackedObject, stamp: float) -> None:
        dt = min(stamp - self.seen_at, _FRESH)
        self.seen, self.seen_at = seen, stamp
        if self.distance(*self.anchor) > _STEP:
            self.anchor, self.anchored_at = (seen.x, seen.y), stamp
        self.walked += dt * seen.moving
        # A first guess at a speed may be wild, so a long walk outweighs it.
        self.drove = max(self.drove + dt * (seen.speed > RUNNING) - 0.2 * dt * (not self.is_car), 0)
        self.way.append((stamp, seen.x, seen.y))
        while stamp - self.way[0][0] > _HISTORY:
            self.way.popleft()

    def beat(self) -> tuple[Pose, float] | None:
        """Where it is, heading along the line that it walks on, and its speed there."""
        seen, way = self.seen, np.array(self.way)
        x, y = max(way[:, 1:].tolist(), key=lambda point: self.distance(*point))
        if self.distance(x, y) < _BEAT[0]:
            yaw = math.atan2(seen.vy, seen.vx)
            return (Pose(seen.x, seen.y, yaw), seen.speed) if seen.moving else None
        yaw = math.atan2(seen.y - y, seen.x - x)
        if seen.vx * math.cos(yaw) + seen.vy * math.sin(yaw) < 0.0:
            yaw += math.pi
        marks = way[::-6]  # its speed reads low at each turn, and its steps are noisy
        steps = np.hypot(*np.diff(marks[:, 1:], axis=0).T) / np.abs(np.diff(marks[:, 0]))
        return Pose(seen.x, seen.y, yaw), float(steps.max(initial=seen.speed))


class Crossing(NamedTuple):
    id: int
    distance: float  # m along the path, to where the car waits


class People:
    def __init__(self, body: Body) -> None:
        self._body = body
        self._tracks: dict[int, Track] = {}
        self._watched: list[Track] = []  # people, and what may be one
        self._hurried: set[int] = set()
        self._stamp = -math.inf

    def __bool__(self) -> bool:
        return bool(self._watched)

    def clear(self) -> None:
        self._tracks, self._watched = {}, []

    def is_person(self, id: int) -> bool:
        return any(each.seen.id == id and each.is_person for each in self._watched)

    def is_steady(self, id: int) -> bool:
        """Whether an object has moved for long enough that its velocity can be acted on."""
        return id in self._tracks and self._tracks[id].walked > 2.0 * _PROOF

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
        self._hurried = set()
        self._stamp, ids = stamp, {each.id for each in objects if each.unseen <= _FRESH}
        for seen in objects:
            if seen.id in ids:
                track = self._tracks.get(seen.id) or self._found_again(seen, ids)
                self._tracks[seen.id] = track = track or Track(seen, stamp)
                track.update(seen, stamp)
        self._tracks = {
            id: each for id, each in self._tracks.items() if self._kept(each, car, view)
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
                track.drove = max(track.drove, _PROOF)
            self._watched = [
                each
                for each in self._watched
                if each.is_person or not (each.is_car or each.distance(x, y) < self._body.length)
            ]

    def hurry_past(self, path: Trajectory, situation: Situation, gains: PeopleGains) -> set[int]:
        """The ids of those for whom it is too late to brake. They count no more in this scan."""
        ids = set()
        for track in self._watched:
            seen, person = track.seen, self._reach(track, situation.time, gains)
            if situation.start.speed < gains.pace or track.seen_at < self._stamp:
                continue
            velocity = (seen.vx, seen.vy)
            if not seen.moving:  # at worst it is about to step into the way
                x, y, _ = path.at(path.project(seen.x, seen.y).s).pose
                share = _STROLL * gains.pace / max(track.distance(x, y), 1e-3)
                velocity = (share * (x - seen.x), share * (y - seen.y))
            if is_too_late_to_brake(path, person, velocity, situation):
                ids.add(seen.id)
        self._hurried = ids
        return ids

    def speeds(self, path: Trajectory, situation: Situation, gains: PeopleGains) -> Array:
        """The highest speed at each point of a path from the start; inf where there is no limit.

        What only may be a person slows the car to walking pace at the most.
        """
        speeds = np.full(len(path.table), math.inf)
        for sure in (True, False):
            tracks = [
                each
                for each in self._watched
                if self._in_sight(each) == sure and each.seen.id not in self._hurried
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
            if track.seen.id in self._hurried or not track.has_a_beat:
                continue
            if (beat := track.beat()) is None:
                continue
            (pose, speed), person = beat, self._reach(track, situation.time, gains)
            x, y = pose.inverse().apply(path.points).T
            near = (np.abs(y) < person.radius + self._body.front + gains.berth) & (
                np.abs(x) < _BEAT[1]
            )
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
            if not (committed or _gets_across(path, end, person, walk, situation)):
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

    def _kept(self, track: Track, car: Pose, view: View | None) -> bool:
        unseen = self._stamp - track.seen_at
        if unseen < _LOST[1] or track.is_car:
            return unseen < _LOST[1]
        if not track.is_person:
            return unseen < _REMEMBERED[1]
        ahead = car.relative(Pose(track.seen.x, track.seen.y))
        looked = unseen > 2.0 * _LOST[1] and ahead.x > 0.0 and math.hypot(*ahead[:2]) < _SAME[1]
        looked = looked and not (view and view.hides(np.array([[track.seen.x, track.seen.y]])))
        return track.walked > _REMEMBERED[0] and unseen < _REMEMBERED[1] and not looked

    def _may_be_a_person(
        self, track: Track, view: View | None, still: tuple[Field, Array], gains: PeopleGains
    ) -> bool:
        seen = track.seen
        if track.is_car or seen.radius > _RADII[1]:
            return False
        if track.is_person:
            return not (seen.moving and looks_like_a_car(seen, self._body))
        stood, unseen = track.seen_at - track.anchored_at, self._stamp - track.seen_at
        # A walker who turns seems to stand, so one who is hidden just then stays in doubt.
        if stood >= gains.probation * (_TURNING if unseen else 1.0) or unseen > _LOST[1]:
            return False
        place = np.array([[seen.x, seen.y]])
        hidden = not unseen or (view is not None and view.hides(place))
        if not hidden or still[0].at(place)[0] <= _RADII[0]:
            return False
        return not is_attached(still[1], float(seen.x), float(seen.y), float(track.radius))

    def _in_sight(self, track: Track) -> bool:
        return track.is_person and self._stamp - track.seen_at < _LOST[1]

    def _reach(self, track: Track, time: float, gains: PeopleGains) -> Person:
        seen, pace = track.seen, max(gains.pace, min(track.seen.speed, RUNNING))
        unseen = min(time - track.seen_at, _LOST[0]) * (self._stamp > track.seen_at)
        return Person(seen.x, seen.y, track.radius + pace * unseen, pace)


def _gets_across(
    path: Trajectory,
    end: float,
    person: Person,
    beat: tuple[Pose, float, float],
    situation: Situation,
) -> bool:
    """Whether the car gets `end` m along without having to stop, if the walker turns at walls.

    `beat` is the walker's pose, speed and radius.
    """
    (pose, speed, radius), walls = beat, situation.grid.wall_distance
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)

    def free(way: float) -> float:  # from the edge of its body, since its middle may be at a wall
        x, y, _ = pose.compose(Pose(way * radius))
        return min(march(walls, x, y, way * cos, way * sin, _BEAT[1], _THIN, _THIN), _BEAT[1])

    span = (-free(-1.0), free(1.0))
    return _drive_across(
        *(path.table, end, np.array([person], float), (cos, sin, speed, *span)),
        *(situation.clearance.body, float(situation.start.speed), Brakes.of(situation)),
    )


@kernel
def _drive_across(
    table: Array,
    end: float,
    people: Array,
    beat: tuple[float, float, float, float, float],
    body: Circles,
    speed: float,
    brakes: Brakes,
) -> bool:
    cos, sin, pace, low, high = beat
    times, s, along, row = np.empty(len(table)), 0.0, 0.0, 0
    for _ in range(int(_LONGEST_CROSSING / _TIME_STEP)):
        while row < len(table) - 2 and table[row + 1, S] <= s:
            row += 1
        if s >= min(end, table[-1, S]):
            return True
        reach_times(times[row:], table[row:], people, body, _STEP)
        most = min(max(table[row, SPEED], CREEP), speed + brakes.acceleration * _TIME_STEP)
        allowed = highest_speed(table, times, row, most, brakes)
        if allowed < min(most, CREEP) or times[row] < 0.0:
            return False
        speed = max(allowed, speed - brakes.braking * _TIME_STEP)
        s += speed * _TIME_STEP
        pace = -abs(pace) if along > high else abs(pace) if along < low else pace
        along += pace * _TIME_STEP
        people[0, 0] += pace * _TIME_STEP * cos
        people[0, 1] += pace * _TIME_STEP * sin
    return False
