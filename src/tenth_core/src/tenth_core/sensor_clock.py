"""Moves the stamps of a sensor that keeps its own time onto the clock of whoever hears it."""

from __future__ import annotations

import math
from dataclasses import replace

from tenth_core.scan import Scan

OTHER_CLOCK = 1.0  # s between a stamp and its arrival, which no delay explains
_DRIFT = 1e-3  # s/s by which two clocks may part


class SensorClock:
    """A sensor is on another clock if none of its stamps has ever been near its arrival.

    One that was on ours and then leaves it has a fault, and its stamps stay as they are. The offset
    is the least delay so far, since transport only ever adds to that (Olson 2010, "A passive
    solution to the sensor synchronization problem").
    """

    def __init__(self) -> None:
        self.offset = 0.0  # s that are added to the stamps
        self._ours = False
        self._last = -math.inf

    @property
    def note(self) -> str:
        """What is wrong and what is done about it, if anything."""
        if not self.offset:
            return ""
        gap = f"{abs(self.offset):.1f} s {'behind' if self.offset > 0.0 else 'ahead'}"
        return f"its stamps are on another clock, {gap}, so they are set by the times of arrival"

    def stamp(self, stamp: float, now: float, latency: float = 0.0) -> float:
        """`latency` is the least time from a true stamp to the message's arrival."""
        if self._ours or not math.isfinite(stamp):
            return stamp
        offset = now - latency - stamp
        if abs(offset) < OTHER_CLOCK:
            self._ours, self.offset = True, 0.0
            return stamp
        if self.offset and stamp >= self._last:  # else it is the first, or its counter has wrapped
            offset = min(offset, self.offset + _DRIFT * (stamp - self._last))
        self.offset, self._last = offset, stamp
        return stamp + offset

    def scan(self, scan: Scan, now: float) -> Scan:
        """A scan is stamped at its first beam, and sent when that turn of the mirror is over."""
        if self._ours:
            return scan
        turn = abs(scan.time_increment * math.tau / (scan.angle_increment or math.inf))
        period = turn if 0.0 < turn < 0.5 else 1.0 / scan.lidar.rate
        stamp = self.stamp(scan.stamp, now, period)
        return replace(scan, stamp=stamp) if self.offset else scan
