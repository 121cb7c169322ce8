"""Say how a map, line, scenario, car or gains file, or a run's folder, is read."""

from __future__ import annotations

import argparse
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from tenth_bringup.cli import request_from
from tenth_bringup.course import Request
from tenth_bringup.settings import Settings
from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.files.lines import read_line
from tenth_core.files.maps import IMAGE_SUFFIXES, read_map
from tenth_core.files.settings import read_settings
from tenth_core.files.text import about, read_text, read_yaml
from tenth_core.parameters import describe
from tenth_simulator.scenario import Scenario, read_scenario

_UNITS = {"resolution": "m", "length": "m", "size": "m", "lap_time": "s", "timeout": "s"}
_UNITS.update({"speeds": "m/s", "max_curvature": "1/m"})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")


def run(arguments: argparse.Namespace) -> int:
    facts = _facts(arguments.file, request_from(arguments))
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return 0
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:{width}}  {_plain(value)} {_UNITS.get(name, '')}".rstrip())
    return 0


def _facts(path: Path, request: Request) -> dict[str, Any]:
    car, suffix = request.settings().car, path.suffix.lower()
    if path.is_dir() or path.name == "summary.json":
        return _run(path / "summary.json" if path.is_dir() else path)
    if suffix in IMAGE_SUFFIXES:
        return _map(path)
    if suffix not in (".yaml", ".yml"):
        return _line(path, car)
    with about(path):
        keys = {str(key).partition(".")[0] for key in read_yaml(path)}
    if keys & {"image", "resolution", "origin"}:
        return _map(path)
    if keys & {field.name for field in fields(Scenario)}:
        return _scenario(path)
    kind, defaults = (
        ("gains", Settings())
        if keys & {field.name for field in fields(Settings)}
        else ("car", Car())
    )
    pairs = zip(describe(read_settings(path, defaults)), describe(defaults))
    return {"kind": kind, **{new.name: new.value for new, old in pairs if new != old}}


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


def _line(path: Path, car: Car) -> dict[str, Any]:
    line = read_line(path)
    driven = line.for_car(car)
    return {
        "kind": "line",
        "read_as": line.layout,
        "closed": driven.closed,
        "length": round(driven.length + sum(leg.length for leg in line.later), 4),
        "legs": 1 + len(line.later),
        "start": driven.points[0].round(4).tolist(),
        "max_curvature": round(float(np.abs(driven.curvature).max()), 4),
        "has_speeds": line.has_speeds,
        "speeds": [round(float(each), 4) for each in (driven.speed.min(), driven.speed.max())],
        "lap_time": round(float(driven.times[-1]), 4),
    }


def _scenario(path: Path) -> dict[str, Any]:
    scenario = read_scenario(path)
    Request(scenario=str(path)).settings(scenario)
    if scenario.map:
        read_map(scenario.map)
    if scenario.line:
        read_line(scenario.line)
    return {
        "kind": "scenario",
        "map": scenario.map and str(scenario.map),
        "line": scenario.line and str(scenario.line),
        "start": scenario.start and list(scenario.start),
        "laps": scenario.laps,
        **({"timeout": scenario.timeout} if scenario.timeout else {}),
        **{name: len(getattr(scenario, name)) for name in ("obstacles", "actors", "faults")},
    }


def _run(path: Path) -> dict[str, Any]:
    with about(path):
        content = read_text(path)
        try:
            summary = json.loads(content)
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
