"""A candidate path: leave the present one, join a lane, and return to the line.

It is sketched with cubic Bezier curves in Frenet coordinates, which is cheap (Lindauer 2021,
4.3), and refined by the gradient planner, which makes its curvature continuous.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.frenet import to_frenet, to_map
from tenth_core.geometry import Array, wrap_kernel
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.trajectory import CURVATURE, YAW, X, Y
from tenth_overtaking import gradient
from tenth_overtaking.gradient import BEND, HEADING, OFFSET, State
from tenth_overtaking.track import Indices

# A candidate is its lane and four stations. One that `LEAVES` where it `RETURNS` just ends there.
LANE, TURNS_OUT, JOINS, LEAVES, RETURNS = range(5)
_WAYPOINTS = 8  # stations between the waypoints on a lane


@kernel
def sketched(base: Array, lanes: Array, candidates: Indices, bends: Array, step: float) -> Array:
    """The candidates' paths (m, n, 3). `base` (n, 3) is the present path, and `lanes` offsets."""
    paths = np.empty((len(candidates), len(base), 3))
    for i in range(len(candidates)):
        _sketch(paths[i], base, lanes[candidates[i, LANE]], candidates[i], bends, step)
    return paths


def refined(
    sketch: Array, candidate: Indices, bends: Array, step: float, smoothing: float
) -> Array | None:
    """The gradient planner's path through a sketch's waypoints."""
    _, start, joins, leaves, end = candidate.tolist()
    given = np.zeros(sketch.shape, bool)
    given[joins : leaves - _WAYPOINTS // 2 : _WAYPOINTS, OFFSET] = True
    given[joins, :BEND] = given[start] = given[end] = True
    given[leaves, :BEND] |= leaves - joins >= _WAYPOINTS // 2
    part = slice(start, end + 1)
    return spliced(
        sketch, part, gradient.along(bends[part], step, sketch[part], given[part], smoothing)
    )


def refined_on_the_map(
    sketch: Array, candidate: Indices, rows: Array, step: float, smoothing: float
) -> Array | None:
    """The same as the thesis draws it: in Cartesian coordinates, from each waypoint to the next."""
    _, start, joins, leaves, end = candidate.tolist()
    marks = sorted({start, *range(joins, leaves - _WAYPOINTS // 2, _WAYPOINTS), joins, end})
    marks = sorted({*marks, leaves} if leaves - joins >= _WAYPOINTS // 2 else marks)
    path, bends = sketch.copy(), rows[:, CURVATURE]
    # A waypoint bends as its lane does (section 4.2.1).
    path[marks[1:], BEND] = (bends / np.maximum(1.0 - bends * path[:, OFFSET], 0.05))[marks[1:]]
    states = [
        State(*to_map(rows[k], path[k, OFFSET]), rows[k, YAW] + path[k, HEADING], path[k, BEND])
        for k in marks
    ]
    for first, last, origin, goal in zip(marks, marks[1:], states, states[1:]):
        if (piece := gradient.between(origin, goal, smoothing, 0.5 * step)) is None:
            return None
        _take_up(path[first + 1 : last], rows[first + 1 : last], piece.table)
    return path


@leaf_kernel
def _take_up(path: Array, rows: Array, piece: Array) -> None:
    """Fill in the Frenet coordinates in which a trajectory's table passes each of `rows`."""
    i = 0
    for k in range(len(rows)):
        while i + 2 < len(piece) and to_frenet(rows[k], piece[i + 1, X], piece[i + 1, Y])[0] < 0.0:
            i += 1
        before, after = piece[i], piece[i + 1]
        behind, first = to_frenet(rows[k], before[X], before[Y])
        ahead, second = to_frenet(rows[k], after[X], after[Y])
        share = behind / (behind - ahead)
        path[k, OFFSET] = first + share * (second - first)
        yaw = before[YAW] + share * (after[YAW] - before[YAW])
        path[k, HEADING] = wrap_kernel(yaw - rows[k, YAW])
        path[k, BEND] = before[CURVATURE] + share * (after[CURVATURE] - before[CURVATURE])


def spliced(sketch: Array, part: slice, middle: Array | None) -> Array | None:
    return (
        None if middle is None else np.vstack([sketch[: part.start], middle, sketch[part.stop :]])
    )


@leaf_kernel
def _bezier(path: Array, first: int, last: int, ends: tuple[float, float, float, float]) -> None:
    """Fill in the offsets between two stations. `ends` is the offset and its rise at each."""
    start, end, third = ends[0], ends[2], (last - first) / 3.0
    lead, trail = start + third * ends[1], end - third * ends[3]
    for k in range(first, last + 1):
        t = (k - first) / (last - first)
        u = 1.0 - t
        path[k, OFFSET] = u * u * u * start + 3.0 * u * t * (u * lead + t * trail) + t * t * t * end


@leaf_kernel
def _rise(lane: Array, k: int) -> float:
    before, after = max(k - 1, 0), min(k + 1, len(lane) - 1)
    return (lane[after] - lane[before]) / (after - before)


@leaf_kernel
def _sketch(
    path: Array, base: Array, lane: Array, candidate: Indices, bends: Array, step: float
) -> None:
    start, joins = candidate[TURNS_OUT], candidate[JOINS]
    leaves, end = candidate[LEAVES], candidate[RETURNS]
    for k in range(len(path)):
        path[k, OFFSET] = lane[k] if k <= leaves else 0.0
        path[k, HEADING], path[k, BEND] = 0.0, bends[k]
    rise = step * (1.0 - bends[start] * base[start, OFFSET]) * math.tan(base[start, HEADING])
    _bezier(path, start, joins, (base[start, OFFSET], rise, lane[joins], _rise(lane, joins)))
    if end > leaves:
        _bezier(path, leaves, end, (lane[leaves], _rise(lane, leaves), 0.0, 0.0))
    for k in range(start + 1):
        for part in range(3):
            path[k, part] = base[k, part]
    for k in range(start + 1, end):
        scale = max(1.0 - bends[k] * path[k, OFFSET], 0.05)
        slope = (path[k + 1, OFFSET] - path[k - 1, OFFSET]) / (2.0 * step * scale)
        path[k, HEADING], path[k, BEND] = math.atan(slope), 1.0 / math.sqrt(1.0 + slope * slope)
    for k in range(start + 1, end):  # until here BEND has held the heading's cosine
        turn = (path[k + 1, HEADING] - path[k - 1, HEADING]) / (2.0 * step)
        turn = turn if k + 1 < end or end > leaves else 0.0
        path[k, BEND] *= (turn + bends[k]) / max(1.0 - bends[k] * path[k, OFFSET], 0.05)
    if end == leaves:
        path[end, HEADING], path[end, BEND] = path[end - 1, HEADING], path[end - 1, BEND]
