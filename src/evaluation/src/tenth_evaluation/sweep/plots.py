"""Each metric against each thing that was varied, with 95 % confidence intervals."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from tenth_evaluation.picture import save
from tenth_evaluation.sweep.results import Metric, Row, shown, worth_showing

_MOST_SERIES = 6  # in one picture
_LOG_SPAN = 20.0  # values that span this factor, and crowd at the low end, get a logarithmic axis


def write_plots(folder: Path, name: str, rows: Sequence[Row]) -> list[Path]:
    """Against `name`, with one series for each combination of the rest that differs."""
    others = [key for key in rows[0].case if len({row.case[key] for row in rows}) > 1]
    series: dict[str, list[Row]] = {}
    for row in rows:
        label = ", ".join(f"{key} = {shown(row.case[key])}" for key in others if key != name)
        series.setdefault(label, []).append(row)
    labelled, paths = list(series.items()), []
    for page, first in enumerate(range(0, len(labelled), _MOST_SERIES), start=1):
        paths.append(folder / (f"{name}-{page}.png" if page > 1 else f"{name}.png"))
        save(_figure(name, dict(labelled[first : first + _MOST_SERIES])), paths[-1])
    return paths


def _figure(name: str, series: Mapping[str, Sequence[Row]]) -> Figure:
    first = next(iter(series.values()))[0]
    metrics = worth_showing([row for rows in series.values() for row in rows])
    lines = math.ceil(len(metrics) / 3)
    figure = Figure(figsize=(12, 0.5 + 3.0 * lines), layout="constrained")
    panels = figure.subplots(lines, 3).ravel()
    for axes, metric in zip(panels, metrics):
        _draw(axes, name, metric, series)
    for axes in panels[len(metrics) :]:
        axes.remove()
    title = f"Means of {len(first.trials)} seeds, with 95 % confidence intervals"
    figure.suptitle(title if len(first.trials) > 1 else "One seed")
    if any(series):
        legend = figure.legend(
            panels[0].containers, series, loc="outside lower center", ncols=2, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _draw(axes: Any, name: str, metric: Metric, series: Mapping[str, Sequence[Row]]) -> None:
    values = list(dict.fromkeys(row.case[name] for rows in series.values() for row in rows))
    numeric = not any(isinstance(value, (str, bool)) for value in values)
    for number, rows in enumerate(series.values()):
        if numeric:
            rows = sorted(rows, key=lambda row: row.case[name])
        aside = 0.5 * ((number + 0.5) / len(series) - 0.5)
        x = [row.case[name] if numeric else values.index(row.case[name]) + aside for row in rows]
        mean, low, high, _ = metric.factor * np.array([row.estimates[metric] for row in rows]).T
        bars = None if np.isnan(low).all() else np.abs([mean - low, high - mean])
        axes.errorbar(x, mean, bars, fmt="o-" if numeric else "o", capsize=3, markersize=4)
    if not numeric:
        slant = {"rotation": 30, "ha": "right"} if sum(len(shown(v)) for v in values) > 32 else {}
        axes.set_xticks(range(len(values)), map(shown, values), parse_math=False, **slant)
        axes.set_xlim(-0.5, len(values) - 0.5)
    else:
        axes.update_datalim([(value, 0.0) for value in values], updatey=False)  # failed ones too
        low, middle, high = np.percentile(values, [0, 50, 100])
        if 0.0 < _LOG_SPAN * low <= high and middle < 0.25 * high:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        if len(values) <= 6:
            axes.set_xticks(values, map(shown, values))
            axes.xaxis.set_minor_locator(NullLocator())
    if metric.share:
        axes.set_ylim(-4.0, 104.0)
    elif axes.get_ylim()[0] < 0.0:  # no metric is negative, although an interval may reach there
        top = axes.get_ylim()[1] if axes.dataLim.y1 > 0.0 else 1.0
        axes.set_ylim(-0.04 * top, top)
    axes.set(xlabel=name, ylabel=metric.label)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y", linewidth=0.4)
    axes.spines[["top", "right"]].set_visible(False)
