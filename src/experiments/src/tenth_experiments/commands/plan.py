"""Plan a route from a start through one goal or more, and write it as CSV."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from tenth.bundled import find_map
from tenth.course import load_map, parse_goal, parse_start
from tenth_core.collision import body_clearance
from tenth_core.files.lines import write_line
from tenth_core.files.text import about, write_csv
from tenth_evaluation.plan_picture import Plan, check_picture, write_plan
from tenth_experiments.cli import request_from, seed_number
from tenth_planning.routes.gains import PLANNERS
from tenth_planning.routes.router import Router
from tenth_planning.waypoints import file_to_write
from tenth_planning.zoning import plan_route


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--map", required=True, help="a map's YAML file, or a bundled map: circuit, office")
    add("--start", required=True, metavar="X,Y,YAW", help="where the car stands")
    add(
        "--goal",
        required=True,
        action="extend",
        nargs="+",
        metavar="X,Y[,YAW]",
        help="where to go, and which way to face there; several are visited in order",
    )
    add("--planner", choices=PLANNERS, help="how to search (default: hybrid)")
    add("--unknown-is-free", action="store_true", help="let the route cross unknown space")
    add("--seed", type=seed_number, default=0, metavar="N", help="for the samples of rrt")
    add("--out", required=True, metavar="FILE", help="the CSV file to write")
    add("--zones", metavar="FILE", help="slow zones, keep-outs and patches to clear")
    add("--picture", type=Path, metavar="FILE", help="also draw it on the map, as PNG, SVG or PDF")


def run(arguments: argparse.Namespace) -> int:
    request = request_from(arguments)
    settings = request.settings()
    map_file = find_map(arguments.map, Path(request.folder))
    with about("--out"):
        out = file_to_write(Path(request.folder), arguments.out)
    start = parse_start(request.start)
    goals = [parse_goal(each) for each in arguments.goal]
    gains = replace(
        settings.routes,
        planner=arguments.planner or settings.routes.planner,
        unknown_is_free=arguments.unknown_is_free or settings.routes.unknown_is_free,
    )
    if arguments.picture:
        check_picture(arguments.picture)
    grid, zones = load_map(
        map_file, settings, request.path(request.zones) if request.zones else None
    )
    with about(map_file):
        route = plan_route(grid, zones, settings.car, gains, start, goals, arguments.seed)
    if arguments.picture:
        title = f"{map_file.stem}: {route.length:.1f} m in {route.duration:.1f} s"
        write_plan(arguments.picture, Plan(title, grid, route.legs, zones, goals=goals))
    if not route.legs:
        write_csv(out, "x,y,yaw,curvature,speed", [(*start, 0.0, 0.0)])
        print(f"{out}: the car is there already")
        return 0
    write_line(out, *route.legs)
    walls, body = (
        Router(zones.applied_to(grid), settings.car, gains).floor.distance,
        settings.car.body,
    )
    gap = min(body_clearance(walls, leg.poses, body).min() for leg in route.legs)
    back = sum(leg.length for leg in route.legs if leg.reverse)
    print(
        f"{out}: {route.length:.1f} m in {route.duration:.1f} s by {gains.planner}, "
        + (f"{back:.1f} m of it in reverse, " if back else "")
        + f"with the body at least {gap:.2f} m from the walls"
    )
    return 0
