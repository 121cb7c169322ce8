"""From what the user asked for to everything that a drive needs, read and checked once.

Both hosts start here, so they refuse the same input in the same words and drive the same line.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tenth_bringup.settings import Settings, load_settings
from tenth_core.car import Car
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError
from tenth_core.files.lines import read_line
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.parameters import numbers
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line import racing_line
from tenth_simulator.bundled import find_line, find_map, find_scenario
from tenth_simulator.scenario import Scenario, lap_count, read_scenario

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
    set: tuple[str, ...] = ()
    folder: str = "."  # where relative paths start

    def settings(self, scenario: Scenario = Scenario()) -> Settings:
        car, gains = (self.path(name) if name else None for name in (self.car, self.gains))
        choices = {
            "tracking.tracker": self.tracker,
            "avoidance.method": self.avoid,
            "plant.kind": self.plant,
        }
        assignments = [*self.set, *(f"{name}={value}" for name, value in choices.items() if value)]
        return load_settings(car, gains, assignments, (self.scenario, scenario.settings))

    def path(self, name: str) -> Path:
        return Path(self.folder) / (Path(name).expanduser() if name.startswith("~/") else name)


@dataclass(frozen=True)
class Course:
    settings: Settings
    grid: Grid
    line: Trajectory
    start: Pose
    scenario: Scenario = Scenario()

    @property
    def timeout(self) -> float:
        ample = 30.0 + 3.0 * self.scenario.laps * float(self.line.times[-1])
        return self.scenario.timeout or ample


def load_course(request: Request, line: Trajectory | None = None) -> Course:
    """Arguments override the scenario. `line` is the answer of an earlier call, to save time."""
    folder, scenario = Path(request.folder), Scenario()
    if request.scenario:
        scenario = read_scenario(find_scenario(request.scenario, folder))
    if request.map:
        scenario = replace(scenario, map=find_map(request.map, folder))
    if request.line:
        scenario = replace(scenario, line=find_line(request.line, folder))
    if request.start:
        scenario = replace(scenario, start=Pose(*numbers(request.start, "start (x,y,yaw)", 3)))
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
    line = line or _line(scenario, grid, settings)
    return Course(settings, grid, line, scenario.start or Pose(*line.poses[0].tolist()), scenario)


def _line(scenario: Scenario, grid: Grid, settings: Settings) -> Trajectory:
    if scenario.line is None:
        return racing_line(grid, settings.car, settings.racing_line, scenario.start)
    line = read_line(scenario.line).for_car(settings.car)
    outside = np.flatnonzero(grid.free_distance.at(line.points) < 0.0)
    touching = np.flatnonzero(
        body_clearance(grid.wall_distance, line.poses, settings.car.body, 0.01) == 0.0
    )
    if len(outside):
        x, y = line.points[outside[0]]
        problem = (
            f"{scenario.line}: it leaves the free space of {scenario.map} at ({x:.2f}, {y:.2f})"
        )
        if 2 * len(outside) > len(line.points):
            raise InputError(f"{problem}, and mostly lies outside it; is it this map's line?")
        _log.warning("%s", problem)
    elif len(touching):
        x, y = line.points[touching[0]]
        _log.warning("%s: on it the car's body touches a wall at (%.2f, %.2f)", scenario.line, x, y)
    return line


def _check_start(start: Pose, grid: Grid, car: Car, name: Path) -> None:
    cell, place = grid.value_at(start.x, start.y), f"the start ({start.x:g}, {start.y:g})"
    if cell is None:
        raise InputError(f"{place} is off the map {name}")
    if (
        cell == OCCUPIED
        or body_clearance(grid.wall_distance, np.array([start]), car.body)[0] == 0.0
    ):
        raise InputError(f"{place} puts the car in a wall of {name}")
