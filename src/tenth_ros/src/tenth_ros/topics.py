"""How each signal travels under ROS 1. One that is not named here goes as `tenth_ros/Packed`."""

from __future__ import annotations

import math
import threading
from typing import TYPE_CHECKING, Any, Callable, Sequence

import numpy as np
import rospy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from sensor_msgs.msg import Joy, PointCloud
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

from tenth_core import messages, wiring
from tenth_core.errors import InputError
from tenth_core.packing import pack, unpack
from tenth_core.part import Part, Signal
from tenth_core.signals import Joystick
from tenth_ros import conversions, msg
from tenth_ros.node import TrajectoryPublisher

if TYPE_CHECKING:
    from tenth_ros.host import PartsNode

Writer = Callable[[Any, float], object]
QUEUE = 50  # messages of a signal of which a part must have every one


class Topic:
    """A signal on the topic of its name."""

    kind: Any = msg.Packed

    def __init__(self, signal: Signal, node: PartsNode) -> None:
        self.signal, self.node, self.frames = signal, node, node.car.frames
        self.name = str(signal)
        self.queue = QUEUE if signal.every else 1

    def message(self, value: Any, now: float) -> Any:
        return msg.Packed(*pack(value, conversions.clock.to_system))

    def value(self, message: Any) -> Any:
        """None drops the message."""
        return unpack(message.text, message.data, conversions.clock.from_system)

    def writer(self, parts: Sequence[Part]) -> Writer:
        """No message is made while nobody reads. A latched value is kept for the first who does."""
        latched, lock = self.signal.latched, threading.Lock()
        unsent: list[tuple[Any, float]] = []

        def send_unsent(*_: Any) -> None:
            with lock:
                if unsent:
                    out.publish(self.message(*unsent.pop()))

        def write(value: Any, now: float) -> None:
            with lock:
                unsent[:] = [(value, now)]
            if out.get_num_connections():
                send_unsent()

        arrivals = rospy.SubscribeListener()
        arrivals.peer_subscribe = send_unsent
        options = {"latch": latched, "queue_size": max(self.queue, 2), "tcp_nodelay": True}
        out = rospy.Publisher(self.name, self.kind, arrivals if latched else None, **options)
        return write

    def read(self, warm: threading.Event) -> None:
        self.listen(self.name, self.kind, self.value, warm.wait)

    def listen(
        self, topic: str, kind: Any, convert: Callable[[Any], Any], before: Callable[[], object]
    ) -> None:
        def hear(message: Any) -> None:
            try:
                value = convert(message)
            except InputError as error:
                rospy.logwarn_throttle_identical(2.0, f"{topic} is ignored: {error}")
            else:
                self.node.send(self.signal, value)

        self.node.subscribe(topic, kind, hear, self.queue, lambda _: before())


class Internal(Topic):
    """A signal that the host itself sends."""

    def writer(self, parts: Sequence[Part]) -> Writer:
        return lambda value, now: None

    def read(self, warm: threading.Event) -> None:
        pass


class _Command(Topic):
    kind = AckermannDriveStamped

    def __init__(self, signal: Signal, node: PartsNode) -> None:
        super().__init__(signal, node)
        self.name = node.car.topics.drive if signal == wiring.DRIVE else self.name

    def message(self, value: Any, now: float) -> Any:
        return conversions.command_message(value, self.frames)

    def value(self, message: Any) -> Any:
        return conversions.command_from(message)

    def read(self, warm: threading.Event) -> None:
        sources = (wiring.TRACKER_COMMAND, wiring.AVOIDANCE_COMMAND, wiring.TELEOP_COMMAND)
        relayed = self.node.settings.get("relay_commands") and self.signal in sources
        topic = f"sim/{self.name}" if relayed else self.name  # through a scenario's faults
        self.listen(topic, self.kind, self.value, warm.wait)


class _State(Topic):
    kind = msg.CarState

    def message(self, value: Any, now: float) -> Any:
        return conversions.state_message(value, self.frames)

    def value(self, message: Any) -> Any:
        return conversions.state_from(message)


class _Trajectory(Topic):
    kind = conversions.TrajectoryMessage

    def value(self, message: Any) -> Any:
        # Others write `trajectory/global` too. That is another signal, for the navigator.
        theirs = self.signal == wiring.GLOBAL_TRAJECTORY and not _is_ours(message)
        return None if theirs and self.node.setup.line else conversions.trajectory_from(message)

    def writer(self, parts: Sequence[Part]) -> Writer:
        out = TrajectoryPublisher(self.name, self.frames.map)
        lasting = self.signal != wiring.CURRENT_TRAJECTORY
        return lambda line, now: out.publish(line, now, lasting or line.closed)


