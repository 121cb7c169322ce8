"""Says by how much two replays differ, over the whole bag.

Rows are paired by their stamps, and the objects of one scan by place, so ids play no part.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, NamedTuple, Sequence

import numpy as np
import numpy.typing as npt

from tenth_core.errors import InputError
from tenth_core.files.text import about
from tenth_core.geometry import Array
from tenth_core.parameters import parameter, updated
from tenth_evaluation.replay.tables import COLUMNS, read_rows
from tenth_evaluation.text_table import aligned

# By table: what is compared, under its tolerance's name, and the columns that hold it.
_QUANTITIES: dict[str, dict[str, tuple[str, ...]]] = {
    "objects.csv": {"position": ("x", "y"), "speed": ("vx", "vy"), "radius": ("radius",)},
    "poses.csv": {"position": ("x", "y"), "yaw": ("yaw",), "speed": ("speed",)},
    "commands.csv": {"steer": ("steer",), "speed": ("speed",)},
}
_UNITS = {"position": "m", "radius": "m", "speed": "m/s", "yaw": "rad", "steer": "rad"}
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Tolerances:
    position: float = parameter(0.03, 0.0, 1e6, "Distance between two poses or objects, m")
    speed: float = parameter(0.07, 0.0, 1e6, "Difference of two speeds or velocities, m/s")
    yaw: float = parameter(0.01, 0.0, 1e6, "Difference of two headings, rad")
    steer: float = parameter(0.01, 0.0, 1e6, "Difference of two steering commands, rad")
    radius: float = parameter(0.02, 0.0, 1e6, "Difference of two objects' radii, m")
    time: float = parameter(0.005, 0.0, 10.0, "Difference of two stamps that still pair, s")
    outliers: float = parameter(0.0, 0.0, 1.0, "Share of the pairs that may exceed a tolerance")
    unpaired: float = parameter(0.01, 0.0, 1.0, "Share of a table's rows that may have no partner")

    @classmethod
    def given(cls, assignments: Sequence[str]) -> Tolerances:
        """The defaults, changed by NAME=VALUE texts."""
        tolerances = cls()
        for assignment in assignments:
            name, equals, value = assignment.partition("=")
            with about(f"--tolerance {assignment}"):
                if not equals:
                    raise InputError("give NAME=VALUE, such as position=0.1")
                tolerances = updated(tolerances, {name.strip(): value.strip()})
        return tolerances


class Difference(NamedTuple):
    """Of one quantity over all pairs, or of the rows that have no partner."""

    table: str
    quantity: str
    rows: int
    beyond: int  # how many of them exceed the tolerance
    allowed: int  # and how many may
    first: float  # the stamp of the earliest that does
    rms: float = math.nan
    worst: float = math.nan
    tolerance: float = math.nan

    @property
    def fails(self) -> bool:
        return self.beyond > self.allowed

    def __str__(self) -> str:
        count, since = f"{self.beyond} of {self.rows}", f"from t = {self.first:.3f}"
        if self.quantity not in _UNITS:
            return f"{self.table}: {count} rows are in only one of the two, {since}"
        unit = _UNITS[self.quantity]
        return (
            f"{self.table}: {self.quantity} is more than {self.tolerance:g} {unit} off in {count} "
            f"rows, {since}, and by {self.worst:.3g} {unit} at worst"
        )


def check_baseline(baseline: Path, out: Path | None) -> None:
    """Refuse, before any work is done, a baseline that is unreadable or about to be replaced."""
    if out and baseline.resolve() == out.resolve():
        raise InputError(f"{baseline}: --out would replace the replay that --check compares with")
    for name in COLUMNS:
        for _ in read_rows(baseline / name):
            pass


def differences(folder: Path, baseline: Path, tolerances: Tolerances) -> list[Difference]:
    return [
        difference
        for name in COLUMNS
        for difference in _in_table(name, _read(folder / name), _read(baseline / name), tolerances)
    ]


def difference_table(found: Sequence[Difference]) -> str:
    lines = [["", "rows", "RMS", "worst", "tolerance", "beyond it", "allowed", ""]]
    for each in found:
        unit = f", {_UNITS[each.quantity]}" if each.quantity in _UNITS else ""
        sizes = (each.rms, each.worst, each.tolerance)
        lines.append(
            [
                f"{Path(each.table).stem}: {each.quantity}{unit}",
                str(each.rows),
                *("" if math.isnan(size) else f"{size:.4f}" for size in sizes),
                str(each.beyond),
                str(each.allowed),
                "DIFFERS" if each.fails else "",
            ]
        )
    return aligned(lines, left=(0,))


def _read(path: Path) -> Array:
    rows: Array = np.fromiter(read_rows(path), np.dtype((float, len(COLUMNS[path.name]))))
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _in_table(name: str, new: Array, old: Array, tolerances: Tolerances) -> Iterator[Difference]:
    if not (len(new) or len(old)):
        return
    ours, theirs = _pairs(new, old, tolerances.time, by_place=name == "objects.csv")
    alone = np.r_[np.delete(new[:, 0], ours), np.delete(old[:, 0], theirs)]
    rows = len(ours) + len(alone)
    allowed = math.ceil(tolerances.unpaired * rows - _ROUNDING)
    yield Difference(name, "unpaired", rows, len(alone), allowed, alone.min(initial=math.inf))
    if not len(ours):
        return
    for quantity, columns in _QUANTITIES[name].items():
        errors = (new[ours] - old[theirs])[:, [COLUMNS[name].index(each) for each in columns]]
        if quantity == "yaw":
            errors = np.angle(np.exp(1j * errors))
        sizes, tolerance = np.hypot.reduce(np.abs(errors), axis=1), getattr(tolerances, quantity)
        beyond = new[ours, 0][sizes > tolerance + _ROUNDING]
        yield Difference(
            name,
            quantity,
            rows=len(sizes),
            beyond=len(beyond),
            allowed=math.floor(tolerances.outliers * len(sizes) + _ROUNDING),
            first=beyond.min(initial=math.inf),
            rms=float(np.hypot.reduce(sizes)) / math.sqrt(len(sizes)),
            worst=float(sizes.max()),
            tolerance=tolerance,
        )


def _pairs(new: Array, old: Array, within: float, by_place: bool) -> npt.NDArray[np.intp]:
    """Indices (2, n) of the rows that belong together: each other's nearest in time."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    pairs: list[tuple[int, int]] = []
    if len(new) and len(old):
        (stamps, groups), (old_stamps, old_groups) = _by_stamp(new), _by_stamp(old)
        back = _nearest(old_stamps, stamps)
        for i, j in enumerate(_nearest(stamps, old_stamps)):
            if back[j] != i or abs(stamps[i] - old_stamps[j]) > within:
                continue
            ours, theirs = groups[i], old_groups[j]
            if by_place:
                offsets = new[ours, None, 2:4] - old[theirs, 2:4]
                rows, columns = linear_sum_assignment(np.hypot.reduce(offsets, axis=2))
                ours, theirs = ours[rows], theirs[columns]
            pairs += zip(ours, theirs)
    return np.array(pairs, np.intp).reshape(-1, 2).T


def _by_stamp(rows: Array) -> tuple[Array, list[npt.NDArray[np.intp]]]:
    stamps, firsts = np.unique(rows[:, 0], return_index=True)
    return stamps, np.split(np.arange(len(rows)), firsts[1:])


def _nearest(stamps: Array, among: Array) -> npt.NDArray[np.intp]:
    return np.searchsorted(among[:-1] + 0.5 * np.diff(among), stamps)
