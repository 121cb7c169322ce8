"""Listens to a live graph for a few seconds. It publishes nothing unless it is asked to drive.

This is the part that is the same under either ROS.
"""

from __future__ import annotations

import threading
import time
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Callable, Sequence

from tenth_bases.doctor.dead_man import was_released
from tenth_bases.doctor.evidence import Evidence, Mount, Topic
from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError, JobError
from tenth_core.imu import RawImu
from tenth_core.signals import Command, Joystick
from tenth_core.transform_tree import TransformTree

Sender = Callable[[Command], object]
_SETTLE = 1.0  # s for connections to be made
_PATIENCE = 10.0  # s for the user to press a button, or to let go
_RELEASED = 1.5  # s for which the car is told to drive with the button let go
_CREEP = 0.5  # m/s; a sensorless motor stutters below this
_LEGS = ((0.6, 0.0), (2.0, 0.7))  # s, and the share of full left lock


class Listener(ABC):
    """`conversions` is a host's module of that name."""

    conversions: Any
    settling = _SETTLE

    def __init__(self, car: Car) -> None:
        self._car, topic, mends = car, self._topic, car.base.mend_odometry
        odometry = (car.base.odom, "base.odom") if mends else (car.topics.odom, "topics.odom")
        self._evidence = evidence = Evidence(
            [
                topic(lidar.topic, f"{key}.topic", "sensor_msgs/LaserScan")
                for lidar, key in zip(car.lidars, ("lidar", "rear_lidar"))
            ],
            topic(*odometry, "nav_msgs/Odometry"),
            topic(car.topics.drive, "topics.drive", "ackermann_msgs/AckermannDriveStamped"),
        )
        if car.topics.imu:
            evidence.imu_topic = topic(car.topics.imu, "topics.imu", "sensor_msgs/Imu")
        if car.dead_man.topic:
            evidence.joystick_topic = topic(car.dead_man.topic, "dead_man.topic", "sensor_msgs/Joy")
        self._lock, self._recording = threading.Lock(), False
        self._tf = (
            TransformTree()
        )  # which takes no notice of stamps: a wrong clock is another fault

    def listen(self, seconds: float, drive: bool, ask: Callable[[str], None] = print) -> Evidence:
        """With `drive`, the car is then sent 1.3 m forward and to the left, through safety.

        `ask` tells the user what to do with the dead-man button.
        """
        evidence = self._evidence
        for lidar, topic in zip(self._car.lidars, evidence.scan_topics):
            self._record(topic, partial(self._on_scan, lidar, topic))
        self._record(evidence.odometry_topic, self._on_odometry)
        self._record(evidence.drive_topic, self._on_drive)
        if evidence.imu_topic:
            self._record(evidence.imu_topic, self._on_imu)
        if evidence.joystick_topic:
            self._record(evidence.joystick_topic, self._on_joystick)
        self._listen_to_tf()
        time.sleep(self.settling)
        self._recording = True
        evidence.clock_stopped = not self._let_pass(seconds)
        self._read_graph()
        began = self._now() - seconds
        if not evidence.clock_stopped:
            self._try_out(self._teleop() if drive else None, ask)
        with self._lock:
            self._recording = False
            evidence.seconds = self._now() - began
            self._read_tf()
        return evidence

    @abstractmethod
    def _now(self) -> float: ...

    @abstractmethod
    def _resolve(self, name: str) -> str:
        """A topic's full name, or "" if no topic can have that name."""

    @abstractmethod
    def _subscribe(self, topic: Topic, hear: Callable[[Any], None]) -> None: ...

    @abstractmethod
    def _listen_to_tf(self) -> None: ...

    @abstractmethod
    def _read_graph(self) -> None:
        """Fill in the evidence's topics, with their types and their nodes."""

    @abstractmethod
    def _sender(self, topic: str) -> Sender: ...

    def _topic(self, name: str, key: str, kind: str) -> Topic:
        if not (full := self._resolve(name)):
            raise InputError(f"{key}: {name!r} is not a name that a topic can have")
        return Topic(full, key, kind)

    def _record(self, topic: Topic, take: Callable[[Any], None]) -> None:
        def on_message(message: Any) -> None:
            now = self._now()
            with self._lock:
                if self._recording:
                    topic.arrivals.append(now)
                    topic.stamps.append(self.conversions.stamp_from(message))
                    topic.frame = message.header.frame_id
                    take(message)

        self._subscribe(topic, on_message)

    def _hear_tf(self, message: Any, sender: str) -> None:
        with self._lock:
            self._tf.hear(message)
            for each in message.transforms:
                parents = self._evidence.parents.setdefault(each.child_frame_id.lstrip("/"), set())
                parents.add((each.header.frame_id.lstrip("/"), sender))

    def _read_tf(self) -> None:
        evidence, frames = self._evidence, self._car.frames
        evidence.odometry_tf = self._tf.find(frames.base, frames.odom) is not None
        for frame in (topic.frame.lstrip("/") for topic in evidence.scan_topics if topic.frame):
            if found := self._tf.find(frame, frames.base):
                evidence.mounts[frame] = Mount(found.pose, found.upside_down)
        if evidence.imu and evidence.imu[0].frame:
            found = self._tf.find(evidence.imu[0].frame, frames.base)
            evidence.imu_mount = found.rotation if found else None

    def _on_scan(self, lidar: Lidar, topic: Topic, message: Any) -> None:
        scans = self._evidence.scans.setdefault(topic.name, [])
        scans.append(self.conversions.scan_from(message, lidar))

    def _on_odometry(self, message: Any) -> None:
        self._evidence.odometry.append(self.conversions.odometry_from(message))

    def _on_imu(self, message: Any) -> None:
        self._evidence.imu.append(RawImu.of(message, self.conversions.stamp_from(message)))

    def _on_joystick(self, message: Any) -> None:
        self._evidence.joystick.append(Joystick(self._now(), tuple(message.buttons)))

    def _on_drive(self, message: Any) -> None:
        command = self.conversions.command_from(message)._replace(stamp=self._now())
        if command.finite:
            self._evidence.commands.append(command)

    def _teleop(self) -> Sender:
        topic, evidence = self._resolve("command/teleop"), self._evidence
        if topic not in evidence.subscribers or topic in evidence.publishers:
            start = "roslaunch bringup teleop.launch car:=YOUR_CAR input:=none"
            raise JobError(
                "--drive needs safety to be running, and nobody else to be driving by hand: "
                + ("tenth ros2 --teleop --car YOUR_CAR" if evidence.ros2 else start)
            )
        send = self._sender(topic)
        time.sleep(self.settling)
        return send

    def _try_out(self, send: Sender | None, ask: Callable[[str], None]) -> None:
        """Have the user hold the dead-man and let go. With `send`, drive after each."""
        heard, button = self._evidence.joystick, self._car.dead_man.button
        asking = bool(heard) and (bool(send) or not was_released(heard, button))
        if asking:
            ask(f"Hold button {button} of the joystick{': the car will drive' * bool(send)}.")
            asking = _comes_true(lambda: heard[-1].holds(button))
        if send:
            self._drive(send, _LEGS)
        if asking:
            ask("Now let go of it.")
            if _comes_true(lambda: not heard[-1].holds(button)) and send:
                start = self._now()
                self._drive(send, ((_RELEASED, 0.0),))
                self._evidence.released_span = (start + 0.5 * _RELEASED, start + _RELEASED)
                if any(each.holds(button) for each in heard if each.stamp > start):
                    self._evidence.released_span = None

    def _drive(self, send: Sender, legs: Sequence[tuple[float, float]]) -> None:
        def hold(seconds: float, steer: float, speed: float) -> None:
            until, deadline = self._now() + seconds, time.monotonic() + 10.0 * seconds
            while self._now() < until and time.monotonic() < deadline:
                send(Command(self._now(), steer, speed))
                time.sleep(0.02)

        try:
            for seconds, lock in legs:
                hold(seconds, lock * self._car.steering.limit, _CREEP)
        finally:
            hold(0.5, 0.0, 0.0)

    def _let_pass(self, seconds: float) -> bool:
        """Wait in ROS's time, which a simulator may slow. False if it stands for that long."""
        left, last, moved_at = seconds, self._now(), time.monotonic()
        while left > 0.0:
            time.sleep(0.05)
            now = self._now()
            if now != last:
                # The first reading of a simulated clock may be a leap from zero.
                left, last, moved_at = left - min(abs(now - last), 0.5), now, time.monotonic()
            elif time.monotonic() - moved_at > seconds:
                return False
        return True


def _comes_true(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
