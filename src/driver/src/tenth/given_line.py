"""A line from a user's file: checked against the map, fitted to the car, and what was done said."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Sequence

import numpy as np

from tenth_core.car import Car
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError
from tenth_core.files.lines import Line
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, Grid
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line import RacingLineGains
from tenth_planning.racing_line.detour import NoWayError
from tenth_planning.racing_line.fitting import Fit, Fitter, Flaw

_MOST_NAMED = 40
_log = logging.getLogger(__name__)


def check_line(legs: list[Trajectory], grid: Grid, car: Car, files: tuple[object, object]) -> None:
    """Warn where a line does not fit its map, and refuse one of another map. `files` name them."""
    poses = np.vstack([leg.poses for leg in legs])
    touching = body_clearance(grid.wall_distance, poses, car.body, 0.01) == 0.0
    if not _leaves_free_space(legs, grid, files) and touching.any():
        x, y = poses[touching.argmax(), :2]
        _log.warning("%s: on it the car's body touches a wall at (%.2f, %.2f)", files[0], x, y)


def fitted_legs(
    line: Line, grid: Grid | None, car: Car, gains: RacingLineGains, files: tuple[object, object]
) -> list[Fit]:
    """Each leg as the car will drive it. With no `grid`, only its bends are judged."""
    legs = line.legs_for(car)
    if grid is None:
        grid = _open_floor(legs)
    _leaves_free_space(legs, grid, files)
    fits = [_fit(leg, grid, car, gains, line.has_speeds) for leg in legs]
    found, left = [f for fit in fits for f in fit.found], [f for fit in fits for f in fit.left]
    if found and gains.keep_given:
        _log.warning("%s: it %s; %s", files[0], _listed(found, car), _fate(left))
    elif found:
        moved = max(fit.moved for fit in fits)
        done = f"it is eased there, by up to {moved:.2f} m (see racing_line.keep_given)"
        still = f", but still {_listed(left, car)}; {_fate(left)}" if left else ""
        _log.warning("%s: it %s; %s%s", files[0], _listed(found, car), done, still)
    return fits


def _fit(leg: Trajectory, grid: Grid, car: Car, gains: RacingLineGains, own_speeds: bool) -> Fit:
    """A line that crosses unknown space with no way round is trusted there."""
    try:
        return Fitter(leg, grid, car, gains, own_speeds).fit()
    except NoWayError:
        walls = replace(grid, cells=np.where(grid.occupied, OCCUPIED, FREE).astype(np.int8))
    try:
        return Fitter(leg, walls, car, gains, own_speeds).fit()
    except NoWayError:
        return Fitter(leg, walls, car, replace(gains, keep_given=True), own_speeds).fit()


def _leaves_free_space(legs: list[Trajectory], grid: Grid, files: tuple[object, object]) -> bool:
    points = np.vstack([leg.points for leg in legs])
    outside = grid.free_distance.at(points) < 0.0
    if outside.any():
        x, y = points[outside.argmax()]
        problem = f"{files[0]}: it leaves the free space of {files[1]} at ({x:.2f}, {y:.2f})"
        if outside.mean() > 0.5:
            raise InputError(f"{problem}, and mostly lies outside it; is it this map's line?")
        _log.warning("%s", problem)
    return bool(outside.any())


def _open_floor(legs: list[Trajectory]) -> Grid:
    points = np.vstack([leg.points for leg in legs])
    cell = max(float(np.ptp(points, axis=0).max()) / 20.0, 2.0)
    return Grid(np.full((30, 30), FREE, np.int8), cell, Pose(*(points.min(axis=0) - 5.0 * cell)))


def _listed(flaws: Sequence[Flaw], car: Car) -> str:
    text = ", ".join(map(str, flaws[:_MOST_NAMED]))
    if len(flaws) > _MOST_NAMED:
        text += f", and so at {len(flaws) - _MOST_NAMED} more places"
    if any(flaw.curvature for flaw in flaws):
        text += f", where the car's tightest is {car.max_curvature:.2f} 1/m"
    return text


def _fate(left: Sequence[Flaw]) -> str:
    stuck = not all(flaw.passable for flaw in left)
    return "the car slows there" + ", and may not get through" * stuck
