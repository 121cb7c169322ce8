"""A sweep as two CSV files, and as the table that people read."""

from __future__ import annotations

import csv
import math
from pathlib import Path
from typing import Iterable, Sequence

from tenth_core.files.text import replacing
from tenth_evaluation.sweep.results import Estimate, Metric, Row, shown

_PARTS = ("", "_low", "_high", "_runs")  # of an Estimate, as its columns' names end


def write_tables(folder: Path, rows: Sequence[Row]) -> None:
    varied, metrics = list(rows[0].case), [metric.name for metric in rows[0].estimates]
    runs = (
        [*row.case.values(), seed, *map(trial.scores.get, metrics), trial.outcome]
        for row in rows
        for seed, trial in enumerate(row.trials)
    )
    _write(folder / "runs.csv", [*varied, "seed", *metrics, "outcome"], runs)
    header = [*varied, *(name + part for name in metrics for part in _PARTS)]
    cases = ([*row.case.values(), *sum(row.estimates.values(), ())] for row in rows)
    _write(folder / "table.csv", header, cases)


def text_table(rows: Sequence[Row]) -> str:
    lines = [[*rows[0].case, *(metric.label for metric in rows[0].estimates)]]
    for row in rows:
        figures = (_in_words(*each) for each in row.estimates.items())
        lines.append([*map(shown, row.case.values()), *figures])
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def _in_words(metric: Metric, estimate: Estimate) -> str:
    """To the second digit of the interval, and to no more than four in all."""
    mean, low, high = (metric.factor * each for each in estimate[:3])
    if not estimate.runs:
        return "-"
    if metric.share:
        return f"{mean:.0f} ({low:.0f}-{high:.0f})"
    if not high - mean > 1e-9:
        return f"{mean:.4g}" if math.isnan(high) else f"{mean:.4g} ± 0"
    coarsest = max(high - mean, abs(mean) / 100.0)
    decimals = max(1 - math.floor(math.log10(coarsest)), 0)
    return f"{mean:.{decimals}f} ± {high - mean:.{decimals}f}"


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as draft:  # noqa: SIM117
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(header)
            for row in rows:
                table.writerow("" if cell is None or cell != cell else shown(cell) for cell in row)
