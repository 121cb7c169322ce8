"""Run a rosbag through the car, and write its objects, poses and commands, a picture and a report.

With --check, the exit status is 1 when the result differs from an earlier replay.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from tenth_core.errors import InputError, JobError
from tenth_core.parameters import describe
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.replay.check import Tolerances, check_baseline, difference_table, differences
from tenth_experiments.cli import request_from
from tenth_experiments.race import run_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG", help="a ROS 1 bag, or the folder of a ROS 2 bag")
    add("--map", help="a map to localize on, to subtract, and to drive by")
    add("--line", help="the line for the commands (default: the map's racing line)")
    add("--start", metavar="X,Y,YAW", help="where the car starts on the map (default: the bag's)")
    add("--tracker", metavar="T", help="the steering law, or FILE.py with your own")
    add("--avoid", metavar="A", help="how to get round obstacles")
    add("--zones", metavar="FILE", help="a zones file, for --map")
    add("--learn", action="store_const", const="true", help="learn the car as it drives")
    Choices.add_arguments(parser)
    add("--out", default="", metavar="DIR", help="where to write (default: a new folder in runs/)")
    add("--check", type=Path, metavar="DIR", help="an earlier replay to compare with")
    usual = ", ".join(f"{each.name}={each.value:g}" for each in describe(Tolerances()))
    add(
        "--tolerance",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"how far --check lets the two differ; may be repeated (default: {usual})",
    )


def run(arguments: argparse.Namespace) -> int:
    from tenth_evaluation.bags.bag import Bag
    from tenth_evaluation.bags.recording import Recording
    from tenth_evaluation.replay.player import PICTURE, replay
    from tenth_evaluation.report.page import REPORT
    from tenth_experiments.replay import car_for

    request = request_from(arguments)
    settings = request.settings()
    tolerances = Tolerances.given(arguments.tolerance)
    if arguments.tolerance and not arguments.check:
        raise InputError("--tolerance needs --check")
    if arguments.check:
        check_baseline(arguments.check, Path(arguments.out) if arguments.out else None)
    with Bag(arguments.bag) as bag:
        recording = Recording(bag, settings.car, Choices.given(vars(arguments).get))
        print("\n".join(recording.notes), flush=True)
        settings = replace(settings, car=recording.car)
        car = car_for(request, settings, recording.initial_pose if request.map else None)
        folder = run_folder(arguments.out, Path())
        inputs = {"bag": str(arguments.bag), "map": request.map, "line": request.line}
        values = {each.name: each.value for each in describe(settings)}
        summary = replay(recording, car, folder, {**inputs, "settings": values})
    print(
        "{scans_used} of {scans} scans in {duration:.1f} s; {scans_with_movers} show something "
        "moving. Commands: {commands}.".format(**summary)
    )
    if summary["lap_times"]:
        print(f"Laps, s: {', '.join(f'{time:.2f}' for time in summary['lap_times'])}")
    if summary["scans_lost"]:
        print(f"The car was lost on the map in {summary['scans_lost']} scans: see --start.")
    print(f"Picture: {(folder / PICTURE).resolve()}\nReport: {(folder / REPORT).resolve()}")
    if arguments.check:
        _check(folder, arguments.check, tolerances)
    return 0


def _check(folder: Path, baseline: Path, tolerances: Tolerances) -> None:
    found = differences(folder, baseline, tolerances)
    print(difference_table(found), flush=True)
    if failed := [each for each in found if each.fails]:
        raise JobError(f"it differs from {baseline}: {min(failed, key=lambda each: each.first)}")
    print(f"It agrees with {baseline}.")
