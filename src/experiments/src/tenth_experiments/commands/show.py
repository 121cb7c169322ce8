"""Say how a map, line, bag, scenario, zones, car or gains file, or a run's folder, is read."""

from __future__ import annotations

import argparse
import contextlib
import difflib
import json
from dataclasses import fields, replace
from pathlib import Path
from statistics import mode
from typing import Any, Dict, Optional, Tuple

import numpy as np

from tenth.bundled import find_map
from tenth.course import Course, Request, load_course, load_map, zoned
from tenth.given_line import fitted_legs
from tenth.promise import as_driven
from tenth.scenario import Scenario, read_scenario
from tenth.settings import Settings
from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.files.dynparam import is_dump, untagged
from tenth_core.files.lines import read_line
from tenth_core.files.maps import IMAGE_SUFFIXES, KEYS, read_map
from tenth_core.files.settings import read_settings
from tenth_core.files.text import MAX_YAML_BYTES, about, parse_yaml, read_text
from tenth_core.files.zones import read_zones
from tenth_core.geometry import Pose
from tenth_core.parameters import describe
from tenth_core.scan import Scan
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.plan_picture import Plan, write_plan
from tenth_experiments.cli import request_from
from tenth_planning.specks import without_specks

_YAML = (".yaml", ".yml")
_UNITS = {"resolution": "m", "length": "m", "size": "m", "lap_time": "s", "timeout": "s"}
_UNITS.update({"speeds": "m/s", "max_curvature": "1/m", "duration": "s", "as_driven": "s"})
_Shown = Tuple[Dict[str, Any], Optional[Plan]]  # facts, and what there is to draw


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")
    parser.add_argument("--map", help="for a line or zones: the map to check them against")
    parser.add_argument("--zones", metavar="FILE", help="for a map, or a line on one: its zones")
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="draw a map, line, scenario or zones file"
    )
    Choices.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    facts, plan = _read(arguments.file, request_from(arguments), Choices.given(vars(arguments).get))
    if arguments.picture:
        if plan is None:
            kinds = "only a map, a line, a scenario or zones can be drawn"
            raise InputError(f"--picture: {arguments.file} is a {facts['kind']}; {kinds}")
        write_plan(arguments.picture, plan)
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return 0
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:{width}}  {_plain(value)} {_UNITS.get(name, '')}".rstrip())
    return 0


def _read(path: Path, request: Request, choices: Choices) -> _Shown:
    from tenth_evaluation.bags.bag import is_bag  # rosbags is slow to import

    car, suffix = request.settings().car, path.suffix.lower()
    with about(path):
        recorded = is_bag(path)
    if recorded or suffix == ".bag":
        return _bag(path, car, choices), None
    if path.is_dir() or path.name == "summary.json":
        return _run(path / "summary.json" if path.is_dir() else path), None
    if suffix in IMAGE_SUFFIXES:
        described = (each for each in map(path.with_suffix, _YAML) if each.is_file())
        return _map(next(described, path), request)
    if suffix not in _YAML:
        return _line(path, request)
    kind = _kind_of_yaml(path)
    if kind == "scenario":
        return _scenario(path)
    if kind in ("map", "zones"):
        return (_map if kind == "map" else _zones)(path, request)
    defaults = Settings() if kind == "gains" else Car()
    pairs = zip(describe(read_settings(path, defaults)), describe(defaults))
    return {"kind": kind, **{new.name: new.value for new, old in pairs if new != old}}, None


def _kind_of_yaml(path: Path) -> str:
    """By its keys. One that is misspelled counts too, so that its own reader can say so."""
    kinds = {"scenario": Scenario, "gains": Settings, "car": Car}
    owners = {field.name: kind for kind, each in kinds.items() for field in fields(each)}
    owners.update(dict.fromkeys(KEYS, "map"))
    with about(path):
        content = parse_yaml(untagged(read_text(path, MAX_YAML_BYTES)))
        keys = [str(key).partition(".")[0] for key in content]
        if not keys:
            raise InputError("it is empty")
    if is_dump(content):
        return "gains"
    if isinstance(content.get("zones"), list):
        return "zones"
    known = [key for key in keys if key in owners]
    near = (name for key in keys for name in difflib.get_close_matches(key, owners, n=1))
    return mode([owners[name] for name in known or near] or ["car"])


def _bag(path: Path, car: Car, choices: Choices) -> dict[str, Any]:
    from tenth_evaluation.bags.bag import SCAN, Bag
    from tenth_evaluation.bags.recording import Recording
    from tenth_evaluation.bags.sources import ChoiceError

    with Bag(path) as bag:
        facts = {"kind": "bag", "duration": round(bag.duration, 3), "topics": bag.topics()}
        try:
            recording = Recording(bag, car, choices, scans=bool(bag.topics(SCAN)))
        except ChoiceError as error:
            return {**facts, "needs": str(error).replace(f"{path}: ", "", 1)}
    lidar = recording.car.lidar
    mount = {"lidar": [round(part, 4) for part in lidar.pose], "upside_down": lidar.upside_down}
    return {**facts, "read_as": " ".join(recording.notes), **(mount if recording.has(Scan) else {})}


