"""Starts Gazebo Classic on a world of ours, and makes it look like a real base."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import rospy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from tenth_bases import gazebo, gazebo_car
from tenth_bases.ros_simulator import OutsideSimulator, Truth
from tenth_bases.world import World
from tenth_core.files.text import write_text
from tenth_core.geometry import Pose, arc
from tenth_core.signals import Odometry
from tenth_ros import conversions
from tenth_ros.node import Node, publisher
from tenth_ros.programs import Program, find_program

_ADVICE = "On Noetic, install the packages that docker/Dockerfile lists; see docs/simulators.md."
# A Gazebo that hangs must be killed before its roslaunch is, or it blocks the next run's port.
_ROSLAUNCH = ("roslaunch", "--sigint-timeout=4", "--sigterm-timeout=1")


class Gazebo(OutsideSimulator):
    """Gazebo owns `/clock`, and waits for nobody. Odometry comes from the wheels' joints."""

    def __init__(self, node: Node, world: World, gui: bool, rate: float) -> None:
        find_program("gazebo_ros", "gzserver", _ADVICE)
        find_program("controller_manager", "controller_manager", _ADVICE)
        super().__init__(node, world, "gazebo_car")
        car, namespace, self._pose = world.car, self._namespace, Pose()
        self._joints = {
            name: publisher(f"{namespace}/{name}/command", Float64)
            for name in (*gazebo_car.DRIVEN, *gazebo_car.STEERED)
        }
        self._listen("joint_states", JointState)
        for i, lidar in enumerate(car.lidars):
            relay = partial(
                self._relay, publisher(lidar.topic, conversions.ScanMessage), lidar.frame
            )
            node.subscribe(f"{namespace}/scan_{i}", conversions.ScanMessage, relay)
        rospy.set_param(namespace, gazebo_car.controllers())
        write_text(self._folder / "car.urdf", gazebo_car.urdf(car, namespace))
        arguments = {
            "world": gazebo.write_world(self._folder, world, namespace, rate),
            "urdf": self._folder / "car.urdf",
            "namespace": namespace,
            "controllers": " ".join(gazebo_car.controllers()),
            "gui": gui,
            **{name: f"{value:.5f}" for name, value in world.start._asdict().items()},
        }
        words = [f"{name}:={value}" for name, value in arguments.items()]
        self._program = Program("Gazebo", [*_ROSLAUNCH, "bases", "gazebo_world.launch", *words])
        self._wait(lambda: all(self._heard.values()))
        self._now = self._stamp()

    def step(self, opponent: Pose | None) -> Truth:
        self._wait(lambda: self._stamp() > self._now, patience=None)  # a person may pause it
        with self._news:
            states, before, self._now = self._heard["joint_states"], self._now, self._stamp()
            dt = self._now - before
            self._actuators.advance(before, dt)
        targets = gazebo_car.joint_targets(self._car, self._actuators.steer, self._actuators.speed)
        for name, target in targets.items():
            self._joints[name].publish(target)
        self._lead_opponent(opponent, dt)

        rates, angles = (
            dict(zip(states.name, each)) for each in (states.velocity, states.position)
        )
        speed = 0.5 * gazebo_car.WHEEL_RADIUS * sum(rates[name] for name in gazebo_car.DRIVEN)
        steer = 0.5 * sum(angles[name] for name in gazebo_car.STEERED)
        yaw_rate = speed * math.tan(steer) / self._car.chassis.wheelbase
        self._pose = self._pose.compose(arc(speed * dt, yaw_rate * dt))
        true = self._heard["truth"].twist.twist.linear
        true_speed = math.copysign(math.hypot(true.x, true.y), speed)
        return self._publish(Odometry(self._now, self._pose, speed, yaw_rate), true_speed)

    def _stamp(self) -> float:
        return float(self._heard["joint_states"].header.stamp.to_sec())

    @staticmethod
    def _relay(topic: Any, frame: str, scan: Any) -> None:
        scan.header.frame_id = frame  # Gazebo puts its namespace before a frame's name
        topic.publish(scan)
