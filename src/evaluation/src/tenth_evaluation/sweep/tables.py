"""A sweep as two CSV files, and as the table that people read."""

from __future__ import annotations

import csv
import math
from pathlib import Path
from typing import Iterable, Sequence

from tenth_core.files.text import replacing
from tenth_evaluation.sweep.results import Estimate, Metric, Row, shown, worth_showing
from tenth_evaluation.text_table import aligned

_WIDTH = 120  # letters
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
    """In as many parts, one below the other, as it takes to fit a terminal."""
    cases = [[*rows[0].case], *([*map(shown, row.case.values())] for row in rows)]
    parts = [cases]
    for metric in worth_showing(rows):
        column = [metric.label, *(_in_words(metric, row.estimates[metric]) for row in rows)]
        used = len(aligned(parts[-1]).partition("\n")[0])
        if parts[-1] is not cases and used + 2 + max(map(len, column)) > _WIDTH:
            parts.append(cases)
        parts[-1] = [[*line, cell] for line, cell in zip(parts[-1], column)]
    return "\n\n".join(map(aligned, parts))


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
