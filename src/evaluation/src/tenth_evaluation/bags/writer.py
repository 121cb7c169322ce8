"""Writes what the car's sensors said as a ROS 1 bag, which `rosbag play` and `tenth` both read."""

from __future__ import annotations

import contextlib
import errno
import os
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np
from rosbags.rosbag1 import Writer

from tenth_core.car import Car
from tenth_core.files.text import replacing
from tenth_core.geometry import GRAVITY, Pose
from tenth_core.messages import quaternion
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_evaluation.bags.bag import (
    BARE_DRIVE,
    DRIVE,
    IMU,
    INITIAL_POSE,
    ODOMETRY,
    SCAN,
    TRANSFORMS,
    ros1_types,
)

# `rosbag reindex` writes a header that ends here, over whatever lies there; rosbags' ends sooner.
_FIRST_CHUNK = 4117


def _pad_as_ros_does(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError), path.open("r+b") as file:
        file.readline()  # the format's version
        padding_at = int.from_bytes(file.read(4), "little") + file.tell()
        file.seek(padding_at)
        file.write((_FIRST_CHUNK - padding_at - 4).to_bytes(4, "little"))


class BagWriter:
    """A context manager, and a listener to a race. The file appears only when it is whole.

    It holds the messages that it is given, tf, and `start`, the car's pose on the map, as
    `initialpose`. With `streaming` it goes straight into a new file, where whatever came before
    the last `flush` outlasts a power cut.
    """

    def __init__(
        self,
        path: Path,
        car: Car,
        start: Pose | None = None,
        compress: bool = False,
        streaming: bool = False,
    ) -> None:
        self._path, self._car, self._start, self._compress = path, car, start, compress
        self._streaming, self._time = streaming, -1
        self._store = ros1_types()
        self._connections: dict[str, Any] = {}

    def __enter__(self) -> BagWriter:
        with contextlib.ExitStack() as stack:
            path = self._path if self._streaming else stack.enter_context(replacing(self._path))
            if path.exists():
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
            self._writer = Writer(path)
            if self._compress:
                self._writer.set_compression(Writer.CompressionFormat.BZ2)
            self._writer.path.touch()  # so that a failure comes in the system's words
            self._writer.path.unlink()
            stack.callback(_pad_as_ros_does, path)  # closing writes the header again
            stack.enter_context(self._writer)
            if bio := self._writer.bio:
                bio.write(b" " * (_FIRST_CHUNK - bio.tell()))
                bio.flush()
            _pad_as_ros_does(path)
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._stack.__exit__(kind, error, trace)

    def __call__(self, message: Odometry | Scan | Imu | Command, now: float) -> None:
        """Record a message that arrived at `now`."""
        if not self._connections:
            self._write_what_never_changes(now)
        if isinstance(message, Scan):
            self._write(message.lidar.topic, self._scan(message), now)
        elif isinstance(message, Imu):
            self._write(self._car.topics.imu, self._imu(message), now)
        elif isinstance(message, Command):
            self._write(self._car.topics.drive, self._command(message), now)
        else:
            frames = self._car.frames
            link = self._transform(message.stamp, (frames.odom, frames.base), message.pose)
            self._write("tf", self._new(TRANSFORMS, [link]), now)
            self._write(self._car.topics.odom, self._odometry(message), now)

    def flush(self) -> None:
        """Put all that has been recorded on the disk."""
        writer = self._writer
        if writer.chunks[-1].connections:
            writer.write_chunk(writer.chunks[-1])
        if writer.bio:
            writer.bio.flush()
            os.fsync(writer.bio.fileno())

    def _write_what_never_changes(self, now: float) -> None:
        frames = self._car.frames
        mounts = [
            self._transform(now, (frames.base, lidar.frame), lidar.pose, lidar.upside_down)
            for lidar in self._car.lidars
        ]
        self._write("tf_static", self._new(TRANSFORMS, mounts), now, latch=True)
        if self._start:
            start = self._new(INITIAL_POSE, self._header(now, frames.map), self._pose(self._start))
            self._write("initialpose", start, now)

    def _write(self, topic: str, message: Any, now: float, latch: bool = False) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                "/" + topic.lstrip("/"), kind, typestore=self._store, latching=int(latch)
            )
        data = self._store.serialize_ros1(message, kind)
        # Readers put the messages of one instant in any order, so each gets its own nanosecond.
        time = round(now * 1e9)
        self._time = self._time + 1 if 0 <= self._time - time < 100 else time
        self._writer.write(self._connections[topic], self._time, data)

    def _new(self, kind: str, *values: Any) -> Any:
        return self._store.types[kind if "/" in kind else f"geometry_msgs/msg/{kind}"](*values)

    def _header(self, stamp: float, frame: str) -> Any:
        time = self._new("builtin_interfaces/msg/Time", *divmod(round(stamp * 1e9), 10**9))
        return self._new("std_msgs/msg/Header", 0, time, frame)

    def _rotation(self, yaw: float, upside_down: bool = False) -> Any:
        return self._new("Quaternion", *quaternion(yaw, upside_down))

    def _pose(self, pose: Pose) -> Any:
        plain = self._new("Pose", self._new("Point", pose.x, pose.y, 0.0), self._rotation(pose.yaw))
        return self._new("PoseWithCovariance", plain, np.zeros(36))

    def _transform(
        self, stamp: float, frames: tuple[str, str], pose: Pose, upside_down: bool = False
    ) -> Any:
        shift = self._new("Vector3", pose.x, pose.y, 0.0)
        transform = self._new("Transform", shift, self._rotation(pose.yaw, upside_down))
        return self._new("TransformStamped", self._header(stamp, frames[0]), frames[1], transform)

    def _odometry(self, odometry: Odometry) -> Any:
        ahead = self._new("Vector3", odometry.speed, odometry.lateral_speed, 0.0)
        twist = self._new("Twist", ahead, self._new("Vector3", 0.0, 0.0, odometry.yaw_rate))
        return self._new(
            ODOMETRY,
            self._header(odometry.stamp, self._car.frames.odom),
            self._car.frames.base,
            self._pose(odometry.pose),
            self._new("TwistWithCovariance", twist, np.zeros(36)),
        )

    def _imu(self, imu: Imu) -> Any:
        unknown = np.zeros(9)
        absent = np.array([-1.0, *unknown[1:]])  # how REP 145 marks a missing orientation
        return self._new(
            IMU,
            self._header(imu.stamp, self._car.frames.base),
            *(self._rotation(0.0), absent),
            *(self._new("Vector3", 0.0, 0.0, imu.yaw_rate), unknown),
            *(self._new("Vector3", imu.forward, imu.sideways, GRAVITY), unknown),
        )

    def _command(self, command: Command) -> Any:
        drive = self._new(BARE_DRIVE, command.steer, 0.0, command.speed, 0.0, 0.0)
        return self._new(DRIVE, self._header(command.stamp, self._car.frames.base), drive)

    def _scan(self, scan: Scan) -> Any:
        angle_max = scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment
        return self._new(
            SCAN,
            self._header(scan.stamp, scan.lidar.frame),
            *(scan.angle_min, angle_max, scan.angle_increment),
            *(scan.time_increment, 1.0 / scan.lidar.rate, scan.range_min, scan.range_max),
            scan.ranges.astype(np.float32),
            np.empty(0, np.float32),
        )
