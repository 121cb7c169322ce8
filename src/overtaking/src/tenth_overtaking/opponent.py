"""One opponent: its filtered state, its model, and its forecast (Lindauer 2021, section 4.5).

The forecast leaves from the state and fades into the model. It is also the filter's model, so a
hidden car drives on as it was expected to, while the spread grows.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.car import Body
from tenth_core.frenet import stretch, to_map
from tenth_core.geometry import Array, wrap, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import SPEED, YAW
from tenth_overtaking import car_filter
from tenth_overtaking.opponent_model import Deviations, LapModel
from tenth_overtaking.surprise import AHEAD, Surprise
from tenth_overtaking.track import LEFT, RIGHT, Track

# A forecast's columns: the pose of the car's centre, and then these.
OFFSET, DEVIATION, TIME, PACE = range(3, 7)
# Growth of the state's variances in a second. In sight the filter must follow the hardest braking;
# out of sight they tell how far a car usually strays from its forecast.
_AGILE, _USUAL = np.array([0.003, 0.003, 0.06, 2.0]), np.array([0.003, 0.002, 0.002, 0.1])
_NEARBY = 10  # stations
_SLOWEST = 1e-3  # m/s
_FADE = (
    1.2,
    0.35,
)  # the least distance in which a departure from the model fades, m, and its time, s
_SUDDEN = 1.2  # m/s below what the last half second had led us to expect
_LINE, _PACE = Deviations(0.12, 0.02, 0.35), Deviations(0.15, 0.015, 0.1)  # m; and a share
_SPREAD = (0.35, 0.06)  # the share of an error of speed that stays in the distance, and its most
_SETTING_OFF = 2.0  # s from rest, or from hard braking, until a car is at its usual speeds
_POOR_FIT = 0.1  # misfit of a model's speeds at which half of a car's lead on them is taken to last
_SURGE = (0.4, 0.15)  # m/s above what was expected, and the spread for each m/s beyond that
_WOBBLE = 0.025  # rad off its usual heading, which is only noise
_DRIFT = 3.0  # fades for which a car may keep to another heading
_UNPREDICTABLE = 1.6  # times the usual error of a forecast
_OWN_LINE = 0.08  # m
_LAG = 0.02  # s by which a sighting's speed trails the car's, beyond the sighting's age


class Forecast(NamedTuple):
    """Where a car will be. Lengths along the track count from the first station."""

    table: Array  # a row for each station: x, y, yaw, OFFSET, DEVIATION, TIME of arrival, PACE
    s: float  # now
    s_deviation: float  # standard deviation of that, m
    spread: float  # and its growth for each metre driven
    length: float
    width: float

    def place(self, step: float) -> tuple[float, float]:
        """Where the car is now, with stations `step` m apart."""
        x, y = self.table[min(max(round(self.s / step), 0), len(self.table) - 1), :2].tolist()
        return x, y


def measured(
    track: Track, seen: TrackedObject, near: float | None = None, age: float = 0.0
) -> Array:
    """An object as s, offset, heading against the track, and speed.

    It has been carried straight on for `age` s since its scan, where a car turns with the track.
    """
    course = math.atan2(seen.vy, seen.vx) if seen.moving else seen.yaw
    s, offset = track.reference.project(seen.x, seen.y, near, course)
    driven = age * seen.speed * seen.moving
    offset += 0.5 * driven * driven * track.reference.at(s - 0.7 * driven).curvature
    return np.array([s, offset, wrap(course - track.reference.at(s - driven).yaw), seen.speed])


class Opponent:
    def __init__(self, track: Track, seen: TrackedObject, time: float, body: Body) -> None:
        self.id, self.state = seen.id, measured(track, seen)
        self.first_seen = self.last_seen = time
        self.has_led = False  # it has been ahead of us
        self.seen_lead = 0.0  # how far ahead of us it was when last in view, m
        self.length, self.width = body.length, body.width
        self._track, self._body, self._time, self._first_s = track, body, time, self.s
        self._covariance: Array = np.diag(np.square([0.1, 0.1, 0.2, 0.7]))
        self._line = LapModel(np.array([np.zeros(track.count), track.middle]), _LINE, 6.0)
        speeds = [np.ones(track.count), track.fastest, track.table[:, SPEED]]
        self._pace = LapModel(np.log(np.maximum(speeds, 0.5)), _PACE, 2.5)
        # Its turn and its relative change of speed in the next metre, as just forecast.
        self._expected: tuple[float, float] | None = None
        self._noted = (self.s, self.offset, self.speed, time)
        self._shortfall, self._measured_speed = 0.0, seen.speed
        self._usual_gain = 0.0  # its model's relative change of speed in a metre, here
        self._upset_at, self._surprise = time, Surprise()
        self._note(self.s - track.step, self.offset, self.speed, 0.01)

    @property
    def s(self) -> float:
        """Not wrapped round a loop."""
        return float(self.state[0])

    @property
    def laps(self) -> float:
        """How far it has driven since it was first seen."""
        return (self.s - self._first_s) / self._track.reference.length

    @property
    def offset(self) -> float:
        return float(self.state[1])

    @property
    def speed(self) -> float:
        return float(self.state[3])

    @property
    def s_deviation(self) -> float:
        return math.sqrt(self._covariance[0, 0])

    @property
    def braking(self) -> bool:
        """Whether it has just lost more speed than expected, so that its forecast is poor."""
        return self._shortfall > 0.5 * _SUDDEN

    @property
    def has_its_own_line(self) -> bool:
        """Whether it keeps neither to our line nor to the middle of the track."""
        return self._line.misfit > _OWN_LINE

    @property
    def unpredictable(self) -> bool:
        """Whether it has lately been far from where it was forecast, as a blocker is."""
        return self._surprise.factor > _UNPREDICTABLE

    def advance(self, time: float) -> None:
        """Drive on to `time`."""
        dt, self._time = max(time - self._time, 0.0), time
        speed, bend = self.speed, self._track.reference.at(self.s).curvature
        if self._expected is None:
            self.forecast(self._track.station(self.s), _NEARBY, _NEARBY)
        turn, gain = (min(speed * dt, 1.0) * each for each in self._expected or (0.0, 0.0))
        self._expected = None
        expected = (turn, speed * math.expm1(gain), math.exp(-2.0 * speed * dt / self._fade))
        noise = _AGILE if time - dt - self.last_seen < 0.01 else _USUAL
        car_filter.advance(self.state, self._covariance, float(dt), bend, expected, noise)
        self._shortfall *= math.exp(-dt / 0.5)
        self._measured_speed += self.speed - speed

    def move_to(self, track: Track) -> None:
        """Go on with another track along the same path."""
        self._track = track

    def hold_back(self, distance: float) -> None:
        """It has not come as far as was forecast."""
        self.state[car_filter.S] -= distance

    def correct(self, seen: TrackedObject, found: Array, age: float = 0.0) -> None:
        """Take in a sighting at the filter's time. `found` is `measured` of it."""
        found, before = found.copy(), self.speed
        if self._time - self.last_seen > 0.15:  # it may have done anything meanwhile
            self._covariance += 0.2 * np.diag(_AGILE)
        found[0] = self.s + self._track.reference.ahead(self.s, found[0])
        found[3] = max(found[3] + (_LAG + age) * self._usual_gain * self.speed**2, 0.0)
        position = max(seen.doubt, 0.03)
        heading = 0.04 + 0.25 / seen.speed if seen.speed > 0.3 else 10.0
        deviations = np.array([1.5 * position, position, heading, 0.5 if seen.moving else 0.05])
        car_filter.correct(self.state, self._covariance, found, deviations)
        if self._time - self.last_seen < 0.2:
            self._shortfall += before - self.speed
        if self._shortfall > _SUDDEN or self.speed < 0.3 * self._track.fastest.min():
            self._upset_at = self._time
        self._surprise.observe(self._time, self.s, self.offset, self.laps > 1.2)
        self.id, self.last_seen, self._measured_speed = seen.id, self._time, seen.speed
        # What hides behind the visible side is taken to be no smaller than we are.
        width, length = sorted(
            (seen.length, seen.width) if seen.length else [2.0 * seen.radius] * 2
        )
        if length < self._body.width:  # only a box on it shows, which may be at either end
            length = 2.0 * self._body.length - length
        self.length += 0.1 * (max(length, self._body.length) - self.length)
        self.width += 0.1 * (max(width, self._body.width) - self.width)

        s, offset, speed, time = self._noted
        if self._track.station(self.s) > self._track.station(s):
            if self._time - time < 0.2 + self._track.step / max(self.speed, 0.2):
                self._note(s, offset, speed, max(self._time - time, 0.01))
            self._noted = (self.s, self.offset, self.speed, self._time)

    def forecast(self, first: int, count: int, behind: int = 0) -> Forecast:
        """Over `count` stations from `first`, and `behind` more before it."""
        track, station = self._track, self._track.station(self.s)
        stations = track.indices(first - behind, behind + count)
        s = self.s + track.step * (behind + track.stations_between(first, station) - station)
        line, pace = self._line.forecast(stations), self._pace.forecast(stations)
        # Braking shows in the sighting before it does in the filter.
        slower = max(self.speed - self._measured_speed, 0.0)
        now = (s, *self.state[1:].tolist(), float(self._covariance[1, 1]), slower)
        sizes = (track.step, self._fade, self.width)
        row = min(max(round(s / track.step), 2), len(stations) - 3)
        # A start from rest or a stop leaves a model that is too slow, and that fits badly.
        quicker = math.log(max(self.speed, _SLOWEST)) - pace[0, row]
        pace[0] += max(quicker, 0.0) * pace[1, row] / (pace[1, row] + _POOR_FIT**2)
        self._usual_gain = float(pace[0, row + 2] - pace[0, row - 2]) / (4.0 * track.step)
        table, self._expected = _forecast(track.table[stations], line, pace[0], now, sizes)
        if 0 <= (soon := round((s + AHEAD * self.speed) / track.step)) < len(table):
            there = self.s - s + soon * track.step
            self._surprise.expect(there, float(table[soon, OFFSET]), float(table[soon, DEVIATION]))
        # Errors of speed come and go, so that little of them is left in the distance.
        spread = min(_SPREAD[0] * math.sqrt(pace[1].sum() / len(stations)), _SPREAD[1])
        spread += _SURGE[1] * max(-self._shortfall - _SURGE[0], 0.0)  # it is pulling away
        return Forecast(table, s, self.s_deviation, spread, self.length, self.width)

    @property
    def _fade(self) -> float:
        return max(_FADE[0], _FADE[1] * self.speed)

    def _note(self, s: float, offset: float, speed: float, dt: float) -> None:
        """Teach the models the stretch from an earlier state to this one."""
        track = self._track
        first = track.station(s) + 1
        count = max(track.station(self.s) + 1 - first, 1)
        shares = [(track.step * k - s) / (self.s - s) for k in (first, first + count - 1)]
        stations = track.indices(first, count)
        start, end = (offset + share * (self.offset - offset) for share in shares)
        self._line.observe(stations, (start, end), dt)
        start, end = (math.log(max(speed + share * (self.speed - speed), 0.1)) for share in shares)
        self._pace.observe(stations, (start, end), dt, self._time - self._upset_at > _SETTING_OFF)


