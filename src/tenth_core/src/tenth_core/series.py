"""A signal's recent samples in a form that kernels can read: rows that begin with a stamp."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import leaf_kernel


class Series:
    """Holds the last `length` rows at least."""

    def __init__(self, columns: int, length: int) -> None:
        self.newest = -math.inf
        self._store, self._length = np.zeros((2 * length, columns)), length
        self.rows = self._store[:0]

    def add(self, *row: float) -> None:
        count = len(self.rows)
        if count == len(self._store):
            count = self._length
            self._store[:count] = self._store[count:]
        self._store[count] = row
        self.rows, self.newest = self._store[: count + 1], row[0]


@leaf_kernel
def row_at(rows: Array, time: float) -> int:
    """The last row that is no later than `time`, or else the first."""
    low, high = 0, len(rows)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if rows[middle, 0] <= time else (low, middle)
    return low


@leaf_kernel
def value_at(rows: Array, row: int, column: int, time: float) -> float:
    """Linear from `row` to the next, and level beyond the ends."""
    if row + 1 >= len(rows) or time <= rows[row, 0]:
        return rows[row, column]
    share = (time - rows[row, 0]) / (rows[row + 1, 0] - rows[row, 0])
    return rows[row, column] + share * (rows[row + 1, column] - rows[row, column])
