"""Learns an opponent's line or speeds, with their spread, round the lap.

Predictive Spliner (Baumann et al., arXiv 2410.04868) fits a Gaussian process to a lap of sightings.
Here each station keeps a running mean and squared error, which are smoothed along the track: that
costs the same on every lap. Until a station has been seen, a few guesses stand in (Lindauer 2021,
7.1.3), blended by how well each has fitted lately. Their misfit and discord are the spread, which
is wide until the car has been watched for some way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_overtaking.track import Indices, smooth

_PRIOR_TIME = 0.4  # s of evidence that the first deviation is worth
_LAPS = 3  # the earlier laps are averaged over about this many
_SMOOTH = 3.0  # stations
_ACQUAINTED = 40.0  # stations of watching, over which the fear of a stranger falls to 1/e
_MEAN, _VARIANCE, _WATCHED = range(3)  # for each guess; the last is the time behind the others
_VISITS, _ERROR = range(2)  # for each station


class Deviations(NamedTuple):
    """Standard deviations."""

    first: float  # of a guess that has not been tried
    least: float
    stranger: float  # added where a car that has only just been met has not been seen


class LapModel:
    """`guesses` is (m, stations). How they fit is remembered for `memory` s."""

    def __init__(self, guesses: Array, deviations: Deviations, memory: float) -> None:
        self._guesses = np.vstack([guesses, np.zeros(guesses.shape[1])])  # the last is learnt
        self._stations = np.zeros((2, guesses.shape[1]))
        self._deviations, self._memory, self._seen = deviations, memory, 0
        self._fits = np.tile([0.0, deviations.first**2, 0.0], (len(self._guesses), 1))

    def observe(
        self, stations: Indices, values: tuple[float, float], dt: float, usual: bool = True
    ) -> None:
        """The car has passed `stations` in `dt` s, with the first and the last of `values`.

        What is not `usual`, such as a start from rest, is not expected again on the next lap.
        """
        kept, values = math.exp(-dt / self._memory), (float(values[0]), float(values[1]))
        _fit(self._guesses, self._stations, self._fits, stations, values, float(dt), kept)
        if usual:
            _learn(self._guesses[-1], self._stations, stations, values)
        self._seen += len(stations)

    @property
    def misfit(self) -> float:
        """The standard deviation that the best of the guesses has lately left."""
        return math.sqrt(self._fits[:-1, _VARIANCE].min())

    def forecast(self, stations: Indices) -> Array:
        """The usual value at each of a run of stations, and its variance (2, n)."""
        first, least, stranger = self._deviations
        fear = stranger**2 * math.exp(-self._seen / _ACQUAINTED)
        variances = (least**2, fear, (0.5 * first) ** 2)
        return _forecast(self._guesses, self._stations, self._fits, stations, variances)


@leaf_kernel
def _fit(
    guesses: Array,
    known: Array,
    fits: Array,
    stations: Indices,
    values: tuple[float, float],
    dt: float,
    kept: float,
) -> None:
    visited = known[_VISITS, stations[0]] * known[_VISITS, stations[-1]] > 0.0
    for i in range(len(guesses) - 1 + visited):
        fit, departure = fits[i], 0.5 * (values[0] + values[1])
        for station in stations:
            departure -= guesses[i, station] / len(stations)
        fit[_WATCHED] = kept * fit[_WATCHED] + dt
        fit[_MEAN] += (departure - fit[_MEAN]) * dt / fit[_WATCHED]
        news = (departure - fit[_MEAN]) ** 2 - fit[_VARIANCE]
        fit[_VARIANCE] += news * dt / (fit[_WATCHED] + _PRIOR_TIME)


@leaf_kernel
def _learn(means: Array, known: Array, stations: Indices, values: tuple[float, float]) -> None:
    for k in range(len(stations)):
        station = stations[k]
        error = values[0] + (values[1] - values[0]) * k / max(len(stations) - 1, 1) - means[station]
        visits = known[_VISITS, station]
        if visits > 0.0:
            known[_ERROR, station] += (0.5 * error**2 - known[_ERROR, station]) / visits
        known[_VISITS, station] = min(visits + 1.0, _LAPS)
        means[station] += error / known[_VISITS, station]


@kernel
def _forecast(
    guesses: Array,
    known: Array,
    fits: Array,
    stations: Indices,
    variances: tuple[float, float, float],
) -> Array:
    (least, stranger, erratic), learnt = variances, len(guesses) - 1
    weights, total, misfit = np.empty(len(guesses)), 0.0, 0.0
    for i in range(len(guesses)):
        weights[i] = 1.0 / (fits[i, _VARIANCE] + least) ** 3
    for i in range(learnt):
        total, misfit = total + weights[i], misfit + weights[i] * (fits[i, _VARIANCE] + least)
    trust = weights[learnt] / (weights[learnt] + total)
    result, lessons = np.zeros((2, len(stations))), np.zeros((2, len(stations)))
    for k, station in enumerate(stations):
        mean = square = 0.0
        for i in range(learnt):
            guess = guesses[i, station] + fits[i, _MEAN]
            mean, square = mean + weights[i] * guess / total, square + weights[i] * guess * guess
        result[0, k], result[1, k] = mean, (misfit + square) / total - mean * mean + stranger
        if known[_VISITS, station] > 0.0:
            spread = max(fits[learnt, _VARIANCE], known[_ERROR, station])
            # Small errors are the lidar's. Large ones are the driver's, and have long tails.
            spread += spread * min(spread / erratic, 3.0) + least
            lessons[0, k] = trust * (guesses[learnt, station] + fits[learnt, _MEAN] - mean)
            lessons[1, k] = trust * (spread - result[1, k])
    smooth(lessons[0], _SMOOTH)
    smooth(lessons[1], _SMOOTH)
    for k in range(len(stations)):
        result[0, k] += lessons[0, k]
        result[1, k] = max(result[1, k] + lessons[1, k], least)
    return result
