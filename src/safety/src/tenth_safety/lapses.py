"""Tells signals that keep going stale, as on an overloaded computer, from an outage or a hiccup."""

from __future__ import annotations

import math
from collections import deque

from tenth_core.signals import Health

_TOO_MANY, _WITHIN = 4, 2.0  # lapses, and s
_SAME_LAPSE = 0.15  # s; after one gap, each signal down the chain goes stale in its turn
_STEADY = 2.0  # s with nothing stale, after which the signals are believed again


class Lapses:
    def __init__(self) -> None:
        self._began = deque([-math.inf] * _TOO_MANY, maxlen=_TOO_MANY)
        self._stale, self._stale_at = False, -math.inf
        self._unsteady: Health | None = None

    def check(self, now: float, fault: Health | None) -> Health | None:
        """Take in the fault of the moment. Gives a lasting one while the signals are unsteady."""
        was_stale, name = self._stale, fault.fault if fault else ""
        self._stale = name.endswith(("_stale", "_late"))
        if self._stale:
            self._stale_at = now
            if not was_stale and now - self._began[-1] > _SAME_LAPSE:
                self._began.append(now)
                if now - self._began[0] < _WITHIN:
                    detail = f"{name} keeps coming back; is the computer overloaded?"
                    self._unsteady = Health(True, "signals_unsteady", detail)
        elif now - self._stale_at > _STEADY:
            self._unsteady = None
        return self._unsteady
