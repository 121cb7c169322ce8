"""Compares two replays row by row, and names the earliest difference."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Sequence

from tenth_core.errors import InputError
from tenth_core.geometry import wrap
from tenth_evaluation.replay.tables import COLUMNS, TOLERANCES, read_rows


def check_baseline(baseline: Path, out: Path | None) -> None:
    """Refuse, before any work is done, a baseline that is unreadable or about to be replaced."""
    if out and baseline.resolve() == out.resolve():
        raise InputError(f"{baseline}: --out would replace the replay that --check compares with")
    for name in COLUMNS:
        for _ in read_rows(baseline / name):
            pass


def first_difference(folder: Path, baseline: Path) -> str:
    """In words; empty when the two agree within `TOLERANCES`."""
    found = (_first_in(folder / name, baseline / name) for name in COLUMNS)
    return min(filter(None, found), default=(0.0, ""))[1]


def _first_in(path: Path, baseline: Path) -> tuple[float, str] | None:
    pairs = itertools.zip_longest(read_rows(path), read_rows(baseline))
    for number, (new, old) in enumerate(pairs, start=2):
        problem = _problem(COLUMNS[path.name], new, old)
        if problem:
            stamp = min(row[0] for row in (new, old) if row)
            return stamp, f"{path.name}, line {number}, t = {stamp:.3f}: {problem}"
    return None


def _problem(
    columns: Sequence[str], new: Sequence[float] | None, old: Sequence[float] | None
) -> str:
    if new is None or (old and old[0] < new[0] - TOLERANCES["t"]):
        return "the baseline has a row that this replay lacks"
    if old is None or new[0] < old[0] - TOLERANCES["t"]:
        return "this replay has a row that the baseline lacks"
    for name, now, before in zip(columns, new, old):
        if abs(wrap(now - before) if name == "yaw" else now - before) > TOLERANCES[name]:
            return f"{name} is {now:g} and was {before:g} (tolerance {TOLERANCES[name]:g})"
    return ""
