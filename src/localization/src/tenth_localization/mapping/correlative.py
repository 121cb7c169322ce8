"""Correlative scan matching (Olson 2009): every pose of a window is scored against a blurred map.

The whole window is scored, where Cartographer prunes it, since the second best place says whether
the best can be believed. The map has a layer for each way of facing, so that one side of a wall
is never matched to the other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel, leaf_kernel

_SECTORS = 8  # ways of facing; one more layer holds every surface, for clutter
_FULL = 63  # score of a surface that lies on the map
_MOST_SURFACES = 200
_FINEST = 0.15  # m; of the lattice, which ICP refines
_COARSEST = 0.5
_STEPS = 47  # to each side of the centre; a wider window gets a coarser lattice
_Table = npt.NDArray[np.uint8]
_Scores = npt.NDArray[np.uint16]


class Peak(NamedTuple):
    pose: Pose
    score: float  # 1 when every surface lies on the map


class Correlation:
    """The scores of `scan` on `target` (both surfaces), within `radius` m and `turn` rad."""

    def __init__(
        self, target: Array, scan: Array, centre: Pose, radius: float, turn: float
    ) -> None:
        scan = np.ascontiguousarray(scan[:: len(scan) // _MOST_SURFACES + 1])
        ranges = np.sort(np.hypot(scan[:, 0], scan[:, 1]))
        self._cell = cell = max(_FINEST, min(radius / _STEPS, _COARSEST))
        self._lever = max(float(ranges[int(0.8 * len(ranges))]), 3.0)
        turns = math.ceil(min(turn, math.pi) * self._lever / cell)
        self._yaws = centre.yaw + np.arange(-turns, turns + 1) * cell / self._lever
        steps = 8 * (math.ceil(radius / cell) // 8 + 1)  # rows of 16 suit vector instructions
        self._corner = (centre.x - steps * cell, centre.y - steps * cell)
        self._full = float(_FULL * len(scan))
        self._scores = np.zeros((len(self._yaws), 2 * steps, 2 * steps), np.uint16)
        if not len(target):
            return

        in_cells = (target[:, :4] - [*self._corner, 0.0, 0.0]) / [cell, cell, 1.0, 1.0]
        reach = float(ranges[-1]) / cell
        low = np.floor(np.maximum(in_cells[:, :2].min(axis=0) - 2 * steps, -reach)) - 2
        high = np.minimum(in_cells[:, :2].max(axis=0), reach) + 2 * steps + 3
        columns, rows = np.maximum(high - low, 0).astype(int)
        table = np.zeros((_SECTORS + 1, rows, columns), np.uint8)
        _stamp(table, in_cells, float(low[0]), float(low[1]))
        _correlate(table, scan, self._yaws, cell, float(low[0]), float(low[1]), self._scores)

    def best_near(self, pose: Pose, radius: float, turn: float) -> Peak:
        """The best pose in a part of the window."""
        box = self._box(pose, radius, turn)
        part = self._scores[box]
        if not part.size:
            return Peak(pose, 0.0)
        place = np.unravel_index(part.argmax(), part.shape)
        return self._peak(*(int(each + side.start) for each, side in zip(place, box)))

    def peaks(self, count: int) -> list[Peak]:
        """The best poses that lie apart from each other, best first."""
        left, found = self._scores.copy(), []
        apart = 3.0 * self._cell
        for _ in range(count):
            found.append(self._peak(*map(int, np.unravel_index(left.argmax(), left.shape))))
            left[self._box(found[-1].pose, apart, 2.0 * apart / self._lever)] = 0
        return found

    def _peak(self, turn: int, row: int, column: int) -> Peak:
        x, y = self._corner[0] + column * self._cell, self._corner[1] + row * self._cell
        score = float(self._scores[turn, row, column]) / self._full
        return Peak(Pose(x, y, float(self._yaws[turn])), score)

    def _box(self, pose: Pose, radius: float, turn: float) -> tuple[slice, ...]:
        middle = float(self._yaws[len(self._yaws) // 2])
        yaw = middle + math.remainder(pose.yaw - middle, math.tau) - float(self._yaws[0])
        sides = (
            (yaw * self._lever, turn * self._lever),
            (pose.y - self._corner[1], radius),
            (pose.x - self._corner[0], radius),
        )
        return tuple(
            slice(*(max(round(end / self._cell), 0) for end in (at - half, at + half + self._cell)))
            for at, half in sides
        )


@leaf_kernel
def _sector(nx: float, ny: float, yaw: float) -> int:
    if nx == 0.0 and ny == 0.0:
        return _SECTORS
    return math.floor((math.atan2(ny, nx) + yaw) * _SECTORS / math.tau + 0.5) % _SECTORS


@leaf_kernel
def _stamp(table: _Table, rows: Array, left: float, low: float) -> None:
    for k in range(len(rows)):
        x, y = rows[k, 0] - left, rows[k, 1] - low
        if not (2.0 <= x < table.shape[2] - 2 and 2.0 <= y < table.shape[1] - 2):
            continue
        sector = _sector(rows[k, 2], rows[k, 3], 0.0)
        first, count = (0, _SECTORS) if sector == _SECTORS else (sector + _SECTORS - 1, 3)
        for i in range(int(y - 1.5), int(y + 2.5)):
            for j in range(int(x - 1.5), int(x + 2.5)):
                squared = (j + 0.5 - x) ** 2 + (i + 0.5 - y) ** 2
                value = np.uint8(_FULL * max(1.0 - squared / 4.0, 0.0) ** 2)
                table[_SECTORS, i, j] = max(table[_SECTORS, i, j], value)
                for layer in range(first, first + count):
                    table[layer % _SECTORS, i, j] = max(table[layer % _SECTORS, i, j], value)


@kernel
def _correlate(
    table: _Table, scan: Array, yaws: Array, cell: float, left: float, low: float, scores: _Scores
) -> None:
    _, rows, columns = table.shape
    size, values, sums = scores.shape[1], table.reshape(-1), scores.reshape(-1)
    for turn in range(len(yaws)):
        cos, sin = math.cos(yaws[turn]) / cell, math.sin(yaws[turn]) / cell
        for k in range(len(scan)):
            j = math.floor(cos * scan[k, 0] - sin * scan[k, 1] - left)
            i = math.floor(sin * scan[k, 0] + cos * scan[k, 1] - low)
            if 0 <= i <= rows - size and 0 <= j <= columns - size:
                first = (_sector(scan[k, 2], scan[k, 3], yaws[turn]) * rows + i) * columns + j
                for row in range(size):
                    source = np.uint64(first + row * columns)
                    target = np.uint64((turn * size + row) * size)
                    for block in range(np.uint64(size // 16)):
                        for lane in range(np.uint64(16)):
                            column = np.uint64(16) * block + lane
                            sums[target + column] += values[source + column]
