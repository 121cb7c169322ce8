"""Zones: polygons on the map in which a rule holds. Where they overlap, the stricter wins.

A keep-out is drawn on the planners' map as cells that are neither free nor a wall. So plans keep
off it, while the lidar is expected to see through it, as it does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, Grid, Mask

KEPT_OUT = OCCUPIED - 1  # the value of a keep-out's cells
_FENCE_SPACING = 0.04  # m


class Zone(NamedTuple):
    name: str
    polygon: tuple[tuple[float, float], ...]  # in the map's frame, the first corner not repeated
    speed: float = math.inf  # m/s at most
    pace: float = 1.0  # share of the planned speed
    overtaking: bool = True
    keep_out: bool = False
    clear: bool = False  # free, whatever the map says

    def __str__(self) -> str:
        return f"zone {self.name!r}"

    @property
    def rules(self) -> dict[str, float | bool]:
        """Those that it sets, under their keys in a zones file."""
        pairs = ((key, getattr(self, key)) for key in self._field_defaults)
        return {key: value for key, value in pairs if value != self._field_defaults[key]}

    @property
    def label(self) -> str:
        """Its name and its rules, for a picture."""
        words = {
            "speed": f"{self.speed:g} m/s",
            "pace": f"pace {self.pace:g}",
            "overtaking": "no overtaking",
            "keep_out": "keep out",
            "clear": "clear",
        }
        return f"{self.name}: {', '.join(words[key] for key in self.rules) or 'no rule'}"

    @property
    def colour(self) -> tuple[float, float, float]:
        """Red, green and blue, by its strictest rule: the same in every picture."""
        if self.keep_out:
            return 0.84, 0.15, 0.16
        if self.speed < math.inf or self.pace < 1.0:
            return 0.95, 0.6, 0.1
        return (0.17, 0.63, 0.17) if self.overtaking else (0.12, 0.47, 0.71)

    def covers(self, points: Array, reach: float = 0.0) -> Mask:
        """Which of `points` (n, 2) lie inside it, or within `reach` m of it."""
        corners = np.array(self.polygon)
        low, high = corners.min(axis=0) - reach, corners.max(axis=0) + reach
        covered: Mask = ((points >= low) & (points <= high)).all(axis=1)
        x, y = points[covered].T
        inside, near = np.zeros((2, len(x)), bool)
        for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, -1, axis=0)):
            dx, dy = x1 - x0, y1 - y0
            inside ^= ((y0 > y) != (y1 > y)) & (((x - x0) * dy - (y - y0) * dx) * dy < 0.0)
            share = np.clip(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0.0, 1.0)
            near |= np.hypot(x - x0 - share * dx, y - y0 - share * dy) <= reach
        covered[covered] = inside | near
        return covered

    def cells_of(self, grid: Grid, reach: float = 0.0) -> tuple[Array, ...]:
        """The rows and columns of the cells whose centres it `covers`."""
        corners, pad = grid.to_cells(np.array(self.polygon)), reach / grid.resolution + 1.0
        size = grid.cells.shape[::-1]
        low = np.clip(corners.min(axis=0) - pad, 0, size).astype(int)
        high = np.clip(corners.max(axis=0) + pad, 0, size).astype(int)
        cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
        return tuple(cells[self.covers(grid.to_map(cells + 0.5), reach)].T[::-1])


@dataclass(frozen=True)
class Zones:
    zones: tuple[Zone, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.zones)

    @property
    def keep_outs(self) -> tuple[Zone, ...]:
        return tuple(zone for zone in self.zones if zone.keep_out)

    @property
    def shaping(self) -> set[tuple[object, bool]]:
        """What of them changes the planners' map, to tell whether that is the same."""
        return {(each.polygon, each.clear) for each in self.zones if each.keep_out or each.clear}

    def no_overtaking(self, points: Array) -> Mask:
        """At which of `points` (n, 2) passing is forbidden."""
        forbidden = np.zeros(len(points), bool)
        for zone in self.zones:
            if not zone.overtaking:
                forbidden |= zone.covers(points)
        return forbidden

    def fence(self, pose: Pose, reach: float) -> Array:
        """Points (n, 2) on the keep-outs' edges, `reach` m round `pose` and in its frame."""
        near = self._fence[np.hypot(*(self._fence - pose[:2]).T) < reach]
        return pose.inverse().apply(near)

    def cleared(self, grid: Grid) -> Grid:
        """The map as it really is, without what the `clear` zones cover. The same, if nothing."""
        cells = grid.cells.copy()
        for zone in self.zones:
            if zone.clear:
                cells[zone.cells_of(grid)] = FREE
        return grid if (cells == grid.cells).all() else Grid(cells, grid.resolution, grid.origin)

    def applied_to(self, grid: Grid) -> Grid:
        """The planners' map: `cleared`, and with no free space in a keep-out."""
        grid, fenced = self.cleared(grid), np.zeros(grid.cells.shape, bool)
        for zone in self.keep_outs:
            fenced[zone.cells_of(grid, 0.5 * grid.resolution)] = True  # however thin it is
        fenced &= ~grid.occupied
        if not fenced.any():
            return grid
        cells = np.where(fenced, np.int8(KEPT_OUT), grid.cells)
        result = Grid(cells, grid.resolution, grid.origin)
        if "wall_distance" in vars(grid):  # slow to measure again, and no wall has changed
            vars(result)["wall_distance"] = grid.wall_distance
        return result

    @cached_property
    def _fence(self) -> Array:
        sides = [np.empty((0, 2))]
        for zone in self.keep_outs:
            for a, b in zip(zone.polygon, zone.polygon[1:] + zone.polygon[:1]):
                count = math.ceil(math.dist(a, b) / _FENCE_SPACING)
                sides.append(np.linspace(a, b, count, endpoint=False))
        return np.vstack(sides)
