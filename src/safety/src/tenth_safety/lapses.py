"""Tells signals that keep going stale, as on an overloaded computer, from an outage or a hiccup.

Such a car is short of time: it drives slowly, and allows its signals to be older. If they go stale
even then, it stands.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from functools import lru_cache

from tenth_core.signals import SHORT_OF_TIME, Health
from tenth_safety.gains import SafetyGains

SLOWED = Health(True, SHORT_OF_TIME, "the computer is overloaded, so the car goes slowly")
_TOO_MANY, _WITHIN = 4, 2.0  # lapses, and s
_SAME_LAPSE = 0.15  # s; after one gap, each signal down the chain goes stale in its turn
_STEADY = 2.0  # s with nothing stale, after which the signals are believed again
_RECOVERED = 5.0  # s the same, after which the car has time again; twice as long at each relapse
_PATIENCE = 0.15  # s by which each signal may then be older


def is_lapse(fault: Health | None) -> bool:
    return fault is not None and fault.fault.endswith(("_stale", "_late"))


@lru_cache(maxsize=1)
def patient(gains: SafetyGains) -> SafetyGains:
    """For a car that is short of time."""
    names = ("sensor_latency", "odometry_timeout", "command_timeout", "reaction_time")
    longer = {name: getattr(gains, name) + _PATIENCE for name in names}
    return replace(gains, **longer)  # type: ignore[arg-type]


class Lapses:
    """Whether they are frequent, with a memory of `lasting` seconds."""

    def __init__(self, lasting: float) -> None:
        self._began = deque([-math.inf] * _TOO_MANY, maxlen=_TOO_MANY)
        self.lasting, self._stale, self._stale_at = lasting, False, -math.inf
        self.frequent = ""  # the fault that keeps coming back

    def note(self, now: float, fault: Health | None) -> None:
        was_stale, self._stale = self._stale, is_lapse(fault)
        if fault and self._stale:
            self._stale_at = now
            if not was_stale and now - self._began[-1] > _SAME_LAPSE:
                self._began.append(now)
                if now - self._began[0] < _WITHIN:
                    self.frequent = fault.fault
        elif now - self._stale_at > self.lasting:
            self.frequent = ""


class Overload:
    def __init__(self) -> None:
        self._slight, self._grave = Lapses(_RECOVERED), Lapses(_STEADY)

    @property
    def short_of_time(self) -> bool:
        return bool(self._slight.frequent)

    def check(self, now: float, strict: Health | None, fault: Health | None) -> Health | None:
        """Take the fault of the moment, and what patience leaves of it. Give one that lasts."""
        self._grave.note(now, fault)
        was_short = self.short_of_time
        self._slight.note(now, strict)
        if was_short and not self.short_of_time:
            self._slight.lasting *= 2.0
        if name := self._grave.frequent:
            detail = f"{name} keeps coming back; is the computer overloaded?"
            return Health(True, "signals_unsteady", detail)
        return None
