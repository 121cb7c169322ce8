"""Publishes the parts' views for rviz, each only while somebody watches it."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from functools import partial
from typing import Any, Callable, Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, PoseArray, Vector3
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tenth_core import marks
from tenth_core.errors import JobError
from tenth_core.geometry import Pose
from tenth_core.marks import Mark, PlacedGrid, Poses
from tenth_core.part import Part
from tenth_core.surroundings import TrackedObject
from tenth_core.zones import Zones
from tenth_ros2 import conversions
from tenth_ros2.node import Node, latched

_PERIOD = 0.1  # s
_LIFETIME = 300_000_000  # ns; markers must not outlive what they show
_SHARE = 0.05  # of the process's time that one view may take, so that a slow one is drawn seldom
_MOST_POSES = 200  # each is four Python objects, made between two scans
_KINDS: dict[type, Any] = {Mark: MarkerArray, Poses: PoseArray, PlacedGrid: OccupancyGrid}
_TYPES = {marks.POINTS: Marker.POINTS, marks.SEGMENTS: Marker.LINE_LIST}


class Watched:
    """A topic whose messages are made only for a reader, and in at most `share` of the time."""

    def __init__(self, publisher: Any, share: float = _SHARE) -> None:
        self._publisher, self._share, self._due = publisher, share, -math.inf

    def offer(self, make: Callable[[], Any]) -> None:
        if time.monotonic() >= self._due and self._publisher.get_subscription_count():
            began = time.thread_time()
            with suppress(JobError):  # there is nothing to show yet
                if message := make():
                    self._publisher.publish(message)
            self._due = time.monotonic() + (time.thread_time() - began) * (1.0 / self._share - 1.0)


class Views:
    def __init__(self, node: Node, parts: Sequence[Part]) -> None:
        self._shown_at = -math.inf
        self._views = [
            (Watched(node.publisher(topic, _KINDS[kind], _quality(kind))), part, topic)
            for part in parts
            for topic, (kind, _) in part.views().items()
        ]

    def show(self, now: float) -> None:
        if time.monotonic() >= self._shown_at + _PERIOD:
            self._shown_at = time.monotonic()
            for out, part, topic in self._views:
                out.offer(partial(_message, part, topic, now))


def zone_markers(zones: Zones, frame: str) -> Any:
    """Each zone's outline and label, which last until they are replaced."""
    markers = [Marker(action=Marker.DELETEALL)]
    for number, zone in enumerate(zones.zones):
        for mark in marks.of_zone(zone, frame):
            markers.append(_marker(mark))
            markers[-1].id, markers[-1].lifetime = number, Duration()
    return MarkerArray(markers=markers)


def object_markers(objects: Sequence[TrackedObject], frame: str) -> Any:
    """Each object's circle, and a line to where it will be in a second."""
    angles = np.roll(np.linspace(0.0, math.tau, 8, endpoint=False).repeat(2), -1)
    ring, markers = np.column_stack([np.cos(angles), np.sin(angles)]), []
    for each in objects:
        points = np.vstack([each.radius * ring, (0.0, 0.0), (each.vx, each.vy)])
        points += (each.x, each.y)
        colour = marks.ORANGE if each.moving else marks.BLUE
        markers.append(_marker(Mark("objects", marks.SEGMENTS, frame, points, 0.03, colour)))
        markers[-1].id = int(each.id)
    return MarkerArray(markers=markers)


def _quality(kind: type) -> Any:
    return latched() if kind is PlacedGrid else None  # as rviz asks of a map


def _message(part: Part, topic: str, now: float) -> Any:
    view = part.views()[topic][1]()
    if isinstance(view, PlacedGrid):
        return view.grid and conversions.grid_message(view.grid, now, view.frame)
    if isinstance(view, Poses):
        rows = view.poses[:: 1 + len(view.poses) // (_MOST_POSES + 1)].tolist()
        poses = [conversions.pose_message(Pose(*row)) for row in rows]
        return PoseArray(header=conversions.header(now, view.frame), poses=poses)
    markers = [_marker(mark) for mark in view or () if len(mark.points)]
    return markers and MarkerArray(markers=markers)


def _marker(mark: Mark) -> Any:
    points = [Point(x=x, y=y, z=0.05) for x, y in np.asarray(mark.points, float).tolist()]
    shades = np.asarray(mark.colour, float).reshape(-1, 3).tolist()
    colours, size = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in shades], float(mark.size)
    marker = Marker(
        header=conversions.header(0.0, mark.frame),
        ns=mark.name,
        color=colours[0],
        lifetime=Duration(nanosec=_LIFETIME),
        frame_locked=True,
    )
    if mark.kind == marks.TEXT:
        marker.type, marker.text, marker.scale.z = Marker.TEXT_VIEW_FACING, mark.text, size
        marker.pose.position = Point(x=points[0].x, y=points[0].y, z=0.6)
    else:
        marker.type, marker.points = _TYPES[mark.kind], points
        marker.scale = Vector3(x=size, y=size * (mark.kind == marks.POINTS))
        marker.colors = colours if len(colours) > 1 else []
    return marker
