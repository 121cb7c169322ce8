"""A sweep's runs, and each case's means with their 95 % confidence intervals."""

from __future__ import annotations

import math
from typing import Any, Dict, Mapping, NamedTuple, Optional, Sequence

import numpy as np

Case = Mapping[str, Any]  # the value of each thing that is varied
Scores = Dict[str, Optional[float]]  # by metric; None where the run has none to give


class Metric(NamedTuple):
    name: str
    title: str
    unit: str = ""  # as shown to people, after multiplying by `factor`; files are in SI units
    factor: float = 1.0
    share: bool = False  # each run gives 0 or 1
    shown: bool = True  # or else only in the files

    @property
    def label(self) -> str:
        return f"{self.title}, {self.unit}" if self.unit else self.title


class Trial(NamedTuple):
    """What came of one case with one seed."""

    scores: Scores
    outcome: str


class Estimate(NamedTuple):
    """NaN stands for what too few runs cannot tell."""

    mean: float
    low: float
    high: float
    runs: int


class Row(NamedTuple):
    case: Case
    trials: Sequence[Trial]  # by seed
    estimates: Mapping[Metric, Estimate]


def worth_showing(rows: Sequence[Row]) -> list[Metric]:
    """The metrics that some run has."""
    metrics = (metric for metric in rows[0].estimates if metric.shown)
    return [metric for metric in metrics if any(row.estimates[metric].runs for row in rows)]


def estimate(values: Sequence[float], share: bool = False) -> Estimate:
    """Student's interval; for a share Wilson's, which holds when all or none succeed too."""
    from scipy import stats  # slow to import

    runs = len(values)
    mean = float(np.mean(values)) if runs else math.nan
    if share and runs:
        low, high = stats.binomtest(round(sum(values)), runs).proportion_ci(method="wilson")
        return Estimate(mean, float(low), float(high), runs)
    half = (
        float(stats.t.ppf(0.975, runs - 1) * np.std(values, ddof=1) / runs**0.5)
        if runs > 1
        else math.nan
    )
    return Estimate(mean, mean - half, mean + half, runs)


def summed_up(case: Case, trials: Sequence[Trial], metrics: Sequence[Metric]) -> Row:
    def given(metric: Metric) -> list[float]:
        scores = (trial.scores.get(metric.name) for trial in trials)
        return [score for score in scores if score is not None]

    return Row(case, trials, {metric: estimate(given(metric), metric.share) for metric in metrics})


def shown(value: object) -> str:
    """A setting's value as one would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
