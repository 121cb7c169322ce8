"""Learns how an opponent drives: where across the track, and how fast (Lindauer 2021, 7.1.3).

A habit has a few guesses, each a value for every station, and what the car did there on earlier
laps is one more. It keeps the recent mean and variance of the car's departure from each guess.
Its forecast blends them by how well they have done, and their misfit and discord are its doubt.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_overtaking.track import Indices, smooth

_PRIOR_TIME = 0.4  # s of evidence that the first doubt is worth
_LAPS = 3  # the earlier laps are averaged over about this many
_SMOOTH = 3.0  # stations
_MEAN, _VARIANCE, _WATCHED = range(3)  # for each guess; the last is the time behind the others


class Habit:
    """`guesses` is (m, stations). `doubts` are the first and the least standard deviation."""

    def __init__(self, guesses: Array, doubts: tuple[float, float], memory: float) -> None:
        self._guesses = np.vstack([guesses, np.zeros(guesses.shape[1])])  # the last is learnt
        self._visits = np.zeros(guesses.shape[1])
        self._least, self._memory = doubts[1] ** 2, memory
        self._fits = np.tile([0.0, doubts[0] ** 2, 0.0], (len(self._guesses), 1))

    def observe(self, stations: Indices, first: float, last: float, dt: float) -> None:
        """The car has just passed `stations` in `dt` s, its value going from `first` to `last`."""
        values, kept = (float(first), float(last)), math.exp(-dt / self._memory)
        _observe(self._guesses, self._visits, self._fits, stations, values, float(dt), kept)

    def forecast(self, stations: Indices) -> Array:
        """The usual value at each of a run of stations, and its variance (2, n)."""
        return _forecast(self._guesses, self._visits, self._fits, stations, self._least)


@leaf_kernel
def _observe(
    guesses: Array,
    visits: Array,
    fits: Array,
    stations: Indices,
    values: tuple[float, float],
    dt: float,
    kept: float,
) -> None:
    learnt, known = len(guesses) - 1, visits[stations[0]] * visits[stations[-1]] > 0.0
    for i in range(learnt + known):
        fit, departure = fits[i], 0.5 * (values[0] + values[1])
        for station in stations:
            departure -= guesses[i, station] / len(stations)
        fit[_WATCHED] = kept * fit[_WATCHED] + dt
        fit[_MEAN] += (departure - fit[_MEAN]) * dt / fit[_WATCHED]
        news = (departure - fit[_MEAN]) ** 2 - fit[_VARIANCE]
        fit[_VARIANCE] += news * dt / (fit[_WATCHED] + _PRIOR_TIME)
    for k, station in enumerate(stations):
        value = values[0] + (values[1] - values[0]) * k / max(len(stations) - 1, 1)
        visits[station] = min(visits[station] + 1.0, _LAPS)
        guesses[learnt, station] += (value - guesses[learnt, station]) / visits[station]


@kernel
def _forecast(guesses: Array, visits: Array, fits: Array, stations: Indices, least: float) -> Array:
    learnt, total, misfit = len(guesses) - 1, 0.0, 0.0
    weights = np.empty(len(guesses))
    for i in range(len(guesses)):
        weights[i] = 1.0 / (fits[i, _VARIANCE] + least) ** 3
    for i in range(learnt):
        total, misfit = total + weights[i], misfit + weights[i] * (fits[i, _VARIANCE] + least)
    trust = weights[learnt] / (weights[learnt] + total) * (fits[learnt, _WATCHED] > 0.0)
    result, lessons = np.zeros((2, len(stations))), np.zeros((2, len(stations)))
    for k, station in enumerate(stations):
        mean = square = 0.0
        for i in range(learnt):
            guess = guesses[i, station] + fits[i, _MEAN]
            mean, square = mean + weights[i] * guess / total, square + weights[i] * guess * guess
        result[0, k], result[1, k] = mean, (misfit + square) / total - mean * mean
        if visits[station] > 0.0:
            lessons[0, k] = trust * (guesses[learnt, station] + fits[learnt, _MEAN] - mean)
            lessons[1, k] = trust * (fits[learnt, _VARIANCE] + least - result[1, k])
    smooth(lessons[0], _SMOOTH)
    smooth(lessons[1], _SMOOTH)
    for k in range(len(stations)):
        result[0, k] += lessons[0, k]
        result[1, k] = max(result[1, k] + lessons[1, k], least)
    return result
