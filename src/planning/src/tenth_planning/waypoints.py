"""A line recorded while a person drives (Granov 2023, section 3.2), and where lines are saved."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

import numpy as np

from tenth_core.car import Car
from tenth_core.curves import distances_along
from tenth_core.errors import InputError, JobError
from tenth_core.files.lines import line_through, write_line
from tenth_core.files.text import about, users_path, write_csv
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory

_SPACING = 0.05  # m between recorded points
_MOVING = 0.05  # m/s
_SHORTEST = 1.0  # m; less than this is not worth an older file's place
_LEAP = 1.0  # m more than the speed explains, from which the pose has been set anew
_SAVE_PERIOD = 1.0  # s


class WaypointLogger:
    """Keeps the raw points on disk as it goes, so that however it ends they can be driven."""

    def __init__(self, path: Path, car: Car) -> None:
        self.path, self._car = path, car
        self._rows: list[tuple[float, float, float, float]] = []
        self._stamp = self._saved_at = -math.inf
        self._finished = False

    @property
    def length(self) -> float:
        return float(distances_along(np.array(self._rows)[:, :2])[-1]) if self._rows else 0.0

    def on_state(self, state: CarState) -> None:
        if self._finished or not (state.finite and state.sure) or abs(state.speed) < _MOVING:
            return
        step = math.dist(state.pose[:2], self._rows[-1][:2]) if self._rows else math.inf
        if step < _SPACING:
            return
        if step > _LEAP + abs(state.speed * (state.stamp - self._stamp)):
            self._rows = []  # what came before was recorded in the wrong place
        self._rows.append((*state.pose, state.speed))
        self._stamp = state.stamp
        if abs(state.stamp - self._saved_at) >= _SAVE_PERIOD and self.length >= _SHORTEST:
            self._saved_at = state.stamp
            self._save_raw()

    def finish(self) -> Trajectory:
        """Replace the raw points by the clean line, at the speeds that were driven."""
        self._finished = True
        if self.length < _SHORTEST:
            raise JobError(f"{self.path}: not written, since the car drove less than {_SHORTEST} m")
        self._save_raw()
        rows = np.array(self._rows)
        try:
            line = line_through(rows[:, :2], rows[:, 3]).for_car(self._car)
        except InputError as error:
            raise JobError(f"{self.path}: kept as recorded, since {error}") from None
        write_line(self.path, line)
        return line

    def _save_raw(self) -> None:
        write_csv(self.path, "x,y,yaw,speed", self._rows)


def described(line: Trajectory) -> str:
    return f"{'a lap' if line.closed else 'an open line'} of {line.length:.1f} m"


def file_to_write(folder: Path, name: str) -> Path:
    """Where a line is to go, checked now rather than after the drive."""
    path = users_path(folder, name)
    if path.is_dir() or path.suffix.lower() in (".yaml", ".yml", ".pgm", ".png"):
        raise InputError(f"{path}: name a file for the line, such as line.csv")
    with about(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    return path
