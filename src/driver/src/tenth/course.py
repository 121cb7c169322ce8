"""From what the user asked for to everything that a drive needs, read and checked once.

Both hosts start here, so they refuse the same input in the same words and drive the same line.
"""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tenth.bundled import find_bundled, find_line, find_map, find_scenario
from tenth.given_line import check_line, fitted_legs
from tenth.scenario import Scenario, lap_count, read_scenario
from tenth.settings import Settings, load_settings
from tenth_core.car import Car
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError, JobError
from tenth_core.files.lines import read_line
from tenth_core.files.maps import read_map
from tenth_core.files.text import about, users_path
from tenth_core.files.zones import read_zones
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.parameters import numbers, truth
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_planning.racing_line import racing_line
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.itinerary import standing
from tenth_planning.specks import without_specks
from tenth_planning.zoning import check_outside, in_the_way, plan_route, round_keep_outs, slowed
from tenth_tracking.own import is_tracker_file

__all__ = [
    "Course",
    "Request",
    "check_line",
    "load_course",
    "load_map",
    "parse_goal",
    "parse_start",
    "zoned",
]

# The settings that have an argument of their own.
CHOICES = {"tracking.tracker": "tracker", "avoidance.method": "avoid", "plant.kind": "plant"}
_CARS = Path(__file__).parent / "cars"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """Arguments as typed, on the command line or to roslaunch. Empty text means not given."""

    scenario: str = ""
    map: str = ""
    line: str = ""
    start: str = ""
    laps: str = ""
    car: str = ""
    gains: str = ""
    tracker: str = ""
    avoid: str = ""
    plant: str = ""
    wait: str = ""  # true stands still until a goal is given
    set: tuple[str, ...] = ()
    folder: str = "."  # where relative paths start
    learn: str = ""  # true learns the car, and raises the pace lap by lap
    zones: str = ""
    world: str = ""  # the map that a simulated car is really on, if not the one that it believes

    def settings(self, scenario: Scenario = Scenario()) -> Settings:
        car = _CARS / "f1tenth.yaml" if self.plant == "stock" else None  # for its smaller lock
        if self.car:
            car = find_bundled(self.car, Path(self.folder), _CARS, ".yaml", "car")
        gains = self.path(self.gains) if self.gains else None
        choices = {name: getattr(self, argument) for name, argument in CHOICES.items()}
        if is_tracker_file(self.tracker):
            choices["tracking.tracker"] = str(self.path(self.tracker))
        assignments = [*self.set, *(f"{name}={value}" for name, value in choices.items() if value)]
        if self.learn and truth(self.learn, "learn"):
            assignments.append("learning.enabled=true")
        return load_settings(car, gains, assignments, (self.scenario, scenario.settings))

    def path(self, name: str) -> Path:
        return users_path(self.folder, name)


@dataclass(frozen=True)
class Course:
    settings: Settings
    grid: Grid
    line: Trajectory  # of a route, its first leg
    start: Pose
    scenario: Scenario = Scenario()
    goals: tuple[Goal, ...] = ()
    legs: tuple[Trajectory, ...] = ()  # to the goals, on a map with nothing in the way
    zones: Zones = Zones()  # `grid` is already clear where they say; their keep-outs are not on it
    world: Grid | None = None  # what is simulated, if not `grid`
    line_before_zones: Trajectory | None = None

    @property
    def plain_line(self) -> Trajectory:
        """The line as it would be with no keep-outs and no slow zones."""
        return self.line_before_zones or self.line

    @property
    def navigates(self) -> bool:
        """Whether the car drives to goals, or waits for some, rather than follow `line`."""
        return bool(self.goals) or not self.line.speed.any()

    @property
    def timeout(self) -> float:
        ample = 30.0 + 3.0 * self.scenario.laps * float(self.line.times[-1])
        if self.navigates:  # a shut way may make for a much longer one
            planned = sum(float(leg.times[-1]) for leg in self.legs)
            ample = 120.0 + 3.0 * planned if self.goals else math.inf
        return self.scenario.timeout or ample / self.settings.safety.pace


def parse_start(text: str) -> Pose:
    return Pose(*numbers(text, "start (x,y,yaw)", 3))


def parse_goal(text: str) -> Goal:
    return Goal(*numbers(text, "a goal (x,y or x,y,yaw)", 2, 3))


def load_map(path: Path, settings: Settings, zones_file: Path | None = None) -> tuple[Grid, Zones]:
    """A map as the car believes it, without specks and what its zones clear; and those zones."""
    grid = read_map(path)
    zones = read_zones(zones_file, grid) if zones_file else Zones()
    return without_specks(zones.cleared(grid), settings.racing_line, path), zones


