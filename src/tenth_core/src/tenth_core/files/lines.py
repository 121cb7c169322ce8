"""Line files: the field's CSV and JSON layouts in, `x,y,yaw,curvature,speed` out.

Only positions and speeds are read. Headings follow several conventions under the same name, so
heading and curvature are computed from the points.
"""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tenth_core.car import Car
from tenth_core.curves import distances_along, smooth_path
from tenth_core.errors import InputError
from tenth_core.files.recordings import one_lap, steadied
from tenth_core.files.tables import Table, parse_table
from tenth_core.files.text import about, read_text, write_csv
from tenth_core.geometry import Array
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory

MAX_LENGTH = 20_000.0  # m
_NAMES = {
    "x": ("x", "posx", "positionx", "px", "xref"),
    "y": ("y", "posy", "positiony", "py", "yref"),
    "speed": ("speed", "v", "vx", "vel", "velocity", "vref", "targetspeed"),
}
_LENGTHS = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_SPEEDS = {"": 1.0, "mps": 1.0, "ms": 1.0, "ms1": 1.0, "kmh": 1 / 3.6, "kph": 1 / 3.6}


class Line(NamedTuple):
    """A line as its file gives it."""

    path: Trajectory  # with the file's speeds, or at rest when it has none
    has_speeds: bool
    layout: str  # how the file was understood, for people
    later: tuple[Trajectory, ...] = ()  # the other legs, of a route that changes direction

    def for_car(self, car: Car) -> Trajectory:
        """At its own speeds where it has them and the car can hold them."""
        if self.later:
            raise InputError("the line has both forward and reverse legs; here it must run one way")
        return self.legs_for(car)[0]

    def legs_for(self, car: Car) -> list[Trajectory]:
        """`for_car`, for each leg."""
        # A recording starts from rest, and a car told to go at zero there would never leave.
        return [
            profiled(leg, car, np.maximum(leg.speed, 0.2) if self.has_speeds else math.inf)
            for leg in (self.path, *self.later)
        ]


def read_line(path: Path) -> Line:
    with about(path):
        content = read_text(path)
        is_json = content.lstrip().startswith("{")
        points, speeds, layout = (
            _from_json(content) if is_json else _from_table(parse_table(content))
        )
        return line_through(points, speeds, layout)


def write_line(path: Path, *legs: Trajectory) -> None:
    """Write legs one after another. `yaw` is where the car points; reversing has negative speed."""
    rows = []
    for leg in legs:
        sign, (x, y, yaw) = -1.0 if leg.reverse else 1.0, leg.poses.T
        yaw = np.arctan2(np.sin(yaw), np.cos(yaw))
        rows.append(np.column_stack([x, y, yaw, sign * leg.curvature, sign * leg.speed]))
    write_csv(path, "x,y,yaw,curvature,speed", np.vstack(rows))


def line_through(
    points: Array, speeds: Array | None = None, layout: str = "", closed: bool | None = None
) -> Line:
    """The smooth line that rough `points` (n, 2) mean.

    Unless `closed` says, it is one lap if its ends come together or it goes over its own track.
    """
    speeds = np.zeros(len(points)) if speeds is None else speeds
    if np.abs(points).max() > 1e7 or distances_along(points)[-1] > MAX_LENGTH:
        raise InputError(f"longer than the limit of {MAX_LENGTH:.0f} m; are its units metres?")
    steps = np.hypot(*np.diff(points, axis=0).T)
    # A route stops on a point to change direction, and starts again from the same point.
    stops = np.flatnonzero((steps < 1e-4) & (speeds[1:] == 0.0) & (speeds[:-1] == 0.0)) + 1
    legs = list(zip(np.split(points, stops), np.split(speeds, stops)))
    signs = np.array([np.sign(each.sum()) for _, each in legs])
    if len(legs) > 1 and (signs[1:] * signs[:-1] < 0.0).all():
        first, *later = (_leg(*leg) for leg in legs)
        return Line(first, True, layout, tuple(later))

    reverse = bool(steps @ np.clip(speeds[1:], -1.0, 1.0) < 0.0)
    rows = steadied(np.column_stack([points, np.maximum(-speeds if reverse else speeds, 0.0)]))
    if len(rows) < 2 or distances_along(rows[:, :2])[-1] < 0.2:
        raise InputError("a line needs at least two points and a length of 0.2 m")
    if closed is None and (lap := one_lap(rows)) is not None:
        rows, closed = lap, True
    return Line(_through(rows, bool(closed), reverse), bool(speeds.any()), layout)


def _through(rows: Array, closed: bool, reverse: bool) -> Trajectory:
    """The smooth path through distinct rows of x, y and speed."""
    path = Trajectory.from_path(smooth_path(rows[:, :2], closed), closed, reverse=reverse)
    if not path.sound:
        raise InputError("its points double back on themselves")
    rows = np.vstack([rows, rows[:1]]) if closed else rows
    along = distances_along(rows[:, :2])
    return path.with_speeds(np.interp(path.s / path.length, along / along[-1], rows[:, 2]))


