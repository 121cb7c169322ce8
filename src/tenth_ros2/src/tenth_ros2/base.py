"""The process that mends the base's odometry, where the car file says so, and writes tf.

A stock VESC sends odom to base_link itself, as wrong as its odometry. A frame has one parent, so
that link is left to it, and map to odom makes up for it: base_link is right in the map either way.
"""

from __future__ import annotations

import logging
from typing import Any

from nav_msgs import msg as nav
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from tenth_core import wiring
from tenth_core.geometry import Pose
from tenth_core.odometry import OdometryMender, unused_settings
from tenth_core.sensor_input import SensorInput
from tenth_ros2 import conversions
from tenth_ros2.host import Process
from tenth_ros2.node import reliable, sensor
from tenth_ros2.processes import Job, Link

_LISTENING = 1.0  # s of odometry with no tf from the base, after which it is taken to send none
_IDLE = 0.1  # s
_log = logging.getLogger(__name__)


class BaseProcess(Process):
    def __init__(self, job: Job, link: Link) -> None:
        super().__init__(job, link)
        car, node = self.setup.car, self.node
        self.join([wiring.ODOM_IN_MAP], [])
        self._frames, self._mends = car.frames, car.base.mend_odometry
        self._input, self._mender = SensorInput(car), OdometryMender(car)
        self._odom_in_map: Pose | None = None
        self._heard: list[Any] = []
        self._first_stamp: float | None = None
        self._their_frame = ""  # the parent of base_link in the base's own tf
        self._tf = node.publisher("/tf", TFMessage, reliable(100))
        self._their_tf = None
        if self._mends:
            self._out = node.publisher(car.topics.odom, nav.Odometry)
            self._their_tf = node.subscribe("/tf", TFMessage, self._on_tf, sensor(100))
        elif unused := unused_settings(car):
            _log.warning("%s", unused)
        topic = car.base.odom if self._mends else car.topics.odom
        node.subscribe(topic, nav.Odometry, self._heard.append, sensor(40))

    def turn(self) -> None:
        self.node.spin(_IDLE)
        now = self.node.now()
        for _, placed in self.bus.take():
            self._odom_in_map = placed.pose
        for message in self._heard:
            self._on_odometry(message, now)
        self._heard.clear()
        if self._mends:
            for line in self._input.news():
                _log.warning("%s", line)

    def _on_tf(self, message: Any) -> None:
        for each in message.transforms:
            if each.child_frame_id.lstrip("/") == self._frames.base:
                self._their_frame = each.header.frame_id.lstrip("/")

    def _on_odometry(self, message: Any, now: float) -> None:
        frames, raw = self._frames, conversions.odometry_from(message)
        whole = self._input.odometry(raw, now)
        mended = self._mender.mend(whole) if whole and self._mends else whole
        if mended is None or not mended.finite:
            return
        links: dict[str, tuple[str, Pose]] = {}  # by child
        if self._odom_in_map:
            links[frames.odom] = (frames.map, self._odom_in_map)
        if self._mends:
            self._out.publish(conversions.odometry_message(mended, frames.odom, frames.base))
            if self._sends_no_tf(raw.stamp):
                links[frames.base] = (frames.odom, mended.pose)
            elif self._odom_in_map and self._their_frame not in ("", frames.map):
                in_map = self._odom_in_map.compose(mended.pose)
                links[self._their_frame] = (frames.map, in_map.compose(raw.pose.relative(Pose())))
        if links:
            stamp = message.header.stamp
            transforms = [
                conversions.transform_message(Header(stamp=stamp, frame_id=parent), child, pose)
                for child, (parent, pose) in links.items()
            ]
            self._tf.publish(TFMessage(transforms=transforms))

    def _sends_no_tf(self, stamp: float) -> bool:
        """Whether the base has been heard for long enough to tell, and has sent none."""
        if self._first_stamp is None:
            self._first_stamp = stamp
        if self._their_tf and (self._their_frame or stamp > self._first_stamp + _LISTENING):
            self.node.ros.destroy_subscription(self._their_tf)
            self._their_tf = None
        return not (self._their_tf or self._their_frame or self.setup.car.base.sends_tf)
