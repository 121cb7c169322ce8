"""The doctor's ears under ROS 1."""

from __future__ import annotations

import socket
from typing import Any, Callable

import rosgraph
import rospy
from ackermann_msgs.msg import AckermannDriveStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, Joy
from tf2_msgs.msg import TFMessage

from tenth_bases.doctor.evidence import Topic
from tenth_bases.doctor.probe import Listener, Sender
from tenth_core.car import Car
from tenth_core.errors import JobError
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
        self._hear_tf(message, message._connection_header["callerid"])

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
