"""A fitted car as a table, and as a page that plots what was measured against what it predicts."""

from __future__ import annotations

import base64
import io
import math
from html import escape
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from matplotlib.figure import Figure

from tenth_core.files.text import write_text
from tenth_core.geometry import GRAVITY
from tenth_identification.fitting import Comparison, Fit, rms_errors

_STRIP = 40.0  # s in one plot
_MOST_STRIPS = 4  # for each drive, spread over it
_MOST_POINTS = 4000
_MEASURED, _BEFORE, _AFTER = "#222222", "#e0a040", "#1f6fd0"
_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;max-width:70em;margin:2em auto;padding:0 1em}"
    "table{border-collapse:collapse}td,th{padding:.15em .8em;text-align:left}"
    "td:nth-child(2),td:nth-child(3){text-align:right;font-variant-numeric:tabular-nums}"
    "tr:nth-child(even){background:#f3f3f3}img{max-width:100%}h2{overflow-wrap:anywhere}"
)


def fit_rows(fit: Fit) -> list[tuple[str, str, str, str]]:
    """Each number's name, old and new value, and how sure it is or what would show it."""
    rows = []
    for each in (*fit.estimates, fit.understeer):
        remark = each.note or f"+/- {each.deviation:.2g}"
        remark = remark if each.shown else f"not shown: {each.note}"
        rows.append((each.name, f"{each.old:.3f}", f"{each.value:.3f}", remark))
    return rows


def fit_summary(fit: Fit) -> list[str]:
    lines = [
        "RMS error of the yaw rate: {:.2f} rad/s before, {:.2f} now.".format(
            *rms_errors(fit.yaw_rates)
        ),
        "RMS error of the speed: {:.2f} m/s before, {:.2f} now.".format(*rms_errors(fit.speeds)),
    ]
    friction = next(each for each in fit.estimates if each.name == "chassis.friction")
    least = (friction.value - friction.deviation) * GRAVITY
    if friction.shown and fit.car.limits.grip > 0.85 * least:
        lines.append(
            f"limits.grip is {fit.car.limits.grip:.1f} m/s^2, and these tyres may give only "
            f"{least:.1f}: lower it to {0.75 * least:.1f}, or race with --learn."
        )
    return lines


def write_fit_page(path: Path, fit: Fit, names: Sequence[str]) -> None:
    """One file, with no scripts. `names` are the drives'."""
    table = [("Number", "Was", "Is", "One standard deviation"), *fit_rows(fit)]
    rows = ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in table]
    rows[0] = rows[0].replace("td>", "th>")
    parts = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>Fitted car</title>',
        f"<style>{_STYLE}</style><h1>Fitted car</h1>",
        *(f"<p>{escape(line)}</p>" for line in fit_summary(fit)),
        "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>",
    ]
    for name, yaw_rate, speed in zip(names, fit.yaw_rates, fit.speeds):
        printable = name.encode(errors="replace").decode()
        parts.append(f"<h2>{escape(printable)}</h2>{_picture(yaw_rate, speed)}")
    write_text(path, "\n".join(parts) + "</html>\n")


def _picture(yaw_rate: Comparison, speed: Comparison) -> str:
    since = yaw_rate.stamps[0]
    strips = np.unique((yaw_rate.stamps - since) // _STRIP)
    strips = strips[np.unique(np.linspace(0, len(strips) - 1, _MOST_STRIPS).round().astype(int))]
    figure = Figure(figsize=(12, 3.0 + 3.4 * len(strips)), layout="constrained")
    grid = figure.add_gridspec(1 + 2 * len(strips), 2, height_ratios=[3, *[2, 1.3] * len(strips)])
    for k, (signal, label) in enumerate([(yaw_rate, "yaw rate, rad/s"), (speed, "speed, m/s")]):
        _scatter(figure.add_subplot(grid[0, k]), signal, label)
        for row, strip in enumerate(strips):
            _strip(figure.add_subplot(grid[1 + 2 * row + k, :]), signal, since, strip, label)
    figure.legend(*figure.axes[1].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    encoded = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="Measured against predicted" src="data:image/png;base64,{encoded}">'


def _scatter(axes: Any, signal: Comparison, label: str) -> None:
    _, measured, before, after = np.array(signal)[:, :: math.ceil(len(signal[0]) / _MOST_POINTS)]
    axes.plot(measured, before, ".", color=_BEFORE, markersize=2)
    axes.plot(measured, after, ".", color=_AFTER, markersize=2)
    axes.axline((0.0, 0.0), slope=1.0, color=_MEASURED, linewidth=0.7)
    axes.set(xlabel=f"measured {label}", ylabel="predicted", ylim=_span(signal))


def _strip(axes: Any, signal: Comparison, since: float, number: float, label: str) -> None:
    table = np.array(signal)
    table[0] -= since
    table = table[:, table[0] // _STRIP == number]
    gaps = np.flatnonzero(np.diff(table[0]) > 0.5) + 1
    times, measured, before, after = np.insert(table, gaps, math.nan, axis=1)
    axes.plot(times, measured, ".", color=_MEASURED, markersize=2.5, label="measured")
    axes.plot(times, before, color=_BEFORE, linewidth=0.8, label="the starting car", zorder=1)
    axes.plot(times, after, color=_AFTER, linewidth=1.0, label="the fitted car")
    axes.set(xlim=(number * _STRIP, (number + 1) * _STRIP), ylim=_span(signal), ylabel=label)
    axes.xaxis.set_major_formatter("{x:g} s")


def _span(signal: Comparison) -> tuple[float, float]:
    """Room for what was measured: a starting car that spins may leave the plot."""
    low, high = float(signal.measured.min()), float(signal.measured.max())
    return low - 0.2 * (high - low) - 0.1, high + 0.2 * (high - low) + 0.1
