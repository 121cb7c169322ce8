"""Scenario files: a map, what stands and moves on it, and what goes wrong."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tenth.bundled import find_line, find_map
from tenth.scenario_actors import Role, read_role
from tenth.scenario_faults import Fault, read_fault
from tenth.scenario_fields import coordinates, file_name, items_of, within
from tenth_core.collision import Shape
from tenth_core.errors import InputError
from tenth_core.files.inputs import note_inputs
from tenth_core.files.text import about, check_format, check_keys, read_yaml, users_path
from tenth_core.geometry import Pose
from tenth_core.parameters import number, numbers

FORMAT = 1
_KEYS = (
    "map",
    "line",
    "goals",
    "start",
    "laps",
    "timeout",
    "obstacles",
    "actors",
    "faults",
    "settings",
    "zones",
    "world",
)
_MOST_LAPS = 100_000


@dataclass(frozen=True)
class Scenario:
    map: Path | None = None
    line: Path | None = None
    start: Pose | None = None
    laps: int = 1
    timeout: float | None = None  # s; when None, ample time for the laps
    obstacles: tuple[Shape, ...] = ()
    actors: tuple[Role, ...] = ()
    faults: tuple[Fault, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)  # as in a gains file
    goals: tuple[tuple[float, ...], ...] = ()  # x, y and perhaps yaw
    zones: Path | None = None
    world: Path | None = None  # the map that is simulated, if not the one that the car has


def read_scenario(path: Path) -> Scenario:
    folder = path.parent
    note_inputs(path)
    with about(path):
        content = read_yaml(path)
        check_format(content, FORMAT)
        if "image" in content:
            raise InputError("this is a map, not a scenario; give it as the map")
        if isinstance(content.get("zones"), list):
            raise InputError("zones stand in a file of their own, given by name or with --zones")
        check_keys(content, _KEYS)
        given = {key: value for key, value in content.items() if value is not None}
        if not isinstance(given.get("settings", {}), dict):
            raise InputError("settings must be lines of 'key: value'")
        if "line" in given and given.get("goals"):
            raise InputError("give either a line or goals")
        return Scenario(
            map=find_map(file_name(given, "map"), folder) if "map" in given else None,
            line=find_line(file_name(given, "line"), folder) if "line" in given else None,
            start=Pose(*numbers(given["start"], "start", 3)) if "start" in given else None,
            laps=lap_count(given.get("laps", 1)),
            timeout=within(given["timeout"], "timeout", 0.01) if "timeout" in given else None,
            obstacles=items_of(given, "obstacles", _obstacle),
            actors=items_of(given, "actors", lambda item: read_role(item, folder)),
            faults=items_of(given, "faults", read_fault),
            settings=given.get("settings", {}),
            goals=items_of(given, "goals", lambda item: numbers(item, "a goal", 2, 3)),
            zones=users_path(folder, file_name(given, "zones")) if "zones" in given else None,
            world=find_map(file_name(given, "world"), folder) if "world" in given else None,
        )


def lap_count(value: object) -> int:
    laps = number(value, "laps")
    if not (1 <= laps <= _MOST_LAPS and laps.is_integer()):
        raise InputError(f"laps must be a whole number from 1 up to {_MOST_LAPS}, not {laps:g}")
    return int(laps)


def _obstacle(item: Any) -> Shape:
    check_keys(item, ("circle", "box"))
    if len(item) != 1:
        raise InputError("give either a circle or a box")
    if "circle" in item:
        x, y, radius = coordinates(item["circle"], "circle (x, y, radius)", 3)
        shape, size = Shape(x, y, radius=radius), radius
    else:
        shape = Shape(*coordinates(item["box"], "box (x, y, yaw, length, width)", 5))
        size = min(shape.length, shape.width)
    if size <= 0.0:
        raise InputError("its size must be above zero")
    return shape
