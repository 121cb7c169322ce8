"""Write a page on which zones are drawn with the mouse, and saved as a zones file."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from tenth.bundled import find_map
from tenth.course import load_course
from tenth.promise import as_driven
from tenth_core.errors import InputError, JobError
from tenth_core.files.maps import read_map
from tenth_core.files.zones import read_zones
from tenth_core.zones import Zones
from tenth_evaluation.zone_editor import write_editor
from tenth_experiments.cli import request_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--map", required=True, help="a map's YAML file, or a bundled map: circuit, office")
    add("--zones", metavar="FILE", help="a zones file to go on from")
    add("--line", help="a line to show (default: the map's racing line, if it has one)")
    add("--start", metavar="X,Y,YAW", help="where the racing line begins, and which way it runs")
    add("--out", default="zones.html", metavar="PAGE.html", help="the page (default: zones.html)")


def run(arguments: argparse.Namespace) -> int:
    request = request_from(arguments)
    out, map_file = request.path(arguments.out), find_map(request.map, Path(request.folder))
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: {out} must end in .html; the page itself saves the zones file")
    try:
        course = load_course(replace(request, zones=""))
        grid, line = course.grid, as_driven(course.line, course.grid, course.settings)
    except JobError:
        grid, line = read_map(map_file), None
    zones = read_zones(request.path(request.zones), grid) if request.zones else Zones()
    write_editor(out, grid, zones, line, map_file.stem, Path(request.zones or "zones.yaml").name)
    print(f"{out}: open it in a browser, draw, and save; then give the file to --zones")
    return 0
