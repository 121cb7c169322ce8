"""Make a map from a rosbag of scans and odometry. The map's frame is the car's first pose."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.progress import Progress
from tenth_experiments.cli import request_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG", help="a ROS 1 bag, or the folder of a ROS 2 bag")
    add("--out", type=Path, required=True, metavar="M.yaml", help="the image is written beside it")
    Choices.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from tenth_evaluation.bags.bag import Bag
    from tenth_evaluation.bags.recording import Recording
    from tenth_experiments.surveyor import Surveyor
    from tenth_localization.mapping.saving import check_map_name, save_map

    settings = request_from(arguments).settings()
    check_map_name(arguments.out)
    with Bag(arguments.bag) as bag:
        recording = Recording(bag, settings.car, Choices.given(vars(arguments).get))
        print("\n".join(recording.notes), flush=True)
        surveyor = Surveyor(replace(settings, car=recording.car))
        with Progress("Mapping", max(recording.duration, 1e-3)) as progress:
            for message, now in recording:
                surveyor(message, now)
                progress.show(min(max(now - recording.start, 0.0), recording.duration))
    print(save_map(surveyor.mapper, arguments.out))
    return 0
