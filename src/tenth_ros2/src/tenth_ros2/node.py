"""What every process does alike with rclpy: its clock, its qualities of service and its log."""

from __future__ import annotations

import logging
import time
from typing import Any, Callable, Sequence

import rclpy
import rclpy.node
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from tenth_core.errors import InputError
from tenth_core.steady_clock import SteadyClock
from tenth_core.system_clock import ClockFollower

clock = SteadyClock()


def reliable(depth: int = 10) -> Any:
    return QoSProfile(depth=depth)


def latched(depth: int = 1) -> Any:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def sensor(depth: int) -> Any:
    """A best-effort reader hears both kinds of writer, and a reliable one only its own kind."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Node:
    """A process's only node. `arguments` follow `--ros-args`, and `options` are rclpy's."""

    def __init__(self, name: str, arguments: Sequence[str], **options: Any) -> None:
        try:
            # rclpy's own handlers would close the topics before the stop has been sent.
            rclpy.init(
                args=["tenth", "--ros-args", *arguments],
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self.ros = rclpy.node.Node(name, **options)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"ROS 2 does not start with these --ros-args: {error}") from None
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.ros)
        self._follower = ClockFollower(clock, self.system_time)
        self._waiting: Any = None
        self._sizes = (-1, -1)

    @property
    def simulated(self) -> bool:
        return bool(self.ros.get_clock().ros_time_is_active)

    def system_time(self) -> float:
        return 1e-9 * self.ros.get_clock().now().nanoseconds

    def now(self) -> float:
        """ROS's time, without its jumps."""
        return self._follower.follow(self.simulated)

    def resolve(self, topic: str) -> str:
        try:
            return str(self.ros.resolve_topic_name(topic))
        except (RuntimeError, ValueError, InvalidTopicNameException):
            raise InputError(f"{topic!r} is not a name that a ROS 2 topic can have") from None

    def publisher(self, topic: str, kind: Any, quality: Any = None) -> Any:
        return self.ros.create_publisher(kind, topic, quality or reliable())

    def subscribe(self, topic: str, kind: Any, hear: Callable[[Any], object], quality: Any) -> Any:
        return self.ros.create_subscription(kind, topic, hear, quality)

    def spin(self, patience: float) -> None:
        """Wait so long for a message or a call of a service, and then hear all that has come.

        An executor builds its wait set anew for each message, out of every topic's events too,
        which costs more than the car's own work. So it is used only to answer a call.
        """
        readers, services = list(self.ros.subscriptions), list(self.ros.services)
        if self._sizes != (len(readers), len(services)):
            self._sizes, context = (len(readers), len(services)), self.ros.context.handle
            self._waiting = _rclpy.WaitSet(len(readers), 0, 0, 0, len(services), 0, context)
        waiting = self._waiting
        waiting.clear_entities()
        for each in readers:
            waiting.add_subscription(each.handle)
        for each in services:
            waiting.add_service(each.handle)
        if not (readers or services):
            time.sleep(patience)
            return
        waiting.wait(round(1e9 * patience))
        called = waiting.get_ready_entities("service")
        ready = waiting.get_ready_entities("subscription")
        for each in readers:
            if each.handle.pointer in ready:
                while taken := each.handle.take_message(each.msg_type, False):
                    each.callback(taken[0])
        if called:
            self._executor.spin_once(0.0)

    def take_over_log(self) -> None:
        """The libraries' log goes to the screen and to rosout, as the node's own does."""
        logger = self.ros.get_logger()

        class Forward(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                # rclpy allows each line of code one severity.
                if record.levelno >= logging.ERROR:
                    logger.error(record.getMessage())
                elif record.levelno >= logging.WARNING:
                    logger.warning(record.getMessage())
                elif record.name.startswith("tenth"):
                    logger.info(record.getMessage())

        logging.basicConfig(handlers=[Forward()], level=logging.INFO, force=True)

    def close(self) -> None:
        self._waiting = None
        self._executor.shutdown()
        self.ros.destroy_node()
        rclpy.shutdown()
