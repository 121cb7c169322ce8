"""Between ROS 2 messages and the core's types.

Stamps are put on the node's steady clock as they come in, and back on ROS's as they go out. Arrays
go out as `array.array`, since a message checks any other sequence number by number.
"""

from __future__ import annotations

from array import array
from typing import Any

import numpy as np
from ackermann_msgs.msg import AckermannDriveStamped
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from tenth_core import messages
from tenth_core.car import Lidar
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Odometry
from tenth_core.trajectory import Trajectory
from tenth_ros2.node import clock


def stamp_from(message: Any) -> float:
    stamp = message.header.stamp
    return clock.from_system(stamp.sec + 1e-9 * stamp.nanosec)


def header(stamp: float, frame: str) -> Any:
    seconds = max(clock.to_system(stamp), 0.0)
    whole = int(seconds)
    part = min(round(1e9 * (seconds - whole)), 999_999_999)
    return Header(stamp=Time(sec=whole, nanosec=part), frame_id=frame)


def pose_message(pose: Pose) -> Any:
    place = geometry.Point(x=float(pose.x), y=float(pose.y))
    return geometry.Pose(position=place, orientation=_quaternion(pose.yaw))


def transform_message(head: Any, child: str, pose: Pose, upside_down: bool = False) -> Any:
    transform = geometry.Transform(
        translation=geometry.Vector3(x=float(pose.x), y=float(pose.y)),
        rotation=_quaternion(pose.yaw, upside_down),
    )
    return geometry.TransformStamped(header=head, child_frame_id=child, transform=transform)


def scan_from(message: Any, lidar: Lidar) -> Scan:
    return messages.scan_from(message, stamp_from(message), lidar)


def scan_message(scan: Scan) -> Any:
    return LaserScan(
        header=header(scan.stamp, scan.lidar.frame),
        angle_min=float(scan.angle_min),
        angle_max=float(scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment),
        angle_increment=float(scan.angle_increment),
        time_increment=float(scan.time_increment),
        scan_time=1.0 / scan.lidar.rate,
        range_min=float(scan.range_min),
        range_max=float(scan.range_max),
        ranges=array("f", scan.ranges.astype(np.float32).tobytes()),
    )


def odometry_from(message: Any) -> Odometry:
    return messages.odometry_from(message, stamp_from(message))


def odometry_message(odometry: Odometry | CarState, frame: str, child: str) -> Any:
    message = nav.Odometry(header=header(odometry.stamp, frame), child_frame_id=child)
    message.pose.pose = pose_message(odometry.pose)
    messages.fill_twist(message.twist.twist, odometry)
    return message


def command_from(message: Any) -> Command:
    return Command(stamp_from(message), message.drive.steering_angle, message.drive.speed)


def command_message(command: Command, frame: str) -> Any:
    message = AckermannDriveStamped(header=header(command.stamp, frame))
    message.drive.steering_angle, message.drive.speed = float(command.steer), float(command.speed)
    return message


def grid_message(grid: Grid, stamp: float, frame: str) -> Any:
    rows, columns = grid.cells.shape
    info = nav.MapMetaData(
        resolution=float(grid.resolution),
        width=columns,
        height=rows,
        origin=pose_message(grid.origin),
    )
    cells = array("b", grid.cells.astype(np.int8).tobytes())
    return nav.OccupancyGrid(header=header(stamp, frame), info=info, data=cells)


def path_message(trajectory: Trajectory, stamp: float, frame: str) -> Any:
    head = header(stamp, frame)
    poses = (pose_message(Pose(*row)) for row in trajectory.poses.tolist())
    return nav.Path(header=head, poses=[geometry.PoseStamped(header=head, pose=p) for p in poses])


def _quaternion(yaw: float, upside_down: bool = False) -> Any:
    x, y, z, w = messages.quaternion(yaw, upside_down)
    return geometry.Quaternion(x=x, y=y, z=z, w=w)
