"""What a part shows to people, in no viewer's terms. See `Part.views`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tenth_core.grid import Grid
from tenth_core.zones import Zone

POINTS, SEGMENTS, TEXT = "points", "segments", "text"
WHITE, ORANGE, BLUE, GREEN = (1.0, 1.0, 1.0), (1.0, 0.5, 0.0), (0.3, 0.6, 1.0), (0.1, 0.9, 0.2)


class Mark(NamedTuple):
    name: str  # a new mark replaces the last one of its name
    kind: str  # POINTS; SEGMENTS, between each pair of points; or TEXT, at the one point
    frame: str
    points: Any  # (n, 2)
    size: float = 0.05  # m
    colour: Any = WHITE  # red, green and blue; or those of each point (n, 3)
    text: str = ""


class Poses(NamedTuple):
    frame: str
    poses: Any  # (n, 3)


class PlacedGrid(NamedTuple):
    frame: str
    grid: Grid | None


def of_zone(zone: Zone, frame: str) -> tuple[Mark, Mark]:
    """Its outline and its label."""
    corners = np.array(zone.polygon)
    sides = np.roll(corners.repeat(2, axis=0), -1, axis=0)
    return (
        Mark("outline", SEGMENTS, frame, sides, 0.05, zone.colour),
        Mark("label", TEXT, frame, [corners.mean(axis=0)], 0.3, zone.colour, zone.label),
    )
