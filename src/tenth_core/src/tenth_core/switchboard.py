"""Carries signals between the parts of one process. Every host has one.

The first part in the list for which something waits is always the next to run, so the same input
gives the same answers in a race, a replay and a node.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from heapq import heappop, heappush
from typing import Any, Callable, Sequence

from tenth_core.parameters import describe
from tenth_core.part import Outputs, Part, Signal
from tenth_core.wiring import EVENT, HEALTH, SETTINGS, Report

Listener = Callable[[Any, float], object]  # hears a value and the time
HEALTH_PERIOD = 0.25  # s
_ERA = 2**48  # more values than are ever posted
_EARLY = 1e-6  # s by which a tick may come before its time, for the rounding of clocks


class Switchboard:
    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = {part.name: part for part in parts}
        self.latest: dict[str, Any] = {}  # each signal's last value
        # What a part gives on one of these goes to its function instead, which may `send` it later.
        self.diverted: dict[str, Listener] = {}
        self._takers: dict[str, list[tuple[int, Listener]]] = defaultdict(list)
        self._listeners: dict[str, list[Listener]] = defaultdict(list)
        self._exits: dict[str, list[Listener]] = defaultdict(list)
        self._taps: list[Callable[[Signal, Any, float], object]] = []
        self._waiting: list[tuple[int, Any, Any]] = []  # its turn, the part's method and the value
        self._latched: dict[Signal, Any] = {}  # those from outside
        self._posted, self._delivering = 0, False
        self._ticked = {part: -math.inf for part in parts if part.period is not None}
        self._reported_at, self._all_ready = -math.inf, False
        writers: dict[str, str] = {}
        ranks = itertools.count(step=_ERA)
        for part in parts:
            for signal in part.takes:
                self._takers[signal].append((next(ranks), part.receiver(signal)))
            for signal in set(part.gives) - {HEALTH, EVENT}:
                if writers.setdefault(signal, part.name) != part.name:
                    raise ValueError(f"{writers[signal]} and {part.name} both give {signal}")
        self._own = set(writers)

    def listen(self, signal: str, listener: Listener) -> None:
        """Hear each value of a signal, whoever sends it, before any part does."""
        self._listeners[signal].append(listener)

    def tap(self, listener: Callable[[Signal, Any, float], object]) -> None:
        """Hear every signal: its name, its value and the time."""
        self._taps.append(listener)

    def export(self, signal: str, listener: Listener) -> None:
        """Hear each value that one of these parts gives."""
        self._exits[signal].append(listener)

    @property
    def settings(self) -> dict[str, Any]:
        """Each setting of these parts by its dotted name, as it is now."""
        return {
            each.name: each.value
            for part in self.parts.values()
            for section in part.settings
            for each in describe(part.setup.settings[section], f"{section}.")
        }

    def start(self, now: float) -> None:
        self._give([(SETTINGS, self.settings)], now)
        for part in self.parts.values():
            self._give(part.start(now), now)
        self._deliver(now)

    def send(self, signal: Signal, value: Any, now: float) -> None:
        """Deliver a value from outside, and all that the parts give in answer."""
        if signal.latched and signal not in self._own:
            self._latched[signal] = value
        self._post(signal, value, now)
        self._deliver(now)

    def tick(self, now: float) -> None:
        for part, ticked in self._ticked.items():
            if not 0.0 <= now - ticked < (part.period or 0.0) - _EARLY:
                self._ticked[part] = now
                self._give(part.tick(now), now)
                if self._waiting:
                    self._deliver(now)

    def report_health(self, now: float) -> None:
        """Send each part's health, if that is due. It always is while one is not ready."""
        if self._all_ready and 0.0 <= now - self._reported_at < HEALTH_PERIOD:
            return
        reports = [Report(name, part.health(now)) for name, part in self.parts.items()]
        self._reported_at, self._all_ready = now, all(each.health.ready for each in reports)
        for report in reports:
            self._post(HEALTH, report, now)
        self._deliver(now)

    def configure(self, section: str, gains: Any, now: float) -> None:
        for part in self.parts.values():
            part.setup.settings[section] = gains
        self._give([(SETTINGS, self.settings)], now)
        for part in self.parts.values():
            if section in part.settings:
                self._give(part.configure(section, gains) or (), now)
        self._deliver(now)

    def reset(self, now: float) -> None:
        """Begin again, with the settings as they are now and the latched signals from outside."""
        self._waiting.clear()
        self.latest.clear()
        self._all_ready = False
        for part in self.parts.values():
            part.reset()
        for signal, value in self._latched.items():
            self._post(signal, value, now)
        self.start(now)

    def close(self) -> None:
        for part in self.parts.values():
            part.close()

    def _give(self, outputs: Outputs, now: float) -> None:
        for signal, value in outputs:
            if value is None:
                continue
            if signal in self.diverted:
                self.diverted[signal](value, now)
                continue
            for listener in self._exits[signal]:
                listener(value, now)
            self._post(signal, value, now)

    def _post(self, signal: Signal, value: Any, now: float) -> None:
        self.latest[signal] = value
        for listener in self._listeners[signal]:
            listener(value, now)
        for tap in self._taps:
            tap(signal, value, now)
        posted = self._posted = self._posted + 1
        for rank, method in self._takers[signal]:
            heappush(self._waiting, (rank + posted, method, value))

    def _deliver(self, now: float) -> None:
        if self._delivering:
            return
        self._delivering, waiting = True, self._waiting
        try:
            while waiting:
                _, method, value = heappop(waiting)
                if outputs := method(value, now):
                    self._give(outputs, now)
        finally:
            self._delivering = False
