"""Exact ranges to the faces of a grid's occupied cells, and to shapes.

Rather than march each ray through the cells, this goes through the wall faces that are in reach
and turned towards the lidar, and shortens the few rays that each one spans. A map has far fewer
faces than its rays have steps.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.collision import Shape
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid, Mask
from tenth_core.jit import kernel
from tenth_core.scan import beam_directions

_OVERLAP = 1e-9  # m added to each end of a face, so that no ray slips between two


class Fan(NamedTuple):
    """Evenly spaced rays, anticlockwise, over one turn at most."""

    first: float
    increment: float
    beams: int
    reach: float


class RayCaster:
    def __init__(self, grid: Grid) -> None:
        self._origin = grid.origin
        sides = [_faces(grid.occupied, quarter) * grid.resolution for quarter in range(4)]
        self._faces = np.vstack(sides)
        self._starts = np.cumsum([0, *map(len, sides)])

    @property
    def bounds(self) -> tuple[Pose, tuple[float, float]]:
        """The middle and half the sides of the box, along the grid, that holds all walls."""
        upward, downward = (self._faces[slice(*self._starts[k : k + 2])] for k in (0, 2))
        left, right = upward[:, 1].min(initial=math.inf), upward[:, 2].max(initial=0.0)
        low, high = upward[:, 0].min(initial=math.inf), -downward[:, 0].min(initial=0.0)
        left, low = min(left, right), min(low, high)
        middle = self._origin.compose(Pose(0.5 * (left + right), 0.5 * (low + high)))
        return middle, (0.5 * float(right - left), 0.5 * float(high - low))

    def cast(self, origin: Pose, fan: Fan, shapes: Sequence[Shape] = ()) -> Array:
        """The range along each ray of a fan at `origin`; inf beyond its reach."""
        directions = beam_directions(fan.first, fan.increment, fan.beams)
        where = (*self._origin.relative(origin), fan.first, fan.increment, fan.reach)
        ranges = _cast_on_faces(self._faces, self._starts, directions, *where)
        shorten_by_shapes(ranges, origin, fan, shapes)
        return ranges


def shorten_by_shapes(ranges: Array, origin: Pose, fan: Fan, shapes: Sequence[Shape]) -> None:
    """End those rays of a fan at `origin` that meet one of the shapes."""
    for shape in shapes:
        local = origin.relative(Pose(*shape[:3]))
        if math.hypot(local.x, local.y) < fan.reach + shape.length + shape.width + shape.radius:
            seen = Shape(*map(float, (*local, *shape[3:])))
            _cast_on_shape(ranges, beam_directions(*fan[:3]), seen, fan.reach)


def _faces(occupied: Mask, quarter: int) -> Array:
    """Rows of y, least x, greatest x, sorted by y: the faces that a ray going up would meet.

    The units are cells, in the grid's frame turned anticlockwise by `quarter` right angles.
    """
    rows, columns = occupied.shape
    x, y = ((0, 0), (0, -columns), (-columns, -rows), (-rows, 0))[quarter]
    turned = np.pad(np.rot90(occupied, quarter), ((1, 0), (1, 1)))
    edges = np.diff((turned[1:] & ~turned[:-1]).astype(np.int8), axis=1)
    (row, start), end = np.nonzero(edges == 1), np.nonzero(edges == -1)[1]
    return np.column_stack([row + y, start + x, end + x]).astype(float)


@kernel
def _cast_on_faces(
    faces: Array,
    starts: Array,
    directions: Array,
    x: float,
    y: float,
    yaw: float,
    first: float,
    increment: float,
    reach: float,
) -> Array:
    count = len(directions)
    ranges, dx, dy = np.full(count, math.inf), np.empty(count), np.empty(count)
    for quarter in range(4):
        cos, sin = math.cos(yaw), math.sin(yaw)
        for k in range(count):
            dx[k] = cos * directions[k, 0] - sin * directions[k, 1]
            dy[k] = sin * directions[k, 0] + cos * directions[k, 1]
        upward = (0.5 * math.pi - yaw - first) % math.tau  # as an angle from the first ray
        side = faces[starts[quarter] : starts[quarter + 1]]
        for i in range(np.searchsorted(side[:, 0], y, side="right"), len(side)):
            height = side[i, 0] - y
            left, right = side[i, 1] - x - _OVERLAP, side[i, 2] - x + _OVERLAP
            if height > reach:
                break
            if left > reach or right < -reach:
                continue
            offset = upward - math.atan(right / height)
            offset += math.tau if offset < 0.0 else -math.tau if offset >= math.tau else 0.0
            # A face may span the seam between the last ray and the first.
            for k in (int(offset / increment + 1.0 - 1e-12), 0):
                while k < count and dy[k] > 0.0 and left * dy[k] <= height * dx[k] <= right * dy[k]:
                    if height < min(ranges[k], reach) * dy[k]:
                        ranges[k] = height / dy[k]
                    k += 1
        x, y, yaw = y, -x, yaw - 0.5 * math.pi
    return ranges


@kernel
def _cast_on_shape(ranges: Array, directions: Array, shape: Shape, reach: float) -> None:
    """Shorten the rays that meet a circle or a box, given in the rays' frame."""
    bound = shape.radius + 0.5 * math.hypot(shape.length, shape.width)
    cos, sin = math.cos(shape.yaw), math.sin(shape.yaw)
    x, y = cos * shape.x + sin * shape.y, cos * shape.y - sin * shape.x
    half_length, half_width = 0.5 * shape.length + shape.radius, 0.5 * shape.width + shape.radius
    for i in range(len(ranges)):
        across = shape.x * directions[i, 1] - shape.y * directions[i, 0]
        if abs(across) > bound:
            continue
        dx = cos * directions[i, 0] + sin * directions[i, 1] + 1e-30
        dy = cos * directions[i, 1] - sin * directions[i, 0] + 1e-30
        if shape.length == 0.0 and shape.width == 0.0:
            near = x * dx + y * dy - math.sqrt(bound * bound - across * across)
        else:
            near = max(x / dx - half_length / abs(dx), y / dy - half_width / abs(dy))
            if near > min(x / dx + half_length / abs(dx), y / dy + half_width / abs(dy)):
                continue
        if 0.0 <= near < min(ranges[i], reach):
            ranges[i] = near
