"""Publishes the parts' views for rviz, each only while somebody watches it."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from functools import partial
from typing import Any, Callable, Sequence

import numpy as np
import rospy
from geometry_msgs.msg import Point, PoseArray, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tenth_core import marks
from tenth_core.errors import JobError
from tenth_core.geometry import Pose
from tenth_core.marks import Mark, PlacedGrid, Poses
from tenth_core.part import Part
from tenth_core.zones import Zones
from tenth_ros import conversions
from tenth_ros.node import Node, publisher

_PERIOD = 0.1  # s
_LIFETIME = 0.3  # s; markers must not outlive what they show
_SHARE = 0.05  # of the node's time that one view may take, so that a slow one is drawn seldom
_KINDS: dict[type, Any] = {Mark: MarkerArray, Poses: PoseArray, PlacedGrid: conversions.GridMessage}
_TYPES = {marks.POINTS: Marker.POINTS, marks.SEGMENTS: Marker.LINE_LIST}


class Views:
    def __init__(self, node: Node, parts: Sequence[Part]) -> None:
        self._node = node
        self._due: dict[Any, float] = {}
        views = [
            (publisher(topic, _KINDS[kind], kind is PlacedGrid), partial(_look, part, topic))
            for part in parts
            for topic, (kind, _) in part.views().items()
        ]
        if views:
            node.every(_PERIOD, lambda: self._show(views))

    def _show(self, views: Sequence[tuple[Any, Callable[[], Any]]]) -> None:
        for out, look in views:
            if out.get_num_connections() and time.monotonic() >= self._due.get(out, -math.inf):
                began = time.thread_time()
                with suppress(JobError):  # there is nothing to show yet
                    if message := _message(look(), self._node.now()):
                        out.publish(message)
                self._due[out] = time.monotonic() + (time.thread_time() - began) / _SHARE


def zone_markers(zones: Zones, frame: str) -> Any:
    """Each zone's outline and label, which last until they are replaced."""
    markers = [Marker(action=Marker.DELETEALL)]
    for number, zone in enumerate(zones.zones):
        for mark in marks.of_zone(zone, frame):
            markers.append(_marker(mark))
            markers[-1].id, markers[-1].lifetime = number, rospy.Duration()
    return MarkerArray(markers)


def _look(part: Part, topic: str) -> Any:
    return part.views()[topic][1]()


def _message(view: Any, now: float) -> Any:
    if isinstance(view, PlacedGrid):
        return view.grid and conversions.grid_message(view.grid, now, view.frame)
    if isinstance(view, Poses):
        poses = [conversions.pose_message(Pose(*row)) for row in view.poses.tolist()]
        return PoseArray(conversions.header(now, view.frame), poses)
    markers = [_marker(mark) for mark in view or () if len(mark.points)]
    return markers and MarkerArray(markers)


def _marker(mark: Mark) -> Any:
    points = [Point(x, y, 0.05) for x, y in np.asarray(mark.points, float).tolist()]
    colours = [ColorRGBA(*each, 1.0) for each in np.reshape(mark.colour, (-1, 3)).tolist()]
    marker = Marker(
        header=conversions.header(0.0, mark.frame),
        ns=mark.name,
        pose=conversions.pose_message(Pose()),
        color=colours[0],
        lifetime=rospy.Duration.from_sec(_LIFETIME),
        frame_locked=True,
    )
    if mark.kind == marks.TEXT:
        marker.type, marker.text, marker.scale.z = Marker.TEXT_VIEW_FACING, mark.text, mark.size
        marker.pose.position = Point(points[0].x, points[0].y, 0.6)
    else:
        marker.type, marker.points = _TYPES[mark.kind], points
        marker.scale = Vector3(mark.size, mark.size * (mark.kind == marks.POINTS), 0.0)
        marker.colors = colours if len(colours) > 1 else []
    return marker
