"""The doctor's ears under ROS 2."""

from __future__ import annotations

import os
import threading
from typing import Any, Callable, Sequence

from ackermann_msgs.msg import AckermannDriveStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, Joy, LaserScan
from tf2_msgs.msg import TFMessage

from tenth_bases.doctor.evidence import Evidence, Topic
from tenth_bases.doctor.probe import Listener, Sender
from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_ros2 import conversions
from tenth_ros2.bus import PREFIX
from tenth_ros2.node import Node, latched, sensor

_KINDS = {kind.__name__: kind for kind in (LaserScan, Odometry, AckermannDriveStamped, Imu, Joy)}
_QUEUE = 50
_SENDER = "a node"  # rclpy does not say who sent a message


class Ros2Probe(Listener):
    """It can listen once."""

    conversions = conversions
    settling = 2.0  # discovery is slower than a master

    def __init__(self, car: Car, ros_arguments: Sequence[str] = ()) -> None:
        self._node = Node(f"doctor_{os.getpid()}", ros_arguments)
        super().__init__(car)
        self._evidence.ros2 = True
        self._done = threading.Event()
        self._spinner = threading.Thread(target=self._spin, daemon=True)

    def listen(self, seconds: float, drive: bool, ask: Callable[[str], None] = print) -> Evidence:
        try:
            return super().listen(seconds, drive, ask)
        finally:
            self._done.set()
            if self._spinner.is_alive():
                self._spinner.join()
            self._node.close()

    def _spin(self) -> None:
        while not self._done.is_set():
            self._node.spin(0.1)

    def _now(self) -> float:
        return self._node.system_time()

    def _resolve(self, name: str) -> str:
        try:
            return self._node.resolve(name)
        except InputError:
            return ""

    def _subscribe(self, topic: Topic, hear: Callable[[Any], None]) -> None:
        kind = _KINDS[topic.kind.partition("/")[2]]
        self._node.subscribe(topic.name, kind, hear, sensor(_QUEUE))

    def _listen_to_tf(self) -> None:
        self._node.subscribe("/tf", TFMessage, self._on_tf, sensor(_QUEUE))
        self._node.subscribe("/tf_static", TFMessage, self._on_tf, latched(_QUEUE))
        self._spinner.start()

    def _on_tf(self, message: Any) -> None:
        self._hear_tf(message, _SENDER)

    def _read_graph(self) -> None:
        evidence, ros = self._evidence, self._node.ros
        tables = (
            (evidence.subscribers, ros.get_subscriptions_info_by_topic),
            (evidence.publishers, ros.get_publishers_info_by_topic),  # last, so its type counts
        )
        for topic, _ in ros.get_topic_names_and_types():
            for table, look_up in tables:
                for end in look_up(topic):
                    node = f"{end.node_namespace.rstrip('/')}/{end.node_name}"
                    if node != ros.get_fully_qualified_name():
                        table.setdefault(topic, []).append(node)
                        evidence.kinds[topic] = end.topic_type.replace("/msg/", "/")
            if f"/{PREFIX}/" in topic:
                evidence.ours.update(evidence.publishers.get(topic, ()))

    def _sender(self, topic: str) -> Sender:
        out, frame = self._node.publisher(topic, AckermannDriveStamped), self._car.frames.base
        return lambda command: out.publish(conversions.command_message(command, frame))
