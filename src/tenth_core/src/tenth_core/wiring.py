"""The signals between the car's parts, each with the type of its values.

Each has one writer, but for `HEALTH` and `EVENT`, whose values name their part.
"""

from __future__ import annotations

from typing import NamedTuple

from tenth_core.geometry import Pose
from tenth_core.part import Signal
from tenth_core.signals import Health

# From the base and its sensors.
SCAN = Signal("scan")  # Scan, of either lidar
ODOMETRY = Signal("odom", every=True)  # Odometry
IMU = Signal("imu", every=True)  # Imu
RECORDED_DRIVE = Signal("drive/recorded", every=True)  # Command: what a replayed car was sent
JOYSTICK = Signal("joystick", every=True)  # Joystick

# From people and their programs.
MAP = Signal("map", latched=True)  # Grid
INITIAL_POSE = Signal("initialpose")  # PoseGuess
GOAL = Signal("move_base_simple/goal", every=True)  # Place, in place of all other goals
NEXT_GOAL = Signal("clicked_point", every=True)  # Place, after the other goals
GIVEN_LINE = Signal("trajectory/given", every=True)  # Trajectory
TELEOP_COMMAND = Signal("command/teleop")  # Command
EXTERNAL_COMMAND = Signal("command/external")  # Command, to be kept from colliding
STOP = Signal("stop", every=True)  # bool: set or clear the stop latch

# From the host.
CLOCK_JUMP = Signal("clock_jump")  # float: the time at which the computer's clock was set
SETTINGS = Signal("settings/live", latched=True)  # dict: by dotted name, as they are now
HEALTH = Signal("health", every=True)  # Report; a part may give its own early

# From the parts.
FILTERED_SCAN = Signal("scan/filtered")  # Scan, of either lidar
MOTION = Signal("motion", every=True)  # MotionEstimate
HANDLING = Signal("handling", latched=True)  # Handling
SURROUNDINGS = Signal("surroundings")  # Surroundings
STATIC_MAP = Signal("static_map", latched=True)  # StaticMap
LEARNT = Signal("learnt", latched=True)  # Learnt
ZONES = Signal("zones", latched=True)  # Zones
STATE = Signal("state")  # CarState
ODOM_IN_MAP = Signal("odom_in_map")  # StampedPose: the transform from `map` to `odom`
LINE = Signal("trajectory/line", latched=True)  # Trajectory: the course's, the way the car faces
PLAIN_LINE = Signal("trajectory/plain", latched=True)  # Trajectory: the global one, before zones
LEARNT_LINE = Signal("trajectory/learnt", latched=True)  # Trajectory: LINE, at learnt speeds
GLOBAL_TRAJECTORY = Signal("trajectory/global", latched=True)  # Trajectory: the line, or a route
ROUTE = Signal("route", latched=True)  # Trajectory: all of the route's legs, to be drawn
CURRENT_TRAJECTORY = Signal("trajectory/current", latched=True)  # Trajectory, for the tracker
PLANNING_LINE = Signal("planning_line", latched=True)  # PlanningLine
DETOUR_REQUEST = Signal("request/local")  # DetourRequest
COMMAND_REQUEST = Signal("request/reactive")  # CommandRequest
OVERTAKING_REQUEST = Signal("request/overtaking")  # Request
LOCAL_PLAN = Signal("plan/local", plan=True)  # Plan, as are the next three
LATTICE_PLAN = Signal("plan/lattice", plan=True)
REACTIVE_PLAN = Signal("plan/reactive", plan=True)
OVERTAKING_PLAN = Signal("plan/overtaking", plan=True)
OBSTACLES = Signal("remembered_obstacles", latched=True)  # (n, 2): still and not on the map
AVOIDANCE_COMMAND = Signal("command/avoidance")  # Command
TRACKER_COMMAND = Signal("command/tracker")  # Command
DRIVE = Signal("drive", every=True)  # Command
RESTING_POSE = Signal("resting_pose")  # StampedPose: where safety has brought the car to rest
LAP_TIME = Signal("lap_time", latched=True)  # float: the last lap's, s
EVENT = Signal("events", every=True)  # Report, whose fault is the name of a new state


class Report(NamedTuple):
    part: str
    health: Health


class StampedPose(NamedTuple):
    stamp: float
    pose: Pose


class PoseGuess(NamedTuple):
    pose: Pose
    deviation: tuple[float, float] = (0.0, 0.0)  # m and rad


class Place(NamedTuple):
    """A goal as it was given. Its frame is empty for the map's."""

    coordinates: tuple[float, ...]  # x and y, and the heading if that matters
    frame: str = ""
