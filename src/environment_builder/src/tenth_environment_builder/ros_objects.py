"""The messages that both sources of objects publish. Only nodes import this."""

from __future__ import annotations

from typing import Any, Iterator, Sequence

import rospy
from environment_builder.msg import DynamicObject, DynamicObjectArray
from geometry_msgs.msg import Point, Twist, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tenth_core.geometry import Pose
from tenth_core.surroundings import TrackedObject
from tenth_ros import conversions
from tenth_ros.node import publisher

_MOVING, _STILL = (1.0, 0.85, 0.3), (0.3, 0.5, 0.9)
_LIFETIME = 0.5  # s; markers must not outlive a node that has died


class ObjectPublisher:
    def __init__(self, frame: str) -> None:
        self._frame = frame
        self._objects = publisher("dynamic_objects", DynamicObjectArray)
        self._markers = publisher("dynamic_objects/markers", MarkerArray)

    def publish(self, stamp: float, car_pose: Pose, objects: Sequence[TrackedObject]) -> None:
        header, pose = conversions.header(stamp, self._frame), conversions.pose_message(car_pose)
        self._objects.publish(header, [_object_message(each) for each in objects], pose)
        if self._markers.get_num_connections():
            markers = [marker for each in objects for marker in _markers(header, each)]
            self._markers.publish([Marker(header=header, action=Marker.DELETEALL), *markers])


def _object_message(each: TrackedObject) -> Any:
    pose = conversions.pose_message(Pose(each.x, each.y, each.yaw))
    twist = Twist(linear=Vector3(each.vx, each.vy, 0.0))
    more = (each.id, each.moving, each.unseen, each.doubt, each.length, each.width)
    return DynamicObject(each.radius, pose, twist, *more)


def _markers(header: Any, each: TrackedObject) -> Iterator[Any]:
    """The object's circle, its id, and an arrow to where it will be in a second."""
    colour = ColorRGBA(*(_MOVING if each.moving else _STILL), 0.15 if each.unseen else 0.35)

    def marker(name: str, kind: int, scale: tuple[float, float, float], **more: Any) -> Any:
        pose = conversions.pose_message(Pose(each.x, each.y))
        pose.position.z, tint = 0.1, colour
        if kind == Marker.TEXT_VIEW_FACING:
            pose.position.y += each.radius + 0.2
            pose.position.z, tint = 0.4, ColorRGBA(1.0, 1.0, 1.0, 1.0)
        life = rospy.Duration.from_sec(_LIFETIME)
        more.update(pose=pose, scale=Vector3(*scale), color=tint, lifetime=life)
        return Marker(header=header, ns=name, id=each.id, type=kind, **more)

    yield marker("body", Marker.CYLINDER, (2.0 * each.radius, 2.0 * each.radius, 0.2))
    yield marker("id", Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.25), text=str(each.id))
    if each.moving:
        tips = [Point(), Point(each.vx, each.vy, 0.0)]
        yield marker("velocity", Marker.ARROW, (0.04, 0.1, 0.1), points=tips)
