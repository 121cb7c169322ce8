"""What the tuners share: the gains to vary, a budget of trials, and the best found so far."""

from __future__ import annotations

import math
from typing import Callable, Iterable, Mapping, Sequence

from tenth_core.parameters import Parameter

Losses = Callable[[Sequence[Mapping[str, float]]], Sequence[float]]
_DIGITS = 3  # significant ones; a trial is of exactly the numbers that would be written


class Search:
    """`losses` scores several trials at once, each given as values by name.

    The first trial is of the gains' present values.
    """

    def __init__(self, gains: Sequence[Parameter], losses: Losses, trials: int) -> None:
        self.gains, self.trials_left, self._losses = gains, trials - 1, losses
        self.best: dict[str, float] = {gain.name: gain.value for gain in gains}
        self.first_loss = self.best_loss = losses([self.best])[0]

    def trials(self, points: Iterable[Iterable[float]]) -> Sequence[float]:
        """The loss at each point, whose values are in the order of `gains` and kept in range."""
        named = [
            {
                gain.name: min(max(float(f"{value:.{_DIGITS}g}"), gain.low), gain.high)
                for gain, value in zip(self.gains, point)
            }
            for point in points
        ]
        self.trials_left -= len(named)
        losses = self._losses(named)
        for values, loss in zip(named, losses):
            if loss < self.best_loss or math.isnan(self.best_loss):
                self.best, self.best_loss = values, loss
        return losses
