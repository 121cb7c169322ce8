"""Line files: the field's CSV and JSON layouts in, `x,y,yaw,curvature,speed` out.

Only positions and speeds are read. Headings follow several conventions under the same name, so
heading and curvature are computed from the points.
"""

from __future__ import annotations

import json
import logging
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tenth_core.car import Car
from tenth_core.curves import distances_along, smooth_path, subdivided
from tenth_core.errors import InputError
from tenth_core.files.columns import Columns, line_columns
from tenth_core.files.inputs import note_inputs
from tenth_core.files.recordings import one_lap, steadied
from tenth_core.files.tables import MAX_COLUMNS, Header, Table, cell_value, parse_table
from tenth_core.files.text import about, read_text, write_csv
from tenth_core.geometry import Array
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory

MAX_LENGTH = 20_000.0  # m
_SWING = 0.4  # m by which a curve may leave the straight between two of its points
_PIN_SPACING = 3.0  # m; closer pins would make a right angle too tight to steer
_CUSP = 2.5  # rad between two steps of a smoothed path
_log = logging.getLogger(__name__)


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
        is_json = content.lstrip().startswith("{") or path.suffix.lower() in (".json", ".traj")
        found = _from_json(content) if is_json else line_columns(parse_table(content))
        line = line_through(found.points, found.speeds, found.layout)
    note_inputs(path)
    if found.warning:
        _log.warning("%s: %s", path, found.warning)
    return line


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
    try:
        points = smooth_path(_pinned(rows[:, :2], closed), closed)
    except ValueError:  # two of the spline's points fell together
        raise InputError("its points double back on themselves") from None
    steps = np.diff(points, axis=0) @ [1.0, 1.0j]
    cusps = np.abs(np.angle(steps[1:] * steps[:-1].conj())) > _CUSP
    path = Trajectory.from_path(points, closed, reverse=reverse)
    if cusps.any() or not path.valid:
        x, y = points[cusps.argmax() + 1]
        raise InputError(f"its points double back on themselves at ({x:.2f}, {y:.2f})")
    rows = np.vstack([rows, rows[:1]]) if closed else rows
    along = distances_along(rows[:, :2])
    return path.with_speeds(np.interp(path.s / path.length, along / along[-1], rows[:, 2]))


def _leg(points: Array, speeds: Array) -> Trajectory:
    """One leg of a planned route, exactly as it is."""
    if len(points) < 2 or not np.hypot(*np.diff(points, axis=0).T).all():
        raise InputError("a leg between two changes of direction needs distinct points")
    return Trajectory.from_path(points, reverse=speeds.sum() < 0.0).with_speeds(np.abs(speeds))


def _pinned(points: Array, closed: bool) -> Array:
    """With points added along each long side from which a spline would swing wide.

    A route that is clicked at the corners of a corridor means the straights between them.
    """
    ring = np.vstack([points, points[:1]]) if closed else points
    sides = np.diff(ring, axis=0) @ [1.0, 1.0j]
    lengths, turns = np.abs(sides), np.abs(np.angle(sides * np.roll(sides, 1).conj()))
    turns[0] *= closed
    swings = lengths * np.maximum(turns, np.roll(turns, -1)) / 8.0  # as a circle's sagitta
    pieces = np.where(swings > _SWING, np.ceil(lengths / _PIN_SPACING), 1.0)
    return subdivided(ring, pieces)[: -1 if closed else None]


def _from_json(content: str) -> Columns:
    try:
        document = json.loads(content)
        if "points" in document:
            items, layout = document["points"], "MIT trajectory JSON"
        else:
            items = document["global_traj_wpnts_iqp"]["wpnts"]
            layout = "ForzaETH JSON, its IQP line"
        keys = list(items[0].keys())[:MAX_COLUMNS]
        cells = [[str(item.get(key, "")) for key in keys] for item in items]
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON ({error.msg})") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(
            "expected MIT's 'points' or ForzaETH's 'global_traj_wpnts_iqp', with x and y in each"
        ) from None
    values = np.array([[cell_value(cell) for cell in row] for row in cells])
    faults = {
        int(column): (f"point {row + 1}", cells[row][column])
        for row, column in np.argwhere(~np.isfinite(values))[::-1]
    }
    if not keys:
        raise InputError("its points have no x and y")
    return line_columns(Table(values, [Header(keys, False)], faults))._replace(layout=layout)
