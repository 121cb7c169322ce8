"""What other programs say in tf2: the sensors' mounts, and the odometry's place on the map."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import rospy
from tf2_msgs.msg import TFMessage

from tenth_core.car import Car, Lidar
from tenth_core.geometry import Array, Pose
from tenth_ros import conversions

_SAME_MOUNT = 0.005  # m and rad


class Placement(NamedTuple):
    stamp: float  # zero for one that is static
    pose: Pose
    rotation: Array  # (3, 3)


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

    def latest(self, frame: str, parent: str) -> Placement | None:
        from scipy.spatial.transform import Rotation

        try:
            found = self._buffer.lookup_transform_core(parent, frame, rospy.Time())
        except self._error:
            return None
        place, q = found.transform.translation, found.transform.rotation
        turn = np.array(Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix())
        pose = Pose(place.x, place.y, math.atan2(turn[1, 0], turn[0, 0]))
        return Placement(conversions.stamp_from(found), pose, turn)

    def rotation(self, frame: str, parent: str) -> Array | None:
        found = self.latest(frame, parent)
        return found.rotation if found else None

    def mounted(self, car: Car) -> tuple[Car, list[Lidar]]:
        """The car with the lidars' mounts that tf has, and those of its lidars that tf lacks."""
        lacking = []
        for field, lidar in zip(("lidar", "rear_lidar"), car.lidars):
            found = self.latest(lidar.frame, car.frames.base)
            if found is None or lidar.frame == car.frames.base:
                lacking.append(lidar)
                continue
            (x, y, yaw), flipped = found.pose, bool(found.rotation[2, 2] < 0.0)
            apart = max(map(abs, lidar.pose.relative(found.pose)))
            if apart > _SAME_MOUNT or flipped != lidar.upside_down:
                mount = f"x {x:.3f}, y {y:.3f}, yaw {yaw:.3f}{', upside down' * flipped}"
                rospy.logwarn(f"{lidar.frame} is mounted as tf says, not the car file: {mount}")
                new: Any = {field: replace(lidar, x=x, y=y, yaw=yaw, upside_down=flipped)}
                car = replace(car, **new)
        return car, lacking

    def _hear(self, message: Any, topic: str) -> None:
        add = self._buffer.set_transform if topic == "/tf" else self._buffer.set_transform_static
        for transform in message.transforms:
            add(transform, "tenth")
