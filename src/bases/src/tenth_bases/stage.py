"""A Stage world from any map."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from PIL import Image

from tenth_bases import world as w
from tenth_bases.world import World
from tenth_core.car import Car, Lidar
from tenth_core.files.text import replacing, write_text
from tenth_core.geometry import Pose

RESOLUTION = 0.02  # m; of the raster on which Stage traces rays and finds contacts
ODOMETRY_ERROR = 0.02  # share by which odometry overstates both distance and turn
_LONGEST_TICK = 0.0125  # s; Stage moves in straight steps, so long ones slide outwards
_NO_BOUNDS = "velocity_bounds [-50 50 -50 50 0 0 -3600 3600]"  # the default is 1 m/s


def ticks_per_scan(car: Car) -> int:
    return math.ceil(1.0 / (car.lidar.rate * _LONGEST_TICK) - 1e-9)


def tick(car: Car) -> float:
    """Stage's time step, s: whole microseconds, as it keeps them."""
    return round(1.0 / (car.lidar.rate * ticks_per_scan(car)), 6)


def write_world(folder: Path, world: World) -> Path:
    """Write `stage.world` and its bitmap. The models are named `car` and `opponent`."""
    car, grid = world.car, world.grid
    # Stage stretches the walls' bounding box, not the whole image, to the model's size.
    rows, columns = (np.flatnonzero(grid.occupied.any(axis=axis)) for axis in (1, 0))
    walls = grid.occupied[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    with replacing(folder / "walls.png") as draft:
        Image.fromarray(np.where(walls[::-1], 0, 255).astype(np.uint8)).save(draft)
    depth, width = (grid.resolution * count for count in walls.shape)
    corner = (grid.resolution * columns[0], grid.resolution * rows[0])
    centre = grid.origin.compose(Pose(corner[0] + 0.5 * width, corner[1] + 0.5 * depth))
    # A model that updates less often than the world gives stale scans and short odometry.
    interval = f"{1000.0 * tick(car):.3f}"
    body = f"size [{car.body.length} {car.body.width} {w.CAR_HEIGHT}]"
    text = f"""\
resolution {RESOLUTION}
interval_sim {interval}
speedup -1
show_clock 1
show_clock_interval 1
window(size [900 700] center [{centre.x:.3f} {centre.y:.3f}] scale {600 / max(width, depth):.3f})
model(
  name "walls" bitmap "walls.png" color "gray30" boundary 0 gui_move 0 gui_outline 0
  size [{width:.4f} {depth:.4f} {w.WALL_HEIGHT}] {_pose(centre)}
)
position(
  name "car" color "blue" {_pose(world.start)} update_interval {interval}
  {body} origin [{car.body.centre} 0 0 0]
  drive "car" wheelbase {car.chassis.wheelbase} {_NO_BOUNDS}
  localization "odom" odom_error [{ODOMETRY_ERROR} 0 0 {math.degrees(ODOMETRY_ERROR):.6f}]
{"".join(_ranger(lidar, interval) for lidar in car.lidars)})
"""
    if world.opponent:
        text += f"""\
position(
  name "opponent" color "orange" {_pose(world.opponent)} update_interval {interval}
  {body} drive "omni" {_NO_BOUNDS}
)
"""
    write_text(folder / "stage.world", text)
    return folder / "stage.world"


def _ranger(lidar: Lidar, interval: str) -> str:
    """A child's height counts from its parent's top, and the noise is given as a variance."""
    return f"""\
  ranger(
    {_pose(lidar.pose, w.LIDAR_HEIGHT - w.CAR_HEIGHT)} size [0.04 0.04 0.02]
    obstacle_return 0 update_interval {interval}
    sensor(
      range [{w.RANGE_MIN} {w.RANGE_MAX}] fov {math.degrees(w.FIELD_OF_VIEW):g} samples {w.BEAMS}
      size [0.01 0.01 0.01] noise [{w.RANGE_NOISE**2:.6f} 0 0]
    )
  )
"""


def _pose(pose: Pose, z: float = 0.0) -> str:
    return f"pose [{pose.x:.4f} {pose.y:.4f} {z:.3f} {math.degrees(pose.yaw):.4f}]"
