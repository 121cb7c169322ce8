"""On which side a line is to pass what it runs through: a wall's corner, or a keep-out.

Dynamic programming over sideways offsets finds the nearest way that is wide enough. Its corridor
then bounds one `Step`, after which the body's own gaps take over.
"""

from __future__ import annotations

import numpy as np

from tenth_core.errors import JobError
from tenth_core.geometry import Array
from tenth_core.grid import Field
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.contacts import Contacts
from tenth_planning.racing_line.space import place

REACH = 4.0  # m to each side
_CELL = 0.04  # m
_STEEPEST = 1.5  # m sideways for each metre along
_BLOCKED = 1e6
_AMPLE = 0.2  # m more than the car needs, which a corridor is worth some metres for


class NoWayError(JobError):
    def __init__(self, point: Array) -> None:
        super().__init__(f"there is no way past {place(point)} that is wide enough for the car")
        self.point = point


def corridor(line: Trajectory, stride: int, clearance: Field, needed: float) -> Contacts:
    """Bounds on the shift of each `stride`-th point, which keep it `needed` m from any wall."""
    rows = np.arange(0, len(line.s) - 1, stride)
    if line.closed:  # begin where the line is furthest from having to move
        blocked = line.points[clearance.at(line.points) < needed]
        away = np.hypot(*(line.points[rows, None] - blocked[::5]).T).min(axis=0)
        rows = np.roll(rows, -int(away.argmax()))
    offsets = _CELL * np.arange(-round(REACH / _CELL), round(REACH / _CELL) + 1)
    normals = np.column_stack([-np.sin(line.yaw[rows]), np.cos(line.yaw[rows])])
    points = line.points[rows, None] + offsets[:, None] * normals[:, None]
    spare = clearance.at(points.reshape(-1, 2)).reshape(len(rows), -1) - needed
    spare[line.curvature[rows, None] * offsets > 0.9] = -1.0  # there the offsets fold
    costs = np.abs(offsets) + 5.0 * np.maximum(1.0 - spare / _AMPLE, 0.0) + _BLOCKED * (spare < 0)
    way = _cheapest(costs, round(_STEEPEST * stride * line.s[1] / _CELL))
    if (shut := spare[np.arange(len(rows)), way] < 0.0).any():
        raise NoWayError(line.points[rows[shut.argmax()]])
    walls, beyond = spare < 0.0, np.arange(len(offsets)) - way[:, None]
    left = np.where(walls & (beyond > 0), offsets - _CELL, REACH).min(axis=1)
    right = np.where(walls & (beyond < 0), offsets + _CELL, -REACH).max(axis=1)
    s, sides = np.tile(line.s[rows], 2), np.repeat([1.0, -1.0], len(rows))
    return Contacts(s, np.concatenate([left, -right]), sides, np.zeros(len(s)))


def _cheapest(costs: Array, most: int) -> Array:
    """The column for each row of a way that begins and ends near the middle one."""
    columns, moves = np.arange(costs.shape[1]), np.arange(-most, most + 1)
    sources = np.clip(columns[:, None] + moves, 0, len(columns) - 1)
    ends = _BLOCKED * np.abs(columns - len(columns) // 2) * _CELL
    total, came_from = costs[0] + ends, []
    for row in costs[1:]:
        options = total[sources] + (moves / most) ** 2
        came_from.append(sources[columns, options.argmin(axis=1)])
        total = row + options.min(axis=1)
    way = [int((total + ends).argmin())]
    for each in reversed(came_from):
        way.append(int(each[way[-1]]))
    return np.array(way[::-1])
