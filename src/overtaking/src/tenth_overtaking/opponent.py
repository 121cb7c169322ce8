"""One opponent: a Kalman filter on a car that goes where it points, and its forecast.

The state is s, offset, heading against the track, and speed (Lindauer 2021, sections 2.5 and
7.1.1). The forecast leaves from that state and fades into the car's habits. It is also the
filter's model, so a hidden car drives on as it was expected to, while the doubt grows.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.car import Body
from tenth_core.geometry import Array, wrap
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import CURVATURE, SPEED, YAW
from tenth_overtaking.habits import Habit
from tenth_overtaking.track import LEFT, RIGHT, Track, beside

# A forecast's columns: the pose of the car's centre, and then these.
OFFSET, DOUBT, TIME, PACE = range(3, 7)
_NOISE = np.array([0.003, 0.003, 0.02, 1.5])  # growth of the state's variances in a second
_SLOWEST = 1e-3  # m/s
_FADE = (1.2, 0.35)  # the least distance in which a departure from habit fades, m, and its time, s
_SUDDEN = 1.2  # m/s below what the last half second had led us to expect
_MOST_SPREAD = 0.06


class Forecast(NamedTuple):
    """Where a car will be. Lengths along the track count from the first station."""

    table: Array  # a row for each station: x, y, yaw, OFFSET, DOUBT, TIME of arrival, PACE
    s: float  # now
    s_doubt: float  # standard deviation of that, m
    spread: float  # and its growth for each metre driven
    length: float
    width: float


def measured(track: Track, seen: TrackedObject, near: float | None = None) -> Array:
    """An object as s, offset, heading against the track, and speed."""
    course = math.atan2(seen.vy, seen.vx) if seen.moving else seen.yaw
    s, offset = track.reference.project(seen.x, seen.y, near, course)
    return np.array([s, offset, wrap(course - track.reference.at(s).yaw), seen.speed])


class Opponent:
    def __init__(self, track: Track, seen: TrackedObject, time: float, body: Body) -> None:
        self.id, self.state = seen.id, measured(track, seen)
        self.first_seen = self.last_seen = time
        self.steady = True  # it has never been seen to brake without a reason
        self.length, self.width = body.length, body.width
        self._track, self._body, self._time = track, body, time
        self._covariance = np.diag([0.1, 0.1, 0.2, 0.7]) ** 2
        self._line = Habit(np.array([np.zeros(track.count), track.middle]), (0.12, 0.02), 6.0)
        speeds = [np.ones(track.count), track.fastest, np.maximum(track.table[:, SPEED], 0.5)]
        self._pace = Habit(np.log(speeds), (0.15, 0.015), 2.5)
        self._expected: Array | None = None  # distance ahead, turn and speed, as last forecast
        self._noted = (self.s, self.offset, self.speed, time)
        self._shortfall, self._measured_speed = 0.0, seen.speed
        self._note(self.s - track.step, self.offset, self.speed, 0.01)

    @property
    def s(self) -> float:
        """Not wrapped round a loop."""
        return float(self.state[0])

    @property
    def offset(self) -> float:
        return float(self.state[1])

    @property
    def speed(self) -> float:
        return float(self.state[3])

    @property
    def s_doubt(self) -> float:
        return math.sqrt(self._covariance[0, 0])

    def advance(self, time: float) -> None:
        """Drive on to `time`."""
        dt, self._time = max(time - self._time, 0.0), time
        s, offset, heading, speed = self.state.tolist()
        scale = max(1.0 - self._track.reference.at(s).curvature * offset, 0.3)
        cos, sin = math.cos(heading), math.sin(heading)
        driven, turn, then = speed * cos * dt / scale, 0.0, speed
        if self._expected is not None and speed > 0.2:
            ahead, headings, paces = self._expected
            turn = float(np.diff(np.interp((0.0, driven), ahead, headings))[0])
            then *= math.exp(np.diff(np.interp((0.0, driven), ahead, paces))[0])
        mean = 0.5 * (speed + then) * dt
        self.state += (mean * cos / scale, mean * math.sin(heading + 0.5 * turn), turn, then - speed)
        motion = np.eye(4)
        motion[:2, 2:] = (-mean * sin / scale, dt * cos / scale), (mean * cos, dt * sin)
        motion[2, 2] = math.exp(-2.0 * mean / self._fade)
        self._covariance = motion @ self._covariance @ motion.T + np.diag(_NOISE * dt)
        self._shortfall *= math.exp(-dt / 0.5)
        self._measured_speed += then - speed

    def correct(self, seen: TrackedObject, found: Array) -> None:
        """Take in a sighting at the filter's time. `found` is `measured` of it."""
        error = found - self.state
        error[0] = self._track.reference.ahead(self.s, found[0])
        position = max(seen.doubt, 0.03)
        heading = 0.04 + 0.25 / seen.speed if seen.speed > 0.3 else 10.0
        noise = np.diag([1.5 * position, position, heading, 0.5 if seen.moving else 0.05]) ** 2
        gain = self._covariance @ np.linalg.inv(self._covariance + noise)
        change = gain @ error
        self.state += change
        self.state[2:] = min(max(self.state[2], -1.0), 1.0), max(self.state[3], 0.0)
        self._covariance -= gain @ self._covariance
        if self._time - self.last_seen < 0.2 and self._time - self.first_seen > 3.0:
            self._shortfall -= change[3]
            self.steady &= self._shortfall < _SUDDEN
        self.id, self.last_seen, self._measured_speed = seen.id, self._time, seen.speed
        # What hides behind the visible side is taken to be no smaller than we are.
        length, width = (seen.length, seen.width) if seen.length else (2.0 * seen.radius,) * 2
        self.length += 0.1 * (max(length, self._body.length) - self.length)
        self.width += 0.1 * (max(width, self._body.width) - self.width)

        s, offset, speed, time = self._noted
        if self._track.station(self.s) > self._track.station(s):
            if self._time - time < 0.2 + self._track.step / max(self.speed, 0.2):
                self._note(s, offset, speed, max(self._time - time, 0.01))
            self._noted = (self.s, self.offset, self.speed, self._time)

    def forecast(self, first: int, count: int) -> Forecast:
        """Over `count` stations from `first`."""
        track, (_, offset, heading, speed) = self._track, self.state.tolist()
        stations, step = track.indices(first, count), track.step
        rows, s = track.table[stations], self.s - track.station(self.s) * step
        s += step * track.stations_between(first, track.station(self.s))
        ahead = step * np.arange(count) - s
        fading = np.exp(-np.abs(ahead) / self._fade)
        held = fading * (1.0 + np.abs(ahead) / self._fade)

        offsets, variance = self._line.forecast(stations)
        astray = offset - np.interp(0.0, ahead, offsets)
        slant = math.tan(heading) - np.diff(np.interp((-0.5, 0.5), ahead, offsets))[0]
        offsets = offsets + astray * held + slant * ahead * fading
        room = np.maximum(rows[:, [RIGHT, LEFT]] - 0.5 * self.width, abs(offset))
        offsets = np.clip(offsets, -room[:, 0], room[:, 1])
        variance = (variance + 0.25 * astray**2) * (1.0 - held) + self._covariance[1, 1] * held
        scale = np.maximum(1.0 - rows[:, CURVATURE] * offsets, 0.3)
        headings = np.arctan(np.gradient(offsets, step) / scale)

        paces, unsure = self._pace.forecast(stations)
        paces = paces + (math.log(max(speed, _SLOWEST)) - np.interp(0.0, ahead, paces)) * held
        speeds = np.exp(paces) if speed > 0.1 else np.full(count, _SLOWEST)
        times = np.cumsum(step * scale / (speeds * np.cos(headings)))
        self._expected = np.array([ahead, headings, paces])

        table = np.empty((count, 7))
        table[:, :2], table[:, 2] = beside(rows, offsets), np.unwrap(rows[:, YAW]) + headings
        table[:, OFFSET], table[:, DOUBT] = offsets, np.sqrt(variance)
        table[:, TIME] = times - np.interp(0.0, ahead, times)
        # Braking shows in the sighting before it does in the filter.
        table[:, PACE] = np.maximum(speeds - max(speed - self._measured_speed, 0.0) * held, 0.0)
        # Errors of speed come and go, so a third of their size is left in the distance.
        spread = min(math.sqrt(unsure.mean()) / 3.0, _MOST_SPREAD)
        return Forecast(table, s, self.s_doubt, spread, self.length, self.width)

    @property
    def _fade(self) -> float:
        return max(_FADE[0], _FADE[1] * self.speed)

    def _note(self, s: float, offset: float, speed: float, dt: float) -> None:
        """Teach the habits the stretch from an earlier state to this one."""
        track = self._track
        first = track.station(s) + 1
        count = max(track.station(self.s) + 1 - first, 1)
        share = (track.step * np.arange(first, first + count) - s) / (self.s - s)
        stations, speeds = track.indices(first, count), speed + share * (self.speed - speed)
        self._line.observe(stations, offset + share * (self.offset - offset), dt)
        self._pace.observe(stations, np.log(np.maximum(speeds, 0.1)), dt)
