"""Names the first reason, if there is one, why the car cannot be trusted to drive."""

from __future__ import annotations

import math
from typing import Sequence

from tenth_core.car import Car
from tenth_core.plausibility import FROZEN, FUTURE, INVALID
from tenth_core.signals import CarState, Health
from tenth_safety.gains import SafetyGains

_AFTER_A_JUMP = 2.5  # s of braking, which is enough to stop
_FLAWS = {
    INVALID: "its messages hold no usable numbers",
    FROZEN: "it repeats one message while the car moves",
}


class Watchdog:
    def __init__(self, car: Car, required: Sequence[str]) -> None:
        self.released = False  # whether every required part has been ready at once
        self._scan_period = 1.0 / car.lidar.rate
        self._parts = {name: (Health(False), -math.inf) for name in required}
        self._good = dict.fromkeys(("scan", "odometry", "pose", "fix"), -math.inf)
        self._flaws = dict.fromkeys(self._good, "")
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
        if not self.released:
            waiting = [name for name, (health, _) in self._parts.items() if not health.ready]
            waiting += [name for name in ("scan", "odometry") if math.isinf(self._good[name])]
            if waiting:
                return Health(False, "waiting", f"for {', '.join(waiting)}")
            self.released = True
        if now - self._clock_jumped_at < _AFTER_A_JUMP:
            return Health(True, "clock_jump", "the computer's clock has been set")
        scan_timeout = gains.sensor_latency + gains.missed_scans * self._scan_period
        fault = self._stale("scan", now, scan_timeout)
        fault = fault or self._stale("odometry", now, gains.odometry_timeout)
        if fault or not needs_pose:
            return fault
        fault = self._stale("pose", now, gains.odometry_timeout + self._scan_period)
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
