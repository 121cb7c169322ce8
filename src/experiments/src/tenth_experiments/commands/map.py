"""Make a map from a rosbag of scans and odometry. The map's frame is the car's first pose.

A map that disagrees with itself is still written, with a picture of where, and the exit status
is 1.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.progress import Progress
from tenth_experiments.cli import request_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG", help="a ROS 1 bag, or the folder of a ROS 2 bag")
    add("--out", type=Path, required=True, metavar="M.yaml", help="the image is written beside it")
    add("--picture", type=Path, metavar="FILE", help="also draw the map and the way driven (PNG)")
    Choices.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from tenth_evaluation.bags.bag import Bag
    from tenth_evaluation.bags.recording import Recording
    from tenth_experiments.mapping_host import mapper_of
    from tenth_localization.mapping.picture import check_picture_name
    from tenth_localization.mapping.saving import check_map_name, save_map

    settings = request_from(arguments).settings()
    check_map_name(arguments.out)
    if arguments.picture:
        check_picture_name(arguments.picture)
    with Bag(arguments.bag) as bag:
        recording = Recording(bag, settings.car, Choices.given(vars(arguments).get))
        print("\n".join(recording.notes), flush=True)
        mapper = mapper_of(recording, settings)
    with Progress("Finishing the map", 1.0) as progress:
        text = save_map(mapper, arguments.out, arguments.picture, progress.show)
    print(text)
    return 0
