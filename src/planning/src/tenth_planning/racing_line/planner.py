"""The racing line, from a map alone or with a start and a guide."""

from __future__ import annotations

import logging
import math

import numpy as np
from scipy import ndimage

from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, Grid, Mask
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.gains import RacingLineGains
from tenth_planning.racing_line.guide import island_within, one_lap, relaxed, signed_area
from tenth_planning.racing_line.main_loop import main_island
from tenth_planning.racing_line.optimiser import Optimiser
from tenth_planning.racing_line.pieces import Pieces
from tenth_planning.racing_line.space import Space, place

_log = logging.getLogger(__name__)


def racing_line(
    grid: Grid,
    car: Car,
    gains: RacingLineGains,
    start: Pose | None = None,
    through: Trajectory | None = None,
) -> Trajectory:
    """The quickest closed line round the map's main loop, or round the loop that `through` takes.

    It begins beside `start` and runs the way that points. With no start it begins on a straight,
    and runs as `through` does, or else anticlockwise. Raises InputError for a start or guide that
    makes no sense, and JobError where there is no loop or the car does not fit.
    """
    if start is not None:
        _check_start(grid, start)
    space = Space(grid)
    needed = car.body.width + 2.0 * gains.margin
    guide = None
    if through is None:
        pieces = Pieces(space)
        rough = _centre_line(pieces, main_island(pieces, start, car.body.width, needed), needed)
    else:
        rough = guide = _clear_of_walls(one_lap(through), space, needed)
    rough = relaxed(rough, space, 0.5 * needed + 0.1)
    if start is not None and _runs_against(rough, space, start):
        rough = rough[::-1]

    line = Optimiser(space, car, gains, rough, guide).run()
    if start is not None:
        return _beginning_at(line, space.nearest_in_sight(line.points[:-1], start))
    bendiness = ndimage.gaussian_filter1d(np.abs(line.curvature[:-1]), 15.0, mode="wrap")
    line = _beginning_at(line, int(bendiness.argmin()))
    way = "anticlockwise" if signed_area(line.points) > 0.0 else "clockwise"
    _log.info("no start was given: the line runs %s from %s", way, place(line.points[0]))
    return line


def _check_start(grid: Grid, start: Pose) -> None:
    value = grid.value_at(start.x, start.y)
    if value is None:
        raise InputError(f"the start {place(start)} is off the map")
    if value != FREE:
        where = "a wall" if value == OCCUPIED else "unknown space"
        raise InputError(f"the start {place(start)} is in {where}")


def _centre_line(pieces: Pieces, island: Mask, needed: float) -> Array:
    point, width = pieces.narrowest(island)
    if width < needed:
        raise JobError(
            f"the car does not fit at {place(point)}: the track is {width:.2f} m wide, and "
            f"the body with racing_line.margin on both sides needs {needed:.2f} m"
        )
    return pieces.centre_line(island)


def _clear_of_walls(lap: Array, space: Space, needed: float) -> Array:
    """`lap`, or if it grazes or crosses walls, the centre line of the loop that it means."""
    clearance = space.clearance.at(lap)
    if clearance.min() > 0.5 * needed:
        return lap
    pieces = Pieces(space)
    island = island_within(lap, pieces, needed)
    if island.any():
        return _centre_line(pieces, island, needed)[:: 1 if signed_area(lap) > 0.0 else -1]
    if clearance.min() > 0.05:
        return lap
    raise JobError(f"the guide leaves the free space at {place(lap[(clearance <= 0.05).argmax()])}")


def _runs_against(loop: Array, space: Space, start: Pose) -> bool:
    i = space.nearest_in_sight(loop, start)
    dx, dy = loop[(i + 3) % len(loop)] - loop[i - 3]
    return bool(dx * math.cos(start.yaw) + dy * math.sin(start.yaw) < 0.0)


def _beginning_at(line: Trajectory, first: int) -> Trajectory:
    rows = (first + np.arange(len(line.s))) % (len(line.s) - 1)
    return Trajectory.from_path(line.points[rows[:-1]], closed=True).with_speeds(line.speed[rows])
