"""Holds the wheels' speed against the speed that the base was told to reach."""

from __future__ import annotations

import math
from collections import deque

from tenth_core.signals import Odometry

_WINDOW = 0.15  # s
_RACING = 1.0  # m/s; a slower car may be in somebody's hands
_SURGE = (0.25, 0.04)  # m/s, and a share of the speed, gained in the window beyond the commands
_AGREE = (0.3, 0.1)  # m/s, and a share of the speed
_WARY = 3.0  # s after a slip, in which any excess counts
_LONGEST = 4.0  # s; longer than any stop, so somebody else is driving


class Wheels:
    """Wheels slip when they suddenly gain speed that no command asked for.

    A steady excess is no evidence: the odometry's scale may be off, or the brakes weak.
    """

    def __init__(self) -> None:
        self.slipping = False
        self._recent: deque[tuple[float, float, float]] = deque()  # stamp, speed, the model's
        self._began = self._ended = -math.inf

    def on_odometry(self, odometry: Odometry, reached: float, commanded: float) -> None:
        """`reached` is the speed that the commands have led to, by the car's model."""
        stamp, speed, reached = odometry.stamp, abs(odometry.speed), abs(reached)
        recent, asked = self._recent, max(reached, abs(commanded))
        recent.append((stamp, speed, reached))
        while recent[0][0] < stamp - _WINDOW:
            recent.popleft()
        margin = _AGREE[0] + _AGREE[1] * reached
        if self.slipping:
            if (speed < reached + 0.3 * margin and stamp > self._began + 2.0 * _WINDOW) or (
                stamp > self._began + _LONGEST
            ):
                self.slipping, self._ended = False, stamp
            return
        _, speed_then, reached_then = recent[0]
        followed = _RACING < speed_then < reached_then + margin
        surge = speed - speed_then - max(reached - reached_then, 0.0)
        sudden = followed and speed > asked and surge > _SURGE[0] + _SURGE[1] * speed
        again = stamp < self._ended + _WARY and reached > 0.3 and speed > reached + margin
        if sudden or again:
            self.slipping, self._began = True, stamp
