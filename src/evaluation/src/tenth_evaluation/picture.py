"""Pictures of maps and runs, drawn with no display."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.transforms import Affine2D
from PIL import Image

from tenth_core.collision import Shape
from tenth_core.files.text import replacing
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.referee import Run
from tenth_evaluation.report.backdrop import Backdrop

_MOST_PIXELS = 1000  # along a map's side
_MOST_ROWS = 10_000  # of a run, since matplotlib takes a kilobyte for each


def draw_map(axes: Any, grid: Grid) -> None:
    """Draw a map in its own frame, cropped to its free space."""
    shades, origin, pixel, (left, low, right, high) = Backdrop.of(grid)
    step = max(shades.shape) // _MOST_PIXELS + 1
    greys = Image.fromarray(np.array([224, 255, 64], np.uint8)[shades]).reduce(step)
    extent = (0, greys.width, 0, greys.height)
    image = axes.imshow(greys, cmap="gray", vmin=0, vmax=255, origin="lower", extent=extent)
    frame = Affine2D().scale(step * pixel).rotate(origin.yaw).translate(origin.x, origin.y)
    image.set_transform(frame + axes.transData)
    axes.set(xlim=(left - 0.5, right + 0.5), ylim=(low - 0.5, high + 0.5), facecolor="0.88")
    axes.set(xlabel="x, m", ylabel="y, m", aspect="equal")


def draw_speeds(axes: Any, points: Array, speeds: Array) -> None:
    """Draw a path (n, 2) coloured by speed, with its scale."""
    path = LineCollection(np.stack([points[:-1], points[1:]], axis=1), cmap="plasma", linewidths=2)
    path.set_array(np.abs(speeds[:-1]))
    axes.figure.colorbar(axes.add_collection(path), ax=axes, label="speed, m/s", shrink=0.7)


def draw_zones(axes: Any, zones: Zones) -> None:
    for zone in zones.zones:
        colours = {"facecolor": (*zone.colour, 0.25), "edgecolor": zone.colour}
        axes.add_patch(Polygon(zone.polygon, **colours))
        x, y = np.mean(zone.polygon, axis=0)[0], np.max(zone.polygon, axis=0)[1]
        style = {"ha": "center", "va": "bottom", "fontsize": 8, "clip_on": True}
        axes.text(x, y, zone.label[:80], parse_math=False, **style)


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)


def write_picture(
    path: Path, run: Run, grid: Grid, line: Trajectory, obstacles: Sequence[Shape]
) -> None:
    """The driven path on the map, above the speed and the distance from the line over time."""
    figure = Figure(figsize=(10, 9), layout="constrained")
    top, middle, bottom = figure.subplots(3, 1, height_ratios=(5, 1, 1))
    step = len(run.trace) // _MOST_ROWS + 1
    t, x, y, _, speed, _, cross_track = run.trace.table(7)[::-step][::-1].T
    draw_map(top, grid)
    draw_zones(top, run.zones)
    top.plot(*line.points.T, color="0.5", linewidth=0.8, linestyle="--", label="line")
    for shape in obstacles:
        top.add_patch(patch_of(shape))
    for number, track in run.actor_tracks(_MOST_ROWS).items():
        top.plot(*track[:, 1:3].T, linewidth=0.8, label=f"actor {number}")
    draw_speeds(top, np.column_stack([x, y]), speed)
    top.plot(x[:1], y[:1], "o", color="tab:green", label="start")
    if run.contacts:
        top.plot(x[-1:], y[-1:], "X", color="tab:red", markersize=10, label="contact")
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=6, frameon=False)
    best = f", best lap {min(run.lap_times):.2f} s" if run.lap_times else ""
    figure.suptitle(f"{run.outcome[:1].upper()}{run.outcome[1:]}{best}", parse_math=False)

    for axes, values, label in (
        (middle, speed, "speed, m/s"),
        (bottom, 100 * cross_track, "left of line, cm"),
    ):
        axes.plot(t, values, linewidth=1)
        axes.set(ylabel=label, xmargin=0)
        axes.grid(axis="y", linewidth=0.4)
        for lap_end in np.cumsum(run.lap_times):
            axes.axvline(lap_end, color="0.5", linewidth=0.8)
    bottom.set_xlabel("time, s")
    save(figure, path)


def patch_of(shape: Shape) -> Any:
    if shape.radius > 0.0:
        return Circle(shape[:2], shape.radius, color="tab:brown")
    corner = (shape.x - 0.5 * shape.length, shape.y - 0.5 * shape.width)
    angle = math.degrees(shape.yaw)
    return Rectangle(
        corner, shape.length, shape.width, angle=angle, rotation_point="center", color="tab:brown"
    )
