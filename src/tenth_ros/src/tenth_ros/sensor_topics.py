"""How the sensors' signals, and what perception makes of them, travel under ROS 1."""

from __future__ import annotations

import math
import threading
from functools import partial
from typing import Any, Callable, Sequence

import numpy as np
from nav_msgs import msg as nav
from sensor_msgs.msg import Imu

from tenth_core import wiring
from tenth_core.car import Lidar
from tenth_core.geometry import Pose
from tenth_core.imu import RawImu
from tenth_core.part import Part, Signal
from tenth_core.scan import Scan
from tenth_core.signals import MotionEstimate
from tenth_core.surroundings import Surroundings
from tenth_ros import conversions
from tenth_ros.node import publisher
from tenth_ros.objects import ObjectPublisher, array_message
from tenth_ros.topics import Topic, Writer
from tenth_ros.transforms import Transforms

_MATCH_WAIT = 0.02  # s of wall time that a scan waits for the motion that was found from it
_MOTION_PERIOD = 0.03  # s
_SAME_STAMP = 1e-4  # s


class _Scan(Topic):
    """A scan that waited while the parts warmed up would seem to be on another clock."""

    def read(self, warm: threading.Event) -> None:
        for lidar in self.node.car.lidars:
            convert = partial(self._scan, lidar, warm)
            self.listen(lidar.topic, conversions.ScanMessage, convert, lambda: None)

    def _scan(self, lidar: Lidar, warm: threading.Event, message: Any) -> Scan | None:
        if not warm.is_set():
            return None
        return self.node.input.scan(conversions.scan_from(message, lidar), self.node.now())


class _Odometry(Topic):
    def value(self, message: Any) -> Any:
        return self.node.input.odometry(conversions.odometry_from(message), self.node.now())

    def read(self, warm: threading.Event) -> None:
        self.listen(self.node.car.topics.odom, nav.Odometry, self.value, warm.wait)


class _Imu(Topic):
    _transforms: Transforms | None = None

    def value(self, message: Any) -> Any:
        raw = RawImu.of(message, conversions.stamp_from(message))
        converter = self.node.input.imu_converter
        if raw.frame and converter.mount is None:
            self._transforms = self._transforms or Transforms(static_only=True)
            found = self._transforms.find(raw.frame, self.frames.base)
            converter.mount = found.rotation if found else None
        return self.node.input.imu(raw, self.node.now())

    def read(self, warm: threading.Event) -> None:
        self.listen(self.node.car.topics.imu, Imu, self.value, warm.wait)
        if wiring.ODOMETRY not in self.node.taken:  # the IMU is judged against it
            _Odometry(wiring.ODOMETRY, self.node).read(warm)


class _Motion(Topic):
    """While scans come quickly, the estimates between them are not worth a message."""

    _sent = MotionEstimate(-math.inf, Pose())

    def writer(self, parts: Sequence[Part]) -> Writer:
        send = super().writer(parts)

        def write(estimate: MotionEstimate, now: float) -> None:
            fresh = 0.0 <= estimate.stamp - self._sent.stamp < _MOTION_PERIOD
            if not fresh or estimate.scan_stamp != self._sent.scan_stamp:
                self._sent = estimate
                send(estimate, now)

        return write

    def value(self, message: Any) -> Any:
        estimate = super().value(message)
        with _FilteredScan.matched:
            _FilteredScan.matched_stamp = estimate.scan_stamp
            _FilteredScan.matched.notify_all()
        return estimate


class _FilteredScan(Topic):
    """In one process the motion that was found from a scan comes first, and so it does here."""

    matched, matched_stamp = threading.Condition(), 0.0

    def _topics(self) -> list[tuple[Lidar, str]]:
        return list(zip(self.node.car.lidars, (self.name, f"{self.name}/rear")))

    def writer(self, parts: Sequence[Part]) -> Writer:
        outs = {
            each.frame: publisher(name, conversions.ScanMessage) for each, name in self._topics()
        }
        return lambda scan, now: outs[scan.lidar.frame].publish(conversions.scan_message(scan))

    def read(self, warm: threading.Event) -> None:
        elsewhere = wiring.MOTION in self.node.taken - self.node.given
        waits = elsewhere and wiring.DRIVE not in self.node.given  # safety places a scan later

        def before(lidar: Lidar, message: Any) -> None:
            warm.wait()
            if waits and lidar is self.node.car.lidar:
                stamp = conversions.stamp_from(message) - _SAME_STAMP
                with self.matched:
                    self.matched.wait_for(lambda: self.matched_stamp >= stamp, _MATCH_WAIT)

        def hear(lidar: Lidar, message: Any) -> None:
            self.node.send(self.signal, conversions.scan_from(message, lidar))

        for lidar, name in self._topics():
            self.node.subscribe(
                name, conversions.ScanMessage, partial(hear, lidar), 1, partial(before, lidar)
            )


