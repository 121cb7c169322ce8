"""What the tuners share: the gains to vary, a budget of trials, and the best found so far."""

from __future__ import annotations

import math
from typing import Callable, Mapping, Sequence

from tenth_core.parameters import Parameter

_DIGITS = 3  # significant ones; a trial is of exactly the numbers that would be written


class Search:
    """`loss` takes values by name. The first trial is of the gains' present values."""

    def __init__(
        self, gains: Sequence[Parameter], loss: Callable[[Mapping[str, float]], float], trials: int
    ) -> None:
        self.gains, self.trials_left, self._loss = gains, trials - 1, loss
        self.best: dict[str, float] = {gain.name: gain.value for gain in gains}
        self.first_loss = self.best_loss = loss(self.best)

    def trial(self, values: Sequence[float]) -> float:
        """The loss at `values`, which are in the order of `gains` and are kept within range."""
        named = {
            gain.name: min(max(float(f"{value:.{_DIGITS}g}"), gain.low), gain.high)
            for gain, value in zip(self.gains, values)
        }
        self.trials_left -= 1
        loss = self._loss(named)
        if loss < self.best_loss or math.isnan(self.best_loss):
            self.best, self.best_loss = named, loss
        return loss
