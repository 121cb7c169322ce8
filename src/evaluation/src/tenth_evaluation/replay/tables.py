"""The tables of a replay's folder."""

from __future__ import annotations

import contextlib
import math
from pathlib import Path
from typing import Iterator, Sequence

from tenth_core.errors import InputError
from tenth_core.files.text import about

COLUMNS = {
    "objects.csv": ("t", "id", "x", "y", "vx", "vy", "radius"),
    "poses.csv": ("t", "x", "y", "yaw", "speed"),
    "commands.csv": ("t", "steer", "speed"),
}


class TableWriter:
    """Writes rows as they come, the time to a microsecond and the rest to four decimals."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self.rows = 0
        self._file = stack.enter_context(path.open("w", encoding="utf-8"))
        self._file.write(",".join(COLUMNS[path.name]) + "\n")

    def write(self, stamp: float, *values: float) -> None:
        cells = (str(value) if isinstance(value, int) else f"{value:.4f}" for value in values)
        self._file.write(f"{stamp:.6f},{','.join(cells)}\n")
        self.rows += 1


def read_rows(path: Path) -> Iterator[Sequence[float]]:
    """The rows of one of the tables, one at a time."""
    columns = COLUMNS[path.name]
    with about(path), path.open(encoding="utf-8-sig", errors="replace") as file:
        if tuple(file.readline().strip().split(",")) != columns:
            raise InputError(f"not a replay's table, which starts with {','.join(columns)}")
        for number, line in enumerate(file, start=2):
            if not line.strip():
                continue
            try:
                row = [float(cell) for cell in line.split(",")]
            except ValueError:
                row = []
            if len(row) != len(columns) or not math.isfinite(sum(row)):
                raise InputError(f"line {number} is not {len(columns)} numbers")
            yield row
