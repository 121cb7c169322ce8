"""Listens to a live graph for a few seconds. It publishes nothing unless it is asked to drive."""

from __future__ import annotations

import contextlib
import socket
import threading
import time
from functools import partial
from typing import Any, Callable

import rosgraph
import rospy
import tf2_ros
from ackermann_msgs.msg import AckermannDriveStamped
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

from tenth_bases.doctor.evidence import Evidence, Mount, Topic
from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose, quaternion_yaw
from tenth_core.odometry import OdometryMender
from tenth_core.signals import Command
from tenth_ros import conversions

_SETTLE = 1.0  # s for connections to be made
_MASTER_TIMEOUT = 5.0  # s
_OUR_LISTENERS = ("localization", "tracker", "switcher", "gap")  # of drive; they are no base
_CREEP = 0.5  # m/s; a sensorless motor stutters below this
_LEGS = ((0.6, 0.0), (2.0, 0.7))  # s, and the share of full left lock


class Probe:
    def __init__(self, car: Car) -> None:
        self._car, self._master = car, _master()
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
        )
        self._mender = OdometryMender(car) if mends else None
        self._tf = tf2_ros.Buffer(debug=False)
        self._lock, self._recording, self._teleop_heard = threading.Lock(), False, False

    def listen(self, seconds: float, drive: bool) -> Evidence:
        """With `drive`, the car is then sent 1.3 m forward and to the left, through safety."""
        evidence = self._evidence
        for lidar, topic in zip(self._car.lidars, evidence.scan_topics):
            self._subscribe(topic, conversions.ScanMessage, partial(self._on_scan, lidar, topic))
        self._subscribe(evidence.odometry_topic, Odometry, self._on_odometry)
        self._subscribe(evidence.drive_topic, AckermannDriveStamped, self._on_drive)
        for name in ("/tf", "/tf_static"):
            rospy.Subscriber(name, TFMessage, self._on_tf)
        time.sleep(_SETTLE)
        self._recording = True
        evidence.clock_stopped = not _let_pass(seconds)
        self._read_graph()
        if drive and not evidence.clock_stopped:
            self._creep()
        with self._lock:
            self._recording = False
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
        raw = conversions.odometry_from(message)
        odometry = self._mender.mend(raw) if self._mender else raw
        if odometry and odometry.finite:
            self._evidence.odometry.append(odometry)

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
        ours = {rospy.resolve_name(name) for name in _OUR_LISTENERS}
        bases = {
            topic: [node for node in nodes if node not in ours]
            for topic, nodes in evidence.subscribers.items()
        }
        self._teleop_heard = rospy.resolve_name("command/teleop") in evidence.subscribers
        evidence.subscribers = {topic: nodes for topic, nodes in bases.items() if nodes}

    def _read_tf(self) -> None:
        evidence, frames = self._evidence, self._car.frames
        evidence.odometry_tf = bool(self._tf.can_transform(frames.odom, frames.base, rospy.Time()))
        for frame in (topic.frame.lstrip("/") for topic in evidence.scan_topics if topic.frame):
            with contextlib.suppress(tf2_ros.TransformException):
                found = self._tf.lookup_transform(frames.base, frame, rospy.Time()).transform
                place, q = found.translation, found.rotation
                pose = Pose(place.x, place.y, quaternion_yaw(q.x, q.y, q.z, q.w))
                evidence.mounts[frame] = Mount(pose, q.x**2 + q.y**2 > 0.5)

    def _creep(self) -> None:
        topic = rospy.resolve_name("command/teleop")
        if not self._teleop_heard or topic in self._evidence.publishers:
            raise JobError(
                "--drive needs safety to be running, and nobody else to be driving by hand: "
                "roslaunch bringup teleop.launch car:=YOUR_CAR input:=none"
            )
        commands = rospy.Publisher(topic, AckermannDriveStamped, queue_size=1, tcp_nodelay=True)
        time.sleep(_SETTLE)

        def hold(seconds: float, steer: float, speed: float) -> None:
            until, deadline = rospy.get_time() + seconds, time.monotonic() + 10.0 * seconds
            while rospy.get_time() < until and time.monotonic() < deadline:
                command = Command(rospy.get_time(), steer, speed)
                commands.publish(conversions.command_message(command, self._car.frames))
                time.sleep(0.02)

        try:
            for seconds, lock in _LEGS:
                hold(seconds, lock * self._car.steering.limit, _CREEP)
        finally:
            hold(0.5, 0.0, 0.0)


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


def _master() -> Any:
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
