"""Splits a line into corners. Each takes half of the straights beside it, so they make up a lap."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array
from tenth_core.trajectory import CURVATURE, YAW, Trajectory, X, Y

_STEP, _SMOOTHING = 0.1, 0.5  # m
_LEAST_TURN = math.radians(25.0)  # less is a kink in a straight
_EASING = 0.2  # of its curvature, by which a bend must ease before the next counts as another
_LEAST_CURVATURE = 0.04  # 1/m


class Corner(NamedTuple):
    """Distances are from the start of the lap. One corner of a loop may reach across it."""

    name: str
    start: float
    apex: float
    x: float  # of the apex
    y: float


def find_corners(line: Trajectory, start: float = 0.0) -> tuple[Corner, ...]:
    """In the order of their apexes from `start`, an `s` on the line. A straight is one corner."""
    length = line.length if line.closed else line.length - start
    along = np.linspace(0.0, length, max(round(length / _STEP), 2), endpoint=False)
    rows = line.sample(start + along)
    bends = _bends(rows[:, CURVATURE], max(along[1], 1e-6), line.closed)
    if not bends:
        turns = abs(line.table[-1, YAW] - line.table[0, YAW]) > _LEAST_TURN
        x, y = rows[len(rows) // 2, [X, Y]].tolist()
        return (Corner("whole" if turns else "straight", 0.0, 0.5 * length, x, y),)
    return tuple(
        Corner(
            f"{number} {'left' if side > 0 else 'right'}",
            *map(float, (along[first], along[apex], *rows[apex, [X, Y]])),
        )
        for number, (apex, first, side) in enumerate(bends, start=1)
    )


def corner_at(corners: Sequence[Corner], distance: Array) -> npt.NDArray[np.intp]:
    """The index of the corner at each distance from the start of the lap."""
    order = np.argsort([corner.start for corner in corners])
    return order[np.searchsorted([corners[i].start for i in order], distance, side="right") - 1]


def _bends(curvature: Array, step: float, closed: bool) -> list[tuple[int, int, float]]:
    """The rows of each bend's apex and of its start, and its side."""
    from scipy import ndimage, signal  # slow to import

    count, mode = len(curvature), "wrap" if closed else "nearest"
    smooth = ndimage.gaussian_filter1d(curvature, min(_SMOOTHING / step, count), mode=mode)
    # A loop is cut open where it is straightest, so that no bend lies across the cut.
    rows = np.roll(np.arange(count), -int(np.abs(smooth).argmin()) if closed else 0)
    sharp = np.abs(smooth[rows])
    found, about = signal.find_peaks(np.r_[0.0, sharp, 0.0], _LEAST_CURVATURE, prominence=0.0)
    found = (found - 1)[about["prominences"] >= _EASING * about["peak_heights"]]
    peaks = sorted({_middle_of_top(sharp, peak) for peak in found})
    if closed and np.ptp(smooth) < _EASING * sharp.max():
        return []  # a ring
    while peaks:
        ends = zip([peaks[-1] - count, *peaks], peaks)
        starts = [_easiest(sharp, *pair) for pair in ends]
        starts[0] *= closed
        spans = zip(starts, [*starts[1:], starts[0] + count])
        turns = [abs(smooth[rows[np.arange(*span) % count]].sum()) * step for span in spans]
        if min(turns) >= _LEAST_TURN:
            return sorted(
                (int(rows[apex]), int(rows[first]), float(smooth[rows[apex]]))
                for apex, first in zip(peaks, starts)
            )
        del peaks[int(np.argmin(turns))]
    return []


def _middle_of_top(sharp: Array, peak: int) -> int:
    """A bend of one radius has no peak to speak of."""
    lower = np.r_[-1, np.flatnonzero(sharp < 0.95 * sharp[peak]), len(sharp)]
    after = lower.searchsorted(peak)
    return int(lower[after - 1] + lower[after]) // 2


def _easiest(sharp: Array, after: int, before: int) -> int:
    """The middle of the straightest stretch between two apexes."""
    between = sharp[np.arange(after, before)]
    easy = np.flatnonzero(between <= between.min() + 0.1 * (between.max() - between.min()))
    return after + int(easy[len(easy) // 2])
