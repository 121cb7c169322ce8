"""Tells safety (on the bus) and people (on `/diagnostics`) how a process's parts are doing."""

from __future__ import annotations

import logging
import math
import threading
import time
from typing import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from tenth_core import wiring
from tenth_core.part import Part
from tenth_core.signals import Health
from tenth_core.switchboard import HEALTH_PERIOD
from tenth_core.wiring import Report
from tenth_ros2 import conversions
from tenth_ros2.bus import Bus
from tenth_ros2.node import Node

_DIAGNOSTICS_PERIOD = 1.0  # s
_LOG_PERIOD = 2.0  # s between two warnings of one fault
_LONGEST_THOUGHT = 30.0  # s for which a slow part may be busy and still be counted alive
_MILD = ("waiting", "obstacle", "stop_latched")  # the car does as it should
_log = logging.getLogger(__name__)


class HealthReporter:
    def __init__(self, node: Node, bus: Bus, parts: Sequence[Part]) -> None:
        self._bus, self._parts, self._namespace = bus, parts, node.ros.get_namespace()
        self._diagnostics = node.publisher("/diagnostics", DiagnosticArray)
        self._last = [Report(part.name, Health(False)) for part in parts]
        self._sent_at = self._sent_on_wall = self._shown_at = -math.inf
        self._warned_at: dict[tuple[str, str], float] = {}
        self._closed = threading.Event()
        self._stand_in = threading.Thread(target=self._beat_while_busy, daemon=True)
        if any(part.slow for part in parts):
            self._stand_in.start()

    def due(self, now: float) -> list[Report]:
        """Call this at each turn. It gives the reports on a change, or when it is time."""
        reports, wall = [Report(p.name, p.health(now)) for p in self._parts], time.monotonic()
        changed = [new for new, old in zip(reports, self._last) if new[1][:2] != old[1][:2]]
        self._last = reports
        for part, (_, fault, detail) in changed:
            quiet = wall < self._warned_at.get((part, fault), -math.inf) + _LOG_PERIOD
            if fault and fault not in _MILD and not quiet:
                self._warned_at[part, fault] = wall
                _log.warning("%s: %s: %s", part, fault, detail)
        if changed or wall - self._shown_at > _DIAGNOSTICS_PERIOD:
            self._shown_at, head = wall, conversions.header(now, "")
            statuses = [self._status(*report) for report in reports]
            self._diagnostics.publish(DiagnosticArray(header=head, status=statuses))
        # A simulated clock may stand, or run faster than the wall's.
        if not changed and max(now - self._sent_at, wall - self._sent_on_wall) < HEALTH_PERIOD:
            return []
        self._sent_at, self._sent_on_wall = now, wall
        return reports

    def close(self) -> None:
        self._closed.set()
        if self._stand_in.is_alive():
            self._stand_in.join()

    def _beat_while_busy(self) -> None:
        while not self._closed.wait(0.5 * HEALTH_PERIOD):
            if 1.2 * HEALTH_PERIOD < time.monotonic() - self._sent_on_wall < _LONGEST_THOUGHT:
                self._bus.give_now(wiring.HEALTH, self._last)

    def _status(self, part: str, health: Health) -> DiagnosticStatus:
        level = DiagnosticStatus.OK
        if health.fault:
            level = DiagnosticStatus.WARN if health.fault in _MILD else DiagnosticStatus.ERROR
        return DiagnosticStatus(
            level=level,
            name=f"{self._namespace}/{part}".lstrip("/"),
            message=": ".join(filter(None, (health.fault, health.detail))),
            hardware_id=self._namespace,
            values=[
                KeyValue(key="ready", value=str(health.ready)),
                KeyValue(key="fault", value=health.fault),
            ],
        )
