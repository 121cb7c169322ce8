"""Reads the laps of a run's or a replay's folder, whichever version of Tenth wrote it."""

from __future__ import annotations

import csv
import io
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tenth_core.errors import InputError
from tenth_core.files.inputs import note_inputs
from tenth_core.files.text import about, read_text
from tenth_core.geometry import Array
from tenth_evaluation.corners import Corner

_NEEDED = ("t", "x", "y", "speed")
_MOST_BYTES = 1_000_000_000  # of a trace: two days of driving
_LARGEST = 1e10  # of a time or a coordinate


class StoredLap(NamedTuple):
    """`columns` run from its start to its end, on the lap's own time and distance."""

    run: str
    number: int
    whole: bool  # False for what was driven of a lap that was broken off
    columns: dict[str, Array]  # t, x, y, speed and distance; and steer, which may be NaN
    corners: tuple[Corner, ...]
    settings: dict[str, Any]  # with the other inputs, as they were at its end

    @property
    def time(self) -> float:
        return float(self.columns["t"][-1])

    @property
    def points(self) -> Array:
        return np.column_stack([self.columns["x"], self.columns["y"]])


def read_lap(folder: Path, number: int | None = None) -> StoredLap:
    """The lap of that number, or else the best; of a run with no laps, all that it drove."""
    folder = folder.parent if folder.name in ("summary.json", "report.html") else folder
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder}: not a run's folder, which holds summary.json")
    note_inputs(path, folder / "report.html")
    with about(path):
        try:
            summary = json.loads(read_text(path))
            times = [float(each) for each in summary.get("lap_times", [])]
            if not all(0.0 < time < _LARGEST for time in times):
                raise ValueError
            number = number or (int(np.argmin(times)) + 1 if times else 1)
            start = float(summary.get("first_lap_start", 0.0)) + sum(times[: number - 1])
            end = start + times[number - 1] if number <= len(times) else math.inf
            corners = tuple(
                Corner(str(each["name"]), *(float(each[key]) for key in Corner._fields[1:]))
                for each in summary.get("corners", [])
            )
            if not all(math.isfinite(sum(corner[1:])) for corner in corners):
                raise ValueError
            settings = _settings(summary, end)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
            raise InputError("not a run's summary") from None
    if number > max(len(times), 1):
        raise InputError(f"{folder}: it has no lap {number}, but {len(times)} in all")
    trace = next(filter(Path.exists, [folder / "trace.csv", folder / "poses.csv"]), None)
    trace = trace or folder / "trace.csv"
    note_inputs(trace)
    with about(trace):
        columns = _cut(_read_columns(trace), start, end)
    return StoredLap(str(folder), number, math.isfinite(end), columns, corners, settings)


def _settings(summary: dict[str, Any], until: float) -> dict[str, Any]:
    inputs = dict(summary.get("inputs", {}))
    settings = {**inputs.pop("settings", {}), **inputs, "zones": summary.get("zones", [])}
    settings.update({name: None for name in (*inputs, "zones") if settings[name] in ("", [])})
    for change in summary.get("setting_changes", []):
        if change["t"] < until:
            settings[str(change["name"])] = change["value"]
    return settings


def _read_columns(path: Path) -> dict[str, Array]:
    rows = csv.reader(io.StringIO(read_text(path, _MOST_BYTES)))
    try:
        header = [name.strip() for name in next(rows, [])]
        if not set(_NEEDED) <= set(header):
            raise InputError(f"not a run's trace, which has the columns {', '.join(_NEEDED)}")
        names = [name for name in (*_NEEDED, "steer", "distance") if name in header]
        places = [header.index(name) for name in names]
        cells = (tuple(float(row[i] or "nan") for i in places) for row in rows if row)
        table: Array = np.fromiter(cells, np.dtype((float, len(names))))
    except InputError:
        raise
    except (ValueError, IndexError, csv.Error):
        raise InputError(
            f"line {rows.line_num} is not a row of its {len(header)} columns"
        ) from None
    table[~(np.abs(table) < _LARGEST)] = math.nan
    table = table[np.isfinite(table[:, :4]).all(axis=1)]
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    if len(table) < 2:
        raise InputError("it holds no drive")
    if path.name == "poses.csv":  # an early replay's, on the bag's clock
        table[:, 0] -= table[0, 0]
    return {"steer": np.full(len(table), math.nan), **dict(zip(names, table.T))}


def _cut(columns: dict[str, Array], start: float, end: float) -> dict[str, Array]:
    t = columns["t"]
    end = end if math.isfinite(end) else float(t[-1])
    if not t[0] - 1.0 <= start < end <= t[-1] + 1.0:
        raise InputError("it does not cover the lap that summary.json names")
    times = np.r_[start, t[(t > start) & (t < end)], end]
    lap = {name: np.interp(times, t, values) for name, values in columns.items()}
    distance = lap.get("distance", np.full(1, math.nan))
    if not np.isfinite(distance).all():
        distance = np.r_[0.0, np.hypot(np.diff(lap["x"]), np.diff(lap["y"])).cumsum()]
    return {**lap, "t": times - start, "distance": np.maximum.accumulate(distance - distance[0])}
