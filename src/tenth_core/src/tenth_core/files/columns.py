"""Which columns of a table are a line's x, y and speed: by their names, or else by their numbers.

A line with no speeds is driven as fast as the car's limits allow, so a column that may be the
speed is never passed over in silence.
"""

from __future__ import annotations

import re
from typing import Dict, NamedTuple, Sequence, Tuple

import numpy as np

from tenth_core.curves import distances_along
from tenth_core.errors import InputError
from tenth_core.files.tables import Header, Table
from tenth_core.geometry import Array

_Found = Dict[str, Tuple[int, float]]  # by quantity: its column, and the size of its unit

# Where several columns fit, the earlier spelling wins.
_NAMES = {
    "x": "x posx positionx xpos xposition px xref",
    "y": "y posy positiony ypos yposition py yref",
    "speed": "targetspeed targetvelocity refspeed vref vtarget speed velocity vel v vx velx"
    " velocityx linearx maxspeed vmax",
}
_LENGTHS = {"": 1.0, "m": 1.0, "meters": 1.0, "metres": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_SPEEDS = {"": 1.0, "mps": 1.0, "ms": 1.0, "ms1": 1.0, "cms": 0.01, "mms": 0.001}
_SPEEDS.update({"kmh": 1 / 3.6, "kph": 1 / 3.6, "kmph": 1 / 3.6, "mph": 0.44704})
_MEANINGS = {
    spelling + unit: (name, rank, size)
    for name, spellings in _NAMES.items()
    for rank, spelling in enumerate(spellings.split())
    for unit, size in (_SPEEDS if name == "speed" else _LENGTHS).items()
}
_ROSTOPIC = re.compile(r"^field\.((pose|twist)\.)*")  # the columns of `rostopic echo -p`
_LIKE_SPEED = re.compile(r"speed|veloc|^(v|vx|vel)[\W_]")
_LIKE_AXIS = re.compile(r"(x|y|lat|lon|latitude|east|easting|row|col)([\W_]|$)")
_NEVER_SPEED = re.compile(
    r"yaw|psi|theta|heading|kappa|curv|width|left|right|time|stamp|index|dist|orient|header"
    r"|^(q?[wxyz]|s|t|i|n|k|id|idx|no|pos.*|)([\W_]|$)"
)
_PLAIN = {"x": (0, 1.0), "y": (1, 1.0)}
_FASTEST = 50.0  # m/s; a column with more is no speed
_WIDEST = 30.0  # m
_HIGHEST = 0.25  # m; a column that stays within this is a logged z: no car is driven so slowly
_EMPTY = "is named as the speed, but is empty"
_HEIGHT = "stays near zero, so it is a height and no speed"
_DEGREES = "look like longitude and latitude; a line needs x and y in metres, in the map's frame"
_LIKE_DEGREES = re.compile(r"(lat|lon|lng|long|latitude|longitude)([\W_]|$)")
_ADD_A_HEADER = "add a first row that names the columns, such as x,y,speed"


class Columns(NamedTuple):
    points: Array
    speeds: Array | None
    layout: str  # how they were found, for people
    warning: str = ""  # what the user should be warned of


def line_columns(table: Table) -> Columns:
    header, found = _named(table)
    found, rest = (found, "") if found else _guessed(table)
    if "speed" in found and _is_empty(table, found["speed"][0]):
        rest = ", ".join(filter(None, [rest, f"column {found.pop('speed')[0] + 1} {_EMPTY}"]))
    read, parts = {}, []
    for name, (column, unit) in sorted(found.items(), key=lambda item: item[1]):
        _check_numbers(table, column, name)
        read[name] = unit * table.values[:, column]
        parts.append(f"{name} in column {column + 1}" + (f" times {unit:.4g}" * (unit != 1.0)))
    layout = ", ".join(filter(None, [*parts, rest]))
    points = np.column_stack([read["x"], read["y"]])
    _check_not_degrees(points)
    warning = "" if "speed" in read else _unread(header, table, found)
    if (_HEIGHT in rest or _EMPTY in rest) and "speed" not in read:
        warning = f"{rest}; the line is driven as fast as the car's limits allow"
    return Columns(points, read.get("speed"), layout, warning)


def _check_not_degrees(points: Array) -> None:
    steps = np.hypot(*np.diff(points, axis=0).T)
    small = np.ptp(points, axis=0).max() < 0.05 and steps.any() and np.median(steps) < 1e-3
    lesser, greater = np.sort(np.abs(points).max(axis=0))
    if small and lesser <= 90.0 and 1.0 < greater <= 180.0:
        raise InputError(f"its numbers {_DEGREES}")


def _check_numbers(table: Table, column: int, name: str) -> None:
    if column in table.faults:
        place, text = table.faults[column]
        raise InputError(f"{place}: {name} is not a number, but {text[:30]!r}")


def _is_empty(table: Table, column: int) -> bool:
    return bool(np.isnan(table.values[:, column]).all()) and not table.faults[column][1]


def _named(table: Table) -> tuple[list[str], _Found]:
    """The nearest header with x and y, and the columns that it names."""
    below = Header([], True)
    for header in table.headers:
        cells = header.cells
        if any(_word(cell) in {*_LENGTHS, *_SPEEDS} - {""} for cell in below.cells):  # their units
            cells = [_with_unit(*pair) for pair in zip(cells, below.cells + [""] * len(cells))]
        fits = sorted(
            (*_MEANINGS[word][:2], column, _MEANINGS[word][2])
            for column, word in enumerate(map(_word, cells))
            if word in _MEANINGS
        )
        found = {name: (column, size) for name, _, column, size in reversed(fits)}
        if "x" in found and "y" in found:
            named = max(column for column, cell in enumerate(cells) if cell) + 1
            if named > table.values.shape[1] or np.isfinite(table.values[:, named:]).any():
                if header.may_be_prose and found == _PLAIN:  # such as "# x y coordinates"
                    continue
                raise InputError("its header and its rows have different numbers of columns")
            for one, other in zip(fits, fits[1:]):
                if one[:2] == other[:2] and one[3] == other[3]:
                    raise InputError(f"columns {one[2] + 1} and {other[2] + 1} are both {one[0]}")
            return cells, found
        below = header
    return [], {}


def _with_unit(name: str, unit: str) -> str:
    return name if _word(name).endswith(_word(unit)) else f"{name} {unit}".strip()


def _word(cell: str) -> str:
    return re.sub(" in |[^a-z0-9]", "", _ROSTOPIC.sub("", cell.lower()))


def _unread(header: Sequence[str], table: Table, found: _Found) -> str:
    """A warning of the named columns of numbers that may be speeds. One that must be is refused."""
    taken = {column for column, _ in found.values()}
    names = [
        cell
        for column, cell in enumerate(header[: table.values.shape[1]])
        if column not in taken and np.isfinite(table.values[:, column]).any()
    ]
    cure = "name the speed `speed` for m/s, or `speed_kmh`"
    for name in names:
        if _LIKE_SPEED.search(name.lower()):
            raise InputError(f"is {name!r} the speed? Its name or unit is not known: {cure}")
    unknown = ", ".join(repr(name) for name in names if not _NEVER_SPEED.search(name.lower()))
    return unknown and f"it has no speeds, since {unknown} is not read; {cure}"


def _guessed(table: Table) -> tuple[_Found, str]:
    """The columns of a table with no header, and what the others were taken for."""
    width = int(np.flatnonzero(~np.isnan(table.values).all(axis=0)).max(initial=0)) + 1
    _check_no_header(table.headers, width)
    values, found = table.values[:, :width], dict(_PLAIN)
    for column in table.faults:
        if column < width:  # what a wider table's columns are is not known yet
            name = ("x", "y", "speed")[column] if width <= 3 else f"column {column + 1}"
            _check_numbers(table, column, name)
    if width > 1:
        _check_not_degrees(values[:, :2])
    if np.abs(values).max() > 1e7:
        raise InputError(f"its numbers are too large for metres; {_ADD_A_HEADER}")
    if width == 7 and _is_distance(values[:, 0], values[:, 1:3]):
        return {"x": (1, 1.0), "y": (2, 1.0), "speed": (5, 1.0)}, "as TUM writes them"
    if not 2 <= width <= 4:
        raise InputError(f"{width} columns and no header; {_ADD_A_HEADER}")
    if width == 2:
        return found, ""
    if width == 4 and _may_be_split_decimals(values):
        raise InputError("are its commas decimal marks? Put ; between the columns, or add a header")
    if _begins_with_a_count(values):
        raise InputError(f"is column 1 x, or a count, time or distance? To say, {_ADD_A_HEADER}")
    speed, rest = _speed_column(values[:, :2], values[:, 2:])
    if speed is None:
        return found, rest
    if 0.0 < np.abs(values[:, speed]).max() < _HIGHEST:
        return found, ", ".join(filter(None, [rest, f"column {speed + 1} {_HEIGHT}"]))
    if np.abs(values[:, speed]).max() > _FASTEST:
        raise InputError(f"column {speed + 1} is too large for m/s; {_ADD_A_HEADER}")
    return {**found, "speed": (speed, 1.0)}, rest


def _check_no_header(headers: Sequence[Header], width: int) -> None:
    for place, (cells, may_be_prose) in enumerate(headers):
        if sum(bool(_LIKE_DEGREES.match(cell.lower())) for cell in cells) == 2 and not may_be_prose:
            raise InputError(
                f"its header ({', '.join(cells)[:80]}) names no x and y: they {_DEGREES}"
            )
        axes = any(_LIKE_AXIS.match(cell.lower()) for cell in cells)
        if sum(map(bool, cells)) == width and (axes or not (place or may_be_prose)):
            names = ", ".join(filter(None, cells))[:80]
            raise InputError(f"its header ({names}) names no x and y columns in m, cm or mm")


def _speed_column(points: Array, others: Array) -> tuple[int | None, str]:
    """Among the one or two columns after x and y."""
    if others.shape[1] == 1:
        return (None, "column 3 is a yaw") if _is_yaw(points, others[:, 0], 0.01) else (2, "")
    third, fourth = others.T
    widths = others.min() > 0.0 and others.max() <= _WIDEST
    if not (widths and (third == fourth).all()):
        if _is_yaw(points, third, 0.1):
            return 3, "column 3 is a yaw"
        is_height = np.abs(third).max() < _HIGHEST and fourth.max() > 2.0 * np.abs(third).max()
        if (
            (is_height or not third.any())
            and not _is_yaw(points, fourth, 0.01)
            and fourth.min() >= 0.0
        ):
            return 3, f"column 3 {_HEIGHT if third.any() else 'is all zero'}"
        if _is_yaw(points, fourth, 0.01):
            return 2, "column 4 is a yaw"
    if others.min() < 0.0 or others.max() > _WIDEST:
        raise InputError(f"columns 3 and 4 are neither yaw and speed nor widths; {_ADD_A_HEADER}")
    return None, "columns 3 and 4 are widths"


def _is_yaw(points: Array, column: Array, slack: float) -> bool:
    """Whether a column turns as the path does: in radians or degrees, either way, from any zero.

    A straight path does not turn, so there the column must be its direction, within `slack` rad.
    """
    marks = np.unique(distances_along(points) // 0.3, return_index=True)[1]  # jitter turns too
    marks = np.union1d(marks, [len(points) - 1]) if len(marks) < 3 else marks
    steps = np.diff(points[marks], axis=0) @ [1.0, 1.0j]
    long = np.abs(steps) > min(0.1, 0.5 * np.abs(steps).max(initial=0.0))
    if not long.any():
        return False
    travel, angles = steps[long] / np.abs(steps[long]), column[(marks[:-1] + marks[1:]) // 2][long]
    scatter = 1.0 - abs(travel.mean())
    for unit in (1.0, np.pi / 180.0):
        ways = np.exp(1j * unit * angles)
        left = min(1.0 - abs(np.mean(travel * each)) for each in (ways, ways.conj()))
        if scatter > 0.002 and left < min(0.25 * scatter, 0.1):
            return True
        plausible = unit == 1.0 or np.abs(angles).max() > _WIDEST
        if plausible and np.median(np.abs(np.angle(travel / ways))) < slack:
            return True
    return False


def _is_distance(column: Array, points: Array) -> bool:
    along = distances_along(points)
    return bool(np.abs(column - column[0] - along).max() <= 0.05 * along[-1])


def _may_be_split_decimals(values: Array) -> bool:
    """As 1,25,3,75 for (1.25, 3.75)."""
    fractions = values[:, 1::2]
    varied = all(len(np.unique(each)) > 2 for each in fractions.T)
    return varied and bool(fractions.min() >= 0.0 and (values == values.round()).all())


def _begins_with_a_count(values: Array) -> bool:
    """Whether column 1 only rises, and the next two may well be the path."""
    steps, points = np.diff(values[:, 0]), values[:, 1:3]
    size = np.ptp(points, axis=0)
    if len(values) < 20 or steps.min() <= 0.0 or size.min() < 0.5:
        return False
    loop = np.hypot(*(points[-1] - points[0])) < 0.2 * size.max() and size.min() > 2.0
    both_signs = points[:, 1].min() < -0.5 < 0.5 < points[:, 1].max() and values.shape[1] == 3
    return bool(loop or both_signs or (steps == 1.0).all() or _is_distance(values[:, 0], points))