def _leg(points: Array, speeds: Array) -> Trajectory:
    """One leg of a planned route, exactly as it is."""
    if len(points) < 2 or not np.hypot(*np.diff(points, axis=0).T).all():
        raise InputError("a leg between two changes of direction needs distinct points")
    return Trajectory.from_path(points, reverse=speeds.sum() < 0.0).with_speeds(np.abs(speeds))


def _from_json(content: str) -> tuple[Array, Array | None, str]:
    try:
        document = json.loads(content)
        if "points" in document:
            points = np.array([[p["x"], p["y"]] for p in document["points"]], dtype=float)
            speeds, layout = np.zeros(len(points)), "MIT trajectory JSON"
        else:
            waypoints = document["global_traj_wpnts_iqp"]["wpnts"]
            table = np.array([[p["x_m"], p["y_m"], p["vx_mps"]] for p in waypoints], dtype=float)
            points, speeds, layout = table[:, :2], table[:, 2], "ForzaETH JSON, its IQP line"
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON ({error.msg})") from None
    except (KeyError, TypeError, ValueError, IndexError, RecursionError, OverflowError):
        raise InputError("expected MIT's 'points' or ForzaETH's 'global_traj_wpnts_iqp'") from None
    if points.ndim != 2 or not np.isfinite(points).all() or not np.isfinite(speeds).all():
        raise InputError("it has no points, or one that is not a number")
    return points, speeds, layout


def _from_table(table: Table) -> tuple[Array, Array | None, str]:
    columns = _named_columns(table) or _guessed_columns(table)
    read = {}
    for name, (column, unit) in columns.items():
        read[name] = unit * table.values[:, column]
        bad = np.flatnonzero(~np.isfinite(read[name]))
        if len(bad):
            raise InputError(f"line {table.line_numbers[bad[0]]}: {name} is not a number")
    layout = ", ".join(f"{name} in column {column + 1}" for name, (column, _) in columns.items())
    return np.column_stack([read["x"], read["y"]]), read.get("speed"), layout


def _named_columns(table: Table) -> dict[str, tuple[int, float]]:
    """Each known column's place and the size of its unit, from the nearest header with x and y."""
    for header in table.headers:
        found: dict[str, tuple[int, float]] = {}
        for column, cell in enumerate(header):
            word = re.sub("[^a-z0-9]", "", cell.lower())
            for name, spellings in _NAMES.items():
                for unit, size in (_SPEEDS if name == "speed" else _LENGTHS).items():
                    if word in (spelling + unit for spelling in spellings):
                        found.setdefault(name, (column, size))
        if "x" in found and "y" in found:
            named = max(column for column, cell in enumerate(header) if cell) + 1
            if named > table.values.shape[1] or np.isfinite(table.values[:, named:]).any():
                raise InputError("its header and its rows have different numbers of columns")
            return found
    return {}


def _guessed_columns(table: Table) -> dict[str, tuple[int, float]]:
    values = table.values[
        :, : np.flatnonzero(~np.isnan(table.values).all(axis=0)).max(initial=0) + 1
    ]
    width = values.shape[1]
    if any(sum(map(bool, header)) == width for header in table.headers[:1]):
        raise InputError("its header names no x and y columns")
    if width == 7 and (np.diff(values[:, 0]) >= 0.0).all():  # TUM: s, x, y, psi, kappa, vx, ax
        return {"x": (1, 1.0), "y": (2, 1.0), "speed": (5, 1.0)}
    if not 2 <= width <= 4:
        raise InputError(f"{width} columns and no header; add one that names x, y and speed")
    columns = {"x": (0, 1.0), "y": (1, 1.0)}
    if width > 2 and np.isfinite(values).all():
        heading = _is_heading(values[:, :2], values[:, 2])
        if (width == 3) != heading:  # x, y, speed, or x, y, yaw, speed; otherwise two widths
            columns["speed"] = (width - 1, 1.0)
    elif width > 2:
        columns["speed"] = (width - 1, 1.0)  # so that the cell at fault is reported
    return columns


def _is_heading(points: Array, column: Array) -> bool:
    """Whether a column turns as the path does, in radians or degrees and from any zero."""
    steps = np.diff(points, axis=0)
    moving = np.hypot(*steps.T) > 1e-6
    if not moving.any():
        return False
    travel = np.exp(1j * np.arctan2(steps[moving, 1], steps[moving, 0]))
    turns = abs(travel.mean()) < 0.9
    for angles in (column[:-1][moving], np.radians(column[:-1][moving])):
        agreement = np.mean(travel * np.exp(-1j * angles))
        if (abs(agreement) if turns else agreement.real) > 0.95:
            return True
    return False
