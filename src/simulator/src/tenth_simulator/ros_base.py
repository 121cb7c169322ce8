"""The simulator's face to ROS: the topics of a real base and its lidars, and the truth beside."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import replace
from typing import Any, Sequence

import rospy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import Vector3
from nav_msgs import msg as nav
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu as ImuMessage
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tenth_core.collision import Shape, footprint
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_ros import conversions, msg
from tenth_ros.node import Node, publisher
from tenth_simulator.faults import Link, clock_offset
from tenth_simulator.simulator import Simulator

_HOLD = (0.005, 0.25)  # s that the clock waits for an answer: if the last failed to come, or came
_RELAYED = ("tracker", "avoidance", "teleop")
_MARKER_PERIOD = 0.05  # s


class _Relay:
    """Takes one source's commands to safety through the scenario's faults."""

    def __init__(self, node: Node, simulator: Simulator, source: str) -> None:
        self._node, self._simulator = node, simulator
        self._link = Link[Command]("command", simulator.faults)
        self._onward = publisher(f"sim/command/{source}", AckermannDriveStamped, queue=50)
        node.subscribe(f"command/{source}", AckermannDriveStamped, self._on_command)

    def deliver(self) -> None:
        with self._node.lock:
            for command in self._link.receive(self._simulator.now):
                self._onward.publish(conversions.command_message(command, self._node.car.frames))

    def _on_command(self, message: Any) -> None:
        command = conversions.command_from(message)
        self._link.send(command, self._simulator.now, self._simulator.fault_time)
        self.deliver()


class SimulatedBase:
    """Runs at the pace of the wall clock.

    Under `use_sim_time` it owns the clock, and holds it until the car has answered each scan, so
    that a busy machine slows the run and does not change it. Otherwise it waits for nobody.
    """

    def __init__(
        self, node: Node, simulator: Simulator, obstacles: Sequence[Shape], true_pose: bool
    ) -> None:
        self._node, self._simulator, self._obstacles = node, simulator, obstacles
        car = node.car
        self._clock = (
            publisher("/clock", Clock) if rospy.get_param("/use_sim_time", False) else None
        )
        self._scans = {
            each.mount.frame: publisher(each.mount.topic, conversions.ScanMessage)
            for each in simulator.lidars
        }
        self._odometry = publisher(car.topics.odom, nav.Odometry, queue=10)
        self._imu = publisher(car.topics.imu, ImuMessage, queue=10)
        self._truth = publisher("sim/truth", nav.Odometry)
        self._markers = publisher("sim/markers", MarkerArray)
        self._state = publisher("state", msg.CarState) if true_pose else None
        self._arrived = threading.Condition()
        self._command: Command | None = None
        self._answered, self._drawn_at = False, 0.0
        self._wall_offset = math.nan  # until the first tick
        # A clock that is going to be set back starts late enough for that.
        headroom = sum(max(-f.amount, 0.0) for f in simulator.faults if f.signal == "clock")
        self._offset = headroom
        self._ahead, node.steady = 0.0, False
        rospy.Subscriber(
            car.topics.drive, AckermannDriveStamped, self._on_drive, queue_size=1, tcp_nodelay=True
        )
        self._relays = [
            _Relay(node, simulator, source)
            for source in (_RELAYED if node.settings.get("relay_commands") else ())
        ]

    def ros_time(self, simulated: float) -> float:
        return simulated + self._offset

    def simulated_time(self, ros_time: float) -> float:
        return ros_time - self._offset

    def exchange(self, messages: Sequence[Odometry | Scan | Imu]) -> Command | None:
        """Publish a tick's messages when it is time, and return any command that has come."""
        now = self._simulator.now
        if math.isnan(self._wall_offset):
            self._wall_offset = time.monotonic() - now
            self._offset = self._offset if self._clock else self._node.now() - now
        if messages or not self._clock:
            early = self._wall_offset + now - time.monotonic()
            time.sleep(max(early, 0.0))
            if self._clock and early < -0.05:  # a held clock does not hurry to catch up
                self._wall_offset -= early
        if self._clock and (messages or round(now / self._simulator.plant.tick) % 4 == 0):
            self._tell_time(now)
        for relay in self._relays:
            relay.deliver()
        for message in messages:
            if isinstance(message, Odometry):
                self._publish_odometry(message)
            elif isinstance(message, Imu):
                stamped = message._replace(stamp=self.ros_time(message.stamp))
                self._imu.publish(conversions.imu_message(stamped, self._node.car.frames.base))
            else:
                self._publish_scan(message)
        self._draw(now)
        asked_at = self.ros_time(now)
        with self._arrived:
            if self._clock and any(isinstance(message, Scan) for message in messages):
                self._answered = self._arrived.wait_for(
                    lambda: self._command is not None and self._command.stamp > asked_at - 1e-4,
                    _HOLD[self._answered],
                )
            command, self._command = self._command, None
        return command

    def _tell_time(self, now: float) -> None:
        assert self._clock is not None
        jumped = clock_offset(self._simulator.faults, self._simulator.fault_time) - self._ahead
        if jumped:
            self._ahead += jumped
            conversions.clock.jump(jumped)
        self._clock.publish(rospy.Time.from_sec(conversions.clock.to_system(self.ros_time(now))))
        if jumped:  # a real clock is set for all at once, before any message bears the new time
            time.sleep(0.1)

    def _on_drive(self, message: Any) -> None:
        with self._arrived:
            self._command = conversions.command_from(message)
            self._arrived.notify()

    def _publish_odometry(self, odometry: Odometry) -> None:
        frames, stamp = self._node.car.frames, self.ros_time(odometry.stamp)
        truth = self._simulator.truth._replace(stamp=stamp)
        self._odometry.publish(
            conversions.odometry_message(odometry._replace(stamp=stamp), frames.odom, frames.base)
        )
        transforms = [conversions.transform_message(stamp, frames.odom, frames.base, odometry.pose)]
        if self._state:
            odom = truth.pose.compose(odometry.pose.inverse())
            transforms.append(conversions.transform_message(stamp, frames.map, frames.odom, odom))
        self._node.send_transforms(*transforms)
        if self._truth.get_num_connections():
            self._truth.publish(conversions.odometry_message(truth, frames.map, frames.base))

    def _publish_scan(self, scan: Scan) -> None:
        self._scans[scan.lidar.frame].publish(
            conversions.scan_message(replace(scan, stamp=self.ros_time(scan.stamp)))
        )
        if self._state and scan.lidar.frame == self._node.car.lidar.frame:
            stamp = self.ros_time(self._simulator.now)
            truth = self._simulator.truth._replace(stamp=stamp, fix_stamp=stamp)
            self._state.publish(conversions.state_message(truth, self._node.car.frames))

    def _draw(self, now: float) -> None:
        if now - self._drawn_at < _MARKER_PERIOD or not self._markers.get_num_connections():
            return
        self._drawn_at, car = now, self._node.car
        shapes = [
            footprint(self._simulator.truth.pose, car.body),
            *self._obstacles,
            *self._simulator.actors,
        ]
        markers = [
            Marker(
                header=conversions.header(0.0, car.frames.map),
                id=number,
                type=Marker.CYLINDER if shape.radius else Marker.CUBE,
                pose=conversions.pose_message(Pose(*shape[:3])),
                scale=Vector3(
                    shape.length + 2 * shape.radius, shape.width + 2 * shape.radius, 0.15
                ),
                color=ColorRGBA(0.8, 0.45, 0.15, 0.9) if number else ColorRGBA(0.1, 0.4, 0.9, 0.9),
            )
            for number, shape in enumerate(shapes)
        ]
        self._markers.publish(markers)
