"""The signals that come from other programs, and those that go to them, as standard messages."""

from __future__ import annotations

import logging
from functools import partial
from typing import Any, Callable, Collection

from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from sensor_msgs.msg import Imu, Joy, LaserScan
from std_msgs.msg import Float64, String
from std_srvs.srv import SetBool
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from tenth_core import messages, wiring
from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError
from tenth_core.imu import RawImu
from tenth_core.part import Signal
from tenth_core.scan import Scan
from tenth_core.sensor_input import SensorInput
from tenth_core.signals import Joystick
from tenth_core.switchboard import Listener
from tenth_core.transform_tree import TransformTree
from tenth_ros2 import conversions
from tenth_ros2.node import Node, latched, reliable, sensor
from tenth_ros2.views import Watched, object_markers, zone_markers

Converter = Callable[[Any, float], Any]  # of a message or a value, and the time; None drops it
_QUEUE = 40  # messages of a signal of which a part must have every one
_MOST_WAITING = 500  # messages, while there is no clock
_STATES = {"switcher": "switcher/state", "navigator": "route/status"}
_log = logging.getLogger(__name__)


class Inputs:
    """Listens for those of `takes` that come from outside."""

    def __init__(self, node: Node, car: Car, takes: Collection[Signal]) -> None:
        self._node, self._car, self._input = node, car, SensorInput(car)
        self._takes: dict[str, Signal] = {each: each for each in takes}
        self._heard: list[tuple[Signal, str, Converter, Any]] = []
        self._transforms = TransformTree()
        listen, frame = self._listen, car.frames.map
        for lidar in car.lidars:
            listen(wiring.SCAN, lidar.topic, LaserScan, partial(self._scan, lidar), sensor)
        listen(wiring.ODOMETRY, car.topics.odom, nav.Odometry, self._odometry, sensor)
        listen(wiring.IMU, car.topics.imu, Imu, self._imu, sensor)
        if car.dead_man.topic:
            listen(wiring.JOYSTICK, car.dead_man.topic, Joy, _joystick, sensor)
        listen(wiring.TELEOP_COMMAND, "command/teleop", AckermannDriveStamped, _command, sensor)
        listen(
            wiring.INITIAL_POSE,
            "initialpose",
            geometry.PoseWithCovarianceStamped,
            lambda message, _: messages.guess_from(message, frame),
        )
        for topic in ("goal_pose", "move_base_simple/goal"):
            listen(wiring.GOAL, topic, geometry.PoseStamped, _goal)
        listen(wiring.NEXT_GOAL, "clicked_point", geometry.PointStamped, _next_goal)
        if wiring.IMU in takes:
            node.subscribe("/tf_static", TFMessage, self._transforms.hear, latched(100))
        if wiring.STOP in takes:
            node.ros.create_service(SetBool, "stop", self._on_stop)

    def take(self, now: float) -> list[tuple[Signal, Any]]:
        heard, self._heard, values = self._heard, [], []
        for signal, topic, convert, message in heard:
            try:
                if (value := convert(message, now)) is not None:
                    values.append((signal, value))
            except InputError as error:
                _log.warning("%s is ignored: %s", topic, error)
        if heard and wiring.DRIVE in self._takes:  # safety would only say the same again
            for line in self._input.news():
                _log.warning("%s", line)
        return values

    def _listen(
        self, name: str, topic: str, kind: Any, convert: Converter, quality: Any = reliable
    ) -> None:
        def hear(message: Any) -> None:
            if not signal.every:
                self._heard = [each for each in self._heard if each[1] != topic]
            self._heard.append((signal, topic, convert, message))
            del self._heard[:-_MOST_WAITING]

        if name in self._takes:
            signal = self._takes[name]
            self._node.subscribe(topic, kind, hear, quality(_QUEUE if signal.every else 1))

    def _scan(self, lidar: Lidar, message: Any, now: float) -> Scan:
        return self._input.scan(conversions.scan_from(message, lidar), now)

    def _odometry(self, message: Any, now: float) -> Any:
        return self._input.odometry(conversions.odometry_from(message), now)

    def _imu(self, message: Any, now: float) -> Any:
        raw = RawImu.of(message, conversions.stamp_from(message))
        converter = self._input.imu_converter
        if raw.frame and converter.mount is None:
            found = self._transforms.find(raw.frame, self._car.frames.base)
            converter.mount = found.rotation if found else None
        return self._input.imu(raw, now)

    def _on_stop(self, request: Any, response: Any) -> Any:
        self._heard.append((wiring.STOP, "stop", lambda value, _: value, bool(request.data)))
        response.success = True
        response.message = "the latch is set" if request.data else "the latch is clear"
        return response


