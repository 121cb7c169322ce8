"""Say how a map, line, bag, scenario, car or gains file, or a run's folder, is read."""

from __future__ import annotations

import argparse
import difflib
import json
from dataclasses import fields
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from tenth.bundled import find_map
from tenth.course import Request, check_line
from tenth.scenario import Scenario, read_scenario
from tenth.settings import Settings
from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.files.lines import read_line
from tenth_core.files.maps import IMAGE_SUFFIXES, KEYS, read_map
from tenth_core.files.settings import read_settings
from tenth_core.files.text import about, read_text, read_yaml
from tenth_core.parameters import describe
from tenth_core.scan import Scan
from tenth_evaluation.bags.choices import Choices
from tenth_experiments.cli import request_from

_YAML = (".yaml", ".yml")
_UNITS = {"resolution": "m", "length": "m", "size": "m", "lap_time": "s", "timeout": "s"}
_UNITS.update({"speeds": "m/s", "max_curvature": "1/m", "duration": "s"})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")
    parser.add_argument("--map", help="for a line: a map whose free space it should keep to")
    Choices.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    facts = _facts(arguments.file, request_from(arguments), Choices.given(vars(arguments).get))
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return 0
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:{width}}  {_plain(value)} {_UNITS.get(name, '')}".rstrip())
    return 0


def _facts(path: Path, request: Request, choices: Choices) -> dict[str, Any]:
    from tenth_evaluation.bags.bag import is_bag  # rosbags is slow to import

    car, suffix = request.settings().car, path.suffix.lower()
    with about(path):
        recorded = is_bag(path)
    if recorded or suffix == ".bag":
        return _bag(path, car, choices)
    if path.is_dir() or path.name == "summary.json":
        return _run(path / "summary.json" if path.is_dir() else path)
    if suffix in IMAGE_SUFFIXES:
        described = (each for each in map(path.with_suffix, _YAML) if each.is_file())
        return _map(next(described, path))
    if suffix not in _YAML:
        return _line(path, car, request)
    kind = _kind_of_yaml(path)
    if kind in ("map", "scenario"):
        return _map(path) if kind == "map" else _scenario(path)
    defaults = Settings() if kind == "gains" else Car()
    pairs = zip(describe(read_settings(path, defaults)), describe(defaults))
    return {"kind": kind, **{new.name: new.value for new, old in pairs if new != old}}


def _kind_of_yaml(path: Path) -> str:
    """By its keys. One that is misspelled counts too, so that its own reader can say so."""
    kinds = {"scenario": Scenario, "gains": Settings, "car": Car}
    owners = {field.name: kind for kind, each in kinds.items() for field in fields(each)}
    owners.update(dict.fromkeys(KEYS, "map"))
    with about(path):
        keys = [str(key).partition(".")[0] for key in read_yaml(path)]
        if not keys:
            raise InputError("it is empty")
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


def _map(path: Path) -> dict[str, Any]:
    grid = read_map(path)
    rows, columns = grid.cells.shape
    free, occupied = int(grid.free.sum()), int(grid.occupied.sum())
    return {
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


def _line(path: Path, car: Car, request: Request) -> dict[str, Any]:
    line = read_line(path)
    legs = line.legs_for(car)
    if request.map:
        map_file = find_map(request.map, Path())
        check_line(legs, read_map(map_file), car, (path, map_file))
    speeds = np.concatenate([-leg.speed if leg.reverse else leg.speed for leg in legs])
    return {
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
    }


def _scenario(path: Path) -> dict[str, Any]:
    scenario = read_scenario(path)
    car = Request(scenario=str(path)).settings(scenario).car
    grid = read_map(scenario.map) if scenario.map else None
    legs = read_line(scenario.line).legs_for(car) if scenario.line else None
    if grid and legs:
        check_line(legs, grid, car, (scenario.line, scenario.map))
    lists = ("goals", "obstacles", "actors", "faults")
    return {
        "kind": "scenario",
        "map": scenario.map and str(scenario.map),
        "line": scenario.line and str(scenario.line),
        "start": scenario.start and list(scenario.start),
        "laps": scenario.laps,
        **({"timeout": scenario.timeout} if scenario.timeout else {}),
        **{name: len(getattr(scenario, name)) for name in lists},
    }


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
