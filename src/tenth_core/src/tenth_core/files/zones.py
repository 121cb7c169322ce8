"""Zones files: named polygons in the map's frame, each with its rules."""

from __future__ import annotations

import itertools
import logging
from pathlib import Path
from typing import Any

import numpy as np

from tenth_core.errors import InputError
from tenth_core.files.inputs import note_inputs
from tenth_core.files.text import about, check_format, check_keys, read_yaml
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_core.parameters import number, numbers, truth
from tenth_core.zones import Zone, Zones

FORMAT = 1
MAX_ZONES = MAX_CORNERS = 200
MAX_SIZE = 1000.0  # m across
_RANGES = {"speed": (0.1, 50.0), "pace": (0.05, 1.0)}
_SWITCHES = ("overtaking", "keep_out", "clear")
_log = logging.getLogger(__name__)


def read_zones(path: Path, grid: Grid | None = None) -> Zones:
    """With `grid`, a zone that lies off that map is refused."""
    with about(path):
        zones = zones_from(read_yaml(path))
        for zone in zones.zones:
            if grid is not None and not len(zone.cells_of(grid, grid.resolution)[0]):
                raise InputError(f"{zone} lies off the map; are its corners in metres?")
            if not zone.rules:
                _log.warning("%s: %s has no rule, so it changes nothing", path, zone)
    note_inputs(path)
    return zones


def zones_from(content: dict[Any, Any]) -> Zones:
    """From a file's content. An empty file is refused: it may be one that is being saved."""
    check_format(content, FORMAT)
    check_keys(content, ("zones",))
    items = content.get("zones")
    if not isinstance(items, list):
        raise InputError("expected 'zones:' and a list, each item starting with '-'; or zones: []")
    if len(items) > MAX_ZONES:
        raise InputError(f"more than the limit of {MAX_ZONES} zones")
    return Zones(tuple(_zone(item, place) for place, item in enumerate(items, start=1)))


def zones_content(zones: Zones) -> dict[str, Any]:
    """The inverse of `zones_from`, ready for JSON or YAML."""
    items = [
        {"name": zone.name, "polygon": [list(corner) for corner in zone.polygon], **zone.rules}
        for zone in zones.zones
    ]
    return {"format": FORMAT, "zones": items}


def _zone(item: Any, place: int) -> Zone:
    given = item.get("name") if isinstance(item, dict) else None
    name = str(place if given is None or isinstance(given, (list, dict)) else given)
    with about(Zone(name, ())):
        check_keys(item, Zone._fields, ("polygon",))
        if isinstance(given, (list, dict)):
            raise InputError("its name must be text")
        rules: dict[str, Any] = {key: truth(item[key], key) for key in _SWITCHES if key in item}
        for key, (least, most) in _RANGES.items():
            if key in item:
                rules[key] = number(item[key], key)
                if not least <= rules[key] <= most:
                    raise InputError(f"{key} is {rules[key]:g}, outside {least:g} to {most:g}")
        if rules.get("keep_out") and rules.get("clear"):
            raise InputError("it cannot be both keep_out and clear")
        return Zone(name, _polygon(item["polygon"]), **rules)


def _polygon(given: object) -> tuple[tuple[float, float], ...]:
    if not isinstance(given, list):
        raise InputError("polygon must be a list of corners, such as [[1, 2], [4, 2], [4, 5]]")
    pairs = (numbers(corner, "a corner (x, y)", 2) for corner in given)
    corners = [(x, y) for (x, y), _ in itertools.groupby(pairs)]
    if len(corners) > 1 and corners[0] == corners[-1]:
        corners.pop()
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise InputError(f"its polygon has {len(corners)} corners, and needs 3 to {MAX_CORNERS}")
    if np.abs(corners).max() > 1e7 or np.ptp(corners, axis=0).max() > MAX_SIZE:
        raise InputError(f"its polygon is over {MAX_SIZE:g} m across or far off; is it in metres?")
    points = np.array(corners) - corners[0]
    if (crossing := _crossing(points)) is not None:
        x, y = crossing + corners[0]
        raise InputError(f"its polygon crosses itself at ({x:.2f}, {y:.2f})")
    if abs(_cross(points, np.roll(points, -1, axis=0)).sum()) < 1e-6:
        raise InputError("its polygon has no area")
    return tuple(corners)


def _crossing(corners: Array) -> Array | None:
    """Where two sides meet that are not neighbours."""
    sides = np.roll(corners, -1, axis=0) - corners
    first, second = np.triu_indices(len(corners), 2)
    between, turn = corners[second] - corners[first], _cross(sides[first], sides[second])
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([_cross(between, sides[second]), _cross(between, sides[first])]) / turn
    meet = ((shares >= 0.0) & (shares <= 1.0)).all(axis=0) & (second - first < len(corners) - 1)
    if not meet.any():
        return None
    k = meet.argmax()
    return np.asarray(corners[first[k]] + shares[0, k] * sides[first[k]])


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
