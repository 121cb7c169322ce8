"""What the car's body sweeps along a line, and how much room that leaves on each side.

At speed the tyres slip and the car points into a turn, and at walking pace it does not. The line
must be safe at both.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Model, steady_turn
from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.space import Indices, Space

_GLANCING = 0.3  # the least that a move sideways is taken to change a gap, per metre


class Room(NamedTuple):
    """For each point of a line, m."""

    left: Array  # how far it may move before the body is within the margin; negative if it is
    right: Array
    gap: Array  # between body and wall, or a little less; negative when they overlap


class Sweep:
    def __init__(self, space: Space, car: Car) -> None:
        self._space, self._body, self._model = space, car.body, Model.of(car)
        self._rows = np.searchsorted(space.faces, space.width * np.arange(len(space.grid.free) + 1))
        self._columns = space.faces % space.width + 0.5

    def turning(self, line: Trajectory) -> tuple[Array, Array]:
        """The steering angle at each row, and by how much the car points into the turn."""
        return _turning(self._model, line.curvature.copy(), line.speed.copy())

    def room(self, line: Trajectory, margin: float, reach: float) -> Room:
        """The room along a closed, evenly spaced line, looking `reach` beyond the margin."""
        grid, body = self._space.grid, self._body
        size = grid.resolution
        poses = np.column_stack(
            [grid.to_cells(line.points), line.yaw - grid.origin.yaw, self.turning(line)[1]]
        )
        outline = (-body.rear / size, body.front / size, 0.5 * body.width / size)
        lengths = (line.s[1] / size, margin / size, reach / size)
        return Room(*size * _room(poses[:-1], self._rows, self._columns, outline, lengths))


@kernel
def _turning(model: Model, curvature: Array, speed: Array) -> tuple[Array, Array]:
    steer, slip = np.empty(len(speed)), np.empty(len(speed))
    for i in range(len(speed)):
        steer[i], slip[i] = steady_turn(model, curvature[i], speed[i], 0.0)
    return steer, slip


@kernel
def _room(
    poses: Array,
    rows: Indices,
    columns: Array,
    outline: tuple[float, float, float],
    lengths: tuple[float, float, float],
) -> Array:
    """In cells. Each face of a wall limits the point of the line that lies beside it."""
    tail, nose, half_width = outline
    spacing, margin, reach = lengths
    count = len(poses)
    room = np.full((3, count), reach)
    room[2] = reach + margin
    span = math.hypot(0.5 * (nose - tail), half_width) + margin + reach
    for i in range(count):
        x, y = poses[i, 0], poses[i, 1]
        for yaw in (poses[i, 2], poses[i, 2] + poses[i, 3]):
            cos, sin = math.cos(yaw), math.sin(yaw)
            middle_x, middle_y = x + 0.5 * (nose + tail) * cos, y + 0.5 * (nose + tail) * sin
            for row in range(max(int(middle_y - span), 0), int(middle_y + span) + 1):
                if row + 1 >= len(rows):
                    break
                for face in range(rows[row], rows[row + 1]):
                    if abs(columns[face] - middle_x) > span:
                        continue
                    dx, dy = columns[face] - x, row + 0.5 - y
                    along, across = cos * dx + sin * dy, cos * dy - sin * dx
                    beside = min(max(along, tail), nose)
                    ahead, aside = along - beside, abs(across) - half_width
                    if aside > 0.0:
                        gap = math.sqrt(ahead * ahead + aside * aside)
                        forward, sideways = ahead / gap, aside / gap
                    elif ahead != 0.0:
                        gap, forward, sideways = abs(ahead), math.copysign(1.0, ahead), 0.0
                    else:
                        gap, forward, sideways = aside, 0.0, 1.0
                    # Less what the square cell reaches towards the body.
                    leftward = math.copysign(sideways, across)
                    gap -= 0.5 * abs(cos * forward - sin * leftward)
                    gap -= 0.5 * abs(sin * forward + cos * leftward)
                    room[2, i] = min(room[2, i], gap)
                    side, j = int(across < 0.0), (i + round(beside / spacing)) % count
                    room[side, j] = min(room[side, j], (gap - margin) / max(sideways, _GLANCING))
    return room
