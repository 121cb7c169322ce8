"""Generated buildings, and logs of a drive through them like those of the public SLAM data sets.

They are made to mislead a mapper: doors and pillars repeat, some walls are plain and some are
glass, people walk about, and the odometry's heading drifts.
"""

from __future__ import annotations

import math
from typing import Any, Iterator, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tenth_core.car import Lidar
from tenth_core.geometry import Array, Pose, arc
from tenth_core.grid import FREE, OCCUPIED, Field, Grid, march
from tenth_core.jit import kernel
from tenth_core.scan import Scan
from tenth_core.signals import Odometry

_CELL = 0.05  # m
_MARGIN = 8.0  # m round the outermost corridors
_ROUTE_STEP = 0.05  # m
_RANGE = 50.0  # m
_GLASS_RETURNS = 0.25  # share of the beams
_PERSON = 0.2  # m; radius
_MOST_PEOPLE = 30
_ORIGIN = Pose(-31.0, 12.0, 0.4)


class Building(NamedTuple):
    walls: Grid  # glass included
    opaque: Grid
    route: Array  # poses (n, 3), `_ROUTE_STEP` apart

    @property
    def length(self) -> float:
        """Of the route, m."""
        return _ROUTE_STEP * (len(self.route) - 1)


class Robot(NamedTuple):
    """By default, as in the Radish logs."""

    beams: int = 181
    view: float = math.pi  # rad
    speed: float = 1.0  # m/s
    scan_rate: float = 1.0  # Hz
    odometry_rate: float = 10.0  # Hz; a multiple of `scan_rate`
    veer: float = 0.02  # rad that the odometry turns for each metre of a straight


