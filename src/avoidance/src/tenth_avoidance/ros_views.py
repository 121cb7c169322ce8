"""What the avoidance nodes publish for people and for other parts. Only nodes import this."""

from __future__ import annotations

import math
from typing import Any, Iterable, Iterator

import numpy as np
import rospy
from avoidance.msg import Status
from geometry_msgs.msg import Point, Point32, Vector3
from sensor_msgs.msg import PointCloud
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tenth_avoidance import states
from tenth_avoidance.gap import Gap
from tenth_avoidance.switcher import Switcher
from tenth_avoidance.velocity_obstacles import Window
from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_ros import conversions
from tenth_ros.node import publisher

_MARKER_PERIOD = 0.1  # s
_CLOUD_PERIOD = 0.4  # s
_LIFETIME = 0.3  # s; markers must not outlive what they show
_WHITE, _ORANGE, _BLUE, _GREEN = (1.0, 1.0, 1.0), (1.0, 0.5, 0.0), (0.3, 0.6, 1.0), (0.1, 0.9, 0.2)


class SwitcherView:
    def __init__(self, car: Car) -> None:
        self._car = car
        self._status = publisher("switcher/state", Status, latch=True, queue=10)
        self._markers = publisher("switcher/markers", MarkerArray)
        self._velocities = publisher("available_velocities", MarkerArray)
        self._obstacles = publisher("remembered_obstacles", PointCloud, latch=True)
        self._told: states.Status | None = None
        self._drawn_at = self._cloud_at = -math.inf

    def show(self, switcher: Switcher, now: float) -> None:
        frames, status = self._car.frames, switcher.status
        changed = status is not self._told
        # A route planner that hears of a shut way must already know what shuts it.
        if abs(now - self._cloud_at) >= _CLOUD_PERIOD or (changed and status.state == states.SHUT):
            self._cloud_at = now
            points = [Point32(x, y, 0.0) for x, y in switcher.obstacles.tolist()]
            self._obstacles.publish(conversions.header(now, frames.map), points, [])
        if changed:
            self._told = status
            self._status.publish(conversions.header(now, ""), status.state, status.reason)
            rospy.loginfo("%s: %s", status.state, status.reason)
        if abs(now - self._drawn_at) < _MARKER_PERIOD:
            return
        self._drawn_at = now
        if self._markers.get_num_connections():
            self._markers.publish(list(self._markers_of(switcher)))
        if self._velocities.get_num_connections() and (window := switcher.available_velocities):
            self._velocities.publish(list(_window_markers(window, self._car)))

    def _markers_of(self, switcher: Switcher) -> Iterator[Any]:
        frames, state, navigator = self._car.frames, switcher.status.state, switcher.navigator
        label = _marker(frames.base, "state", Marker.TEXT_VIEW_FACING, 0.25, _WHITE, ())
        label.text, label.pose.position.y, label.pose.position.z = state, 0.7, 0.6
        yield label
        if points := switcher.obstacles.tolist():
            yield _marker(frames.map, "obstacles", Marker.POINTS, 0.06, _ORANGE, points)
        if state == states.DETOUR and navigator.planner.answer == "rrt":
            ends = navigator.planner.rrt.tree.reshape(-1, 2).tolist()
            yield _marker(frames.map, "rrt", Marker.LINE_LIST, 0.01, _BLUE, ends)
        if state == states.GAP and navigator.reactor.gap:
            yield gap_marker(navigator.reactor.gap, frames.base)


def gap_marker(gap: Gap, frame: str) -> Any:
    """The gap's two sides, and the longer line of the aim between them."""
    ends = []
    for bearing, share in ((gap.right, 0.7), (gap.aim, 1.0), (gap.left, 0.7)):
        length = share * gap.depth
        ends += [(0.0, 0.0), (length * math.cos(bearing), length * math.sin(bearing))]
    return _marker(frame, "gap", Marker.LINE_LIST, 0.03, _GREEN, ends)


def _window_markers(window: Window, car: Car) -> Iterator[Any]:
    """Each actuation as the front wheels' velocity, from red for unsafe to green; and the best."""
    speeds, steers = np.meshgrid(window.speeds, window.steers, indexing="ij")
    tips = np.stack([speeds * np.cos(steers), speeds * np.sin(steers)], axis=-1).reshape(-1, 2)
    dots = _marker(car.frames.base, "window", Marker.POINTS, 0.05, _WHITE, tips.tolist())
    safety = np.where(np.isfinite(window.fitness), window.safety, 0.0)
    dots.colors = [ColorRGBA(1.0 - each, each, 0.0, 1.0) for each in safety.ravel().tolist()]
    yield dots
    best = [(0.0, 0.0), tips[window.fitness.argmax()].tolist()]
    yield _marker(car.frames.base, "best", Marker.LINE_LIST, 0.03, _BLUE, best)


def _marker(
    frame: str, name: str, kind: int, size: float, colour: tuple[float, ...], points: Iterable[Any]
) -> Any:
    flat = kind != Marker.TEXT_VIEW_FACING
    return Marker(
        header=conversions.header(0.0, frame),
        ns=name,
        type=kind,
        pose=conversions.pose_message(Pose()),
        scale=Vector3(size * flat, size * (kind == Marker.POINTS), size * (not flat)),
        color=ColorRGBA(*colour, 1.0),
        lifetime=rospy.Duration.from_sec(_LIFETIME),
        frame_locked=True,
        points=[Point(x, y, 0.05) for x, y in points],
    )
