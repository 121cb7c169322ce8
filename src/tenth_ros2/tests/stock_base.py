"""A stand-in for the stock F1TENTH base under ROS 2, which shares no conversion with the car.

It sends no odometry before its first command, and then reversed, for a 0.25 m wheelbase, with its
tf. Its IMU is in deg/s and g. It does not ramp the speed, and holds the last one for a second.
Unlike the real one it has no joy_teleop, so only the car's own dead-man stops it.
"""

import math
import os
import signal
import socket
import subprocess
import sys
import time
from array import array

import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from nav_msgs import msg as nav
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs import msg as sensor
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from tenth.course import Request, load_course
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_experiments.race import World

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MAP, HOLD, AT_REST = "oval", 1.0, 0.05
PATIENCE = 900.0  # s of wall time, which may include compiling


class StockBase:
    """With `own_clock` it sends /clock, and holds that until each scan has been answered."""

    def __init__(self, own_clock=True, sends_tf=True, reliable=True, seed=0):
        assert [name for _, name in socket.if_nameindex()] == ["lo"], "run scripts/test-ros2"
        plant = ("plant.imu=fitted", "plant.least_grip=0.6")
        request = Request(map=MAP, car="f1tenth_ros2", plant="stock", laps="99", set=plant)
        self.course = load_course(request)
        self.world = World(self.course, seed)
        self.world.warm_up()
        self.simulator = simulator = self.world.simulator
        simulator.plant.drawn = simulator.plant.drawn._replace(ramp=math.inf)
        if not rclpy.ok():
            rclpy.init(args=[])
        self.node = node = rclpy.create_node("stock_base", start_parameter_services=False)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        quality = 10 if reliable else qos_profile_sensor_data
        self._scans = node.create_publisher(sensor.LaserScan, "/scan", quality)
        self._odometry = node.create_publisher(nav.Odometry, "/odom", quality)
        self._imu = node.create_publisher(sensor.Imu, "/sensors/imu/raw", quality)
        self._joy = node.create_publisher(sensor.Joy, "/joy", quality)
        self._tf = sends_tf and node.create_publisher(TFMessage, "/tf", 100)
        self._clock = own_clock and node.create_publisher(Clock, "/clock", 10)
        mount = _transform(Header(frame_id="base_link"), "laser", Pose(0.27))
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(mount)
        self._drive = node.create_subscription(AckermannDriveStamped, "/drive", self._on_drive, 50)
        self._offset = 0.0 if own_clock else time.time() - simulator.now
        self._wall_offset = time.monotonic() - simulator.now
        self._counted, self._counted_at, self._joy_at = Pose(), simulator.now, 0.0
        self._answered = False
        self.lockstep = True  # off while no tracker runs, as safety then answers only some scans
        self.bumper = False  # None for a joystick that is unplugged
        self.command, self.commanded_at = None, -math.inf
        self.contact = ""

    @property
    def speed(self):
        return self.simulator.truth.speed

    def run_until(self, done, seconds=math.inf):
        """Returns the simulated time that it took."""
        began, deadline = self.simulator.now, time.monotonic() + PATIENCE
        while not done():
            assert self.simulator.now < began + seconds, f"it did not happen in {seconds} s"
            assert time.monotonic() < deadline, "it never happened"
            assert not self.contact, f"the car has touched {self.contact}"
            self.step()
        return self.simulator.now - began

    def run_for(self, seconds):
        until = self.simulator.now + seconds
        self.run_until(lambda: self.simulator.now >= until)

    def step(self):
        simulator = self.simulator
        if self.command and simulator.now < self.commanded_at + HOLD:
            simulator.command(self.command)
        messages, now = self.world.step(), simulator.now
        self.contact = self.contact or simulator.contact()
        if not messages:
            return
        early = self._wall_offset + now - time.monotonic()
        self.wait(early)
        if self._clock:
            self._wall_offset -= min(early, 0.0)  # a held clock does not hurry to catch up
            self._clock.publish(Clock(clock=self._header(now, "").stamp))
        if self.bumper is not None and now - self._joy_at > 0.049:
            self._joy_at, buttons = now, [int(self.bumper and i == 5) for i in range(12)]
            self._joy.publish(sensor.Joy(header=self._header(now, "joy"), buttons=buttons))
        senders = {Odometry: self._send_odometry, Imu: self._send_imu, Scan: self.send_scan}
        for message in messages:
            senders[type(message)](message)
        if self._clock and isinstance(messages[-1], Scan):

            def answered():
                return self.command is not None and self.command.stamp > now - 1e-4

            self.wait(2.0 if self._answered and self.lockstep else 0.02, answered)
            self._answered = answered()

    def wait(self, seconds, done=lambda: False):
        """Hear what comes, while the world stands."""
        until = time.monotonic() + seconds
        while not done() and (left := until - time.monotonic()) > 0.0:
            self.executor.spin_once(left)
        with self._drive.handle:
            while taken := self._drive.handle.take_message(AckermannDriveStamped, False):
                self._on_drive(taken[0])

    def send_scan(self, scan):
        message = sensor.LaserScan(
            header=self._header(scan.stamp, "laser"),
            angle_min=scan.angle_min,
            angle_max=scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment,
            angle_increment=scan.angle_increment,
            time_increment=scan.time_increment,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=array("f", scan.ranges.tolist()),
        )
        self._scans.publish(message)

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()

    def _on_drive(self, message):
        stamp, drive = message.header.stamp, message.drive
        sent = stamp.sec + 1e-9 * stamp.nanosec - self._offset
        self.command = Command(sent, drive.steering_angle, drive.speed)
        self.commanded_at = self.simulator.now

    def _send_odometry(self, true):
        speed, yaw_rate = -true.speed, -true.yaw_rate * 0.3302 / 0.25
        dt, self._counted_at = true.stamp - self._counted_at, true.stamp
        if self.command is None:
            return
        pose = self._counted = self._counted.compose(Pose(speed * dt, 0.0, yaw_rate * dt))
        message = nav.Odometry(header=self._header(true.stamp, "odom"), child_frame_id="base_link")
        place, twist = message.pose.pose, message.twist.twist
        place.position.x, place.position.y, place.orientation = pose.x, pose.y, _turn(pose.yaw)
        twist.linear.x, twist.angular.z = float(speed), float(yaw_rate)
        self._odometry.publish(message)
        if self._tf:
            self._tf.publish(_transform(message.header, "base_link", pose))

    def _send_imu(self, imu):
        message = sensor.Imu(header=self._header(imu.stamp, ""))
        message.angular_velocity.z = math.degrees(imu.yaw_rate)
        message.linear_acceleration = Vector3(x=imu.forward / 9.81, y=imu.sideways / 9.81, z=1.0)
        self._imu.publish(message)

    def _header(self, simulated, frame):
        seconds, nanoseconds = divmod(round(1e9 * (simulated + self._offset)), 10**9)
        return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=frame)


