"""Robust least squares that says how sure it is, and leaves alone what the data does not show.

A model's errors last for a while, so a second of driving counts as one observation, however often
the sensor reports. Each unknown is drawn weakly towards its old value, which keeps a fit well posed
when a drive shows only a part of the car.
"""

from __future__ import annotations

import math
from typing import Callable, Dict, Mapping, NamedTuple, Sequence

import numpy as np
from scipy.optimize import least_squares

from tenth_core.geometry import Array

Values = Dict[str, float]
_SHOWN = 0.5  # share of its old uncertainty that a number must get below
_SIGNIFICANT = 4.0  # chi squared, or two standard deviations
_MODEL_ERROR = 0.05  # share of the old uncertainty that no length of drive removes
_OUTLIER = 2.0  # times the usual error, beyond which an error counts less than its square


class Unknown(NamedTuple):
    name: str
    old: float
    spread: float  # standard deviation of the old value
    low: float
    high: float


class Estimate(NamedTuple):
    name: str
    old: float
    value: float
    deviation: float  # standard deviation; inf when the drive did not show it
    note: str = ""

    @property
    def shown(self) -> bool:
        return math.isfinite(self.deviation)


class Solution(NamedTuple):
    values: Values
    cost: float  # the robust sum of squares of the errors alone
    free: tuple[str, ...]
    covariance: Array  # of the `free` values

    def deviation(self, name: str) -> float:
        place = self.free.index(name)
        return math.sqrt(self.covariance[place, place])


class Problem:
    """`errors(values)` gives one error a sample, and `seconds` how much driving each stands for."""

    def __init__(
        self,
        errors: Callable[[Values], Array],
        seconds: Array,
        unknowns: Sequence[Unknown],
        least_error: float,
    ) -> None:
        self._errors, self._seconds, self._least_error = errors, seconds, least_error
        self.unknowns = {each.name: each for each in unknowns}
        self._usual_error = 4.0 * least_error

    @property
    def old(self) -> Values:
        return {name: each.old for name, each in self.unknowns.items()}

    def cost(self, values: Values) -> float:
        return float(np.sum(self._residuals(values) ** 2))

    def solve(self, *starts: Mapping[str, float]) -> Solution:
        """The best fit of all unknowns from any of `starts`, which change the old values."""
        names = tuple(self.unknowns)
        tried = [self.refit({**self.old, **start}, names) for start in starts or [{}]]
        best = min(tried, key=lambda each: each.cost)
        errors = self._errors(best.values)
        usual = 1.5 * float(np.average(np.abs(errors), weights=self._seconds))
        self._usual_error = max(usual, self._least_error)
        return self.refit(best.values, names)

    def refit(self, values: Values, free: Sequence[str]) -> Solution:
        """From `values`, changing only the `free` ones."""
        if not free:
            return Solution(values, self.cost(values), (), np.empty((0, 0)))
        old, spread, low, high = np.array([self.unknowns[name][1:] for name in free]).T

        # The solver's first step is as long as its start is far from zero, hence the shift.
        def named(scaled: Array) -> Values:
            numbers = np.clip(low + spread * (scaled - 1.0), low, high)
            return {**values, **dict(zip(free, numbers.tolist()))}

        def residuals(scaled: Array) -> Array:
            prior = scaled - 1.0 + (low - old) / spread
            return np.concatenate([self._residuals(named(scaled)), prior])

        top = 1.0 + (high - low) / spread
        start = 1.0 + (np.array([values[name] for name in free]) - low) / spread
        found = least_squares(
            residuals,
            np.clip(start, 1.01, top - 0.01),
            bounds=(1.0, top),
            diff_step=1e-4,
            ftol=1e-3,
            max_nfev=25,
        )
        covariance: Array = np.linalg.inv(found.jac.T @ found.jac)
        covariance *= np.outer(spread, spread)
        cost = float(np.sum(found.fun[: -len(free)] ** 2))
        return Solution(named(found.x), cost, tuple(free), covariance)

    def without_the_unshown(self, solution: Solution, among: Sequence[str]) -> Solution:
        """Put back, one by one, each old value that is poorly known and fits about as well."""
        untried = [name for name in among if name in solution.free]
        while untried:
            name = max(untried, key=lambda each: self._vagueness(solution, each))
            if self._vagueness(solution, name) < _SHOWN:
                break
            untried.remove(name)
            others = [each for each in solution.free if each != name]
            simpler = self.refit({**solution.values, name: self.unknowns[name].old}, others)
            if simpler.cost < solution.cost + _SIGNIFICANT:
                solution = simpler
        return solution

    def estimates(self, whole: Solution, final: Solution) -> dict[str, Estimate]:
        """`final`'s values, as uncertain as they were with every unknown free."""
        found = {}
        for name, (_, old, spread, _, _) in self.unknowns.items():
            value = final.values[name]
            shown = name in final.free or value != old
            deviation = math.hypot(whole.deviation(name), _MODEL_ERROR * spread)
            found[name] = Estimate(name, old, value, deviation if shown else math.inf)
        return found

    def _vagueness(self, solution: Solution, name: str) -> float:
        return solution.deviation(name) / self.unknowns[name].spread

    def _residuals(self, values: Values) -> Array:
        """Their squares are the soft L1 loss. scipy's own would soften the old values' pull too."""
        scaled = self._errors(values) / self._usual_error
        softened = scaled * np.sqrt(2.0 / (1.0 + np.sqrt(1.0 + (scaled / _OUTLIER) ** 2)))
        return np.sqrt(self._seconds) * softened


def seconds_of(stamps: Array) -> Array:
    """How much time each sample stands for."""
    return np.minimum(np.gradient(stamps), 0.2) if len(stamps) > 1 else np.zeros(len(stamps))
