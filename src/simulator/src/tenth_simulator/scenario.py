"""Scenario files: a map, what stands and moves on it, and what goes wrong."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, NamedTuple, Sequence, TypeVar, Union

import numpy as np

from tenth_core.collision import Shape
from tenth_core.errors import InputError, unknown_name
from tenth_core.files.lines import Line, read_line
from tenth_core.files.text import about, check_format, check_keys, read_yaml
from tenth_core.geometry import Array, Pose
from tenth_core.parameters import number, numbers
from tenth_simulator.actors import Actor, Walker
from tenth_simulator.bundled import find_line, find_map
from tenth_simulator.faults import GARBAGE, MISHAPS, SIGNALS, Fault
from tenth_simulator.opponents import DrivenCar, LineCar, Manner, Stage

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
)
_CAR_KEYS = ("kind", "ahead", "pace", "line", "weave", "noise", "brakes", "driver")
_MOST_LAPS = 100_000
_FURTHEST = 1e6  # m
_DRIVERS = ("line", "gap")
_Item = TypeVar("_Item")


class CarRole(NamedTuple):
    ahead: float  # m along its line from where we start
    pace: float  # its share of the line's speeds
    line: Line | None = None  # ours, when None
    manner: Manner = Manner()
    driver: str = "line"  # or "gap", for a car that only starts on its line

    def cast(self, stage: Stage) -> Actor:
        line = self.line.for_car(stage.car) if self.line else stage.line
        s = line.project(stage.start.x, stage.start.y).s + self.ahead
        if self.driver == "gap":
            return DrivenCar(stage, line.at(s).pose, self.pace, self.manner)
        return LineCar(stage, line, s, self.pace, self.manner)


class WalkerRole(NamedTuple):
    path: Array
    speed: float
    radius: float

    def cast(self, stage: Stage) -> Actor:
        return Walker(self.path, self.speed, self.radius)


Role = Union[CarRole, WalkerRole]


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


def read_scenario(path: Path) -> Scenario:
    folder = path.parent
    with about(path):
        content = read_yaml(path)
        check_format(content, FORMAT)
        if "image" in content:
            raise InputError("this is a map, not a scenario; give it as the map")
        check_keys(content, _KEYS)
        given = {key: value for key, value in content.items() if value is not None}
        if not isinstance(given.get("settings", {}), dict):
            raise InputError("settings must be lines of 'key: value'")
        if "line" in given and given.get("goals"):
            raise InputError("give either a line or goals")
        return Scenario(
            map=find_map(_file(given, "map"), folder) if "map" in given else None,
            line=find_line(_file(given, "line"), folder) if "line" in given else None,
            start=Pose(*numbers(given["start"], "start", 3)) if "start" in given else None,
            laps=lap_count(given.get("laps", 1)),
            timeout=_within(given["timeout"], "timeout", 0.01) if "timeout" in given else None,
            obstacles=_items(given, "obstacles", _obstacle),
            actors=_items(given, "actors", lambda item: _role(item, folder)),
            faults=_items(given, "faults", _fault),
            settings=given.get("settings", {}),
            goals=_items(given, "goals", lambda item: numbers(item, "a goal", 2, 3)),
        )


def lap_count(value: object) -> int:
    laps = number(value, "laps")
    if not (1 <= laps <= _MOST_LAPS and laps.is_integer()):
        raise InputError(f"laps must be a whole number from 1 up to {_MOST_LAPS}, not {laps:g}")
    return int(laps)


def _file(content: dict[str, Any], key: str) -> str:
    if not isinstance(content[key], str) or "\0" in content[key]:
        raise InputError(f"{key} must be a file name")
    return content[key]


def _one_of(value: object, kind: str, known: Sequence[str]) -> str:
    name = value if isinstance(value, str) else ""
    if name not in known:
        raise unknown_name(kind, name, known)
    return name


def _within(value: object, name: str, least: float, most: float = math.inf) -> float:
    amount = number(value, name)
    if not least <= amount <= most:
        side = f"below {least:g}" if amount < least else f"above {most:g}"
        raise InputError(f"{name} is {amount:g}, {side}")
    return amount


def _place(value: object, name: str, count: int) -> tuple[float, ...]:
    return tuple(_within(each, name, -_FURTHEST, _FURTHEST) for each in numbers(value, name, count))


def _items(content: dict[str, Any], key: str, read: Callable[[Any], _Item]) -> tuple[_Item, ...]:
    if not isinstance(content.get(key, []), list):
        raise InputError(f"{key} must be a list, each item starting with '-'")
    items = []
    for place, item in enumerate(content.get(key, []), start=1):
        with about(f"{key}, item {place}"):
            items.append(read(item))
    return tuple(items)


def _obstacle(item: Any) -> Shape:
    check_keys(item, ("circle", "box"))
    if len(item) != 1:
        raise InputError("give either a circle or a box")
    if "circle" in item:
        x, y, radius = _place(item["circle"], "circle (x, y, radius)", 3)
        shape, size = Shape(x, y, radius=radius), radius
    else:
        shape = Shape(*_place(item["box"], "box (x, y, yaw, length, width)", 5))
        size = min(shape.length, shape.width)
    if size <= 0.0:
        raise InputError("its size must be above zero")
    return shape


def _role(item: Any, folder: Path) -> Role:
    kind = item.get("kind") if isinstance(item, dict) else None
    if _one_of(kind, "kind", ("car", "walker")) == "car":
        return _car_role(item, folder)
    return _walker_role(item)


def _walker_role(item: dict[str, Any]) -> WalkerRole:
    check_keys(item, ("kind", "path", "speed", "radius"), required=("path",))
    path = np.array(_items(item, "path", lambda point: _place(point, "a point", 2)))
    if len(path) < 2 or (path == path[0]).all():
        raise InputError("a walker's path needs two different points")
    speed = _within(item.get("speed", 1.2), "speed", 0.0, 20.0)
    return WalkerRole(path, speed, _within(item.get("radius", 0.25), "radius", 0.01, 5.0))


def _car_role(item: dict[str, Any], folder: Path) -> CarRole:
    check_keys(item, _CAR_KEYS)
    line = read_line(find_line(_file(item, "line"), folder)) if "line" in item else None
    driver = _one_of(item.get("driver", "line"), "driver", _DRIVERS)
    weave, noise = (_within(item.get(key, 0.0), key, 0.0, 5.0) for key in ("weave", "noise"))
    if driver == "gap" and (weave or noise):
        raise InputError("weave and noise are for a car that keeps to a line")
    if noise > 0.5:
        raise InputError(f"noise is {noise:g}, above 0.5; it is a share of the speed")
    ahead = _within(item.get("ahead", 4.0), "ahead", -20_000.0, 20_000.0)
    pace = _within(item.get("pace", 0.7), "pace", 0.0, 3.0)
    return CarRole(ahead, pace, line, Manner(weave, noise, _items(item, "brakes", _stop)), driver)


def _stop(item: Any) -> tuple[float, float]:
    check_keys(item, ("at", "for"), required=("at",))
    return _period(item)


def _fault(item: Any) -> Fault:
    kinds = (*MISHAPS, "clock", "slip")
    check_keys(item, ("at", "for", "by", "with", *kinds), required=("at",))
    given = [kind for kind in kinds if kind in item]
    if len(given) != 1:
        raise InputError(f"give exactly one of {', '.join(kinds)}")
    kind = given[0]
    for key, owner in (("by", "delay"), ("with", "corrupt")):
        if key in item and kind != owner:
            raise InputError(f"'{key}' goes with {owner}, not with {kind}")
    at, duration = _period(item)
    if kind == "clock":
        return Fault(at, duration, kind, amount=_within(item[kind], kind, -1e6, 1e6))
    if kind == "slip":
        return Fault(at, duration, kind, amount=_within(item[kind], kind, 0.0, 5.0))
    signal = _one_of(item[kind], "signal", SIGNALS)
    garbage = _one_of(item.get("with", GARBAGE[0]), "garbage", GARBAGE)
    late = _within(item.get("by", 0.3), "by", 0.0, 60.0) if kind == "delay" else 0.0
    return Fault(at, duration, signal, kind, late, garbage)


def _period(item: dict[str, Any]) -> tuple[float, float]:
    """An item's `at` and `for`. Without `for` it lasts to the end."""
    lasting = _within(item["for"], "for", 0.0) if "for" in item else math.inf
    return _within(item["at"], "at", 0.0), lasting