class _Plan:
    """A floor that is drawn in rectangles, by their corners in m."""

    def __init__(self, width: float, depth: float) -> None:
        shape = (round((depth + 2 * _MARGIN) / _CELL), round((width + 2 * _MARGIN) / _CELL))
        self._solid, self._glass = np.ones(shape, bool), np.zeros(shape, bool)

    def draw(self, first: Array, second: Array, solid: bool = False, glass: bool = False) -> None:
        corners = (np.sort([first, second], axis=0) + _MARGIN) / _CELL
        (left, low), (right, high) = corners.round().astype(int)
        self._solid[low:high, left:right], self._glass[low:high, left:right] = solid, glass

    def building(self, corners: Array, rng: np.random.Generator) -> Building:
        ways = np.append(0.0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        along = np.arange(0.0, ways[-1], _ROUTE_STEP)
        points = np.column_stack([np.interp(along, ways, each) for each in corners.T])
        points += 2.0 * gaussian_filter1d(rng.normal(size=points.shape), 50.0, axis=0)
        points = _ORIGIN.apply(gaussian_filter1d(points, 12.0, axis=0) + _MARGIN)[30:-30]
        yaws = np.unwrap(np.arctan2(*np.gradient(points, axis=0).T[::-1]))
        walls, opaque = (
            Grid(np.where(mask, OCCUPIED, FREE).astype(np.int8), _CELL, _ORIGIN)
            for mask in (self._solid | self._glass, self._solid)
        )
        return Building(walls, opaque, np.column_stack([points, yaws]))


def offices(size: float, rng: np.random.Generator, rounds: int = 1) -> Building:
    """Four blocks of corridors, `size` m across, all driven, the outer ring first."""
    plan = _Plan(size, 0.7 * size)
    xs = size * np.array([0.0, rng.uniform(0.35, 0.65), 1.0])
    ys = 0.7 * size * np.array([0.0, rng.uniform(0.35, 0.65), 1.0])
    crossings = np.array([[(x, y) for x in xs] for y in ys])
    pitch, corridors = rng.uniform(3.5, 6.0), []
    for line in (*crossings, *crossings.transpose(1, 0, 2)):
        for start, end in zip(line, line[1:]):
            length, half = math.dist(start, end), rng.choice([1.0, 1.0, 1.4])
            axes = np.array([end - start, (end - start)[::-1]]) / length
            corridors.append(start + np.array([[-half, -half], [length + half, half]]) @ axes)
            for side in (-1.0, 1.0):
                doors = np.arange(6.0, length - 6.0 if rng.random() < 0.7 else 0.0, pitch)
                for door in doors:
                    _draw_door(plan, start + [door, side * half] @ axes, axes * [[1], [side]], rng)
    for corridor in corridors:
        plan.draw(*corridor)
    stops = ((0, 2, 8, 6, 0, 1, 7, 6, 3, 5, 2, 1, 7, 6) * rounds)[:-2]
    return plan.building(crossings.reshape(-1, 2)[list(stops)], rng)


def _draw_door(plan: _Plan, place: Array, axes: Array, rng: np.random.Generator) -> None:
    """Shut, open, or of glass. `axes` lead along the corridor and out of it."""

    def draw(*corners: tuple[float, float], solid: bool = False, glass: bool = False) -> None:
        first, second = place + np.array(corners) @ axes
        plan.draw(first, second, solid, glass)

    kind = rng.choice(["shut", "open", "glass"], p=[0.6, 0.3, 0.1])
    draw((0.0, 0.0), (0.9, 0.12 if kind == "shut" else 0.3))
    if kind != "shut":
        draw((-1.0, 0.25), (2.2, 4.0))
        x, y = rng.uniform(-1.0, 1.4), rng.uniform(1.5, 3.3)
        draw((x, y), (x + 0.8, y + 0.5), solid=True)
    if kind == "glass":
        draw((-1.0, 0.0), (2.2, 0.3))
        draw((-1.0, 0.0), (2.2, 0.1), glass=True)


def hall(size: float, rng: np.random.Generator) -> Building:
    """An open floor with a lattice of pillars and a few stands, driven round and then across."""
    columns, rows, pitch = round(size / 10.0), round(0.06 * size), 10.0
    plan, far = _Plan(pitch * columns, pitch * rows), pitch * np.array([columns, rows])
    plan.draw(np.full(2, -4.0), far + 4.0)
    for middle in pitch * (np.argwhere(np.ones((columns, rows))) + 0.5):
        half = rng.uniform(0.5, 3.0, 2) if rng.random() < 0.2 else np.full(2, 0.25)
        plan.draw(middle - half, middle + half, solid=True)
    across = [(0, 0), (columns, 0), (columns, rows), (0, rows), (0, 0)]
    for turn, column in enumerate(range(2, columns, 3)):
        across += [(column, rows * (turn % 2)), (column, rows * (1 - turn % 2))]
    return plan.building(pitch * np.array(across, float), rng)


def drive(
    building: Building, robot: Robot, rng: np.random.Generator
) -> Iterator[tuple[Odometry | Scan, Pose]]:
    """Each message of a log, with the true pose at its stamp. The lidar is at `base_link`."""
    route, lidar = building.route, Lidar(x=0.0)
    places = np.arange(0.0, len(route) - 1, robot.speed / robot.odometry_rate / _ROUTE_STEP)
    poses = np.column_stack([np.interp(places, np.arange(len(route)), each) for each in route.T])
    angles = np.linspace(-0.5, 0.5, robot.beams) * robot.view
    starts = rng.integers(len(route), size=min(len(route) // 600 + 1, _MOST_PEOPLE))
    paces = rng.choice([-0.8, 0.6], len(starts)) / _ROUTE_STEP
    scale, odom, last = rng.uniform(0.96, 1.04), Pose(), Pose(*poses[0].tolist())
    for count, pose in enumerate(Pose(*row) for row in poses.tolist()):
        stamp, step, last = 1.0 + count / robot.odometry_rate, last.relative(pose), pose
        way = scale * step.x + 0.02 * math.sqrt(abs(step.x)) * rng.normal()
        turn = 1.08 * step.yaw + robot.veer * step.x + 0.03 * math.sqrt(abs(step.x)) * rng.normal()
        odom = odom.compose(arc(way, turn))
        yield Odometry(stamp, odom, way * robot.odometry_rate, turn * robot.odometry_rate), pose
        if count % round(robot.odometry_rate / robot.scan_rate) == 0:
            x, y, yaw = route[(starts + paces * stamp).astype(int) % len(route)].T
            people = np.column_stack([x - 0.6 * np.sin(yaw), y + 0.6 * np.cos(yaw)])
            fields = (building.walls.wall_distance, building.opaque.wall_distance)
            glints: Any = rng.random(robot.beams) < _GLASS_RETURNS
            ranges = _ranges(*fields, glints, people, pose.x, pose.y, pose.yaw + angles)
            ranges += rng.normal(0.0, 0.012, robot.beams)
            fan = (float(angles[0]), float(angles[1] - angles[0]))
            yield Scan(stamp, ranges, *fan, 0.02, _RANGE, 0.0, lidar), pose


@kernel
def _ranges(
    walls: Field, opaque: Field, glints: Array, people: Array, x: float, y: float, angles: Array
) -> Array:
    ranges = np.empty(len(angles))
    for k in range(len(angles)):
        dx, dy = math.cos(angles[k]), math.sin(angles[k])
        ranges[k] = march(walls if glints[k] else opaque, x, y, dx, dy, _RANGE, 0.0, 0.01)
        for person in range(len(people)):
            px, py = people[person, 0] - x, people[person, 1] - y
            along, beside = px * dx + py * dy, px * dy - py * dx
            if along > 2.0 * _PERSON and abs(beside) < _PERSON:
                ranges[k] = min(ranges[k], along - math.sqrt(_PERSON**2 - beside**2))
    return ranges