def _map(path: Path, request: Request) -> _Shown:
    grid, zones_file = read_map(path), _zones_file(request)
    zones = read_zones(zones_file, grid) if zones_file else Zones()
    without_specks(grid, request.settings().racing_line, path)  # for its note
    rows, columns = grid.cells.shape
    free, occupied = int(grid.free.sum()), int(grid.occupied.sum())
    facts = {
        "kind": "map",
        "resolution": grid.resolution,
        "width": columns,
        "height": rows,
        "size": [columns * grid.resolution, rows * grid.resolution],
        "origin": list(grid.origin),
        "free_cells": free,
        "occupied_cells": occupied,
        "unknown_cells": rows * columns - free - occupied,
    }
    return facts, Plan(path.name, grid, zones=zones)


def _line(path: Path, request: Request) -> _Shown:
    """The facts are the file's own. With a map, the picture also has what the car would drive."""
    settings, line = request.settings(), read_line(path)
    legs, map_file = line.legs_for(settings.car), _map_file(request)
    grid, zones = (
        load_map(map_file, settings, _zones_file(request)) if map_file else (None, Zones())
    )
    fits = fitted_legs(line, grid, settings.car, settings.racing_line, (path, map_file))
    flaws = [flaw for fit in fits for flaw in fit.found]
    speeds = np.concatenate([-leg.speed if leg.reverse else leg.speed for leg in legs])
    facts = {
        "kind": "line",
        "read_as": line.layout,
        "closed": legs[0].closed,
        "length": round(sum(leg.length for leg in legs), 4),
        "legs": len(legs),
        "start": legs[0].points[0].round(4).tolist(),
        "max_curvature": round(max(float(np.abs(leg.curvature).max()) for leg in legs), 4),
        "has_speeds": line.has_speeds,
        "speeds": [round(float(each), 4) for each in (speeds.min(), speeds.max())],
        "lap_time": round(sum(float(leg.times[-1]) for leg in legs), 4),
        **({"flaws": list(map(str, flaws))} if flaws else {}),
    }
    driven = [fit.line for fit in fits]
    if grid:
        scenario = Scenario(map_file, path, zones=_zones_file(request))
        course = Course(settings, grid, driven[0], Pose(), scenario, zones=zones)
        driven = [as_driven(zoned(course, leg), grid, settings) for leg in driven]
        facts["as_driven"] = round(sum(float(leg.times[-1]) for leg in driven), 4)
    given = legs if flaws or zones.keep_outs else []
    return facts, Plan(path.name, grid, driven, zones, given, [flaw.point for flaw in flaws])


def _zones(path: Path, request: Request) -> _Shown:
    """With a map, they are also checked against it, and against its racing line."""
    grid, zones = None, read_zones(path)
    legs: list[Trajectory] = []
    if map_file := _map_file(request):
        grid = read_map(map_file)
        with contextlib.suppress(JobError):  # the map has no loop
            legs = [load_course(replace(request, zones=str(path))).line]
    facts = {"kind": "zones", **{f"zone {n}": z.label for n, z in enumerate(zones.zones, start=1)}}
    return facts, Plan(path.name, grid, legs, zones)


def _scenario(path: Path) -> _Shown:
    scenario = read_scenario(path)
    settings = Request(scenario=str(path)).settings(scenario)
    grid, zones = (
        load_map(scenario.map, settings, scenario.zones) if scenario.map else (None, Zones())
    )
    legs = []
    if scenario.line:
        line, files = read_line(scenario.line), (scenario.line, scenario.map)
        legs = [
            fit.line for fit in fitted_legs(line, grid, settings.car, settings.racing_line, files)
        ]
    lists = ("goals", "obstacles", "actors", "faults")
    facts = {
        "kind": "scenario",
        "map": scenario.map and str(scenario.map),
        "line": scenario.line and str(scenario.line),
        "start": scenario.start and list(scenario.start),
        "laps": scenario.laps,
        **({"timeout": scenario.timeout} if scenario.timeout else {}),
        **({"zones": str(scenario.zones)} if scenario.zones else {}),
        **({"world": str(scenario.world)} if scenario.world else {}),
        **{name: len(getattr(scenario, name)) for name in lists},
    }
    plan = Plan(path.name, grid, legs, zones)
    return facts, plan._replace(goals=scenario.goals, obstacles=scenario.obstacles)


def _map_file(request: Request) -> Path | None:
    return find_map(request.map, Path()) if request.map else None


def _zones_file(request: Request) -> Path | None:
    return request.path(request.zones) if request.zones else None


def _run(path: Path) -> dict[str, Any]:
    with about(path):
        content = read_text(path)
        try:
            summary = json.loads(content)
            if "scans" in summary:
                counts = ("duration", "scans", "scans_used", "scans_with_movers", "commands")
                return {"kind": "replay", **{name: summary[name] for name in counts}}
            names = ("finished", "outcome", "lap_times", "contacts", "overtakes")
            return {"kind": "run", **{name: summary[name] for name in names}}
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("not a run's summary") from None


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        f"{value:.6g}" if isinstance(value, float) else "not given" if value is None else str(value)
    )
