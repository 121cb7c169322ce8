"""A picture of what is planned: the map, its zones, and a line or route coloured by speed."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple, Sequence

import numpy as np
from matplotlib.figure import Figure

from tenth_core.collision import Shape
from tenth_core.errors import InputError
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.picture import draw_map, draw_speeds, draw_zones, patch_of, save

SUFFIXES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


class Plan(NamedTuple):
    title: str
    grid: Grid | None = None
    legs: Sequence[Trajectory] = ()
    zones: Zones = Zones()
    given: Sequence[Trajectory] = ()  # what `legs` were made from
    flaws: Sequence[Array] = ()  # the places at which that had to change
    goals: Sequence[Sequence[float]] = ()
    obstacles: Sequence[Shape] = ()


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"--picture: {path} must end in one of {', '.join(SUFFIXES)}")


def write_plan(path: Path, plan: Plan) -> None:
    check_picture(path)
    figure = Figure(figsize=(10, 9 if plan.legs else 7.5), layout="constrained")
    figure.suptitle(plan.title, parse_math=False)
    panels = figure.add_gridspec(2, 1, height_ratios=(5, 1))
    top = figure.add_subplot(panels[0] if plan.legs else panels[:])
    draw_zones(top, plan.zones)
    for shape in plan.obstacles:
        top.add_patch(patch_of(shape))
    for number, leg in enumerate(plan.given):
        top.plot(*leg.points.T, "--", color="0.4", linewidth=0.8, label="_" * number + "as given")
    if plan.flaws:
        style = {"color": "tab:red", "markersize": 14, "fillstyle": "none"}
        top.plot(*np.transpose(plan.flaws), "o", label="too near or too tight", **style)
    if plan.goals:
        top.plot(
            *np.transpose([goal[:2] for goal in plan.goals]), "k*", markersize=12, label="goal"
        )
    if plan.legs:
        _draw_legs(top, figure.add_subplot(panels[1]), plan.legs)
    if plan.grid is None:
        top.set(xlabel="x, m", ylabel="y, m", aspect="equal")
        top.autoscale_view()
    else:
        draw_map(top, plan.grid)
    if top.get_legend_handles_labels()[0]:
        top.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=4, frameon=False)
    save(figure, path)


def _draw_legs(top: Any, bottom: Any, legs: Sequence[Trajectory]) -> None:
    speeds = np.concatenate([-leg.speed if leg.reverse else leg.speed for leg in legs])
    draw_speeds(top, np.vstack([leg.points for leg in legs]), speeds)
    x, y, yaw = legs[0].poses[0]
    top.plot(x, y, "o", color="tab:green", label="start")
    top.quiver(x, y, np.cos(yaw), np.sin(yaw), color="tab:green", width=0.005, zorder=3)
    starts = np.cumsum([0.0, *(leg.length for leg in legs)])
    bottom.plot(np.concatenate([start + leg.s for start, leg in zip(starts, legs)]), speeds)
    bottom.set(xlabel="distance, m", ylabel="speed, m/s", xmargin=0)
    bottom.set_ylim(bottom=min(speeds.min(), 0.0))
    bottom.grid(linewidth=0.4)
