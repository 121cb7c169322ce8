"""Compute a map's racing line, and write it as CSV."""

from __future__ import annotations

import argparse
from pathlib import Path

from tenth.bundled import find_line, find_map
from tenth.course import parse_start
from tenth.plant_settings import PLANTS
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError
from tenth_core.files.lines import read_line, write_line
from tenth_core.files.maps import read_map
from tenth_core.files.text import about
from tenth_experiments.cli import request_from
from tenth_planning.racing_line import racing_line
from tenth_planning.waypoints import file_to_write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--map", required=True, help="a map's YAML file, or a bundled map: circuit, office")
    add("--through", metavar="LINE", help="a rough or recorded lap that shows which way to go")
    add("--start", metavar="X,Y,YAW", help="where the line begins, and which way it runs")
    add("--plant", choices=PLANTS, help="benchmark plans within the published limits")
    add("--out", required=True, metavar="FILE", help="the CSV file to write")


def run(arguments: argparse.Namespace) -> int:
    request = request_from(arguments)
    settings, folder = request.settings(), Path(request.folder)
    map_file = find_map(arguments.map, folder)
    guide = find_line(arguments.through, folder) if arguments.through else None
    with about("--out"):
        out = file_to_write(folder, arguments.out)
        if guide and out.resolve() == guide.resolve():
            raise InputError(f"{out} is the lap given to --through; name another file")
    start = parse_start(request.start) if request.start else None
    grid = read_map(map_file)
    through = read_line(guide).path if guide else None
    with about(f"{map_file} with {arguments.through}" if through else map_file):
        line = racing_line(grid, settings.car, settings.racing_line, start, through)
    write_line(out, line)
    gap = body_clearance(grid.free_distance, line.poses, settings.car.body, 3.0).min()
    print(
        f"{out}: {line.length:.1f} m in {line.times[-1]:.2f} s a lap, at {line.speed.min():.1f} "
        f"to {line.speed.max():.1f} m/s, with the body at least {gap:.2f} m from the walls"
    )
    return 0
