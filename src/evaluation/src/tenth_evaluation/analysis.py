"""A run's laps taken apart: the time in each corner, and what the time that was lost went to."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array
from tenth_evaluation.corners import corner_at
from tenth_evaluation.referee import Reading, Run, Sample

OTHER = "other"  # time that went by shortfalls too small to have a name; it may be a gain
_NOTABLE = 0.005  # s


class Trace(NamedTuple):
    """All samples and their readings, by column. `limit` holds indices into `limits`."""

    columns: dict[str, Array]
    limits: list[str]

    @classmethod
    def of(cls, run: Run) -> Trace:
        samples, codes = run.trace.table(len(Sample._fields)), {"": 0}
        coded = ((*each[:-1], codes.setdefault(each.limit, len(codes))) for each in run.readings)
        readings = np.full((len(samples), len(Reading._fields)), math.nan)
        readings[:, -1] = 0.0
        known = np.fromiter(coded, np.dtype((float, len(Reading._fields))))[: len(samples)]
        readings[: len(known)] = known
        table = np.hstack([samples, readings])[np.isfinite(samples[:, :5]).all(axis=1)]
        return cls(dict(zip((*Sample._fields, *Reading._fields), table.T)), list(codes))


class Split(NamedTuple):
    """One corner of one lap."""

    corner: str
    time: float
    lost: float  # against the plan
    limit: str  # what took the most of that
    least_speed: float
    least_gap: float  # between the body and a wall


class Lap(NamedTuple):
    number: int
    start: float  # in the run's time
    time: float
    whole: bool  # the last may have been broken off
    offset: float  # of the trace's `distance`, at its start
    lost: dict[str, float]  # by limit, the most first
    splits: list[Split]

    @property
    def planned(self) -> float:
        return self.time - sum(self.lost.values())


def laps_of(run: Run, trace: Trace, most: int) -> list[Lap]:
    """The first `most` laps, the best, and whatever was driven after the last."""
    t = trace.columns["t"]
    if len(t) < 2:
        return []
    starts = run.began + np.cumsum([0.0, *run.lap_times])
    best = int(np.argmin(run.lap_times)) if run.lap_times else -1
    laps = [
        _lap(run, trace, number, float(starts[number]), time)
        for number, time in enumerate(run.lap_times)
        if number < most or number == best
    ]
    if not run.finished or not laps or t[-1] - starts[-1] > 2.0:
        rest = float(t[-1] - starts[-1])
        laps += [_lap(run, trace, len(run.lap_times), float(starts[-1]), rest)] * (rest > 0.1)
    return laps


def best_of(laps: list[Lap]) -> Lap | None:
    """The quickest whole lap, or else the one that was begun."""
    return min(laps, key=lambda lap: (not lap.whole, lap.time)) if laps else None


def _lap(run: Run, trace: Trace, index: int, start: float, time: float) -> Lap:
    """The lap is cut at each sample and at each corner's start, so that the pieces add up."""
    first, last = np.searchsorted(trace.columns["t"], [start, start + time])
    rows = slice(max(first - 1, 0), last + 1)
    column = {name: values[rows] for name, values in trace.columns.items()}
    t, offset = column["t"], index * run.lap_length if math.isfinite(run.lap_length) else 0.0
    distance = np.maximum.accumulate(column["distance"] - offset)
    known = np.isfinite(distance).all()
    entries = np.interp([corner.start for corner in run.corners if known], distance, t)
    cuts = np.unique(np.clip(np.r_[t, entries, start, start + time], start, start + time))
    middles = cuts[:-1] + 0.5 * np.diff(cuts)
    row = np.searchsorted(t, middles).clip(max=len(t) - 1)
    limit = column["limit"][row].astype(int)
    lost = np.nan_to_num(np.diff(np.interp(cuts, t, column["time_lost"])))

    def by_limit(chosen: slice | Array) -> dict[str, float]:
        sums = np.bincount(limit[chosen], lost[chosen], minlength=1)
        named = {
            trace.limits[i]: float(sums[i]) for i in np.argsort(-sums) if i and sums[i] > _NOTABLE
        }
        return {**named, OTHER: float(sums.sum()) - sum(named.values())}

    splits = []
    if run.corners and known:
        corners = corner_at(run.corners, np.interp(middles, t, distance).clip(min=0.0))
        for number in np.unique(corners):
            inside = corners == number
            causes = by_limit(inside)
            splits.append(
                Split(
                    run.corners[number].name,
                    float(np.diff(cuts)[inside].sum()),
                    sum(causes.values()),
                    next((name for name in causes if name != OTHER), ""),
                    float(np.abs(column["speed"][row[inside]]).min()),
                    float(column["wall_gap"][row[inside]].min()),
                )
            )
    planned = np.isfinite(column["planned_speed"]).any()
    whole = index < len(run.lap_times)
    return Lap(index + 1, start, time, whole, offset, by_limit(np.s_[:]) if planned else {}, splits)
