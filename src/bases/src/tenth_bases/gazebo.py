"""A Gazebo Classic world from any map."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from tenth_bases import world as w
from tenth_bases.gazebo_car import TRUTH_RATE
from tenth_bases.world import World
from tenth_core.car import Car
from tenth_core.files.text import replacing, write_text
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid

_STEP = 0.001  # s
# ODE holds every motor to its limit for contacts, whose default would end the wheels at 5 m/s.
_FASTEST_JOINT = 1000.0  # rad/s
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def wall_faces(grid: Grid) -> Array:
    """The walls' outline as segments (n, 2 ends, 2) in the map, each with its wall on the left."""
    walls = np.pad(grid.occupied, 1)
    ends = [
        *_runs(walls[1:] & ~walls[:-1]),
        *_runs(walls[:-1] & ~walls[1:])[:, ::-1],
        *_runs((walls[:, :-1] & ~walls[:, 1:]).T)[:, :, ::-1],
        *_runs((walls[:, 1:] & ~walls[:, :-1]).T)[:, ::-1, ::-1],
    ]
    return grid.to_map(np.reshape(ends, (-1, 2))).reshape(-1, 2, 2)


def _runs(edges: Any) -> Array:
    """Each row's unbroken runs of cell edges, as (n, 2 ends, column and row) less the padding."""
    change = np.diff(edges.astype(np.int8), axis=1)
    return np.stack([np.argwhere(change == way)[:, ::-1] for way in (1, -1)], axis=1).astype(float)


def write_world(folder: Path, world: World, namespace: str, rate: float = 1.0) -> Path:
    """Write `gazebo.world`, and the walls as one mesh: a box for each would be far slower."""
    _write_mesh(folder / "walls.stl", wall_faces(world.grid))
    mesh = f"<mesh><uri>file://{escape(str(folder.resolve()))}/walls.stl</uri></mesh>"
    floor = "<plane><normal>0 0 1</normal><size>1000 1000</size></plane>"
    text = f"""\
<?xml version="1.0"?>
<sdf version="1.6">
  <world name="tenth">
    <physics type="ode">
      <max_step_size>{_STEP}</max_step_size>
      <real_time_update_rate>{rate / _STEP:g}</real_time_update_rate>
      <ode><constraints>
        <contact_max_correcting_vel>{_FASTEST_JOINT:g}</contact_max_correcting_vel>
      </constraints></ode>
    </physics>
    <light name="sun" type="directional"><direction>-0.5 0.2 -1</direction></light>
    <model name="floor"><static>true</static><link name="floor">{_solid(floor)}</link></model>
    <model name="walls"><static>true</static><link name="walls">{_solid(mesh)}</link></model>
{_opponent(world.car, world.opponent, namespace) if world.opponent else ""}\
  </world>
</sdf>
"""
    write_text(folder / "gazebo.world", text)
    return folder / "gazebo.world"


def _write_mesh(path: Path, faces: Array) -> None:
    """A binary STL file of upright faces, two triangles each, that look away from the wall."""
    low, high = (np.insert(faces, 2, height, axis=2) for height in (0.0, w.WALL_HEIGHT))
    facets = np.zeros(2 * len(faces), _FACET)
    facets["corners"][0::2] = np.stack([low[:, 0], low[:, 1], high[:, 1]], axis=1)
    facets["corners"][1::2] = np.stack([low[:, 0], high[:, 1], high[:, 0]], axis=1)
    outward = np.cross(low[:, 1] - low[:, 0], [0.0, 0.0, 1.0])
    facets["normal"] = np.repeat(outward / np.linalg.norm(outward, axis=1)[:, None], 2, axis=0)
    with replacing(path) as draft:
        draft.write_bytes(struct.pack("<80sI", b"walls", len(facets)) + facets.tobytes())


def _solid(shape: str) -> str:
    geometry = f"<geometry>{shape}</geometry>"
    return f'<collision name="body">{geometry}</collision><visual name="look">{geometry}</visual>'


def _opponent(car: Car, pose: Pose, namespace: str) -> str:
    """A box that floats just off the floor, and moves at the velocity that it is sent."""
    box = f"<box><size>{car.body.length} {car.body.width} {w.CAR_HEIGHT}</size></box>"
    return f"""\
    <model name="opponent">
      <pose>{pose.x:.4f} {pose.y:.4f} {0.5 * w.CAR_HEIGHT + 0.02:.3f} 0 0 {pose.yaw:.4f}</pose>
      <link name="opponent"><gravity>false</gravity>{_solid(box)}</link>
      <plugin name="opponent" filename="libgazebo_ros_planar_move.so">
        <robotNamespace>{namespace}/opponent</robotNamespace>
        <commandTopic>cmd_vel</commandTopic>
        <odometryTopic>truth</odometryTopic>
        <odometryRate>{TRUTH_RATE}</odometryRate>
        <odometryFrame>opponent_odom</odometryFrame>
        <robotBaseFrame>opponent</robotBaseFrame>
      </plugin>
    </model>
"""