def load_course(request: Request, line: Trajectory | None = None) -> Course:
    """Arguments override the scenario. `line` is the answer of an earlier call, to save time."""
    scenario = _scenario(request)
    settings = request.settings(scenario)
    if scenario.map is None:
        raise InputError(
            "no map is given: name a map file, a bundled map such as circuit, or a scenario"
        )
    if request.plant == "stock" and not request.car:
        _log.info("no car file is given, so the stock car is driven by the bundled f1tenth")
    grid, zones = load_map(scenario.map, settings, scenario.zones)
    world = read_map(scenario.world) if scenario.world else None
    if scenario.start:
        _check_start(scenario.start, grid, settings.car, scenario.map)
    still = standing(scenario.start or Pose())
    course = Course(settings, grid, still, Pose(), scenario, zones=zones, world=world)
    if request.wait and truth(request.wait, "wait"):
        start = scenario.start or _usual_start(course)
        course = replace(course, scenario=replace(scenario, line=None))
        course = replace(course, line=standing(start), start=start)
    elif scenario.goals:
        course = _to_goals(course, request.scenario)
    else:
        course = _on_a_line(course, None if zones else line)
    if world and scenario.world:
        _check_start(course.start, world, settings.car, scenario.world)
    return course


def zoned(course: Course, line: Trajectory) -> Trajectory:
    """`line` round the course's keep-outs, and slow in its slow zones."""
    if not course.zones:
        return line
    settings, own = course.settings, course.scenario.line is None
    met = in_the_way(line, course.zones, settings.car, 0.0)
    with about(course.scenario.zones):
        line = round_keep_outs(
            line, course.grid, course.zones, settings.car, settings.racing_line, own
        )
    if met:
        _log.info("the line is moved to keep out of %s", " and ".join(map(str, met)))
    return slowed(line, course.zones, settings.car)


def _scenario(request: Request) -> Scenario:
    folder, scenario = Path(request.folder), Scenario()
    if request.scenario:
        scenario = read_scenario(find_scenario(request.scenario, folder))
    if request.map:
        scenario = replace(scenario, map=find_map(request.map, folder))
    if request.line:
        scenario = replace(scenario, line=find_line(request.line, folder), goals=())
    if request.start:
        scenario = replace(scenario, start=parse_start(request.start))
    if request.laps:
        scenario = replace(scenario, laps=lap_count(request.laps))
    if request.zones:
        scenario = replace(scenario, zones=request.path(request.zones))
    if request.world:
        scenario = replace(scenario, world=find_map(request.world, folder))
    return scenario


def _on_a_line(course: Course, known: Trajectory | None) -> Course:
    scenario = course.scenario
    _check_keep_outs(course)
    plain = [known] if known and known.speed.any() else _legs(course)
    legs = [zoned(course, leg) for leg in plain]
    if scenario.laps > 1 and not legs[0].closed:
        apart = math.dist(legs[0].points[0], legs[-1].points[-1])
        message = "%s: its ends are %.1f m apart, so it is open: it is driven once, not for %d laps"
        _log.warning(message, scenario.line, apart, scenario.laps)
    start = scenario.start or Pose(*legs[0].poses[0].tolist())
    course = replace(course, line=legs[0], start=start)
    if len(legs) == 1:
        return replace(course, line_before_zones=plain[0] if course.zones else None)
    return replace(course, goals=(Goal(*legs[-1].poses[-1].tolist()),), legs=tuple(plain))


def _to_goals(course: Course, name: str) -> Course:
    scenario, settings = course.scenario, course.settings
    _check_keep_outs(course)
    start = scenario.start or _usual_start(course)
    goals = tuple(Goal(*goal) for goal in scenario.goals)
    with about(name):
        route = plan_route(course.grid, course.zones, settings.car, settings.routes, start, goals)
    line = (*route.legs, standing(start))[0]
    return replace(course, line=line, start=start, goals=goals, legs=route.legs)


def _usual_start(course: Course) -> Pose:
    try:
        return Pose(*zoned(course, _legs(course)[0]).poses[0].tolist())
    except JobError:
        name = course.scenario.map
        raise InputError(f"{name} has no racing line to start on; give a start") from None


def _legs(course: Course) -> list[Trajectory]:
    """The line, which has several legs if it is a route that changes direction."""
    scenario, car, gains = course.scenario, course.settings.car, course.settings.racing_line
    if scenario.line is None:
        return [racing_line(course.grid, car, gains, scenario.start)]
    files = (scenario.line, scenario.map)
    return [
        fit.line for fit in fitted_legs(read_line(scenario.line), course.grid, car, gains, files)
    ]


def _check_keep_outs(course: Course) -> None:
    if start := course.scenario.start:
        with about(course.scenario.zones):
            check_outside(course.zones, course.settings.car, [start], "the start")


def _check_start(start: Pose, grid: Grid, car: Car, name: Path) -> None:
    cell, place = grid.value_at(start.x, start.y), f"the start ({start.x:g}, {start.y:g})"
    if cell is None:
        raise InputError(f"{place} is off the map {name}")
    if (
        cell == OCCUPIED
        or body_clearance(grid.wall_distance, np.array([start]), car.body)[0] == 0.0
    ):
        raise InputError(f"{place} puts the car in a wall of {name}")
