"""Where the car's body comes nearest to the walls along a line.

At speed the tyres slip and the car points into a turn, and at walking pace it does not. The line
must be safe at both.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.car import Body
from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.space import Space


class Contacts(NamedTuple):
    """Gaps that bind a line. One closes by `per_shift * shift + per_turn * turn`, both leftward."""

    s: Array  # of `base_link`
    slack: Array  # the gap less the margin, m; never more than the truth
    per_shift: Array
    per_turn: Array  # m/rad


class ContactFinder:
    def __init__(self, space: Space, body: Body) -> None:
        self._grid, self._body = space.grid, body
        self._columns = space.faces % space.width + 0.5
        # How many faces come before each cell, so that a piece of a row is a range of faces.
        rows, columns = space.grid.cells.shape
        places = space.faces + space.faces // columns  # in a table with one more column
        runs = np.diff(places, prepend=-1, append=rows * (columns + 1) - 1)
        self._before = np.repeat(np.arange(len(runs), dtype=np.int32), runs).reshape(rows, -1)

    def contacts(
        self, line: Trajectory, slip: Array, stride: int, margin: float, reach: float
    ) -> Contacts:
        """Round each `stride`-th point of an even loop, the least gaps with slack below `reach`."""
        grid, body = self._grid, self._body
        size = grid.resolution
        poses = np.column_stack([grid.to_cells(line.points), line.yaw - grid.origin.yaw, slip])
        outline = (-body.rear / size, body.front / size, 0.5 * body.width / size)
        lengths = (line.s[1] / size, (margin + reach) / size)
        found = _nearest(poses[:-1], self._before, self._columns, outline, lengths, stride)
        gap, index, per_shift, per_turn = found[found[:, 0] < lengths[1]].T
        return Contacts(line.s[index.astype(int)], gap * size - margin, per_shift, per_turn * size)


@kernel
def _nearest(
    poses: Array,
    before: npt.NDArray[np.int32],
    columns: Array,
    outline: tuple[float, float, float],
    lengths: tuple[float, float],
    stride: int,
) -> Array:
    """In cells: for each knot's two sides, the least gap of the nose and the least of the rest."""
    tail, nose, half_width = outline
    spacing, farthest = lengths
    knots = len(poses) // stride
    found = np.full((4 * knots, 4), farthest)
    per_knot = 1.0 / (spacing * stride)
    middle, span = 0.5 * (nose + tail), math.hypot(0.5 * (nose - tail), half_width) + farthest + 1.0
    for k in range(2 * len(poses)):
        i = k // 2
        x, y, slip = poses[i, 0], poses[i, 1], poses[i, 3] * (k % 2)
        cos, sin = math.cos(poses[i, 2] + slip), math.sin(poses[i, 2] + slip)
        first = min(max(int(x + middle * cos - span), 0), before.shape[1] - 1)
        last = min(max(int(x + middle * cos + span) + 1, 0), before.shape[1] - 1)
        lowest, highest = int(y + middle * sin - span), int(y + middle * sin + span)
        for row in range(max(lowest, 0), min(highest + 1, len(before))):
            for face in range(before[row, first], before[row, last]):
                dx, dy = columns[face] - x, row + 0.5 - y
                along, across = cos * dx + sin * dy, cos * dy - sin * dx
                beside = min(max(along, tail), nose)
                gap, forward, left = _gap(along - beside, across, half_width)
                # The cell is a square, which reaches this much nearer than its centre.
                gap -= 0.5 * (abs(cos * forward - sin * left) + abs(sin * forward + cos * left))
                if gap >= farthest:
                    continue
                at_nose = along >= nose
                knot = int(i / stride + (0.0 if at_nose else beside * per_knot) + 0.5 + knots)
                slot = 4 * (knot % knots) + 2 * at_nose + (across < 0.0)
                if gap < found[slot, 0]:
                    found[slot, 0], found[slot, 1] = gap, i
                    found[slot, 2] = left + slip * forward
                    found[slot, 3] = left * along - forward * across
    return found


@kernel
def _gap(ahead: float, across: float, half_width: float) -> tuple[float, float, float]:
    """How far a point is from the body (negative inside it), and the direction to it."""
    aside = abs(across) - half_width
    if aside > 0.0:
        gap = math.sqrt(ahead * ahead + aside * aside)
        return gap, ahead / gap, math.copysign(aside / gap, across)
    if ahead != 0.0:
        return abs(ahead), math.copysign(1.0, ahead), 0.0
    return aside, 0.0, math.copysign(1.0, across)
