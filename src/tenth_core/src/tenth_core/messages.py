"""Reads ROS's standard messages, whose fields are the same in ROS 1, in ROS 2 and in a bag.

Stamps and constructors differ, and are left to each host.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tenth_core.car import Lidar
from tenth_core.errors import InputError
from tenth_core.geometry import Pose, quaternion_yaw
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Odometry
from tenth_core.wiring import Place, PoseGuess


def pose_from(message: Any) -> Pose:
    """A Pose in the plane."""
    q = message.orientation
    return Pose(message.position.x, message.position.y, quaternion_yaw(q.x, q.y, q.z, q.w))


def guess_from(message: Any, frame: str) -> PoseGuess:
    """A PoseWithCovarianceStamped, which must be in `frame`."""
    pose, variance = pose_from(message.pose.pose), message.pose.covariance
    if message.header.frame_id.lstrip("/") not in ("", frame) or not math.isfinite(sum(pose)):
        raise InputError(f"it is no pose in {frame!r}")
    x, y, yaw = (math.sqrt(abs(variance[i])) for i in (0, 7, 35))
    return PoseGuess(pose, (max(x, y), yaw))


def goal_from(message: Any) -> Place:
    """A PoseStamped. With no rotation at all, as `rostopic pub` leaves it, it has no heading."""
    pose, turn = pose_from(message.pose), message.pose.orientation
    return Place(pose[: 3 if any((turn.x, turn.y, turn.z, turn.w)) else 2], message.header.frame_id)


def place_from(message: Any) -> Place:
    """A PointStamped."""
    return Place((message.point.x, message.point.y), message.header.frame_id)


def scan_from(message: Any, stamp: float, lidar: Lidar) -> Scan:
    """The ranges are copied: a message's are read-only, and would make kernels compile again."""
    with np.errstate(invalid="ignore"):  # some drivers send signalling NaNs
        ranges = np.array(message.ranges, dtype=np.float64)
    step = message.time_increment if math.isfinite(message.time_increment) else 0.0
    fan = (message.angle_min, message.angle_increment, message.range_min, message.range_max)
    return Scan(stamp, ranges, *fan, step, lidar)


def odometry_from(message: Any, stamp: float) -> Odometry:
    twist, pose = message.twist.twist, pose_from(message.pose.pose)
    return Odometry(stamp, pose, twist.linear.x, twist.angular.z, twist.linear.y)


def fill_twist(twist: Any, motion: Odometry | CarState) -> None:
    twist.linear.x, twist.linear.y = float(motion.speed), float(motion.lateral_speed)
    twist.angular.z = float(motion.yaw_rate)


def quaternion(yaw: float, upside_down: bool = False) -> tuple[float, float, float, float]:
    """Its x, y, z and w."""
    cos, sin = math.cos(0.5 * yaw), math.sin(0.5 * yaw)
    return (cos, sin, 0.0, 0.0) if upside_down else (0.0, 0.0, sin, cos)
