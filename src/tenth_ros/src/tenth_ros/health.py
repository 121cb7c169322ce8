"""Tells safety (on `health`) and people (on `/diagnostics`) how a part is doing."""

from __future__ import annotations

import math
import threading
import time
from contextlib import suppress
from typing import Callable

import rospy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from tenth_core.signals import Health
from tenth_ros import msg

HEARTBEAT = 0.25  # s of wall time
_DIAGNOSTICS_PERIOD = 1.0
_MILD = ("waiting", "obstacle", "stop_latched", "setting_refused")  # the car does as it should
_REFUSAL_SHOWN = 3.0  # s


def beat(callback: Callable[[], object]) -> None:
    """Call `callback` at the heartbeat's rate in wall time, since the clock may not run."""

    def keep_calling() -> None:
        while not rospy.is_shutdown():
            with suppress(rospy.ROSException):  # the topic closes as the node ends
                callback()
            time.sleep(HEARTBEAT)

    threading.Thread(target=keep_calling, daemon=True).start()


class HealthReporter:
    def __init__(self, part: str, name: str = "") -> None:
        """On `/diagnostics` it goes by `name` in the node's namespace, or else as the node."""
        self._name = (rospy.get_namespace() + name if name else rospy.get_name()).lstrip("/")
        self._part, self._last = part, Health(False)
        self._sent_at = self._shown_at = -math.inf
        self._refusal = (-math.inf, "")
        self._health = rospy.Publisher("health", msg.Health, queue_size=50, latch=True)
        self._diagnostics = rospy.Publisher("/diagnostics", DiagnosticArray, queue_size=10)

    def refuse(self, reason: str) -> None:
        """Show for a while that a live setting was not taken."""
        rospy.logerr("%s: %s", rospy.get_name(), reason)
        self._refusal = (time.monotonic(), reason)

    def repeat(self) -> None:
        self._health.publish(msg.Health(self._part, *self._last))

    def update(self, health: Health) -> bool:
        """Call this often. It publishes on a change, or when it is time, and says if it did."""
        now = time.monotonic()
        if now - self._refusal[0] < _REFUSAL_SHOWN and not health.fault:
            health = Health(health.ready, "setting_refused", self._refusal[1])
        changed = health[:2] != self._last[:2]
        self._last = health
        if changed or now - self._sent_at > 0.9 * HEARTBEAT:
            self._sent_at = now
            self._health.publish(msg.Health(self._part, *health))
        if changed or now - self._shown_at > _DIAGNOSTICS_PERIOD:
            self._shown_at = now
            self._show(health)
        if changed and health.fault and health.fault not in _MILD:
            rospy.logwarn_throttle_identical(2.0, f"{self._part}: {health.fault}: {health.detail}")
        return self._sent_at == now

    def _show(self, health: Health) -> None:
        level = DiagnosticStatus.OK
        if health.fault:
            level = DiagnosticStatus.WARN if health.fault in _MILD else DiagnosticStatus.ERROR
        status = DiagnosticStatus(
            level=level,
            name=self._name,
            message=": ".join(filter(None, (health.fault, health.detail))),
            hardware_id=rospy.get_namespace(),
            values=[KeyValue("ready", str(health.ready)), KeyValue("fault", health.fault)],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = rospy.get_rostime()
        self._diagnostics.publish(array)
