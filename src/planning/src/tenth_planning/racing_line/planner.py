"""The racing line, from a map alone or with a start and a guide."""

from __future__ import annotations

import logging
import math
from itertools import islice
from typing import Iterator

import numpy as np
from scipy import ndimage

from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, Grid, Mask
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.gains import RacingLineGains
from tenth_planning.racing_line.guide import island_within, one_lap, relaxed, signed_area
from tenth_planning.racing_line.main_loop import main_islands
from tenth_planning.racing_line.optimiser import Draft, Optimiser
from tenth_planning.racing_line.pieces import Pieces
from tenth_planning.racing_line.space import Space, place

_ATTEMPTS = 3  # loops that are optimised before giving up
_SQUEEZE_SPEED = 2.0  # m/s where only the least margin is left
_SHORTEST_TRACK = 20.0  # m; a longer loop is not round a table
_WIDEST_TRACK = 4.0  # m of floor for each metre of a short loop
_PASSAGE = 0.25  # m to each side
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
    line = _Planner(space, car, gains, start).line(through)
    if through is None and _circles_furniture(line, space):
        _log.warning(
            "the only loop is %.0f m round something small at %s, which may be furniture and no "
            "track; show the way with tenth line --through",
            *(line.length, place(line.points.mean(axis=0))),
        )
    if start is not None:
        return _beginning_at(line, space.nearest_in_sight(line.points[:-1], start))
    bendiness = ndimage.gaussian_filter1d(np.abs(line.curvature[:-1]), 15.0, mode="wrap")
    line = _beginning_at(line, int(bendiness.argmin()))
    way = "anticlockwise" if signed_area(line.points) > 0.0 else "clockwise"
    _log.info("no start was given: the line runs %s from %s", way, place(line.points[0]))
    return line


class _Planner:
    """Tries loops in turn, and remembers where the car did not fit."""

    def __init__(self, space: Space, car: Car, gains: RacingLineGains, start: Pose | None) -> None:
        self._space, self._car, self._gains, self._start = space, car, gains, start
        self._least = min(gains.least_margin, gains.margin)
        self._needed = car.body.width + 2.0 * self._least
        self._failures: list[tuple[Array, str]] = []

    def line(self, through: Trajectory | None) -> Trajectory:
        loops = self._main_loops() if through is None else self._guided_loops(one_lap(through))
        for loop in islice(loops, _ATTEMPTS):
            draft = self._optimised(loop, None if through is None else loop)
            if draft.gap >= self._least:
                return draft.line if draft.gap >= self._gains.margin else self._squeezed(draft)
            cause = f"it cannot steer through and keep its body {self._least:g} m from the walls"
            cause += self._blame(draft.worst_place, self._car.body.length)
            self._failures.append((draft.worst_place, cause))
        point, cause = self._failures[0]
        raise JobError(f"the car does not fit at {place(point)}: {cause}")

    def _main_loops(self) -> Iterator[Array]:
        pieces = Pieces(self._space)
        for island in main_islands(pieces, self._start, self._car.body.width, self._needed):
            if self._is_wide(pieces, island):
                loop = pieces.centre_line(island)
                if all(np.hypot(*(loop - point).T).min() > 0.25 for point, _ in self._failures):
                    yield loop

    def _guided_loops(self, lap: Array) -> Iterator[Array]:
        """`lap` if it is clear of the walls, then the centre line of the loop that it means."""
        clearance = self._space.clearance.at(lap)
        if clearance.min() > 0.5 * self._car.body.width:
            yield lap
        pieces = Pieces(self._space)
        island = island_within(lap, pieces, self._needed)
        if island.any() and self._is_wide(pieces, island):
            yield pieces.centre_line(island)[:: 1 if signed_area(lap) > 0.0 else -1]
        cause = "the guide runs into a wall there, and no loop of the map is like it"
        self._failures.append((lap[clearance.argmin()], cause))

    def _is_wide(self, pieces: Pieces, island: Mask) -> bool:
        point, width = pieces.narrowest(island)
        if width < self._needed:
            needs = f"with {self._least:g} m on each side it needs {self._needed:.2f} m"
            cause = f"the track is {width:.2f} m wide, and {needs}"
            self._failures.append((point, cause + self._blame(point, 0.5 * width)))
        return width >= self._needed

    def _blame(self, point: Array, reach: float) -> str:
        unknown = self._space.unknown_near(point, reach + 3.0 * self._space.grid.resolution)
        return "; unknown space narrows it there, which a `clear` zone would free" * unknown

    def _optimised(self, loop: Array, guide: Array | None) -> Draft:
        space, car, gains = self._space, self._car, self._gains
        rough = relaxed(loop, space, 0.5 * car.body.width + gains.margin + 0.1)
        if self._start is not None and _runs_against(rough, space, self._start):
            rough = rough[::-1]
        return Optimiser(space, car, gains, guide).optimised(rough)

    def _squeezed(self, draft: Draft) -> Trajectory:
        """The draft's line, slower where it is short of the margin."""
        line, margin = draft.line, self._gains.margin
        message = "the track is tight at %s: the line keeps %.2f m from the walls there, not %g m"
        blame = self._blame(draft.worst_place, self._car.body.length)
        gap = math.floor(100 * draft.gap) / 100
        _log.warning(message + blame, place(draft.worst_place), gap, margin)
        cap = line.speed.copy()
        for s, gap in zip(draft.contacts.s[draft.gaps < margin], draft.gaps[draft.gaps < margin]):
            near = np.abs((line.s - s + 0.5 * line.length) % line.length - 0.5 * line.length) < 0.5
            most = np.interp(gap, [self._least, margin], [_SQUEEZE_SPEED, line.speed.max()])
            cap[near] = np.minimum(cap[near], most)
        return profiled(line, self._car, cap)


def _circles_furniture(line: Trajectory, space: Space) -> bool:
    """Whether a short loop is small beside the floor that it lies on."""
    if line.length > _SHORTEST_TRACK:
        return False
    start = Pose(*line.poses[0])
    floor = space.reachable(space.open_cell_near(start, _PASSAGE), _PASSAGE)
    return bool(floor.sum() * space.grid.resolution**2 > _WIDEST_TRACK * line.length)


def _check_start(grid: Grid, start: Pose) -> None:
    value = grid.value_at(start.x, start.y)
    if value is None:
        raise InputError(f"the start {place(start)} is off the map")
    if value != FREE:
        where = "a wall" if value == OCCUPIED else "unknown space"
        raise InputError(f"the start {place(start)} is in {where}")


def _runs_against(loop: Array, space: Space, start: Pose) -> bool:
    i = space.nearest_in_sight(loop, start)
    dx, dy = loop[(i + 3) % len(loop)] - loop[i - 3]
    return bool(dx * math.cos(start.yaw) + dy * math.sin(start.yaw) < 0.0)


def _beginning_at(line: Trajectory, first: int) -> Trajectory:
    rows = (first + np.arange(len(line.s))) % (len(line.s) - 1)
    return Trajectory.from_path(line.points[rows[:-1]], closed=True).with_speeds(line.speed[rows])
