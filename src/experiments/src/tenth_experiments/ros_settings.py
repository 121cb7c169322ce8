"""Asks a running car's nodes for their settings as they are now."""

from __future__ import annotations

import json
import time
from dataclasses import fields
from typing import Any, Iterator, Mapping

import rospy
from std_msgs.msg import String

from tenth.course import Request
from tenth.settings import Settings
from tenth_bases.doctor.ros_probe import find_master
from tenth_core import wiring
from tenth_core.errors import JobError

_PATIENCE = 15.0  # s


def running_settings() -> tuple[dict[str, Any], Request]:
    """Every setting by its dotted name, and the launch's arguments."""
    publishers = dict(find_master().getSystemState()[0])
    rospy.init_node("gains", argv=[], anonymous=True, disable_signals=True, disable_rosout=True)
    if rospy.resolve_name("settings") not in publishers:
        raise JobError(f"no car is running: nothing publishes {rospy.resolve_name('settings')}")
    started = _from_each("settings", publishers)[0]
    values = dict(_flattened({each.name: started[each.name] for each in fields(Settings)}))
    first = dict(values)
    for live in _from_each(wiring.SETTINGS, publishers):
        values.update((name, value) for name, value in live.items() if value != first.get(name))
    return values, Request(**started.get("request", {}))


def _from_each(topic: str, publishers: Mapping[str, list[str]]) -> list[dict[str, Any]]:
    """The latched message of every node that has one. A node's silence would lose its changes."""
    heard: dict[str, str] = {}
    nodes, deadline = (
        set(publishers.get(rospy.resolve_name(topic), ())),
        time.monotonic() + _PATIENCE,
    )
    rospy.Subscriber(
        topic, String, lambda m: heard.update({m._connection_header["callerid"]: m.data})
    )
    while silent := nodes.difference(heard.copy()):
        if time.monotonic() > deadline:
            raise JobError(
                f"{', '.join(sorted(silent))} sent nothing on {topic} in {_PATIENCE:.0f} s: wait "
                "until the car is ready, or run rosnode cleanup if such a node is gone"
            )
        time.sleep(0.05)
    return [json.loads(text) for text in heard.copy().values()]


def _flattened(sections: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in sections.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