def _joystick(message: Any, now: float) -> Joystick:
    return Joystick(conversions.stamp_from(message), tuple(message.buttons))


def _command(message: Any, now: float) -> Any:
    return conversions.command_from(message)


def _goal(message: Any, now: float) -> wiring.Place:
    return messages.goal_from(message)


def _next_goal(message: Any, now: float) -> wiring.Place:
    return messages.place_from(message)


def writers(node: Node, car: Car, gives: Collection[Signal]) -> dict[Signal, Listener]:
    """For those of `gives` that other programs can read."""
    frames = car.frames

    def always(topic: str, kind: Any, convert: Converter, quality: Any) -> Listener:
        out = node.publisher(topic, kind, quality)
        return lambda value, now: out.publish(convert(value, now))

    def watched(topic: str, kind: Any, convert: Converter, share: float = 1.0) -> Listener:
        out = Watched(node.publisher(topic, kind), share)
        return lambda value, now: out.offer(partial(convert, value, now))

    def path(line: Any, now: float) -> Any:
        return conversions.path_message(line, now, frames.map)

    def front_scan(scan: Scan, now: float) -> Any:
        return conversions.scan_message(scan) if scan.lidar.frame == car.lidar.frame else None

    makers: dict[Signal, Callable[[], Listener]] = {
        wiring.DRIVE: lambda: always(
            car.topics.drive,
            AckermannDriveStamped,
            lambda command, _: conversions.command_message(command, frames.base),
            reliable(),
        ),
        wiring.GLOBAL_TRAJECTORY: lambda: always(
            "trajectory/global/path", nav.Path, path, latched()
        ),
        wiring.ROUTE: lambda: always("route", nav.Path, path, latched()),
        wiring.LAP_TIME: lambda: always(
            "lap_time", Float64, lambda time, _: Float64(data=float(time)), latched()
        ),
        wiring.ZONES: lambda: always(
            "zones/markers", MarkerArray, lambda each, _: zone_markers(each, frames.map), latched()
        ),
        wiring.CURRENT_TRAJECTORY: lambda: watched("trajectory/current/path", nav.Path, path, 0.05),
        wiring.STATE: lambda: watched(
            "state",
            nav.Odometry,
            lambda state, _: conversions.odometry_message(state, frames.map, frames.base),
        ),
        wiring.FILTERED_SCAN: lambda: watched("scan/filtered", LaserScan, front_scan),
        wiring.SURROUNDINGS: lambda: watched(
            "dynamic_objects/markers",
            MarkerArray,
            lambda seen, _: object_markers(seen.objects, frames.odom),
            0.05,
        ),
        wiring.EVENT: lambda: _event_writer(node),
    }
    return {signal: make() for signal, make in makers.items() if signal in gives}


def _event_writer(node: Node) -> Listener:
    outs: dict[str, Any] = {}

    def write(event: wiring.Report, now: float) -> None:
        _, state, reason = event.health
        _log.info("%s: %s: %s", event.part, state, reason)
        if topic := _STATES.get(event.part):
            if topic not in outs:
                outs[topic] = node.publisher(topic, String, latched())
            outs[topic].publish(String(data=f"{state}: {reason}"))

    return write
