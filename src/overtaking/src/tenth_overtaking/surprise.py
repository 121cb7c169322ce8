"""Checks a car's forecasts against what it then did, to tell one that cannot be forecast.

A blocker keeps to no line that could be learnt: where it goes depends on where we are.
"""

from __future__ import annotations

import math
from collections import deque

AHEAD = 1.0  # s for which forecasts are checked
_USUAL = 1.3  # standard deviations by which any forecast may be out
_NOISE = 0.03  # m of a sighting
_MEMORY = (5.0, 60.0)  # s; on its first lap, when its line is only guessed, and afterwards
_MOST = 3.0  # times


class Surprise:
    def __init__(self) -> None:
        self._excess, self._time = 0.0, -math.inf
        self._expected: deque[tuple[float, float, float]] = deque(maxlen=64)

    @property
    def factor(self) -> float:
        """The worst recent error, over what is usual for the spread; at least one."""
        return 1.0 + self._excess

    def expect(self, s: float, offset: float, deviation: float) -> None:
        if not self._expected or s > self._expected[-1][0]:
            self._expected.append((s, offset, deviation))

    def observe(self, time: float, s: float, offset: float, learnt: bool) -> None:
        self._excess *= math.exp((self._time - time) / _MEMORY[learnt])
        self._time = time
        while self._expected and self._expected[0][0] <= s:
            there, expected, deviation = self._expected.popleft()
            if s - there < 0.4:  # else it was hidden as it went by
                errors = (abs(offset - expected) - _NOISE - 0.2 * (s - there)) / (
                    _USUAL * deviation
                )
                self._excess = min(max(self._excess, errors - 1.0), _MOST - 1.0)