class _MergedScan(Topic):
    kind = conversions.ScanMessage

    def message(self, value: Any, now: float) -> Any:
        return conversions.scan_message(value)


class _Surroundings(Topic):
    """Two topics, whose messages may come in either order, and from different programs."""

    def writer(self, parts: Sequence[Part]) -> Writer:
        scans = publisher("static_scan", conversions.ScanMessage)
        objects = ObjectPublisher(self.frames.odom)

        def write(seen: Surroundings, now: float) -> None:
            scans.publish(conversions.scan_message(seen.static_scan))
            objects.publish(seen.stamp, seen.pose, seen.objects)

        return write

    def read(self, warm: threading.Event) -> None:
        if wiring.DRIVE in self.node.given:  # safety has the scan already
            self.listen("dynamic_objects", array_message(), self._objects_alone, warm.wait)
            return
        self._scan: Scan | None = None
        self._objects: Any = None
        self.listen("static_scan", conversions.ScanMessage, self._on_scan, warm.wait)
        self.listen("dynamic_objects", array_message(), self._on_objects, warm.wait)

    def _objects_alone(self, message: Any) -> Surroundings:
        stamp, pose = conversions.stamp_from(message), conversions.pose_from(message.car_pose)
        nothing = Scan(stamp, np.empty(0), 0.0, 1.0, 0.0, 0.0)
        return Surroundings(
            stamp, pose, conversions.objects_from(message), np.empty((0, 2)), nothing
        )

    def _on_scan(self, message: Any) -> Surroundings | None:
        self._scan = conversions.scan_from(message, self.node.car.lidar)
        return self._pair()

    def _on_objects(self, message: Any) -> Surroundings | None:
        self._objects = message
        return self._pair()

    def _pair(self) -> Surroundings | None:
        """Another program's objects bear the stamp of the sweep's start, and not of its middle."""
        scan, objects = self._scan, self._objects
        if not (scan and objects):
            return None
        if not -_SAME_STAMP < scan.stamp - conversions.stamp_from(objects) < 0.6 / scan.lidar.rate:
            return None
        pose, self._scan = conversions.pose_from(objects.car_pose), None
        found = conversions.objects_from(objects)
        return Surroundings(scan.stamp, pose, found, pose.apply(scan.points()), scan)


class _OdomInMap(Topic):
    """The transform from `map` to `odom`."""

    _sent = 0.0

    def writer(self, parts: Sequence[Part]) -> Writer:
        def write(odom: wiring.StampedPose, now: float) -> None:
            if not 0.0 <= self._sent - odom.stamp < 0.5:  # tf complains of a repeated stamp
                self._sent, frames = odom.stamp, self.frames
                self.node.send_transforms(
                    conversions.transform_message(odom.stamp, frames.map, frames.odom, odom.pose)
                )

        return write

    def read(self, warm: threading.Event) -> None:
        transforms = Transforms()

        def look() -> None:
            if warm.is_set() and (found := transforms.latest(self.frames.odom, self.frames.map)):
                stamp, placed = found
                stamp = stamp or self.node.now()  # a static one has none
                self.node.send(self.signal, wiring.StampedPose(stamp, placed.pose))

        self.node.every(0.02, look)


SENSOR_TOPICS: dict[str, Callable[[Signal, Any], Topic]] = {
    wiring.FILTERED_SCAN: _FilteredScan,
    wiring.IMU: _Imu,
    wiring.MOTION: _Motion,
    wiring.ODOM_IN_MAP: _OdomInMap,
    wiring.ODOMETRY: _Odometry,
    wiring.SCAN: _Scan,
    wiring.SURROUNDINGS: _Surroundings,
    "merged_scan": _MergedScan,
}
