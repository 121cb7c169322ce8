"""Makes a pass that nearly fits quicker, by coordinate descent on its rollout.

The smoothest path is not the quickest: a later apex, or leaving the other's lane a little sooner,
is often worth the last half metre.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import leaf_kernel
from tenth_overtaking import rollout
from tenth_overtaking.gradient import BEND, HEADING, OFFSET
from tenth_overtaking.opponent import TIME
from tenth_overtaking.scene import ARRIVAL, BEHIND
from tenth_overtaking.search import Outcome, Search

_HOPELESS = -1.8  # m of lead at the lane's end
_ROUNDS = ((3.6, 0.12), (2.2, 0.05), (3.0, 0.05))  # half the length of a bump, and its height, m
_MOST_TRIES = 70
_FIRMNESS = 20.0  # m of lead that a metre of any margin is worth
_SPARE = 0.02  # m


def polished(search: Search, draft: Outcome, side: float, edge: Array, times: Array) -> Outcome:
    """`edge` is the lane's, towards `side`. `times` are the forecast of the first car to pass."""
    leaves, end = draft.path.leaves, len(draft.path.table) - 1
    way, times = np.array([0, 0, 0, leaves, end]), np.ascontiguousarray(times[:, TIME])

    def worth(outcome: Outcome) -> float:
        verdict = outcome.verdict
        if math.isfinite(verdict[rollout.RESTS]):
            return -math.inf
        lead, inside = _lead(
            outcome.drive, outcome.path.table, times, edge, (side, search.step), leaves
        )
        still = min(verdict[rollout.TO_WALLS], verdict[rollout.TO_OBSTACLES]) - _SPARE
        return lead + _FIRMNESS * (min(still, 0.0) + min(verdict[rollout.TO_GRIP], 0.0) - inside)

    best, most, tries = draft, worth(draft), 0
    if most < _HOPELESS:
        return draft
    path = np.column_stack([np.zeros((search.count, BEND)), search.bends])
    path[: end + 1] = draft.path.table
    for length, height in _ROUNDS:
        half = round(length / search.step)
        for middle in range(
            search.at_car + half, min(leaves + half // 2, end - half), half * 3 // 4
        ):
            for change in (height, -height):
                gained = False
                while tries < _MOST_TRIES and not best.fits(-_SPARE):
                    trial, tries = path.copy(), tries + 1
                    _bump(trial, search.bends, search.step, middle, half, change)
                    outcome = search.outcome(trial, way)
                    if not (value := worth(outcome)) > most:
                        break
                    best, most, path, gained = outcome, value, trial, True
                if gained:
                    break
    return best


def warm_up() -> None:
    path, values = np.zeros((4, 3)), np.arange(4.0)
    _bump(path, values, 0.2, 1, 1, 0.1)
    _lead(np.zeros((4, ARRIVAL + 1)), path, values, values, (1.0, 0.2), 0)


@leaf_kernel
def _lead(
    drive: Array, path: Array, times: Array, edge: Array, lane: tuple[float, float], leaves: int
) -> tuple[float, float]:
    """How far ahead we are as we leave the lane, and how far inside its edge alongside, m."""
    (side, step), row, lead, inside = lane, 0, 0.0, 0.0
    for k in range(leaves + 1):
        while row + 2 < len(times) and times[row + 1] < drive[k, ARRIVAL]:
            row += 1
        share = (drive[k, ARRIVAL] - times[row]) / (times[row + 1] - times[row])
        lead = step * (BEHIND + k - row - share)
        if abs(lead) < 0.8 or (k == leaves and lead < 0.0):
            inside = max(inside, edge[k] - side * path[k, OFFSET] - _SPARE)
    return lead, inside


@leaf_kernel
def _bump(path: Array, bends: Array, step: float, middle: int, half: int, height: float) -> None:
    """Add a smooth bump to the offsets, and what follows from it to the heading and the bend."""
    length = half * step
    for k in range(middle - half + 1, middle + half):
        u = (k - middle) / half
        rest, scale = 1.0 - u * u, 1.0 - bends[k] * path[k, OFFSET]
        cos, tan = math.cos(path[k, HEADING]), math.tan(path[k, HEADING])
        rising = (bends[k + 1] - bends[k - 1]) / (2.0 * step)
        slope = scale * tan
        second = scale / cos**2 * (path[k, BEND] * scale / cos - bends[k])
        second -= (rising * path[k, OFFSET] + bends[k] * slope) * tan
        path[k, OFFSET] += height * rest**3
        slope -= height * 6.0 * u * rest**2 / length
        second += height * rest * (30.0 * u * u - 6.0) / length**2
        scale = max(1.0 - bends[k] * path[k, OFFSET], 0.05)
        path[k, HEADING] = math.atan(slope / scale)
        second += (rising * path[k, OFFSET] + bends[k] * slope) * slope / scale
        cos = math.cos(path[k, HEADING])
        path[k, BEND] = (second * cos**2 / scale + bends[k]) * cos / scale
