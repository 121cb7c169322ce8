"""A line that a person draws by clicking on the map."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from tenth_core.car import Car
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError
from tenth_core.files.lines import line_through, write_line
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory

_SAME_CLICK = 0.25  # m


class Drawing:
    """A line through clicked points, saved at each click.

    A click on the last point takes it back, and one on the first closes the loop.
    """

    def __init__(self, path: Path, grid: Grid, car: Car) -> None:
        self.path, self._grid, self._car = path, grid, car
        self.points: list[tuple[float, float]] = []
        self.closed = False
        self.line: Trajectory | None = None

    @property
    def problem(self) -> str:
        """Why the car cannot drive the line; empty when it can."""
        line = self.line
        if line is None:
            return "it needs two points"
        touches = body_clearance(self._grid.free_distance, line.poses, self._car.body, 0.01) == 0.0
        too_tight = np.abs(line.curvature) > self._car.max_curvature
        for where, what in (
            (touches, "the car touches a wall"),
            (too_tight, "it bends too tightly"),
        ):
            if where.any():
                return "{} at ({:.2f}, {:.2f})".format(what, *line.points[where][0])
        return ""

    def click(self, x: float, y: float) -> None:
        """A click that makes no line raises, and changes nothing."""
        points, closed = self.points, False
        if not math.isfinite(x + y):
            raise InputError("the point is not a number")
        if len(points) > 2 and math.dist((x, y), points[0]) < _SAME_CLICK:
            closed = not self.closed
        elif points and math.dist((x, y), points[-1]) < _SAME_CLICK:
            points = points[:-1]
        else:
            points = [*points, (x, y)]
        line = None
        if len(points) > 1:
            line = line_through(np.array(points), closed=closed).for_car(self._car)
            write_line(self.path, line)
        self.points, self.closed, self.line = points, closed, line
