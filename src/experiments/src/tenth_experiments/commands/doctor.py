"""Check a live car's topics, rates, clocks, frames, IMU and directions, and say how to mend them.

It only listens, unless --drive is given. Directions are checked if the car moves meanwhile. If the
car has a dead-man button, you are asked to hold it and let go.
"""

from __future__ import annotations

import argparse
import json
import os
import sys
import textwrap
from functools import partial
from importlib.util import find_spec

from tenth_bases.doctor import examine
from tenth_bases.doctor.evidence import FAULT, SKIPPED, WARNING
from tenth_bases.doctor.probe import Listener
from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.parameters import number
from tenth_experiments.cli import request_from
from tenth_experiments.ros2_check import require_ros

_LISTENING = (0.5, 120.0)  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seconds", default="3", metavar="S", help="how long to listen (default 3)")
    add("--drive", action="store_true", help="then drive 1.3 m forward and left, at 0.5 m/s")
    add("--json", action="store_true", help="print the findings as JSON")
    add("--ros-args", nargs=argparse.REMAINDER, help="all that follows goes to ROS 2")


def run(arguments: argparse.Namespace) -> int:
    car, seconds = request_from(arguments).settings().car, number(arguments.seconds, "--seconds")
    if not _LISTENING[0] <= seconds <= _LISTENING[1]:
        raise InputError(f"--seconds is {seconds:g}, outside {_LISTENING[0]} to {_LISTENING[1]:g}")
    probe = _probe(car, arguments.ros_args)
    findings = examine(car, probe.listen(seconds, arguments.drive, partial(print, file=sys.stderr)))
    levels = [each.level for each in findings]
    if arguments.json:
        print(
            json.dumps({"format": 1, "findings": [each._asdict() for each in findings]}, indent=2)
        )
    else:
        for each in findings:
            print(f"{each.level:8}{each.name}: {each.seen}")
            for line in textwrap.wrap(each.mend, 90, break_on_hyphens=False):
                print(f"{'':10}{line}")
        counts = (levels.count(level) for level in (FAULT, WARNING, SKIPPED))
        print("\nFaults: {}. Warnings: {}. Skipped: {}.".format(*counts))
    return int(FAULT in levels)


def _probe(car: Car, ros_arguments: list[str] | None) -> Listener:
    """For whichever ROS is sourced."""
    if ros_arguments is not None or (find_spec("rclpy") and os.environ.get("ROS_VERSION") != "1"):
        require_ros()
        from tenth_bases.doctor.ros2_probe import Ros2Probe

        return Ros2Probe(car, ros_arguments or ())
    try:
        from tenth_bases.doctor.ros_probe import Probe
    except ImportError as error:
        cure = "source scripts/env, or ROS 2's setup.bash"
        raise JobError(f"the doctor needs ROS ({error}): {cure}") from None
    return Probe(car)
