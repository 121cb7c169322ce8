"""The doctor's ears under ROS 1."""

from __future__ import annotations

import contextlib
import socket
from typing import Any, Callable

import rosgraph
import rospy
import tf2_ros
from ackermann_msgs.msg import AckermannDriveStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, Joy
from tf2_msgs.msg import TFMessage

from tenth_bases.doctor.evidence import Mount, Topic
from tenth_bases.doctor.probe import Listener, Sender
from tenth_core.car import Car
from tenth_core.errors import JobError
from tenth_core.geometry import Pose, quaternion_yaw
from tenth_ros import conversions

_MASTER_TIMEOUT = 5.0  # s
_KINDS = {
    each._type: each
    for each in (conversions.ScanMessage, Odometry, AckermannDriveStamped, Imu, Joy)
}


class Probe(Listener):
    conversions = conversions

    def __init__(self, car: Car) -> None:
        self._master = find_master()
        rospy.init_node(
            "doctor", argv=[], anonymous=True, disable_signals=True, disable_rosout=True
        )
        super().__init__(car)
        self._tf = tf2_ros.Buffer(debug=False)

    def _now(self) -> float:
        return rospy.get_time()

    def _resolve(self, name: str) -> str:
        return rospy.resolve_name(name) if rosgraph.names.is_legal_name(name) else ""

    def _subscribe(self, topic: Topic, hear: Callable[[Any], None]) -> None:
        if dict(self._master.getTopicTypes()).get(topic.name, topic.kind) == topic.kind:
            rospy.Subscriber(topic.name, _KINDS[topic.kind], hear, tcp_nodelay=True)

    def _listen_to_tf(self) -> None:
        for name in ("/tf", "/tf_static"):
            rospy.Subscriber(name, TFMessage, self._on_tf)

    def _on_tf(self, message: Any) -> None:
        sender = message._connection_header["callerid"]
        with self._lock:
            for each in message.transforms:
                parents = self._evidence.parents.setdefault(each.child_frame_id.lstrip("/"), set())
                parents.add((each.header.frame_id.lstrip("/"), sender))
                # As static, so that a wrong clock is not also reported as a missing frame.
                self._tf.set_transform_static(each, sender)

    def _read_graph(self) -> None:
        evidence, me = self._evidence, rospy.get_name()
        evidence.kinds = dict(self._master.getTopicTypes())
        evidence.publishers, evidence.subscribers = (
            {
                topic: [node for node in nodes if node != me]
                for topic, nodes in table
                if nodes != [me]
            }
            for table in self._master.getSystemState()[:2]
        )

    def _read_tf(self) -> None:
        evidence, frames = self._evidence, self._car.frames
        evidence.odometry_tf = bool(self._tf.can_transform(frames.odom, frames.base, rospy.Time()))
        for frame in (topic.frame.lstrip("/") for topic in evidence.scan_topics if topic.frame):
            with contextlib.suppress(tf2_ros.TransformException):
                found = self._tf.lookup_transform(frames.base, frame, rospy.Time()).transform
                place, q = found.translation, found.rotation
                pose = Pose(place.x, place.y, quaternion_yaw(q.x, q.y, q.z, q.w))
                evidence.mounts[frame] = Mount(pose, q.x**2 + q.y**2 > 0.5)
        if evidence.imu and (frame := evidence.imu[0].frame):
            with contextlib.suppress(tf2_ros.TransformException):
                q = self._tf.lookup_transform(frames.base, frame, rospy.Time()).transform.rotation
                evidence.imu_mount = Rotation.from_quat((q.x, q.y, q.z, q.w)).as_matrix()

    def _sender(self, topic: str) -> Sender:
        out = rospy.Publisher(topic, AckermannDriveStamped, queue_size=1, tcp_nodelay=True)
        return lambda command: out.publish(conversions.command_message(command, self._car.frames))


def find_master() -> Any:
    """The ROS master, or a `JobError` if none answers."""
    uri, usual = rosgraph.get_master_uri(), socket.getdefaulttimeout()
    socket.setdefaulttimeout(_MASTER_TIMEOUT)
    try:
        master = rosgraph.Master("/doctor")
        master.getPid()
    except (OSError, ValueError, rosgraph.MasterException):
        raise JobError(
            f"no ROS master answers at {uri}: start the car's base, or set ROS_MASTER_URI"
        ) from None
    finally:
        socket.setdefaulttimeout(usual)
    return master
