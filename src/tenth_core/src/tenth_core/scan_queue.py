"""Holds scans back until the motion estimator has had them, in whatever order the two arrive."""

from __future__ import annotations

import math
from collections import deque

from tenth_core.scan import Scan
from tenth_core.signals import MotionEstimate

_PATIENCE = 0.1  # s past a scan's stamp, after which the estimator is taken to have left it out
_ROUNDING = 1e-6  # s


class ScanQueue:
    def __init__(self) -> None:
        self._waiting: deque[Scan] = deque(maxlen=8)

    def add(self, scan: Scan) -> None:
        self._waiting.append(scan)

    def take(self, motion: MotionEstimate | None) -> Scan | None:
        """The newest scan whose pose is settled by `motion`, once. Older ones are dropped."""
        if motion is None or not self._waiting:
            self._waiting.clear()
            return None
        settled = max(motion.scan_stamp + _ROUNDING, motion.stamp - _PATIENCE)
        if not math.isfinite(motion.scan_stamp):  # this estimator hears no scans
            settled = math.inf
        ready = [scan for scan in self._waiting if scan.stamp <= settled]
        for scan in ready:
            self._waiting.remove(scan)
        return ready[-1] if ready else None