@leaf_kernel
def between(values: Array, row: float) -> float:
    """The value at a fractional index; level beyond the ends."""
    row = min(max(row, 0.0), len(values) - 1.001)
    low = int(row)
    return values[low] + (row - low) * (values[low + 1] - values[low])


@kernel
def _forecast(
    rows: Array,
    line: Array,
    paces: Array,
    now: tuple[float, float, float, float, float, float],
    sizes: tuple[float, float, float],
) -> tuple[Array, tuple[float, float]]:
    """The table, and the turn and the relative change of speed in the next metre."""
    (s, offset, heading, speed, variance, slower), (step, fade, width) = now, sizes
    here, table, offsets = s / step, np.empty((len(rows), 7)), np.empty(len(rows))
    astray = offset - between(line[0], here)
    usual = (between(line[0], here + 2.0) - between(line[0], here - 2.0)) / (4.0 * step)
    slant, quicker = (
        math.tan(heading) - usual,
        math.log(max(speed, _SLOWEST)) - between(paces, here),
    )
    for k in range(len(rows)):
        ahead = k * step - s
        fading = math.exp(-abs(ahead) / fade)
        held = fading * (1.0 + abs(ahead) / fade) if speed > 0.1 else 1.0
        left = max(rows[k, LEFT] - 0.5 * width, offset)
        right = min(0.5 * width - rows[k, RIGHT], offset)
        offsets[k] = min(max(line[0, k] + astray * held + slant * ahead * fading, right), left)
        # A line that is only guessed may not move across as the guess does, however near.
        across = min(0.25 * (line[0, k] + astray - offset) ** 2, line[1, k])
        # And a car that is leaving its line, as a blocker does, may go on that way.
        drift = 0.5 * max(abs(slant) - _WOBBLE, 0.0) * min(max(ahead, 0.0), _DRIFT * fade)
        # An erratic car is soon anywhere within its spread.
        table[k, DEVIATION] = math.sqrt(
            line[1, k] * (1.0 - held**3)
            + 0.25 * astray**2 * (1.0 - held)
            + (variance + across) * held
            + drift**2 * math.exp(-abs(ahead) / (_DRIFT**2 * fade))
        )
        paces[k] += quicker * held
        table[k, TIME] = math.exp(paces[k]) if speed > 0.1 else _SLOWEST  # its speed, for now
        table[k, PACE] = max(table[k, TIME] - slower * held, 0.0)
    times, headings, yaw = np.zeros(len(rows)), np.empty(len(rows)), rows[0, YAW]
    for k in range(len(rows)):
        scale = max(stretch(rows[k], offsets[k]), 0.3)
        slope = (between(offsets, k + 1.0) - between(offsets, k - 1.0)) / (2.0 * step * scale)
        headings[k], yaw = math.atan(slope), yaw + wrap_kernel(rows[k, YAW] - yaw)
        table[k, 0], table[k, 1] = to_map(rows[k], offsets[k])
        table[k, 2], table[k, OFFSET] = yaw + headings[k], offsets[k]
        if k > 0:
            driven = step * scale * math.sqrt(1.0 + slope * slope)
            times[k] = times[k - 1] + 2.0 * driven / (table[k - 1, TIME] + table[k, TIME])
    for k in range(len(rows)):
        table[k, TIME] = times[k] - between(times, here)
    turn = (between(headings, here + 2.0) - between(headings, here)) / (2.0 * step)
    return table, (turn, (between(paces, here + 2.0) - between(paces, here)) / (2.0 * step))