class Tenth(subprocess.Popen):
    """The `tenth` command for the stock car, with its output in a file."""

    def __init__(self, folder, command, *words):
        self.log = folder / f"{command}_{time.monotonic_ns()}.txt"
        program = [sys.executable, "-m", "tenth_experiments", command, "--car", "f1tenth_ros2"]
        with self.log.open("w") as file:
            super().__init__([*program, *words], stdout=file, stderr=file, cwd=folder)

    @property
    def output(self):
        return self.log.read_text()

    def processes(self):
        """The id of each of its own, by name."""
        found = {}
        with open(f"/proc/{self.pid}/task/{self.pid}/children") as children:
            for child in children.read().split():
                with open(f"/proc/{child}/cmdline") as file:
                    if len(words := file.read().split("\0")) > 3:
                        found[words[3]] = int(child)
        return found

    def end(self):
        if self.poll() is None:
            os.kill(self.pid, signal.SIGINT)
            try:
                self.wait(60.0)
            finally:
                self.kill()


def _turn(yaw):
    return Quaternion(z=math.sin(0.5 * yaw), w=math.cos(0.5 * yaw))


def _transform(header, child, pose):
    link = TransformStamped(header=header, child_frame_id=child)
    link.transform.translation = Vector3(x=pose.x, y=pose.y)
    link.transform.rotation = _turn(pose.yaw)
    return TFMessage(transforms=[link])
