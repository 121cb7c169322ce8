"""How health, events, settings and zones travel under ROS 1."""

from __future__ import annotations

import json
import threading
from typing import TYPE_CHECKING, Any, Callable, Sequence

import rospy
from roslib.message import get_message_class
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.files.zones import zones_content, zones_from
from tenth_core.part import Part, Signal
from tenth_core.signals import Health
from tenth_ros import conversions, msg
from tenth_ros.node import publisher
from tenth_ros.topics import QUEUE, Internal, Topic, Writer
from tenth_ros.views import zone_markers

if TYPE_CHECKING:
    from tenth_ros.host import PartsNode


class _Health(Internal):
    """The node's reporters write it."""

    def value(self, message: Any) -> Any:
        mine = message.part in self.node.board.parts
        return None if mine else wiring.Report(message.part, _health_from(message))

    def read(self, warm: threading.Event) -> None:
        self.listen(self.name, msg.Health, self.value, warm.wait)


def _health_from(message: Any) -> Health:
    return Health(message.ready, message.fault, message.detail)


class _Event(_Health):
    """The switcher's and the navigator's also have topics of their own."""

    def writer(self, parts: Sequence[Part]) -> Writer:
        out, own = publisher(self.name, msg.Health, True, QUEUE), {}
        for part in parts:
            if part.name == "switcher":
                kind = get_message_class("avoidance/Status")
                own[part.name] = publisher("switcher/state", kind, True, QUEUE)
            elif part.name == "navigator":
                own[part.name] = publisher("route/status", String, True, QUEUE)

        def write(event: wiring.Report, now: float) -> None:
            _, state, reason = event.health
            out.publish(event.part, *event.health)
            rospy.loginfo("%s: %s: %s", event.part, state, reason)
            if event.part == "switcher":
                own[event.part].publish(conversions.header(now, ""), state, reason)
            elif event.part == "navigator":
                own[event.part].publish(f"{state}: {reason}")

        return write


class _Settings(Topic):
    kind = String

    def __init__(self, signal: Signal, node: PartsNode) -> None:
        super().__init__(signal, node)
        self.queue = QUEUE  # each node writes its own

    def message(self, value: Any, now: float) -> Any:
        return String(json.dumps(value))

    def value(self, message: Any) -> Any:
        try:
            return dict(json.loads(message.data))
        except (ValueError, TypeError) as error:
            raise InputError(f"it is not a JSON object: {error}") from None


class _Zones(_Settings):
    def value(self, message: Any) -> Any:
        return zones_from(super().value(message))

    def writer(self, parts: Sequence[Part]) -> Writer:
        out, markers = super().writer(parts), publisher("zones/markers", MarkerArray, latch=True)

        def write(zones: Any, now: float) -> None:
            out(zones_content(zones), now)
            markers.publish(zone_markers(zones, self.frames.map))

        return write


STATUS_TOPICS: dict[str, Callable[[Signal, Any], Topic]] = {
    wiring.EVENT: _Event,
    wiring.HEALTH: _Health,
    wiring.SETTINGS: _Settings,
    wiring.ZONES: _Zones,
}
