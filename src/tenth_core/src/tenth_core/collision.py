"""Exact checks of the car's whole body against walls, shapes and points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.car import Body
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, cell_of, sample_cells
from tenth_core.jit import kernel


class Shape(NamedTuple):
    """A rectangle grown by `radius`, about its centre: a box, or with no sides a circle."""

    x: float
    y: float
    yaw: float = 0.0
    length: float = 0.0
    width: float = 0.0
    radius: float = 0.0


def footprint(pose: Pose, body: Body) -> Shape:
    """The body of a car whose `base_link` is at `pose`."""
    x, y, yaw = pose.compose(Pose(body.centre))
    return Shape(x, y, yaw, body.length, body.width)


def body_clearance(distance: Field, poses: Array, body: Body, enough: float = 1.0) -> Array:
    """For each `base_link` pose (n, 3), the gap between the body and a distance field's cells.

    Zero means contact. Gaps above `enough` read as `enough`, and a small one is quicker.
    """
    poses = np.ascontiguousarray(poses, dtype=np.float64)
    return _body_clearance(distance, poses, (body.centre, body.length, body.width), float(enough))


@kernel
def point_gap(shape: Shape, x: float, y: float) -> float:
    """Distance from a shape to a point; zero inside."""
    cos, sin = math.cos(shape.yaw), math.sin(shape.yaw)
    dx, dy = x - shape.x, y - shape.y
    return max(_outside(shape, cos * dx + sin * dy, cos * dy - sin * dx) - shape.radius, 0.0)


@kernel
def shape_gap(first: Shape, second: Shape) -> float:
    """Distance between two shapes; zero when they touch.

    Separating axes tell whether the rectangles overlap, which also catches two that cross. When
    they do not, the nearest point of one of them is a corner.
    """
    apart, gap = _from_side_of(first, second)
    apart_too, other_gap = _from_side_of(second, first)
    if not (apart or apart_too):
        return 0.0
    return max(min(gap, other_gap) - first.radius - second.radius, 0.0)


@kernel
def wall_gap(distance: Field, shape: Shape, enough: float) -> float:
    """Distance from a shape to the cells in which `distance` is negative, up to `enough`."""
    size = distance.resolution
    column, row = cell_of(distance, shape.x, shape.y)
    reach = 0.5 * math.hypot(shape.length, shape.width) + shape.radius
    at_centre = sample_cells(distance.values, column, row)
    if at_centre - size > reach + enough:
        return enough
    # From here on the units are cells, in the grid's own frame.
    yaw = shape.yaw - math.atan2(distance.sin, distance.cos)
    local = Shape(column, row, yaw, shape.length / size, shape.width / size, shape.radius / size)
    cos, sin = math.cos(yaw), math.sin(yaw)
    best = enough / size
    span = reach / size + min(best, max(at_centre, 0.0) / size + 1.0) + 1.0
    rows, columns = distance.values.shape
    for i in range(max(int(row - span), 0), min(int(row + span) + 1, rows)):
        for j in range(max(int(column - span), 0), min(int(column + span) + 1, columns)):
            if distance.values[i, j] >= 0.0:
                continue
            dx, dy = j + 0.5 - column, i + 0.5 - row
            to_centre = _outside(local, cos * dx + sin * dy, cos * dy - sin * dx) - local.radius
            if to_centre - 0.71 < best:
                best = min(best, shape_gap(local, Shape(j + 0.5, i + 0.5, 0.0, 1.0, 1.0, 0.0)))
                if best == 0.0:
                    return 0.0
    return best * size


@kernel
def _outside(shape: Shape, along: float, across: float) -> float:
    dx = max(abs(along) - 0.5 * shape.length, 0.0)
    dy = max(abs(across) - 0.5 * shape.width, 0.0)
    return math.sqrt(dx * dx + dy * dy)


@kernel
def _from_side_of(shape: Shape, other: Shape) -> tuple[bool, float]:
    """Whether an axis of `shape` parts it from `other`, and the distance to the nearest corner."""
    cos, sin = math.cos(shape.yaw), math.sin(shape.yaw)
    dx, dy = other.x - shape.x, other.y - shape.y
    x, y = cos * dx + sin * dy, cos * dy - sin * dx
    cos, sin = 0.5 * math.cos(other.yaw - shape.yaw), 0.5 * math.sin(other.yaw - shape.yaw)
    apart = abs(x) > 0.5 * shape.length + abs(cos) * other.length + abs(sin) * other.width
    apart |= abs(y) > 0.5 * shape.width + abs(sin) * other.length + abs(cos) * other.width
    nearest = math.inf
    for along in (-other.length, other.length):
        for across in (-other.width, other.width):
            corner = _outside(shape, x + cos * along - sin * across, y + sin * along + cos * across)
            nearest = min(nearest, corner)
    return apart, nearest


@kernel
def _body_clearance(
    distance: Field, poses: Array, body: tuple[float, float, float], enough: float
) -> Array:
    centre, length, width = body
    gaps = np.empty(len(poses))
    for i in range(len(poses)):
        yaw = poses[i, 2]
        x, y = poses[i, 0] + centre * math.cos(yaw), poses[i, 1] + centre * math.sin(yaw)
        gaps[i] = wall_gap(distance, Shape(x, y, yaw, length, width, 0.0), enough)
    return gaps
