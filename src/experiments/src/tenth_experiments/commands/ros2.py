"""Drive a real car under ROS 2 Humble or Jazzy, until Ctrl-C.

Source ROS 2 and start the base first. For the stock F1TENTH stack, give --car f1tenth_ros2. The
settings are live parameters of the node /tenth.
"""

from __future__ import annotations

import argparse
from contextlib import closing
from dataclasses import replace
from functools import partial

from tenth_avoidance.gains import METHODS
from tenth_core.errors import InputError
from tenth_experiments.cli import request_from
from tenth_experiments.ros2_check import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--map", help="a map's YAML file, or a bundled map: circuit, office")
    add("--line", help="a line to drive as it is (default: the map's racing line)")
    add("--start", metavar="X,Y,YAW", help="where the car stands (default: the line's first point)")
    add("--tracker", metavar="T", help="the steering law, or FILE.py with your own")
    add("--avoid", choices=METHODS, help="how to get round obstacles")
    add("--zones", metavar="FILE", help="a zones file, which is read again whenever it changes")
    add("--learn", action="store_const", const="true", help="learn the car, and speed up each lap")
    add("--wait", action="store_const", const="true", help="stand and wait for a goal")
    add("--teleop", action="store_true", help="with no map, only guard command/teleop")
    add("--out", metavar="DIR", help="a folder for the run's bag and report; never overwritten")
    add("--ros-args", nargs=argparse.REMAINDER, default=[], help="all that follows goes to ROS 2")


def run(arguments: argparse.Namespace) -> int:
    require_ros()
    from tenth.driver import course_or_wait
    from tenth.parts import setup_for, setup_of
    from tenth_experiments.recorder import Recorder
    from tenth_ros2.car import FirstProcess

    if arguments.teleop and (arguments.map or arguments.out):
        raise InputError("--teleop drives no course, so it takes neither --map nor --out")
    with closing(FirstProcess(arguments.ros_args)) as first:
        request = first.completed(request_from(arguments))
        if arguments.teleop:
            settings = first.mounted(request.settings())
            first.drive(settings, setup_of(settings), {})
            return 0
        course, _ = course_or_wait(request)
        course = replace(course, settings=first.mounted(course.settings))
        out = request.path(arguments.out) if arguments.out else None
        recorder = partial(Recorder, course=course if out else None, out=out)
        first.drive(course.settings, setup_for(course), {"recorder": recorder})
    return 0
