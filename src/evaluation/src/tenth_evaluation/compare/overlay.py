"""Where one lap gained on another. Both are measured along the path of the first.

So the two may have had different lines, and may have begun at different places.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from tenth_core.errors import InputError
from tenth_core.geometry import Array, Pose
from tenth_core.trajectory import Cursor, Trajectory
from tenth_evaluation.compare.stored import StoredLap
from tenth_evaluation.corners import Corner, corner_at, find_corners

_SPACING = 0.2  # m between the points of the path, and of the comparison
_MOST_POINTS = 5000
_SAME_TRACK = 1.5  # m between the two paths at the median
_CLOSES = 2.0  # m between the ends of a lap that goes round
_LEAST_SHARED = 1.0  # m


class CornerGain(NamedTuple):
    corner: str
    a: float  # s in it
    b: float
    gained: float  # by B
    least_speed_a: float
    least_speed_b: float


class Overlay(NamedTuple):
    a: StoredLap
    b: StoredLap
    along: dict[str, Array]  # distance, x, y, gained; t, speed and steer of each, and B's x and y
    corners: tuple[Corner, ...]
    by_corner: list[CornerGain]
    settings: dict[str, tuple[Any, Any]]  # those that differ

    @property
    def gained(self) -> float:
        """By B on A, over all that they share, s."""
        return float(self.along["gained"][-1])


def overlay(a: StoredLap, b: StoredLap) -> Overlay:
    path, stations = _path_of(a)
    length = float(a.columns["distance"][-1])
    given, b = b, b if a.whole else _beside(b, a)
    theirs = _distances(b, a, path, stations)
    round_trip = path.closed and b.whole
    first, last = (0.0, length) if round_trip else (max(theirs[0], 0.0), min(theirs[-1], length))
    if a.whole and b.whole and not path.closed:  # an arrival is a few centimetres either way
        last = length if length - last < _LEAST_SHARED else last
    if last - first < _LEAST_SHARED:
        raise InputError(f"{a.run} and {b.run} have no stretch of track in common")

    corners = a.corners or tuple(
        each._replace(
            start=float(np.interp(each.start, path.s, stations)),
            apex=float(np.interp(each.apex, path.s, stations)),
        )
        for each in find_corners(path)
    )
    even = np.linspace(first, last, min(math.ceil((last - first) / _SPACING), _MOST_POINTS) + 1)
    distance = np.union1d(even, [each.start for each in corners if first < each.start < last])
    ours = _when(a.columns["distance"], a, distance)
    if round_trip:  # B's lap is cut at A's start, and its two pieces change places
        theirs = theirs[0] + (theirs - theirs[0]) * (length / (theirs[-1] - theirs[0]))
        laps, within = np.divmod(distance - theirs[0], length)
        its = _when(theirs, b, theirs[0] + within)
        elapsed = its + laps * b.time
        elapsed[-1] = elapsed[0] + b.time
    else:
        its = elapsed = _when(theirs, b, distance)
    along = {"distance": distance, "t_a": ours - ours[0], "t_b": elapsed - elapsed[0]}
    for side, lap, times in (("a", a, ours), ("b", b, its)):
        for name in ("x", "y", "speed", "steer"):
            along[f"{name}_{side}"] = np.interp(times, lap.columns["t"], lap.columns[name])
    along["gained"] = along["t_a"] - along["t_b"]
    return Overlay(a, given, along, corners, _by_corner(along, corners), _differing(a, b))


def _path_of(lap: StoredLap) -> tuple[Trajectory, Array]:
    """The lap's path, and the lap's own distance at each of its points."""
    distance, points = lap.columns["distance"], lap.points
    count = min(math.ceil(distance[-1] / _SPACING), _MOST_POINTS)
    stations = np.linspace(0.0, distance[-1], count + 1)
    even = np.column_stack([np.interp(stations, distance, each) for each in points.T])
    distinct = np.r_[True, np.hypot(*np.diff(even, axis=0).T) > 1e-4]
    stations, even = stations[distinct], even[distinct]
    if len(even) < 4:
        raise InputError(f"{lap.run}: the car hardly moved in it")
    apart = math.dist(even[0], even[-1])
    closed = lap.whole and apart < min(_CLOSES, 0.2 * distance[-1])
    closed = closed and abs(lap.columns["speed"][-1]) > 0.1  # a route may end where it began
    return Trajectory.from_path(even[:-1] if closed else even, closed), stations


def _beside(lap: StoredLap, stretch: StoredLap) -> StoredLap:
    """The part of a lap between its nearest approaches to the ends of a stretch."""
    first, last = (np.hypot(*(lap.points - end).T) for end in stretch.points[[0, -1]])
    driven, length = lap.columns["distance"], stretch.columns["distance"][-1]
    begins = 0 if first[0] < _SAME_TRACK or first.min() > _SAME_TRACK else int(first.argmin())
    last[driven < driven[begins] + 0.5 * length] = math.inf
    ends = int(last.argmin()) + 1 if last.min() < _SAME_TRACK else len(last)
    columns = {name: values[begins:ends] for name, values in lap.columns.items()}
    return lap._replace(columns={**columns, "t": columns["t"] - columns["t"][0]}, whole=False)


def _distances(lap: StoredLap, other: StoredLap, path: Trajectory, stations: Array) -> Array:
    """How far along the other's lap each of this one's samples lies. It never falls."""
    cursor, points = Cursor(path), lap.points
    driven = lap.columns["distance"]
    ahead = np.searchsorted(driven, driven + _SPACING).clip(max=len(points) - 1)
    behind = (np.searchsorted(driven, driven - _SPACING) - 1).clip(min=0)
    courses = np.arctan2(*(points[ahead] - points[behind]).T[::-1])
    places = np.array([cursor.locate(Pose(*each)) for each in np.c_[points, courses].tolist()])
    s = np.unwrap(places[:, 0], period=path.length) if path.closed else places[:, 0]
    if path.closed and s[0] > path.length - _CLOSES:
        s -= path.length
    names = f"{other.run} and {lap.run}"
    shared = (s > 0.0) & (s < path.length) | path.closed
    if not shared.any() or np.median(np.abs(places[shared, 1])) > _SAME_TRACK:
        raise InputError(f"{names} were not driven on the same track")
    if s[-1] < s[0] - _LEAST_SHARED:
        raise InputError(f"{names} go opposite ways")
    if path.closed and lap.whole and abs(s[-1] - s[0] - path.length) > _CLOSES:
        raise InputError(f"{names} do not go round the same loop, the same way")
    laps, within = np.divmod(s, path.length) if path.closed else (0.0, s)
    distance = np.maximum.accumulate(np.interp(within, path.s, stations) + laps * stations[-1])
    # Two laps from one start, of which one may be from rest, must not be cut a hair after it.
    return distance - distance[0] if abs(distance[0]) < 0.5 * _SPACING else distance


def _when(distances: Array, lap: StoredLap, wanted: Array) -> Array:
    """When each distance was reached. Waiting at the start or the end belongs to the lap."""
    times = np.interp(wanted, distances, lap.columns["t"])
    times[wanted <= distances[0]] = 0.0
    times[wanted >= distances[-1]] = lap.time
    return times


def _by_corner(along: dict[str, Array], corners: tuple[Corner, ...]) -> list[CornerGain]:
    distance = along["distance"]
    numbers, gains = corner_at(corners, distance[:-1] + 0.5 * np.diff(distance)), []
    for number in np.unique(numbers):
        inside = numbers == number
        a, b = (float(np.diff(along[name])[inside].sum()) for name in ("t_a", "t_b"))
        least = (float(np.abs(along[name][1:][inside]).min()) for name in ("speed_a", "speed_b"))
        gains.append(CornerGain(corners[number].name, a, b, a - b, *least))
    return gains


def _differing(a: StoredLap, b: StoredLap) -> dict[str, tuple[Any, Any]]:
    """A setting that only one of two versions of Tenth has is no difference between the runs."""
    shared = a.settings.keys() & b.settings.keys()
    names = dict.fromkeys([*a.settings, *b.settings])
    pairs = {name: (a.settings.get(name), b.settings.get(name)) for name in names}
    return {
        name: (ours, theirs)
        for name, (ours, theirs) in pairs.items()
        if ours != theirs and (name in shared or "." not in name)
    }
