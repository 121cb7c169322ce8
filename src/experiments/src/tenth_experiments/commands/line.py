"""Compute a map's racing line, and write it as CSV."""

from __future__ import annotations

import argparse
import logging
from dataclasses import replace
from pathlib import Path

from tenth.bundled import find_line, find_map
from tenth.course import Course, load_map, parse_start, zoned
from tenth.plant_settings import PLANTS
from tenth.promise import as_driven
from tenth.scenario import Scenario
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError, JobError
from tenth_core.files.lines import read_line, write_line
from tenth_core.files.text import about
from tenth_core.geometry import Pose
from tenth_core.trajectory import Trajectory
from tenth_evaluation.plan_picture import Plan, check_picture, write_plan
from tenth_experiments.cli import request_from
from tenth_planning.racing_line import racing_line
from tenth_planning.specks import without_specks
from tenth_planning.waypoints import file_to_write

_SPECK = 0.2  # m


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--map", required=True, help="a map's YAML file, or a bundled map: circuit, office")
    add("--through", metavar="LINE", help="a rough or recorded lap that shows which way to go")
    add("--start", metavar="X,Y,YAW", help="where the line begins, and which way it runs")
    add("--plant", choices=PLANTS, help="benchmark plans within the published limits")
    add("--out", required=True, metavar="FILE", help="the CSV file to write")
    add("--zones", metavar="FILE", help="slow zones, keep-outs and patches to clear")
    add("--picture", type=Path, metavar="FILE", help="also draw it on the map, as PNG, SVG or PDF")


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
    if arguments.picture:
        check_picture(arguments.picture)
    zones_file = request.path(request.zones) if request.zones else None
    grid, zones = load_map(map_file, settings, zones_file)
    through = read_line(guide).path if guide else None
    with about(f"{map_file} with {arguments.through}" if through else map_file):
        plain = racing_line(grid, settings.car, settings.racing_line, start, through)
    course = Course(settings, grid, plain, Pose(*plain.poses[0]), Scenario(zones=zones_file))
    line = zoned(replace(course, zones=zones), plain)
    write_line(out, line)
    driven, walls = as_driven(line, grid, settings), zones.applied_to(grid).free_distance
    lap, planned = (f"{each.times[-1]:.2f} s" for each in (driven, line))
    sight = f" ({planned} but for stopping within sight)" * (lap != planned)
    gap = body_clearance(walls, line.poses, settings.car.body, 3.0).min()
    print(
        f"{out}: {line.length:.1f} m in {lap} a lap{sight}, at {driven.speed.min():.1f} "
        f"to {driven.speed.max():.1f} m/s, with the body at least {gap:.2f} m from the walls"
    )
    _price_specks(course, through)
    if arguments.picture:
        title = f"{map_file.stem}: {line.length:.1f} m in {lap}"
        write_plan(
            arguments.picture, Plan(title, grid, [driven], zones, [through] if through else [])
        )
    return 0


def _price_specks(course: Course, through: Trajectory | None) -> None:
    """Only the user knows whether a speck is a cone, so say what it costs to take it for one."""
    car, gains = course.settings.car, replace(course.settings.racing_line, wall_specks=_SPECK)
    grid = without_specks(course.grid, gains)
    if (grid.occupied == course.grid.occupied).all():
        return
    logging.disable(logging.WARNING)  # these would be about a line that nobody asked for
    try:
        line = racing_line(grid, car, gains, course.start, through or course.line)
    except (InputError, JobError):
        return
    finally:
        logging.disable(logging.NOTSET)
    if (saved := course.line.times[-1] - line.times[-1]) > 0.01 * line.times[-1]:
        print(
            f"Lone specks of wall cost {saved:.2f} s a lap. If nothing stands there, cover them "
            f"with a `clear` zone, or --set racing_line.wall_specks={_SPECK}"
        )
