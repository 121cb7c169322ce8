"""Learns how an opponent drives: where across the track, and how fast (Lindauer 2021, 7.1.3).

A habit has a few guesses, each a value for every station, and what the car did there on earlier
laps is one more. It keeps the recent mean and variance of the car's departure from each guess.
Its forecast blends them by how well they have done, and their misfit and discord are its doubt.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from tenth_core.geometry import Array
from tenth_overtaking.track import Indices

_PRIOR_TIME = 0.4  # s of evidence that the first doubt is worth
_LAPS = 3  # the earlier laps are averaged over about this many
_SMOOTH = 3.0  # stations


class Habit:
    """`guesses` is (m, stations). `doubts` are the first and the least standard deviation."""

    def __init__(self, guesses: Array, doubts: tuple[float, float], memory: float) -> None:
        self._guesses = np.vstack([guesses, np.zeros(guesses.shape[1])])  # the last is learnt
        self._visits = np.zeros(guesses.shape[1])
        self._least, self._memory = doubts[1] ** 2, memory
        count = len(self._guesses)
        self._mean, self._variance = np.zeros(count), np.full(count, doubts[0] ** 2)
        self._watched = np.zeros(count)  # s

    def observe(self, stations: Indices, values: Array, dt: float) -> None:
        """The car has just passed `stations`, with `values` there, in `dt` s."""
        which = slice(None if self._visits[stations].all() else -1)
        departure = (values - self._guesses[which, stations]).mean(axis=1)
        self._watched[which] = watched = self._watched[which] * math.exp(-dt / self._memory) + dt
        self._mean[which] += (departure - self._mean[which]) * dt / watched
        news = (departure - self._mean[which]) ** 2 - self._variance[which]
        self._variance[which] += news * dt / (watched + _PRIOR_TIME)
        self._visits[stations] = visits = np.minimum(self._visits[stations] + 1.0, _LAPS)
        self._guesses[-1, stations] += (values - self._guesses[-1, stations]) / visits

    def forecast(self, stations: Indices) -> tuple[Array, Array]:
        """The usual value at each of a run of stations, and its variance."""
        guesses = self._guesses[:, stations] + self._mean[:, None]
        misfit = self._variance + self._least
        weights = misfit[:-1] ** -3.0
        weights /= weights.sum()
        usual = weights @ guesses[:-1]
        variance = weights @ (misfit[:-1, None] + (guesses[:-1] - usual) ** 2)
        known = self._visits[stations] > 0.0
        if self._watched[-1] > 0.0 and known.any():
            trust = known / (1.0 + (misfit[-1] / (weights @ misfit[:-1])) ** 3)
            changes = [trust * (guesses[-1] - usual), trust * (misfit[-1] - variance)]
            shift, gain = ndimage.gaussian_filter1d(np.array(changes), _SMOOTH, mode="nearest")
            return usual + shift, np.maximum(variance + gain, self._least)
        return usual, variance
