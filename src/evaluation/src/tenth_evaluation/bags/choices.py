"""What the user may say about a bag whose topics or frames are not plain."""

from __future__ import annotations

import argparse
from dataclasses import dataclass, fields
from typing import Callable


@dataclass(frozen=True)
class Choices:
    """As typed. Empty text leaves it to be found."""

    scan: str = ""
    rear_scan: str = ""
    odom: str = ""
    base_frame: str = ""
    odom_frame: str = ""
    laser: str = ""
    rear_laser: str = ""
    imu: str = ""
    drive: str = ""

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument
        add("--scan", metavar="TOPIC", help="the lidar's topic, when the bag has several")
        add("--rear-scan", metavar="TOPIC", help="a second lidar's topic")
        add("--odom", metavar="TOPIC", help="the odometry's topic, when the bag has several")
        add("--imu", metavar="TOPIC", help="the IMU's topic, when the bag has several; or none")
        add("--drive", metavar="TOPIC", help="the topic of the commands that the base got; or none")
        add("--base-frame", metavar="F", help="the car's frame in tf")
        add("--odom-frame", metavar="F", help="the frame in tf that the car moves through")
        add("--laser", metavar="X,Y,YAW", help="the lidar's mount (default: tf, or the car file)")
        add("--rear-laser", metavar="X,Y,YAW", help="the second lidar's mount")

    @classmethod
    def given(cls, lookup: Callable[[str], object]) -> Choices:
        """From a function that gives each field's value by name, or None."""
        return cls(*(str(lookup(field.name) or "") for field in fields(cls)))
