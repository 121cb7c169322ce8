"""What the bridges to Stage and Gazebo share: they show the stack the topics of a real base."""

from __future__ import annotations

import abc
import atexit
import shutil
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple

import rospy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import Twist, Vector3
from nav_msgs import msg as nav

from tenth_bases.actuators import Actuators
from tenth_bases.world import World
from tenth_core.errors import JobError
from tenth_core.geometry import Pose
from tenth_core.signals import CarState, Odometry
from tenth_ros import conversions
from tenth_ros.node import Node, publisher
from tenth_ros.programs import Program

_CATCH_UP = 8.0  # 1/s; how fast the opponent closes on where it should be
_PATIENCE = 120.0  # s


class Truth(NamedTuple):
    """For scoring only."""

    car: CarState
    steer: float
    opponent: Pose | None


class OutsideSimulator(abc.ABC):
    """Its own topics lie under `namespace`, where nothing else of ours listens."""

    _program: Program

    def __init__(self, node: Node, world: World, namespace: str) -> None:
        self._node, self._car, self._namespace = node, world.car, rospy.resolve_name(namespace)
        node.steady = False  # the clock is the simulator's own
        self._folder = Path(tempfile.mkdtemp(prefix="tenth_world_"))
        atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        self._actuators = Actuators(world.car)
        self._actuators.advance(0.0, 0.01)  # compiles
        self._news = threading.Condition()
        self._heard: dict[str, Any] = {}
        self._now, self._answered_at, self._aim = 0.0, -1.0, world.opponent
        self._odometry = publisher(world.car.topics.odom, nav.Odometry, queue=10)
        self._truth = publisher("sim/truth", nav.Odometry)
        self._listen("truth", nav.Odometry)
        if world.opponent:
            self._listen("opponent/truth", nav.Odometry)
            self._opponent = publisher(f"{self._namespace}/opponent/cmd_vel", Twist)
        rospy.Subscriber(
            world.car.topics.drive, AckermannDriveStamped, self._on_drive, tcp_nodelay=True
        )

    @abc.abstractmethod
    def step(self, opponent: Pose | None) -> Truth:
        """Let a little time pass, in which the opponent makes for the given pose."""

    def _listen(self, name: str, kind: Any) -> None:
        def keep(message: Any) -> None:
            with self._news:
                self._heard[name] = message
                self._news.notify()

        self._heard[name] = None
        topic = f"{self._namespace}/{name}"
        rospy.Subscriber(topic, kind, keep, queue_size=1, buff_size=2**20, tcp_nodelay=True)

    def _on_drive(self, message: Any) -> None:
        command = conversions.command_from(message)
        with self._news:
            self._actuators.on_command(command, self._now)
            self._answered_at = command.stamp
            self._news.notify()

    def _wait(self, done: Callable[[], bool], patience: float | None = _PATIENCE) -> None:
        began = time.monotonic()
        with self._news:
            while not self._news.wait_for(done, 0.2):
                if rospy.core.is_shutdown_requested():
                    raise rospy.ROSInterruptException
                self._program.check()
                if patience and time.monotonic() - began > patience:
                    raise JobError(f"nothing has come from {self._namespace} for {patience:.0f} s")

    def _lead_opponent(self, aim: Pose | None, dt: float) -> None:
        if aim and self._aim:
            actual = conversions.pose_from(self._heard["opponent/truth"].pose.pose)
            step, lag = self._aim.relative(aim), actual.relative(self._aim)
            x, y, turn = (ahead / dt + _CATCH_UP * behind for ahead, behind in zip(step, lag))
            self._opponent.publish(Vector3(x, y, 0.0), Vector3(0.0, 0.0, turn))
        self._aim = aim

    def _publish(self, odometry: Odometry, true_speed: float) -> Truth:
        frames = self._car.frames
        self._odometry.publish(conversions.odometry_message(odometry, frames.odom, frames.base))
        self._node.send_transforms(
            conversions.transform_message(odometry.stamp, frames.odom, frames.base, odometry.pose)
        )
        pose = conversions.pose_from(self._heard["truth"].pose.pose)
        truth = CarState(odometry.stamp, pose, true_speed)
        if self._truth.get_num_connections():
            self._truth.publish(conversions.odometry_message(truth, frames.map, frames.base))
        other = self._heard.get("opponent/truth")
        return Truth(truth, self._actuators.steer, other and conversions.pose_from(other.pose.pose))
