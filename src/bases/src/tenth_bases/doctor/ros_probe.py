"""Listens to a live graph for a few seconds. It publishes nothing unless it is asked to drive."""

from __future__ import annotations

import contextlib
import socket
import threading
import time
from functools import partial
from typing import Any, Callable, Sequence

import rosgraph
import rospy
import tf2_ros
from ackermann_msgs.msg import AckermannDriveStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, Joy
from tf2_msgs.msg import TFMessage

from tenth_bases.doctor.dead_man import was_released
from tenth_bases.doctor.evidence import Evidence, Mount, Topic
from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose, quaternion_yaw
from tenth_core.imu import RawImu
from tenth_core.signals import Command, Joystick
from tenth_ros import conversions

_SETTLE = 1.0  # s for connections to be made
_MASTER_TIMEOUT = 5.0  # s
_PATIENCE = 10.0  # s for the user to press a button, or to let go
_RELEASED = 1.5  # s for which the car is told to drive with the button let go
_CREEP = 0.5  # m/s; a sensorless motor stutters below this
_LEGS = ((0.6, 0.0), (2.0, 0.7))  # s, and the share of full left lock


class Probe:
    def __init__(self, car: Car) -> None:
        self._car, self._master = car, find_master()
        rospy.init_node(
            "doctor", argv=[], anonymous=True, disable_signals=True, disable_rosout=True
        )
        mends = car.base.mend_odometry
        odometry = (car.base.odom, "base.odom") if mends else (car.topics.odom, "topics.odom")
        self._evidence = Evidence(
            [
                _topic(lidar.topic, f"{key}.topic", conversions.ScanMessage)
                for lidar, key in zip(car.lidars, ("lidar", "rear_lidar"))
            ],
            _topic(*odometry, Odometry),
            _topic(car.topics.drive, "topics.drive", AckermannDriveStamped),
            imu_topic=_topic(car.topics.imu, "topics.imu", Imu) if car.topics.imu else None,
        )
        if car.dead_man.topic:
            self._evidence.joystick_topic = _topic(car.dead_man.topic, "dead_man.topic", Joy)
        self._tf = tf2_ros.Buffer(debug=False)
        self._lock, self._recording = threading.Lock(), False

    def listen(self, seconds: float, drive: bool, ask: Callable[[str], None] = print) -> Evidence:
        """With `drive`, the car is then sent 1.3 m forward and to the left, through safety.

        `ask` tells the user what to do with the dead-man button.
        """
        evidence = self._evidence
        for lidar, topic in zip(self._car.lidars, evidence.scan_topics):
            self._subscribe(topic, conversions.ScanMessage, partial(self._on_scan, lidar, topic))
        self._subscribe(evidence.odometry_topic, Odometry, self._on_odometry)
        self._subscribe(evidence.drive_topic, AckermannDriveStamped, self._on_drive)
        if evidence.imu_topic:
            self._subscribe(evidence.imu_topic, Imu, self._on_imu)
        if evidence.joystick_topic:
            self._subscribe(evidence.joystick_topic, Joy, self._on_joystick)
        for name in ("/tf", "/tf_static"):
            rospy.Subscriber(name, TFMessage, self._on_tf)
        time.sleep(_SETTLE)
        self._recording = True
        evidence.clock_stopped = not _let_pass(seconds)
        self._read_graph()
        began = rospy.get_time() - seconds
        if not evidence.clock_stopped:
            self._try_out(self._teleop() if drive else None, ask)
        with self._lock:
            self._recording = False
            evidence.seconds = rospy.get_time() - began
            self._read_tf()
        return evidence

    def _subscribe(self, topic: Topic, kind: Any, take: Callable[[Any], None]) -> None:
        def on_message(message: Any) -> None:
            now = rospy.get_time()
            with self._lock:
                if self._recording:
                    topic.arrivals.append(now)
                    topic.stamps.append(message.header.stamp.to_sec())
                    topic.frame = message.header.frame_id
                    take(message)

        if dict(self._master.getTopicTypes()).get(topic.name, topic.kind) == topic.kind:
            rospy.Subscriber(topic.name, kind, on_message, tcp_nodelay=True)

    def _on_scan(self, lidar: Lidar, topic: Topic, message: Any) -> None:
        scans = self._evidence.scans.setdefault(topic.name, [])
        scans.append(conversions.scan_from(message, lidar))

    def _on_odometry(self, message: Any) -> None:
        self._evidence.odometry.append(conversions.odometry_from(message))

    def _on_imu(self, message: Any) -> None:
        self._evidence.imu.append(RawImu.of(message, conversions.stamp_from(message)))

    def _on_joystick(self, message: Any) -> None:
        self._evidence.joystick.append(Joystick(rospy.get_time(), tuple(message.buttons)))

    def _on_drive(self, message: Any) -> None:
        command = conversions.command_from(message)._replace(stamp=rospy.get_time())
        if command.finite:
            self._evidence.commands.append(command)

    def _on_tf(self, message: Any) -> None:
        sender = message._connection_header["callerid"]
        with self._lock:
            for each in message.transforms:
                parents = self._evidence.parents.setdefault(each.child_frame_id.lstrip("/"), set())
                parents.add((each.header.frame_id.lstrip("/"), sender))
                # As static, so that a wrong clock is not also reported as a missing frame.
                self._tf.set_transform_static(each, sender)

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

    def _read_tf(self) -> None:
        evidence, frames = self._evidence, self._car.frames
        evidence.odometry_tf = bool(self._tf.can_transform(frames.odom, frames.base, rospy.Time()))
        for frame in (topic.frame.lstrip("/") for topic in evidence.scan_topics if topic.frame):
            with contextlib.suppress(tf2_ros.TransformException):
                found = self._tf.lookup_transform(frames.base, frame, rospy.Time()).transform
                place, q = found.translation, found.rotation
                pose = Pose(place.x, place.y, quaternion_yaw(q.x, q.y, q.z, q.w))
                evidence.mounts[frame] = Mount(pose, q.x**2 + q.y**2 > 0.5)
        if evidence.imu and (frame := evidence.imu[0].frame):
            with contextlib.suppress(tf2_ros.TransformException):
                q = self._tf.lookup_transform(frames.base, frame, rospy.Time()).transform.rotation
                evidence.imu_mount = Rotation.from_quat((q.x, q.y, q.z, q.w)).as_matrix()

    def _teleop(self) -> Any:
        topic, evidence = rospy.resolve_name("command/teleop"), self._evidence
        if topic not in evidence.subscribers or topic in evidence.publishers:
            raise JobError(
                "--drive needs safety to be running, and nobody else to be driving by hand: "
                "roslaunch bringup teleop.launch car:=YOUR_CAR input:=none"
            )
        commands = rospy.Publisher(topic, AckermannDriveStamped, queue_size=1, tcp_nodelay=True)
        time.sleep(_SETTLE)
        return commands

    def _try_out(self, commands: Any, ask: Callable[[str], None]) -> None:
        """Have the user hold the dead-man and let go. With `commands`, drive after each."""
        heard, button = self._evidence.joystick, self._car.dead_man.button
        asking = bool(heard) and (bool(commands) or not was_released(heard, button))
        if asking:
            ask(f"Hold button {button} of the joystick{': the car will drive' * bool(commands)}.")
            asking = _comes_true(lambda: heard[-1].holds(button))
        if commands:
            self._drive(commands, _LEGS)
        if asking:
            ask("Now let go of it.")
            if _comes_true(lambda: not heard[-1].holds(button)) and commands:
                start = rospy.get_time()
                self._drive(commands, ((_RELEASED, 0.0),))
                self._evidence.released_span = (start + 0.5 * _RELEASED, start + _RELEASED)
                if any(each.holds(button) for each in heard if each.stamp > start):
                    self._evidence.released_span = None

    def _drive(self, commands: Any, legs: Sequence[tuple[float, float]]) -> None:
        def hold(seconds: float, steer: float, speed: float) -> None:
            until, deadline = rospy.get_time() + seconds, time.monotonic() + 10.0 * seconds
            while rospy.get_time() < until and time.monotonic() < deadline:
                command = Command(rospy.get_time(), steer, speed)
                commands.publish(conversions.command_message(command, self._car.frames))
                time.sleep(0.02)

        try:
            for seconds, lock in legs:
                hold(seconds, lock * self._car.steering.limit, _CREEP)
        finally:
            hold(0.5, 0.0, 0.0)


def _comes_true(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def _let_pass(seconds: float) -> bool:
    """Wait in ROS's time, which a simulator may slow. False if it stands for that long."""
    left, last, moved_at = seconds, rospy.get_time(), time.monotonic()
    while left > 0.0:
        time.sleep(0.05)
        now = rospy.get_time()
        if now != last:
            # The first reading of a simulated clock may be a leap from zero.
            left, last, moved_at = left - min(abs(now - last), 0.5), now, time.monotonic()
        elif time.monotonic() - moved_at > seconds:
            return False
    return True


def _topic(name: str, key: str, kind: Any) -> Topic:
    if not rosgraph.names.is_legal_name(name):
        raise InputError(f"{key}: {name!r} is not a name that a topic can have")
    return Topic(rospy.resolve_name(name), key, kind._type)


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
