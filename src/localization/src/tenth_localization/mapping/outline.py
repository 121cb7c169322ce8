"""Joins and merges surfaces, the rows of `tenth_core.scan_matching`."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.grid import Mask
from tenth_core.jit import kernel

_WIDEST_GAP = 1.2  # m between two returns that may lie on one wall
_PERSON = 0.8  # m; the widest thing that may walk away
_STEP = 0.2  # m in range, between a thing and what is behind it


def thinned(rows: Array, spacing: float) -> Array:
    """The mean of the surfaces in each square of `spacing` m, for each way of facing."""
    return _thin(rows, float(spacing))


def filled(rows: Array, spacing: float) -> Array:
    """Surfaces in beam order, with more every `spacing` m where two neighbours share a wall."""
    return _fill(rows, float(spacing))


def freestanding(rows: Array, x: float, y: float) -> Mask:
    """Which surfaces, in beam order from a lidar at (x, y), are of something small in the open."""
    return _freestanding(rows, np.hypot(rows[:, 0] - x, rows[:, 1] - y))


@kernel
def _freestanding(rows: Array, ranges: Array) -> Mask:
    result, first = np.zeros(len(rows), np.bool_), 0
    for last in range(len(rows)):
        if last + 1 < len(rows) and abs(ranges[last + 1] - ranges[last]) < _STEP:
            continue
        in_front = first == 0 or ranges[first - 1] > ranges[first]
        in_front &= last + 1 == len(rows) or ranges[last + 1] > ranges[last]
        width = math.hypot(rows[last, 0] - rows[first, 0], rows[last, 1] - rows[first, 1])
        for k in range(first, last + 1):
            result[k] = in_front and width < _PERSON and last - first < 20
        first = last + 1
    return result


@kernel
def _fill(rows: Array, spacing: float) -> Array:
    pieces = np.ones(len(rows), np.int64)
    for k in range(len(rows) - 1):
        dx, dy = rows[k + 1, 0] - rows[k, 0], rows[k + 1, 1] - rows[k, 1]
        nx, ny = rows[k, 2] + rows[k + 1, 2], rows[k, 3] + rows[k + 1, 3]
        gap, alike = math.hypot(dx, dy), nx * nx + ny * ny > 3.7
        in_line = alike and gap < _WIDEST_GAP and 0.5 * abs(dx * nx + dy * ny) < 0.03 + 0.08 * gap
        if in_line or gap < _STEP:
            pieces[k] = int(gap / spacing) + 1
    result, count = np.empty((pieces.sum(), 5)), 0
    for k in range(len(rows)):
        after = min(k + 1, len(rows) - 1)
        for piece in range(pieces[k]):
            for column in range(5):
                change = rows[after, column] - rows[k, column]
                result[count, column] = rows[k, column] + change * piece / pieces[k]
            count += 1
    return result


@kernel
def _thin(rows: Array, spacing: float) -> Array:
    size = 2 * len(rows) + 1  # of a hash table with open addressing
    keys, groups = np.zeros(size, np.int64), np.full(size, -1)
    sums, count = np.zeros((len(rows), 6)), 0
    for k in range(len(rows)):
        x, y, nx, ny = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
        # The sectors are askew, so that no wall along an axis is split between two.
        facing = 2 * int(0.8 * nx + 0.6 * ny > 0.0) + int(0.8 * ny - 0.6 * nx > 0.0)
        facing = 4 if nx == 0.0 and ny == 0.0 else facing
        key = (math.floor(x / spacing) * 100003 + math.floor(y / spacing)) * 5 + facing
        slot = (key * 2654435761) % size
        while groups[slot] >= 0 and keys[slot] != key:
            slot = slot + 1 if slot + 1 < size else 0
        if groups[slot] < 0:
            keys[slot], groups[slot] = key, count
            count += 1
        for column, value in enumerate((x, y, nx, ny, rows[k, 4], 1.0)):
            sums[groups[slot], column] += value
    means = np.empty((count, 5))
    for k in range(count):
        length = max(math.sqrt(sums[k, 2] ** 2 + sums[k, 3] ** 2), 1e-9)
        means[k, 0], means[k, 1] = sums[k, 0] / sums[k, 5], sums[k, 1] / sums[k, 5]
        means[k, 2], means[k, 3] = sums[k, 2] / length, sums[k, 3] / length
        means[k, 4] = sums[k, 4] / sums[k, 5]
    return means
