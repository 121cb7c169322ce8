"""Who moves in a scenario, as its file says. The simulator acts them out."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, NamedTuple, Union

import numpy as np

from tenth.bundled import find_line
from tenth.scenario_fields import coordinates, file_name, items_of, one_of, period, within
from tenth_core.errors import InputError
from tenth_core.files.lines import Line, read_line
from tenth_core.files.text import check_keys
from tenth_core.geometry import Array

_ON_A_LINE = ("weave", "noise", "blocks", "brake_test")
_CAR_KEYS = ("kind", "ahead", "pace", "line", "brakes", "driver", "box", *_ON_A_LINE)
_DRIVERS = ("line", "gap", "tenth")


class Manner(NamedTuple):
    weave: float = 0.0  # m to each side of its line, where the walls leave that much
    noise: float = 0.0  # standard deviation of its speed, as a share; of its offset too, in m
    brakes: tuple[tuple[float, float], ...] = ()  # when it brakes flat out, and for how long, s
    blocks: float = 0.0  # m to each side by which it moves across to keep us behind
    brake_test: float = 0.0  # m from its tail, within which our nose makes it brake flat out

    def braking(self, time: float) -> bool:
        return any(0.0 <= time - at < duration for at, duration in self.brakes)


class CarRole(NamedTuple):
    ahead: float  # m along its line from where we start
    pace: float  # its share of the line's speeds
    line: Line | None = None  # ours, when None
    manner: Manner = Manner()
    driver: str = "line"  # or "gap", for a car that only starts on its line, or "tenth"
    box: float = 0.0  # m; a lidar sees only a box of this size at its tail. Zero for all of it


class WalkerRole(NamedTuple):
    path: Array
    speed: float
    radius: float
    leaves: float = math.inf  # s after which it leaves, at the next end of its path


Role = Union[CarRole, WalkerRole]


def read_role(item: Any, folder: Path) -> Role:
    kind = item.get("kind") if isinstance(item, dict) else None
    if one_of(kind, "kind", ("car", "walker")) == "car":
        return _car_role(item, folder)
    return _walker_role(item)


def _walker_role(item: dict[str, Any]) -> WalkerRole:
    check_keys(item, ("kind", "path", "speed", "radius", "leaves"), required=("path",))
    path = np.array(items_of(item, "path", lambda point: coordinates(point, "a point", 2)))
    if len(path) < 2 or (path == path[0]).all():
        raise InputError("a walker's path needs two different points")
    speed = within(item.get("speed", 1.2), "speed", 0.0, 20.0)
    radius = within(item.get("radius", 0.25), "radius", 0.01, 5.0)
    leaves = within(item["leaves"], "leaves", 0.0, 1e6) if "leaves" in item else math.inf
    return WalkerRole(path, speed, radius, leaves)


def _car_role(item: dict[str, Any], folder: Path) -> CarRole:
    check_keys(item, _CAR_KEYS)
    line = read_line(find_line(file_name(item, "line"), folder)) if "line" in item else None
    driver = one_of(item.get("driver", "line"), "driver", _DRIVERS)
    weave, noise, blocks, test = (within(item.get(key, 0.0), key, 0.0, 5.0) for key in _ON_A_LINE)
    if driver != "line" and (weave or noise):
        raise InputError("weave and noise are for a car that keeps to a line")
    if driver != "line" and (blocks or test):
        raise InputError("blocks and brake_test are for a car that keeps to a line")
    if noise > 0.5:
        raise InputError(f"noise is {noise:g}, above 0.5; it is a share of the speed")
    ahead = within(item.get("ahead", 4.0), "ahead", -20_000.0, 20_000.0)
    pace = within(item.get("pace", 0.7), "pace", 0.0, 3.0)
    manner = Manner(weave, noise, items_of(item, "brakes", _stop), blocks, test)
    return CarRole(ahead, pace, line, manner, driver, within(item.get("box", 0.0), "box", 0.0, 1.0))


def _stop(item: Any) -> tuple[float, float]:
    check_keys(item, ("at", "for"), required=("at",))
    return period(item)
