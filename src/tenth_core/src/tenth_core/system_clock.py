"""Keeps a `SteadyClock` in step with ROS's time, which may be set, or be a simulator's."""

from __future__ import annotations

import time
from typing import Callable

from tenth_core.steady_clock import SteadyClock

_WALL_SLACK = 0.05  # s by which the system's clock may part from the monotonic one, between calls
_SIMULATED = (0.01, 0.15)  # s taken to pass in a jump of a simulated clock, and the least one ahead


class ClockFollower:
    def __init__(self, clock: SteadyClock, system_time: Callable[[], float]) -> None:
        self._clock, self._system_time = clock, system_time
        self._read_at = time.monotonic()

    def follow(self, simulated: bool) -> float:
        """The steady time now."""
        clock, before, system = self._clock, time.monotonic(), self._system_time()
        if time.monotonic() - before > 0.2 * _WALL_SLACK:  # held up, so the readings say nothing
            return clock.from_system(system)
        elapsed, self._read_at = before - self._read_at, before
        if simulated:  # it may stand, or hurry
            step = min(elapsed, _SIMULATED[0])
            clock.advance(system, step, (step + 1e-6, _SIMULATED[1] + 3.0 * elapsed))
        else:
            clock.advance(system, elapsed, (_WALL_SLACK, _WALL_SLACK))
        return clock.now
