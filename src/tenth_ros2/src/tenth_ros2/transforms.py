"""The newest of each link in tf. Mounts do not move, so that needs none of tf2's library."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tenth_core.car import Car, Lidar
from tenth_core.geometry import Array, Pose

_SAME_MOUNT = 0.005  # m and rad
_log = logging.getLogger(__name__)


class Placement(NamedTuple):
    pose: Pose
    rotation: Array  # (3, 3)

    @property
    def upside_down(self) -> bool:
        return bool(self.rotation[2, 2] < 0.0)


class Transforms:
    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Any]] = {}  # by child: its parent, and the transform

    def hear(self, message: Any) -> None:
        """A tf2_msgs/TFMessage."""
        for each in message.transforms:
            parent = each.header.frame_id.lstrip("/")
            self._links[each.child_frame_id.lstrip("/")] = (parent, each.transform)

    def find(self, frame: str, parent: str) -> Placement | None:
        """`frame` in `parent`, if they are in one tree."""
        ours, theirs = self._ancestors(frame), self._ancestors(parent)
        shared = next((name for name in ours if name in theirs), None)
        if shared is None:
            return None
        found = np.linalg.solve(theirs[shared], ours[shared])
        yaw = math.atan2(found[1, 0], found[0, 0])
        return Placement(Pose(float(found[0, 3]), float(found[1, 3]), yaw), found[:3, :3].copy())

    def mounted(self, car: Car) -> tuple[Car, list[Lidar]]:
        """The car with the lidars' mounts that tf has, and those of its lidars that tf lacks."""
        lacking = []
        for field, lidar in zip(("lidar", "rear_lidar"), car.lidars):
            if lidar.frame == car.frames.base:
                continue
            found = self.find(lidar.frame, car.frames.base)
            if found is None:
                lacking.append(lidar)
                continue
            (x, y, yaw), flipped = found.pose, found.upside_down
            apart = max(map(abs, lidar.pose.relative(found.pose)))
            if apart > _SAME_MOUNT or flipped != lidar.upside_down:
                mount = f"x {x:.3f}, y {y:.3f}, yaw {yaw:.3f}{', upside down' * flipped}"
                _log.warning("%s is mounted as tf says, not the car file: %s", lidar.frame, mount)
                new: Any = {field: replace(lidar, x=x, y=y, yaw=yaw, upside_down=flipped)}
                car = replace(car, **new)
        return car, lacking

    def _ancestors(self, frame: str) -> dict[str, Array]:
        """Where `frame` is (4, 4) in itself and in each frame above it, the nearest first."""
        from scipy.spatial.transform import Rotation

        found = {frame: np.eye(4)}
        while frame in self._links and self._links[frame][0] not in found:
            parent, transform = self._links[frame]
            place, q, link = transform.translation, transform.rotation, np.eye(4)
            numbers = np.array([q.x, q.y, q.z, q.w, place.x, place.y, place.z])
            if not (np.isfinite(numbers).all() and numbers[:4].any()):
                break
            link[:3, :3], link[:3, 3] = Rotation.from_quat(numbers[:4]).as_matrix(), numbers[4:]
            found[parent], frame = link @ found[frame], parent
        return found
