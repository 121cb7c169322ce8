"""A stand-in for the stock F1TENTH base under ROS 1, in a process of its own.

It speaks the stock topics and no others, and shares no conversion with the car. Its odometry is
reversed and has a 0.25 m wheelbase, and its joystick's right bumper is held until the laps are
done. Like the real one on Python 3, it obeys whatever comes, bumper or not. Under `use_sim_time`
it owns the clock, and holds that until each scan has been answered. Its last line is JSON.
"""

from __future__ import annotations

import argparse
import json
import math
import threading
import time
from dataclasses import replace
from typing import Any

import rospy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import Quaternion, TransformStamped
from nav_msgs import msg as nav
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Joy, LaserScan
from tf2_msgs.msg import TFMessage

from tenth.course import Request, load_course
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.signals import Command, Odometry
from tenth_experiments.race import World

_DRIVE = "/vesc/high_level/ackermann_cmd_mux/input/nav_0"
_WHEELBASE = 0.25  # m, in its vesc.yaml
_BUMPER, _JOY_PERIOD = 5, 0.05  # s
_HOLD = (0.02, 2.0)  # s that the clock waits for an answer: if the last failed to come, or came
_PATIENCE = 600.0  # s for the car to move off, which may include compiling
_WATCH = 4.0  # s after the bumper is released
_AT_REST = 0.05  # m/s


class StockBase:
    def __init__(self, world: World) -> None:
        self._world, self._simulator = world, world.simulator
        self._wheelbase = world.course.settings.car.chassis.wheelbase
        self._scans = _publisher("/scan", LaserScan)
        self._odometry = _publisher("/vesc/odom", nav.Odometry)
        self._joy = _publisher("/vesc/joy", Joy)
        self._clock = rospy.get_param("/use_sim_time", False) and _publisher("/clock", Clock)
        self._offset = 0.0 if self._clock else time.time() - self._simulator.now
        self._wall_offset = time.monotonic() - self._simulator.now
        self._counted, self._counted_at, self._joy_at = Pose(), self._simulator.now, 0.0
        self._arrived, self._answered = threading.Condition(), False
        self._command: Command | None = None
        self._mount = rospy.Publisher("/tf_static", TFMessage, queue_size=1, latch=True)
        mount = TransformStamped(child_frame_id="laser")
        mount.header.frame_id, mount.transform.rotation.w = "base_link", 1.0
        mount.transform.translation.x = world.course.settings.car.lidar.x
        self._mount.publish([mount])
        rospy.Subscriber(_DRIVE, AckermannDriveStamped, self._on_drive, tcp_nodelay=True)

    def drive(self, seconds: float, unplug: bool) -> dict[str, Any]:
        """Hold the bumper for the laps, or for `seconds`; then let go, or `unplug` the joystick."""
        world, simulator, deadline = self._world, self._simulator, time.monotonic() + _PATIENCE
        while abs(simulator.truth.speed) < _AT_REST and time.monotonic() < deadline:
            self._step(True)
        world.release()
        while not world.over and simulator.run_time < seconds:
            self._step(True)
        run, released_at, travel = world.referee.run, simulator.now, 0.0
        report = {"lap_times": run.lap_times, "speed": simulator.truth.speed}
        moved_at, contact = released_at, simulator.contact()
        while simulator.now < released_at + _WATCH:
            self._step(None if unplug else False)
            travel += abs(simulator.truth.speed) * simulator.plant.tick
            moved_at = simulator.now if abs(simulator.truth.speed) > _AT_REST else moved_at
            contact = contact or simulator.contact()
        return {**report, "contact": contact, "stop_time": moved_at - released_at, "stop": travel}

    def _step(self, bumper: bool | None) -> None:
        simulator = self._simulator
        messages = simulator.step() if self._world.over else self._world.step()
        now, stamp = simulator.now, self._time(simulator.now)
        early = self._wall_offset + now - time.monotonic()
        time.sleep(max(early, 0.0))
        if self._clock:
            self._wall_offset -= min(early, 0.0)  # a held clock does not hurry to catch up
            if messages:
                self._clock.publish(stamp)
        if bumper is not None and now - self._joy_at > _JOY_PERIOD - 1e-6:
            self._joy_at = now
            joy = Joy(axes=[0.0] * 6, buttons=[int(bumper and i == _BUMPER) for i in range(12)])
            joy.header.stamp = stamp
            self._joy.publish(joy)
        for message in messages:
            if isinstance(message, Odometry):
                self._send_odometry(message)
            elif isinstance(message, Scan):
                self._send_scan(message)
        with self._arrived:
            if self._clock and any(isinstance(message, Scan) for message in messages):
                self._answered = self._arrived.wait_for(
                    lambda: self._command is not None and self._command.stamp > now - 1e-4,
                    _HOLD[self._answered],
                )
            command, self._command = self._command, None
        if command:
            simulator.command(command)

    def _on_drive(self, message: Any) -> None:
        stamp, drive = message.header.stamp.to_sec() - self._offset, message.drive
        with self._arrived:
            self._command = Command(stamp, drive.steering_angle, drive.speed)
            self._arrived.notify()

    def _send_odometry(self, true: Odometry) -> None:
        speed, yaw_rate = -true.speed, -true.yaw_rate * self._wheelbase / _WHEELBASE
        dt, self._counted_at = true.stamp - self._counted_at, true.stamp
        x, y, yaw = self._counted = self._counted.compose(Pose(speed * dt, 0.0, yaw_rate * dt))
        message = nav.Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = self._time(true.stamp), "odom"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = x, y
        pose.orientation = Quaternion(0.0, 0.0, math.sin(0.5 * yaw), math.cos(0.5 * yaw))
        twist.linear.x, twist.angular.z = speed, yaw_rate
        self._odometry.publish(message)

    def _send_scan(self, scan: Scan) -> None:
        message = LaserScan(
            angle_min=scan.angle_min,
            angle_max=scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment,
            angle_increment=scan.angle_increment,
            time_increment=scan.time_increment,
            scan_time=1.0 / scan.lidar.rate,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=scan.ranges.tolist(),
        )
        message.header.stamp, message.header.frame_id = self._time(scan.stamp), "laser"
        self._scans.publish(message)

    def _time(self, simulated: float) -> Any:
        return rospy.Time.from_sec(simulated + self._offset)


def _publisher(topic: str, kind: Any) -> Any:
    return rospy.Publisher(topic, kind, queue_size=20, tcp_nodelay=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", help="the car stands at the start of its racing line")
    parser.add_argument("--seed", type=int, default=0, help="which stock car it is")
    parser.add_argument("--seconds", type=float, default=math.inf, help="let go sooner")
    parser.add_argument("--unplug", action="store_true", help="fall silent, and do not let go")
    parser.add_argument("--set", nargs="*", default=[], help="the plant's NAME=VALUE settings")
    arguments = parser.parse_args()
    request = Request(map=arguments.map, car="f1tenth", plant="stock", laps="2")
    course = load_course(replace(request, set=("plant.imu=none", *arguments.set)))
    world = World(course, arguments.seed)
    world.warm_up()
    rospy.init_node("stock_base", argv=[], disable_signals=True)
    base = StockBase(world)
    print("start:={},{},{}".format(*course.start), flush=True)
    print(json.dumps(base.drive(arguments.seconds, arguments.unplug)), flush=True)
    rospy.signal_shutdown("done")


if __name__ == "__main__":
    main()
