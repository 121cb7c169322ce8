"""Keeps a hung or garbled sensor's messages from a part, as its node and the `Stack` do."""

from __future__ import annotations

from tenth_core.plausibility import SensorCheck
from tenth_core.scan import Scan
from tenth_core.signals import Odometry


class Sieve:
    def __init__(self) -> None:
        self._check = SensorCheck()

    def passes(self, message: Odometry | Scan) -> bool:
        """Give it every message, in order: each is held against those before."""
        if isinstance(message, Scan):
            return not self._check.scan(message)
        return not self._check.odometry(message)
