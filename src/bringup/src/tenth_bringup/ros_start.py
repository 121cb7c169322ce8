"""What the first node of a launch tells all the others, latched. Only nodes import this."""

from __future__ import annotations

import json
import time
from dataclasses import asdict, fields, replace
from typing import Any

import rospy
from std_msgs.msg import String

from tenth.course import Request
from tenth.settings import Settings
from tenth_core.layout import Layout
from tenth_core.parameters import truth
from tenth_core.transform_tree import mounted
from tenth_ros import msg
from tenth_ros.arguments import argument, launch_folder, positive, words
from tenth_ros.node import publish_mounts, publisher
from tenth_ros.transforms import Transforms

_LISTENING = 1.0  # s for others' transforms to come


def read_request() -> Request:
    given: dict[str, Any] = {field.name: argument(field.name) for field in fields(Request)}
    request = Request(**{**given, "set": words("set"), "folder": launch_folder()})
    return no_faster_than(positive("speed"), request) if argument("speed") else request


def no_faster_than(speed: float, request: Request) -> Request:
    """The pace is a share of the car's own top speed, and must not be taken of `speed` as well."""
    settings = request.settings()
    most = min(speed, settings.safety.pace * settings.car.limits.top_speed)
    return replace(request, set=(*request.set, f"car.limits.top_speed={most}", "safety.pace=1"))


def is_real() -> bool:
    """Whether the base is a real one, with its own joystick and perhaps its own transforms."""
    return not truth(argument("simulated", "false"), "simulated")


class Mounts:
    """Make it early: it listens to tf while the course is being read."""

    def __init__(self) -> None:
        self._transforms = Transforms() if is_real() else None
        self._until = time.monotonic() + _LISTENING

    def applied_to(self, settings: Settings) -> Settings:
        """The lidars as tf has them. Those that it lacks are published from the car file."""
        car, lacking = settings.car, None
        if self._transforms:
            time.sleep(max(self._until - time.monotonic(), 0.0))
            car, lacking = mounted(car, self._transforms.find)
            self._transforms.close()
        publish_mounts(car, rospy.get_time(), lacking)
        return replace(settings, car=car)


def announce(settings: Settings, layout: Layout, **more: Any) -> None:
    publisher("settings", String, latch=True).publish(json.dumps({**asdict(settings), **more}))
    publisher("layout", msg.Packed, latch=True).publish(*layout.packed())
