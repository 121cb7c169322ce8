"""Names the first reason, if there is one, why the car cannot be trusted to drive."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import Sequence

from tenth_core.car import Car
from tenth_core.plausibility import FROZEN, FUTURE, INVALID
from tenth_core.signals import CarState, Health
from tenth_safety.gains import SafetyGains

_AFTER_A_JUMP = 2.5  # s of braking, which is enough to stop
_AGES_KEPT = 1000  # many, so that a fault of some seconds does not become the rule
_MOST_PATIENCE = 0.3  # s
_FLAWS = {
    INVALID: "its messages hold no usable numbers",
    FROZEN: "it repeats one message while the car moves",
}


class _Cadence:
    """How old a sensor's newest message usually gets. Some send at 10 Hz, and late at that."""

    def __init__(self) -> None:
        self._ages: deque[float] = deque(maxlen=_AGES_KEPT)
        self._stamp, self._usual, self._count = -math.inf, math.inf, 0

    def watch(self, stamp: float, now: float) -> None:
        if stamp != self._stamp and math.isfinite(self._stamp):
            self._ages.append(now - self._stamp)
            self._count += 1
            if 3 <= self._count <= 20 or self._count % 50 == 0:
                self._usual = statistics.median(self._ages)
        self._stamp = stamp

    def timeout(self, least: float) -> float:
        return max(least, min(1.5 * self._usual, _MOST_PATIENCE))


class Watchdog:
    def __init__(self, car: Car, required: Sequence[str]) -> None:
        self.released = False  # whether every required part has been ready at once
        self._scan_period = 1.0 / car.lidar.rate
        self._parts = {name: (Health(False), -math.inf) for name in required}
        self._good = dict.fromkeys(("scan", "odometry", "pose", "fix"), -math.inf)
        self._flaws = dict.fromkeys(self._good, "")
        self._cadences = {"scan": _Cadence(), "odometry": _Cadence()}
        self._clock_jumped_at = -math.inf
        self._sure = True

    @property
    def has_heard_pose(self) -> bool:
        return math.isfinite(self._good["pose"])

    def on_health(self, name: str, health: Health, now: float) -> None:
        if name in self._parts:
            self._parts[name] = (health, now)

    def on_signal(self, name: str, stamp: float, flaw: str) -> None:
        """Note a message of `scan`, `odometry` or `pose`. One with a flaw does not count."""
        self._flaws[name] = flaw
        if not flaw:
            self._good[name] = stamp

    def on_clock_jump(self, now: float) -> None:
        if self.released:
            self._clock_jumped_at = now

    def on_state(self, state: CarState) -> None:
        self.on_signal("pose", state.stamp, "" if state.finite else INVALID)
        if state.finite:
            self._good["fix"], self._sure = state.fix_stamp, state.sure

    def check(self, now: float, gains: SafetyGains, needs_pose: bool) -> Health | None:
        """The fault, or None. Teleop needs no pose, so that a person can fetch a lost car."""
        for name, cadence in self._cadences.items():
            cadence.watch(self._good[name], now)
        if not self.released:
            waiting = [
                name if health.fault in ("", "waiting") else f"{name} ({health.detail})"
                for name, (health, _) in self._parts.items()
                if not health.ready
            ]
            waiting += [name for name in ("scan", "odometry") if math.isinf(self._good[name])]
            if waiting:
                return Health(False, "waiting", f"for {', '.join(waiting)}")
            self.released = True
        if now - self._clock_jumped_at < _AFTER_A_JUMP:
            return Health(True, "clock_jump", "the computer's clock has been set")
        scan_timeout = gains.sensor_latency + gains.missed_scans * self._scan_period
        scan_timeout = self._cadences["scan"].timeout(scan_timeout)
        odometry_timeout = self._cadences["odometry"].timeout(gains.odometry_timeout)
        fault = self._stale("scan", now, scan_timeout)
        fault = fault or self._stale("odometry", now, odometry_timeout)
        if fault or not needs_pose:
            return fault
        fault = self._stale("pose", now, odometry_timeout + self._scan_period)
        if fault is None and now - self._good["fix"] > scan_timeout + 2.0 * self._scan_period:
            fault = Health(True, "pose_stale", "localization is not using the scans")
        if fault is None and not self._sure:
            fault = Health(True, "pose_unsure", "the scans do not fit the map at this pose")
        return fault or self._missing_part(now, gains.node_timeout)

    def _stale(self, name: str, now: float, timeout: float) -> Health | None:
        age = now - self._good[name]
        if age < -FUTURE:
            return Health(True, f"{name}_clock", f"its stamps are {-age:.1f} s ahead of our clock")
        if age <= timeout:
            return None
        if flaw := self._flaws[name]:
            return Health(True, f"{name}_{flaw}", _FLAWS[flaw])
        return Health(True, f"{name}_stale", f"nothing newer than {timeout:.2f} s")

    def _missing_part(self, now: float, timeout: float) -> Health | None:
        for name, (health, heard_at) in self._parts.items():
            if now - heard_at > timeout:
                return Health(True, "node_silent", name)
            if not health.ready:
                return Health(True, "node_not_ready", name)
        return None