class _GivenLine(Topic):
    def value(self, message: Any) -> Any:
        return None if _is_ours(message) else conversions.trajectory_from(message)

    def read(self, warm: threading.Event) -> None:
        for topic in (wiring.GLOBAL_TRAJECTORY, "trajectory/drawn"):
            self.listen(str(topic), conversions.TrajectoryMessage, self.value, warm.wait)


def _is_ours(message: Any) -> bool:
    return TrajectoryPublisher.HEADER in message._connection_header


class _Route(Topic):
    kind = nav.Path

    def message(self, value: Any, now: float) -> Any:
        return conversions.path_message(value, now, self.frames.map)


class _Map(Topic):
    kind = conversions.GridMessage

    def value(self, message: Any) -> Any:
        return conversions.grid_from(message)

    def read(self, warm: threading.Event) -> None:
        if self.node.setup.grid is None and not self.node.setup.mapping:
            super().read(warm)


class _Obstacles(Topic):
    kind = PointCloud

    def message(self, value: Any, now: float) -> Any:
        points = [geometry.Point32(x, y, 0.0) for x, y in value.tolist()]
        return PointCloud(conversions.header(now, self.frames.map), points, [])

    def value(self, message: Any) -> Any:
        return np.array([(each.x, each.y) for each in message.points], float).reshape(-1, 2)


class _RestingPose(Topic):
    kind = geometry.PoseStamped

    def message(self, value: Any, now: float) -> Any:
        header = conversions.header(value.stamp, self.frames.map)
        return self.kind(header, conversions.pose_message(value.pose))

    def value(self, message: Any) -> Any:
        pose = messages.pose_from(message.pose)
        return wiring.StampedPose(conversions.stamp_from(message), pose)


class _InitialPose(Topic):
    kind = geometry.PoseWithCovarianceStamped

    def value(self, message: Any) -> Any:
        return messages.guess_from(message, self.frames.map)


class _Goal(Topic):
    kind = geometry.PoseStamped

    def value(self, message: Any) -> Any:
        return messages.goal_from(message)


class _NextGoal(Topic):
    kind = geometry.PointStamped

    def value(self, message: Any) -> Any:
        return messages.place_from(message)


class _Joystick(Topic):
    def value(self, message: Any) -> Any:
        return Joystick(conversions.stamp_from(message), tuple(message.buttons))

    def read(self, warm: threading.Event) -> None:
        if self.node.setup.joystick and self.node.car.dead_man.topic:
            self.listen(self.node.car.dead_man.topic, Joy, self.value, warm.wait)


class _Stop(Topic):
    def read(self, warm: threading.Event) -> None:
        def stop(request: Any) -> tuple[bool, str]:
            warm.wait()
            self.node.guarded(self.node.send)(self.signal, bool(request.data))
            return True, "the latch is set" if request.data else "the latch is clear"

        rospy.Service(self.name, SetBool, stop)


class _Number(Topic):
    kind = Float64

    def message(self, value: Any, now: float) -> Any:
        return Float64(value)

    def value(self, message: Any) -> Any:
        return message.data if math.isfinite(message.data) else None


_TOPICS: dict[str, Callable[[Signal, Any], Topic]] = {
    wiring.CLOCK_JUMP: Internal,
    wiring.CURRENT_TRAJECTORY: _Trajectory,
    wiring.DRIVE: _Command,
    wiring.GIVEN_LINE: _GivenLine,
    wiring.GLOBAL_TRAJECTORY: _Trajectory,
    wiring.GOAL: _Goal,
    wiring.INITIAL_POSE: _InitialPose,
    wiring.JOYSTICK: _Joystick,
    wiring.LINE: _Trajectory,
    wiring.LAP_TIME: _Number,
    wiring.MAP: _Map,
    wiring.NEXT_GOAL: _NextGoal,
    wiring.OBSTACLES: _Obstacles,
    wiring.RECORDED_DRIVE: _Command,
    wiring.RESTING_POSE: _RestingPose,
    wiring.ROUTE: _Route,
    wiring.STATE: _State,
    wiring.STOP: _Stop,
}


def topic_for(signal: Signal, node: PartsNode) -> Topic:
    from tenth_ros.sensor_topics import SENSOR_TOPICS
    from tenth_ros.status_topics import STATUS_TOPICS

    usual = _Command if signal.startswith("command/") else Topic
    return {**_TOPICS, **SENSOR_TOPICS, **STATUS_TOPICS}.get(signal, usual)(signal, node)
