"""What passes between the switcher and its planners, which may each be a process of their own.

The switcher sends a request and drives on. A planner rebuilds the switcher's `Situation` from it,
and answers with a `Plan`, which is of use only until it expires.
"""

from __future__ import annotations

import math
from dataclasses import astuple
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Motion
from tenth_core.clearance import Circles, Clearance, ObstacleField
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.local_planning import Margins, Situation
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Projection, Trajectory, Waypoint
from tenth_core.zones import Zones

PLAN_LIFE = 0.25  # s from its request


class PlanningLine(NamedTuple):
    """The reference at the speeds that the switcher drives it, and what else seldom changes."""

    id: int
    reference: Trajectory
    margins: Array  # the fields of `Margins`
    sight: float

    @classmethod
    def of(cls, id: int, situation: Situation) -> PlanningLine:
        margins = np.array(astuple(situation.margins), float)
        return cls(id, situation.reference, margins, situation.sight)


class Request(NamedTuple):
    """The rest of a `Situation`."""

    id: int
    line: int  # the id of the `PlanningLine` that it is about
    stamp: float  # of the scan behind it
    sent: float
    time: float
    start: Waypoint
    place: Projection
    objects: Array  # a row for each `TrackedObject`
    obstacles: Array  # the static map's points (n, 2)

    def answer(self, trajectory: Trajectory | None, state: str = "", reason: str = "") -> Plan:
        expires = self.sent + PLAN_LIFE
        return Plan(self.id, self.stamp, expires, trajectory, state, reason, np.empty((0, 3)))


class DetourRequest(NamedTuple):
    """For a way round still obstacles or, if nothing troubles the route, back to the line."""

    request: Request
    method: str
    ahead: Trajectory | None = None  # the stretch that is being driven, from the start on
    joins_in: float = 0.0  # m after which that lies on the reference
    blocked: float = math.inf  # these three are its `Trouble`
    tight: float = math.inf
    hidden: bool = False


class CommandRequest(NamedTuple):
    """For one step of a reactive method, or for a safe command near somebody else's."""

    request: Request
    method: str
    motion: Motion
    hits: Array  # the last scan's still points (n, 2), in the map
    trail: float  # m behind the car that are known to be free
    steer: float = 0.0  # these two are the external command
    speed: float = 0.0


class Plan(NamedTuple):
    """A trajectory, a command, or neither, with the reason."""

    id: int  # its request's
    stamp: float  # of the scan behind it
    expires: float
    trajectory: Trajectory | None  # open; from the start onto the reference, or to rest
    state: str  # a short fixed name, such as "following"
    reason: str
    cars: Array  # from which it has a way out (n, 3): each one's object id, x and y
    steer: float = math.nan
    speed: float = math.nan


class Context:
    """What the switcher and each planner know for themselves: the car as measured, and the map."""

    def __init__(self, car: Car, grid: Grid, without_zones: Grid | None = None) -> None:
        self.car, self.grid, self.zones = car, grid, Zones()
        self._car_file, self._map = car, without_zones or grid
        self._handling: Handling | None = None
        self._learnt: Learnt | None = None
        self._line: tuple[PlanningLine, Margins] | None = None
        self._obstacles = ObstacleField()

    def warm_up(self) -> None:
        """Measure the map's distances, which is slow."""
        for field in (self.grid.free_distance, self.grid.wall_distance):
            field.at(np.zeros((1, 2)))

    def on_handling(self, handling: Handling) -> None:
        if math.isfinite(sum(handling)):
            self._handling = handling
            self._measure()

    def on_learnt(self, learnt: Learnt) -> None:
        if learnt.valid:
            self._learnt = learnt
            self._measure()

    def on_zones(self, zones: Zones) -> None:
        self.zones, self.grid = zones, _zoned(zones, self._map)
        self.warm_up()

    def on_line(self, line: PlanningLine) -> None:
        least, obstacle_time, wall_time, turning, in_sight, reaction = line.margins.tolist()
        margins = Margins(least, obstacle_time, wall_time, turning, bool(in_sight), reaction)
        self._line = line, margins

    def clearance(self, obstacles: Array, start: Waypoint, reverse: bool) -> Clearance:
        field = self._obstacles.around(start.pose, obstacles)
        return Clearance(self.grid.free_distance, field, Circles.covering(self.car.body, reverse))

    def situation(self, request: Request) -> Situation | None:
        """None for a request about a line that has not come yet."""
        if self._line is None or self._line[0].id != request.line:
            return None
        (_, reference, _, sight), margins = self._line
        objects = tuple(
            TrackedObject(int(id), x, y, vx, vy, radius, bool(moving), *rest)
            for id, x, y, vx, vy, radius, moving, *rest in request.objects.tolist()
        )
        clearance = self.clearance(request.obstacles, request.start, reference.reverse)
        return Situation(
            *(request.time, self.car, request.start, reference, request.place, self.grid),
            *(clearance, objects, margins, sight, self.zones),
        )

    def _measure(self) -> None:
        car = self._handling.applied_to(self._car_file) if self._handling else self._car_file
        self.car = self._learnt.applied_to(car) if self._learnt else car


@lru_cache(maxsize=1)  # the parts of one process share it
def _zoned(zones: Zones, grid: Grid) -> Grid:
    return zones.applied_to(grid)
