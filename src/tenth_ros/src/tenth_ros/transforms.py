"""What other programs say in tf2: the sensors' mounts, and the odometry's place on the map."""

from __future__ import annotations

from typing import Any

import rospy
from tf2_msgs.msg import TFMessage

from tenth_core.transform_tree import Placement, matrix_of
from tenth_ros import conversions


class Transforms:
    def __init__(self, static_only: bool = False) -> None:
        import tf2_py

        self._buffer, self._error = tf2_py.BufferCore(), tf2_py.TransformException
        self._subscribers = [
            rospy.Subscriber(topic, TFMessage, self._hear, topic, tcp_nodelay=True)
            for topic in ("/tf_static", "/tf")[: 1 if static_only else 2]
        ]

    def close(self) -> None:
        for subscriber in self._subscribers:
            subscriber.unregister()

    def latest(self, frame: str, parent: str) -> tuple[float, Placement] | None:
        """With its stamp, which is zero for one that is static."""
        try:
            found = self._buffer.lookup_transform_core(parent, frame, rospy.Time())
        except self._error:
            return None
        return conversions.stamp_from(found), Placement.of(matrix_of(found.transform))

    def find(self, frame: str, parent: str) -> Placement | None:
        found = self.latest(frame, parent)
        return found[1] if found else None

    def _hear(self, message: Any, topic: str) -> None:
        add = self._buffer.set_transform if topic == "/tf" else self._buffer.set_transform_static
        for transform in message.transforms:
            add(transform, "tenth")
