"""From a line as it was driven to the line that was meant: no dithering, and one lap.

Rows are x, y and speed. A line that is clean already comes through unchanged.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.curves import distances_along, smooth
from tenth_core.errors import InputError
from tenth_core.geometry import Array

_CLOSEST = 0.03  # m; a point nearer than this to the one before adds only jitter
_DENSE = 0.5  # m; points further apart than this were put there on purpose
_STEP = 0.1  # m between the points at which two passes are compared
_SHORTEST_LAP = 3.0  # m
_LANE = 1.2  # m between two passes of the same place, at most
_RUN_UP = 4.0  # m in which a car that starts from rest finds its pace and its line
_LEAD_IN = 100.0  # m from the first point, within which a lap must begin


def steadied(rows: Array) -> Array:
    """Without repeated points, the scribble of standing still, or backing up and trying again."""
    kept, listed = [0], rows[:, :2].tolist()
    for i, point in enumerate(listed):
        if math.dist(point, listed[kept[-1]]) >= _CLOSEST:
            kept.append(i)
    steps = np.diff(rows[kept, :2], axis=0)
    lengths = np.hypot(*steps.T)
    turns_back = (steps[1:] * steps[:-1]).sum(axis=1) < -0.2 * lengths[1:] * lengths[:-1]
    if not (turns_back & (np.maximum(lengths[1:], lengths[:-1]) < _DENSE)).any():
        return rows[kept]
    # Second differences of white noise have 2.9 times its deviation as their median length.
    jitter = min(float(np.median(np.hypot(*np.diff(rows[:, :2], 2, axis=0).T))) / 2.9, 0.08)
    means = _gathered(rows, max(4.0 * jitter, 0.06))
    onward = _onward(means)
    if np.ptp(onward[:, :2], axis=0).max() < 0.5 * np.ptp(means[:, :2], axis=0).max():
        raise InputError("its points double back on themselves")
    if len(onward) > 8:  # means of neighbours no longer look like noise to `smooth_path`
        onward[:, :2] = smooth(onward[:, :2], False, 0.8 + 40.0 * jitter)
    return onward


def one_lap(rows: Array) -> Array | None:
    """The rows of one lap, the first not repeated; None when the line is not a loop."""
    if len(rows) < 4:
        return None
    along = distances_along(rows[:, :2])
    span = _repeating_span(rows[:, :2], along)
    if span is None:
        count = _count_to_the_start(rows[:, :2], along)
        return None if count is None else _seamed(rows[:count])
    lap = rows[(along >= span[0]) & (along < span[1] - 2.0 * _CLOSEST)]
    if len(lap) < 3:
        return None
    lap = _seamed(lap)
    return np.roll(lap, -int(np.hypot(*(lap[:, :2] - rows[0, :2]).T).argmin()), axis=0)


def _gathered(rows: Array, radius: float) -> Array:
    """The mean of each run of points that stay within `radius` of their mean; its top speed."""
    runs = [[*rows[0].tolist(), 1.0]]
    for x, y, speed in rows[1:].tolist():
        mean_x, mean_y, top, count = runs[-1]
        if math.hypot(x - mean_x, y - mean_y) > radius:
            runs.append([x, y, speed, 1.0])
        else:
            count += 1.0
            mean_x, mean_y = mean_x + (x - mean_x) / count, mean_y + (y - mean_y) / count
            runs[-1] = [mean_x, mean_y, max(top, speed), count]
    return np.array(runs)[:, :3]


def _onward(rows: Array) -> Array:
    """Each point takes back the points before it that it is not ahead of."""
    kept: list[Array] = []
    for row in rows:
        while len(kept) > 1:
            way, step = kept[-1][:2] - kept[max(len(kept) - 3, 0)][:2], row[:2] - kept[-1][:2]
            length = math.hypot(*step)
            if length > 2.0 * _DENSE or way @ step > 0.3 * math.hypot(*way) * length:
                break
            kept.pop()
        if not kept or math.dist(row[:2], kept[-1][:2]) >= _CLOSEST:
            kept.append(row)
    return np.array(kept)


def _repeating_span(points: Array, along: Array) -> tuple[float, float] | None:
    """The distances at which a lap begins and ends, in a line that goes over its own track."""
    from scipy.spatial import cKDTree

    def at(s: Array) -> Array:
        return np.column_stack([np.interp(s, along, each) for each in points.T])

    s = np.arange(0.0, along[-1], _STEP)
    even, ways = at(s), at(s + 0.3) - at(s - 0.3)
    ways /= np.maximum(np.hypot(*ways.T), 1e-9)[:, None]
    tree = cKDTree(even)
    for first in range(0, min(len(s) // 2, round(_LEAD_IN / _STEP)), 5):
        near = np.array(tree.query_ball_point(even[first], _LANE, return_sorted=True))
        apart, lengths = np.hypot(*(even[near] - even[first]).T), s[near] - s[first]
        again = (lengths > max(_SHORTEST_LAP, s[first])) & (ways[near] @ ways[first] > 0.7)
        again &= apart < 0.06 * lengths
        if not again.any():
            continue
        again &= lengths < lengths[again][0] + 2.0 * _LANE
        last = int(near[again][apart[again].argmin()])
        # A lap is what the line then keeps to: until it ends, or for half a lap at least.
        later = np.arange(last, min(len(s), last + (last - first) // 2))
        offsets, matches = cKDTree(even[first : first + len(later) + 10]).query(even[later])
        if s[-1] - s[last] < 0.3 and first == 0:
            return None
        if offsets.max() > min(_LANE, 0.06 * (s[last] - s[first])) or len(later) < 3:
            continue
        # The seam goes where the two passes agree best, after the run-up if they overlap so far.
        askew = np.abs(np.linalg.det(np.stack([ways[later], ways[first + matches]], axis=1)))
        early = 0.1 * np.maximum(_RUN_UP - s[first + matches], 0.0)
        seam = int((offsets + askew + early)[: round(3.0 * _RUN_UP / _STEP)].argmin())
        return float(s[first + matches[seam]]), float(s[later[seam]])
    return None


def _count_to_the_start(points: Array, along: Array) -> int | None:
    """How many points make a loop, if the line ends about where it began."""
    reach = max(1.5 * float(np.median(np.diff(along))), min(1.5, 0.05 * along[-1]))
    gaps = np.hypot(*(points - points[0]).T)
    setting_out, arriving = _end_ways(points, along)
    if gaps[-1] > reach or gaps[-1] > 0.4 * along[-1]:
        # A line that was thinned on its straights may end one long step before its start.
        home, longest = (points[0] - points[-1]) / gaps[-1], np.diff(along).max()
        aligned = min(home @ arriving, home @ setting_out)
        most = longest * (3.0 if aligned > 0.9 and longest > _DENSE else 1.5)
        return len(points) if aligned > 0.7 and gaps[-1] < min(most, 0.85 * along[-1]) else None
    if setting_out @ arriving < -0.5:
        return None  # out and back again, side by side
    past = (points - points[0]) @ setting_out > -_CLOSEST
    count = len(points)
    while count > 3 and past[count - 1] and gaps[count - 1] < min(reach, 1.5):
        count -= 1
    return count if gaps[count - 1] >= _CLOSEST else None


def _end_ways(points: Array, along: Array) -> tuple[Array, Array]:
    """The directions in which a line sets out and arrives."""
    first = points[min(int(np.searchsorted(along, 0.3)), len(points) - 1)] - points[0]
    last = points[-1] - points[max(int(np.searchsorted(along, along[-1] - 0.3)) - 1, 0)]
    return first / max(math.hypot(*first), 1e-9), last / max(math.hypot(*last), 1e-9)


def _seamed(lap: Array) -> Array:
    """A lap that comes home beside its start is eased over, so that the seam has no step."""
    along = distances_along(lap[:, :2])
    setting_out, arriving = _end_ways(lap[:, :2], along)
    if np.median(np.diff(along)) > _DENSE or setting_out @ arriving < 0.8:
        return lap
    way = (setting_out + arriving) / math.hypot(*(setting_out + arriving))
    gap = lap[0, :2] - lap[-1, :2]
    aside = gap - (gap @ way) * way
    if math.hypot(*aside) < max(0.04, 0.1 * abs(gap @ way)):
        return lap
    length = min(2.0 + 6.0 * math.hypot(*aside), along[-1] / 3.0)
    share = np.clip(1.0 - (along[-1] - along) / length, 0.0, 1.0)
    return lap + np.outer(share**2 * (3.0 - 2.0 * share), [*aside, 0.0])
