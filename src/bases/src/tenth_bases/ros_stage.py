"""Runs stageros one step at a time, and makes it look like a real base.

With no window Stage runs as fast as it can, and has no setting against that. But it can print its
clock before each step. Its output is therefore a pipe that holds one write: Stage waits at each
print until the last one has been read.
"""

from __future__ import annotations

import atexit
import fcntl
import math
import os
import select
import time
from dataclasses import replace

import numpy as np
import rospy
from geometry_msgs.msg import Twist, Vector3
from nav_msgs import msg as nav
from rosgraph_msgs.msg import Clock

from tenth_bases import stage
from tenth_bases.ros_simulator import OutsideSimulator, Truth
from tenth_bases.world import World
from tenth_core.car import Lidar
from tenth_core.geometry import Pose
from tenth_ros import conversions, msg
from tenth_ros.node import Node, publisher
from tenth_ros.programs import Program, find_program

_ADVICE = "On Noetic, apt install ros-noetic-stage-ros; docs/simulators.md has other ways."
_SET_PIPE_SIZE = 1031  # Linux's F_SETPIPE_SZ, which Python names only from 3.10
_HOLD = (0.005, 0.25)  # s that the clock waits for an answer: if the last failed to come, or came
_LATE_FIX = 3.0  # scan periods by which localization may trail before the clock slows for it


class Stage(OutsideSimulator):
    """It owns `/clock`, and holds it until the car has answered each scan."""

    def __init__(self, node: Node, world: World, gui: bool, rate: float) -> None:
        program = find_program("stage_ros", "stageros", _ADVICE)
        super().__init__(node, world, "stage")
        car = world.car
        self._rate, self._dt, self._ticks = rate, stage.tick(car), 0
        self._due, self._answered, self._fix_age = 0.0, False, 0.0
        self._clock = publisher("/clock", Clock)
        self._command = publisher(f"{self._namespace}/cmd_vel", Twist)
        self._scans = [publisher(each.topic, conversions.ScanMessage) for each in car.lidars]
        self._listen("odom", nav.Odometry)
        names = {
            "/clock": "clock",
            "/tf": "tf",
            "/car/odom": "odom",
            "/car/cmd_vel": "cmd_vel",
            "/car/base_pose_ground_truth": "truth",
            "/opponent/odom": "opponent/odom",
            "/opponent/cmd_vel": "opponent/cmd_vel",
            "/opponent/base_pose_ground_truth": "opponent/truth",
        }
        for i in range(len(car.lidars)):
            names["/car/base_scan" + f"_{i}" * car.has_rear_lidar] = f"scan_{i}"
            self._listen(f"scan_{i}", conversions.ScanMessage)
        node.subscribe("state", msg.CarState, self._on_state)

        self._gate, output = os.pipe2(os.O_DIRECT | os.O_CLOEXEC)
        fcntl.fcntl(output, _SET_PIPE_SIZE, 1)
        remaps = [f"{theirs}:={self._namespace}/{ours}" for theirs, ours in names.items()]
        flags = ["-u"] if gui else ["-u", "-g"]
        world_file = stage.write_world(self._folder, world)
        words = [program, *remaps, *flags, str(world_file)]
        self._program = Program("stageros", words, stdout=output)
        os.close(output)
        atexit.register(os.close, self._gate)  # or it could not reach its own exit
        self._connect()

    def step(self, opponent: Pose | None) -> Truth:
        with self._news:
            self._actuators.advance(self._now, self._dt)
        speed, steer = self._actuators.speed, self._actuators.steer
        # Stage takes the front wheel's speed, and the steering angle in place of a yaw rate.
        self._command.publish(Vector3(speed / math.cos(steer), 0.0, 0.0), Vector3(0.0, 0.0, steer))
        self._lead_opponent(opponent, self._dt)
        self._keep_pace()
        self._let_step()
        self._wait(lambda: self._oldest() > self._now)
        self._now, self._ticks = self._oldest(), self._ticks + 1

        self._clock.publish(rospy.Time.from_sec(self._now))
        odometry = conversions.odometry_from(self._heard["odom"])
        error = 1.0 + stage.ODOMETRY_ERROR  # which Stage puts into the pose alone
        truth = self._publish(
            odometry._replace(speed=error * odometry.speed, yaw_rate=error * odometry.yaw_rate),
            true_speed=speed,
        )
        if self._ticks % stage.ticks_per_scan(self._car) == 0:
            for i, lidar in enumerate(self._car.lidars):
                self._publish_scan(i, lidar)
            with self._news:
                self._answered = self._news.wait_for(
                    lambda: self._answered_at > self._now - 1e-4, _HOLD[self._answered]
                )
        return truth

    def _connect(self) -> None:
        """Step until every topic has been heard: what is sent before that is lost."""

        def connected() -> bool:
            self._let_step()
            self._news.wait(0.2)
            return all(self._heard.values()) and self._command.get_num_connections() > 0

        self._wait(connected)
        time.sleep(0.5)  # for the steps that are under way
        self._now = self._oldest()

    def _let_step(self) -> None:
        while not rospy.core.is_shutdown_requested():
            ready = select.select([self._gate], [], [], 0.2)[0]
            if ready and b"[Stage:" in os.read(self._gate, 65536):
                return
            self._program.check()

    def _oldest(self) -> float:
        return float(min(message.header.stamp.to_sec() for message in self._heard.values()))

    def _keep_pace(self) -> None:
        """A clock that was held does not hurry to catch up."""
        period = self._dt / self._rate
        self._due = max(self._due + period, time.monotonic() - period)
        trailing = _LATE_FIX < self._fix_age * self._car.lidar.rate < 3.0 * _LATE_FIX
        # The least is for the commands to reach Stage before its step.
        time.sleep(max(self._due - time.monotonic(), 0.1 if trailing else 0.002))

    def _on_state(self, message: msg.CarState) -> None:
        self._fix_age = (message.header.stamp - message.fix_stamp).to_sec()

    def _publish_scan(self, index: int, lidar: Lidar) -> None:
        scan = conversions.scan_from(self._heard[f"scan_{index}"], lidar)
        ranges = np.where(scan.ranges < scan.range_max, scan.ranges, np.inf)  # REP 117
        # Stage scans before it moves the car, but stamps the scan with the step's end.
        stamp, order = scan.stamp - self._dt, -1 if lidar.upside_down else 1
        scan = replace(scan, stamp=stamp, ranges=ranges[::order])
        self._scans[index].publish(conversions.scan_message(scan))
