"""What the doctor heard, and what it makes of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from tenth_core.geometry import Array, Pose
from tenth_core.imu import RawImu
from tenth_core.scan import Scan
from tenth_core.signals import Command, Joystick, Odometry

OK, SKIPPED, WARNING, FAULT = "ok", "skipped", "warning", "FAULT"


class Finding(NamedTuple):
    level: str
    name: str  # short and fixed
    seen: str
    mend: str = ""


class Mount(NamedTuple):
    pose: Pose
    upside_down: bool


@dataclass
class Topic:
    """`key` is the car file's key that names it, and `kind` the type that it should have."""

    name: str
    key: str
    kind: str
    arrivals: list[float] = field(default_factory=list)  # on our clock, s
    stamps: list[float] = field(default_factory=list)
    frame: str = ""


@dataclass
class Evidence:
    scan_topics: list[Topic]  # one for each lidar
    odometry_topic: Topic
    drive_topic: Topic
    kinds: dict[str, str] = field(default_factory=dict)  # each topic's type
    publishers: dict[str, list[str]] = field(default_factory=dict)  # each topic's nodes
    subscribers: dict[str, list[str]] = field(default_factory=dict)
    ros2: bool = False
    ours: set[str] = field(default_factory=set)  # Tenth's nodes, where no type tells them
    clock_stopped: bool = False
    parents: dict[str, set[tuple[str, str]]] = field(default_factory=dict)  # tf: parent, sender
    mounts: dict[str, Mount] = field(default_factory=dict)  # tf's, for each scan's frame
    odometry_tf: bool = False  # whether tf leads from the odometry's frame to the car's
    scans: dict[str, list[Scan]] = field(default_factory=dict)  # for each scan topic
    odometry: list[Odometry] = field(default_factory=list)  # as the base sent it
    commands: list[Command] = field(default_factory=list)  # stamped on arrival
    seconds: float = 0.0  # for which it listened
    imu_topic: Topic | None = None
    imu: list[RawImu] = field(default_factory=list)
    imu_mount: Array | None = None  # tf's rotation (3, 3) of the IMU in the car's frame
    joystick_topic: Topic | None = None  # only for a car with a dead-man switch
    joystick: list[Joystick] = field(default_factory=list)
    released_span: tuple[float, float] | None = None  # it was told to drive, with no button held
