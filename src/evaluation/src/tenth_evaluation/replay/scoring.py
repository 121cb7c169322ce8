"""Scores reported movers against one other car whose true motion is known."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from tenth_core.geometry import Array
from tenth_core.surroundings import TrackedObject

MOVING = 0.3  # m/s
_SAME = 0.6  # m; a mover this near the other car is that car
_ON_IT, _FEWEST_HITS = 0.4, 3  # a scan sees the other car when this many hits lie this near, m


class MoverScore:
    def __init__(self) -> None:
        self.scans = self.chances = self._false = 0
        self._errors: list[tuple[float, float]] = []

    def add(
        self,
        objects: Sequence[TrackedObject],
        hits: Array,
        truth: tuple[float, float, float, float] | None,
        counts: bool = True,
    ) -> None:
        """One scan. `truth` is (x, y, vx, vy), or None with no other car; all in one frame.

        A scan that `counts` is a chance to detect the other car if that moves and is seen.
        """
        self.scans += 1
        movers = [each for each in objects if each.speed > MOVING]
        x, y, vx, vy = truth or (math.inf, math.inf, 0.0, 0.0)
        errors = [
            (math.hypot(each.x - x, each.y - y), math.hypot(each.vx - vx, each.vy - vy))
            for each in movers
        ]
        near = [error for error in errors if error[0] < _SAME]
        self._false += len(movers) - len(near)
        seen = np.count_nonzero(np.hypot(hits[:, 0] - x, hits[:, 1] - y) < _ON_IT) >= _FEWEST_HITS
        if counts and seen and math.hypot(vx, vy) > MOVING:
            self.chances += 1
            self._errors += sorted(near)[:1]

    @property
    def detected(self) -> float:
        return len(self._errors) / self.chances if self.chances else math.nan

    @property
    def position_rmse(self) -> float:
        return self._rmse(0)

    @property
    def velocity_rmse(self) -> float:
        return self._rmse(1)

    @property
    def false_movers(self) -> float:
        """For each scan."""
        return self._false / self.scans if self.scans else math.nan

    def _rmse(self, column: int) -> float:
        squares = [error[column] ** 2 for error in self._errors]
        return math.sqrt(sum(squares) / len(squares)) if squares else math.nan
