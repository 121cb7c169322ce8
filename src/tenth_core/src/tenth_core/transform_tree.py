"""The newest of each link in tf, from a bag or live. Mounts do not move, so that needs no tf2."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from typing import Any, Callable, NamedTuple

import numpy as np

from tenth_core.car import Car, Lidar
from tenth_core.geometry import Array, Pose

_SAME_MOUNT = 0.005  # m and rad
_log = logging.getLogger(__name__)


class Placement(NamedTuple):
    """One frame in another."""

    pose: Pose
    rotation: Array  # (3, 3)

    @classmethod
    def of(cls, matrix: Array) -> Placement:
        yaw = math.atan2(matrix[1, 0], matrix[0, 0])
        return cls(Pose(float(matrix[0, 3]), float(matrix[1, 3]), yaw), matrix[:3, :3].copy())

    @property
    def upside_down(self) -> bool:
        return bool(self.rotation[2, 2] < 0.0)


def frame_name(text: str) -> str:
    return text.strip().lstrip("/")


class TransformTree:
    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Any]] = {}  # by child: its parent, and the transform
        self.static: set[str] = set()  # children whose link came on tf_static

    def add(self, stamped: Any, static: bool = False) -> str:
        """Take in a TransformStamped, and give its child's name."""
        child = frame_name(stamped.child_frame_id)
        self._links[child] = (frame_name(stamped.header.frame_id), stamped.transform)
        if static:
            self.static.add(child)
        return child

    def hear(self, message: Any) -> None:
        """Take in a live TFMessage, but for the transforms that tf2 too would refuse."""
        for each in message.transforms:
            q = each.transform.rotation
            if any((q.x, q.y, q.z, q.w)) and np.isfinite(matrix_of(each.transform)).all():
                self.add(each)

    @property
    def children(self) -> list[str]:
        return sorted(self._links)

    @property
    def frames(self) -> list[str]:
        return sorted({*self._links, *(parent for parent, _ in self._links.values())})

    def lineage(self, frame: str) -> list[str]:
        """A frame, its parent, and so on up to the root."""
        line = [frame]
        while line[-1] in self._links and self._links[line[-1]][0] not in line:
            line.append(self._links[line[-1]][0])
        return line

    def links(self, frame: str, parent: str) -> list[str] | None:
        """The children of the links on the way from one frame to another; None with no way."""
        up, down = self.lineage(frame), self.lineage(parent)
        if up[-1] != down[-1]:
            return None
        return [name for name in up + down[::-1] if not (name in up and name in down)]

    def find(self, frame: str, parent: str) -> Placement | None:
        return None if self.links(frame, parent) is None else self.placed(frame, parent)

    def placed(self, frame: str, parent: str) -> Placement:
        """One frame in another that is linked to it."""
        links = self.links(frame, parent) or []
        upper, lower = self._chain(parent, links), self._chain(frame, links)
        back = upper[:3, :3].T
        return Placement.of(np.column_stack([back @ lower[:3, :3], back @ (lower - upper)[:3, 3]]))

    def _chain(self, frame: str, links: list[str]) -> Array:
        matrix = np.eye(4)
        for name in self.lineage(frame):
            if name in links:
                matrix = matrix_of(self._links[name][1]) @ matrix
        return matrix


def mounted(car: Car, find: Callable[[str, str], Placement | None]) -> tuple[Car, list[Lidar]]:
    """The car with the lidars' mounts that tf has, and those of its lidars that tf lacks."""
    lacking = []
    for field, lidar in zip(("lidar", "rear_lidar"), car.lidars):
        if lidar.frame == car.frames.base:
            continue
        found = find(lidar.frame, car.frames.base)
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


def matrix_of(transform: Any) -> Array:
    """A geometry_msgs/Transform as a matrix (4, 4)."""
    q, shift = transform.rotation, transform.translation
    x, y, z, w = q.x, q.y, q.z, q.w
    s = 2.0 / (x * x + y * y + z * z + w * w or 1.0)
    return np.array(
        [
            [1.0 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w), shift.x],
            [s * (x * y + z * w), 1.0 - s * (x * x + z * z), s * (y * z - x * w), shift.y],
            [s * (x * z - y * w), s * (y * z + x * w), 1.0 - s * (x * x + y * y), shift.z],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )
