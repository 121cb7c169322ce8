"""Drive a scenario or a map in the simulator, and write the run's folder."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from pathlib import Path

from tenth.course import load_course
from tenth.plant_settings import PLANTS
from tenth_avoidance.gains import METHODS
from tenth_core import wiring
from tenth_core.errors import unknown_name
from tenth_evaluation.progress import Progress
from tenth_evaluation.report.playback import Playback
from tenth_experiments.cli import request_from, seed_number
from tenth_experiments.race import Race, run_folder
from tenth_tracking.follower import TRACKERS
from tenth_tracking.own import is_tracker_file

TRACKER_HELP = f"{', '.join(TRACKERS)}, or FILE.py with your own"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", help="a scenario file, or a bundled one such as demo")
    add_race_arguments(parser)
    add("--seed", type=seed_number, default=0, metavar="N", help="the same seed gives the same run")
    add("--out", default="", metavar="DIR", help="the run's folder (default: a new one in runs/)")
    add("--bag", metavar="FILE", help="record the simulated sensors as a rosbag")


def add_race_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that a sweep takes too."""
    add = parser.add_argument
    add("--map", help="a map's YAML file, or a bundled map: circuit, office")
    add("--line", help="a line to drive as it is (default: the map's racing line)")
    add("--start", metavar="X,Y,YAW", help="where the car stands (default: the line's first point)")
    add("--laps", metavar="N", help="how many laps (default: the scenario's, or 1)")
    add("--tracker", type=tracker_name, metavar="T", help=f"the steering law: {TRACKER_HELP}")
    add("--avoid", choices=METHODS, help="how to get round obstacles")
    add("--plant", choices=PLANTS, help="the simulated car (default: realistic)")
    add("--zones", metavar="FILE", help="a zones file: where to slow, keep out or not overtake")
    add("--world", metavar="MAP", help="simulate on this map, while the car believes --map")
    add("--learn", action="store_const", const="true", help="learn the car, and speed up each lap")
    add(
        "--pose",
        choices=("lidar", "true"),
        help="true gives the car the simulator's truth",
    )


def tracker_name(text: str) -> str:
    """For argparse: a built-in tracker, or a file."""
    if text not in TRACKERS and not is_tracker_file(text):
        raise argparse.ArgumentTypeError(str(unknown_name("tracker", text, [*TRACKERS, "FILE.py"])))
    return text


def run(arguments: argparse.Namespace) -> int:
    course = load_course(request_from(arguments))
    folder = run_folder(arguments.out, Path())
    with ExitStack() as open_things:
        listeners = []
        if arguments.bag:
            from tenth_evaluation.bags.writer import BagWriter  # rosbags is slow to import

            bag = BagWriter(Path(arguments.bag), course.settings.car, course.start)
            listeners.append(open_things.enter_context(bag))
        race = Race(course, arguments.seed, arguments.pose == "true", listeners, Playback())
        for listener in listeners:
            race.stack.host.listen(wiring.DRIVE, listener)
        progress = open_things.enter_context(Progress("Driving", race.world.referee.laps))
        result = race.run(lambda world: progress.show(world.referee.progress, world.status))
    print(race.world.report(folder))
    return 0 if result.finished else 1
