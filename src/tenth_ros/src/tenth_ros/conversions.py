"""Between ROS messages and the core's types.

Arrays are copied as they come in: a message's are read-only, and would make kernels compile again.
Stamps are put on the node's steady clock as they come in, and back on ROS's as they go out.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import rospy
from ackermann_msgs.msg import AckermannDrive, AckermannDriveStamped
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import Imu as ImuMessage
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from tenth_core import messages
from tenth_core.car import Frames, Lidar
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.messages import pose_from as pose_from
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Imu, Odometry
from tenth_core.steady_clock import SteadyClock
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory, Waypoint
from tenth_ros import msg

ScanMessage = numpy_msg(LaserScan)
GridMessage = numpy_msg(nav.OccupancyGrid)
TrajectoryMessage = numpy_msg(msg.Trajectory)

_GRAVITY = 9.81  # m/s^2
clock = SteadyClock()


def stamp_from(message: Any) -> float:
    return clock.from_system(message.header.stamp.to_sec())


def header(stamp: float, frame: str) -> Any:
    return Header(0, _time(stamp), frame)


def pose_message(pose: Pose) -> Any:
    return geometry.Pose(geometry.Point(pose.x, pose.y, 0.0), _quaternion(pose.yaw))


def transform_message(
    stamp: float, parent: str, child: str, pose: Pose, upside_down: bool = False
) -> Any:
    transform = geometry.Transform(
        geometry.Vector3(pose.x, pose.y, 0.0), _quaternion(pose.yaw, upside_down)
    )
    return geometry.TransformStamped(header(stamp, parent), child, transform)


def scan_from(message: Any, lidar: Lidar) -> Scan:
    return messages.scan_from(message, stamp_from(message), lidar)


def scan_message(scan: Scan) -> Any:
    return ScanMessage(
        header=header(scan.stamp, scan.lidar.frame),
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment,
        angle_increment=scan.angle_increment,
        time_increment=scan.time_increment,
        scan_time=1.0 / scan.lidar.rate,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=scan.ranges.astype(np.float32),
        intensities=np.empty(0, np.float32),
    )


def odometry_from(message: Any) -> Odometry:
    return messages.odometry_from(message, stamp_from(message))


def odometry_message(odometry: Odometry | CarState, frame: str, child: str) -> Any:
    message = nav.Odometry(header=header(odometry.stamp, frame), child_frame_id=child)
    message.pose.pose = pose_message(odometry.pose)
    messages.fill_twist(message.twist.twist, odometry)
    return message


def imu_message(imu: Imu, frame: str) -> Any:
    """As REP 145 has it, for an IMU that lies level and gives no orientation."""
    message = ImuMessage(header=header(imu.stamp, frame))
    message.orientation_covariance[0] = -1.0
    message.angular_velocity.z = imu.yaw_rate
    message.linear_acceleration = geometry.Vector3(imu.forward, imu.sideways, _GRAVITY)
    return message


def state_from(message: Any) -> CarState:
    return CarState(
        stamp_from(message),
        Pose(message.pose.x, message.pose.y, message.pose.theta),
        message.speed,
        message.lateral_speed,
        message.yaw_rate,
        clock.from_system(message.fix_stamp.to_sec()),
        message.spread,
        message.sure,
        message.odometry_scale,
    )


def state_message(state: CarState, frames: Frames) -> Any:
    return msg.CarState(
        header(state.stamp, frames.map),
        geometry.Pose2D(*state.pose),
        state.speed,
        state.lateral_speed,
        state.yaw_rate,
        _time(state.fix_stamp),
        state.spread,
        state.sure,
        state.odometry_scale,
    )


def command_from(message: Any) -> Command:
    return Command(stamp_from(message), message.drive.steering_angle, message.drive.speed)


def command_message(command: Command, frames: Frames) -> Any:
    drive = AckermannDrive(command.steer, 0.0, command.speed, 0.0, 0.0)
    return AckermannDriveStamped(header(command.stamp, frames.base), drive)


def objects_from(message: Any) -> tuple[TrackedObject, ...]:
    """From an environment_builder/DynamicObjectArray."""

    def tracked(each: Any) -> TrackedObject:
        (x, y, yaw), velocity = pose_from(each.pose), each.twist.linear
        more = (each.moving, each.unseen, each.doubt, yaw, each.length, each.width)
        return TrackedObject(each.id, x, y, velocity.x, velocity.y, each.radius, *more)

    return tuple(map(tracked, message.objects))


def grid_from(message: Any) -> Grid:
    info = message.info
    cells = np.array(message.data, dtype=np.int8).reshape(info.height, info.width)
    # The message's single precision turns 0.05 into 0.0500000007.
    return Grid(cells, float(f"{info.resolution:.7g}"), pose_from(info.origin))


def grid_message(grid: Grid, stamp: float, frame: str) -> Any:
    rows, columns = grid.cells.shape
    info = nav.MapMetaData(_time(stamp), grid.resolution, columns, rows, pose_message(grid.origin))
    return GridMessage(header=header(stamp, frame), info=info, data=grid.cells.ravel())


def trajectory_from(message: Any) -> Trajectory:
    """Arrays of different lengths give a trajectory that is not valid."""
    columns = [getattr(message, name) for name in Waypoint._fields]
    table = np.column_stack(columns) if len(set(map(len, columns))) == 1 else np.empty((0, 7))
    return Trajectory(
        np.ascontiguousarray(table, dtype=np.float64), message.closed, message.reverse
    )


def trajectory_message(trajectory: Trajectory, stamp: float, frame: str) -> Any:
    columns = dict(zip(Waypoint._fields, np.ascontiguousarray(trajectory.table.T)))
    return TrajectoryMessage(
        header=header(stamp, frame), closed=trajectory.closed, reverse=trajectory.reverse, **columns
    )


def path_message(trajectory: Trajectory, stamp: float, frame: str) -> Any:
    """For rviz."""
    head = header(stamp, frame)
    return nav.Path(
        head,
        [geometry.PoseStamped(head, pose_message(Pose(*row))) for row in trajectory.poses.tolist()],
    )


def _time(stamp: float) -> Any:
    return rospy.Time.from_sec(max(clock.to_system(stamp), 0.0))


def _quaternion(yaw: float, upside_down: bool = False) -> Any:
    return geometry.Quaternion(*messages.quaternion(yaw, upside_down))
