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
from tenth.scenario import Scenario, lap_count, read_scenario
from tenth.settings import Settings, load_settings
from tenth_core.car import Car
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError, JobError
from tenth_core.files.lines import read_line
from tenth_core.files.maps import read_map
from tenth_core.files.text import about, users_path
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.parameters import numbers, truth
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line import racing_line
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.itinerary import standing
from tenth_planning.routes.router import Router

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
        car = find_bundled(self.car, Path(self.folder), _CARS, ".yaml", "car") if self.car else None
        gains = self.path(self.gains) if self.gains else None
        choices = {name: getattr(self, argument) for name, argument in CHOICES.items()}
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


def load_course(request: Request, line: Trajectory | None = None) -> Course:
    """Arguments override the scenario. `line` is the answer of an earlier call, to save time."""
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
    settings = request.settings(scenario)
    if scenario.map is None:
        raise InputError(
            "no map is given: name a map file, a bundled map such as circuit, or a scenario"
        )
    grid = read_map(scenario.map)
    if scenario.start:
        _check_start(scenario.start, grid, settings.car, scenario.map)
    if request.wait and truth(request.wait, "wait"):
        start = scenario.start or _usual_start(scenario, grid, settings)
        return Course(settings, grid, standing(start), start, replace(scenario, line=None))
    if scenario.goals:
        return _course_to_goals(scenario, grid, settings, request.scenario)
    legs = [line] if line and line.speed.any() else _legs(scenario, grid, settings)
    start = scenario.start or Pose(*legs[0].poses[0].tolist())
    course = Course(settings, grid, legs[0], start, scenario)
    if len(legs) == 1:
        return course
    return replace(course, goals=(Goal(*legs[-1].poses[-1].tolist()),), legs=tuple(legs))


def _course_to_goals(scenario: Scenario, grid: Grid, settings: Settings, name: str) -> Course:
    start = scenario.start or _usual_start(scenario, grid, settings)
    goals = tuple(Goal(*goal) for goal in scenario.goals)
    with about(name):
        legs = Router(grid, settings.car, settings.routes).plan(start, goals).legs
    return Course(settings, grid, (*legs, standing(start))[0], start, scenario, goals, legs)


def _usual_start(scenario: Scenario, grid: Grid, settings: Settings) -> Pose:
    try:
        return Pose(*_legs(scenario, grid, settings)[0].poses[0].tolist())
    except JobError:
        raise InputError(f"{scenario.map} has no racing line to start on; give a start") from None


def _legs(scenario: Scenario, grid: Grid, settings: Settings) -> list[Trajectory]:
    """The line, which has several legs if it is a route that changes direction."""
    if scenario.line is None:
        return [racing_line(grid, settings.car, settings.racing_line, scenario.start)]
    legs = read_line(scenario.line).legs_for(settings.car)
    check_line(legs, grid, settings.car, (scenario.line, scenario.map))
    return legs


def check_line(legs: list[Trajectory], grid: Grid, car: Car, files: tuple[object, object]) -> None:
    """Warn where a line does not fit its map, and refuse one of another map. `files` name them."""
    poses, (line_file, map_file) = np.vstack([leg.poses for leg in legs]), files
    outside = np.flatnonzero(grid.free_distance.at(poses) < 0.0)
    touching = np.flatnonzero(body_clearance(grid.wall_distance, poses, car.body, 0.01) == 0.0)
    if len(outside):
        x, y = poses[outside[0], :2]
        problem = f"{line_file}: it leaves the free space of {map_file} at ({x:.2f}, {y:.2f})"
        if 2 * len(outside) > len(poses):
            raise InputError(f"{problem}, and mostly lies outside it; is it this map's line?")
        _log.warning("%s", problem)
    elif len(touching):
        x, y = poses[touching[0], :2]
        _log.warning("%s: on it the car's body touches a wall at (%.2f, %.2f)", line_file, x, y)


def _check_start(start: Pose, grid: Grid, car: Car, name: Path) -> None:
    cell, place = grid.value_at(start.x, start.y), f"the start ({start.x:g}, {start.y:g})"
    if cell is None:
        raise InputError(f"{place} is off the map {name}")
    if (
        cell == OCCUPIED
        or body_clearance(grid.wall_distance, np.array([start]), car.body)[0] == 0.0
    ):
        raise InputError(f"{place} puts the car in a wall of {name}")
