"""The newest of each link in a bag's tf tree."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tenth_core.geometry import Array, Pose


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

    def pose(self, frame: str, parent: str) -> tuple[Pose, bool]:
        """One frame in another that is linked to it, and whether it is upside down there."""
        turn, shift = self.transform(frame, parent)
        pose = Pose(float(shift[0]), float(shift[1]), math.atan2(turn[1, 0], turn[0, 0]))
        return pose, bool(turn[2, 2] < 0.0)

    def transform(self, frame: str, parent: str) -> tuple[Array, Array]:
        """The same in space: the rotation (3, 3) and the translation (3,)."""
        links = self.links(frame, parent) or []
        upper, lower = self._chain(parent, links), self._chain(frame, links)
        return upper[:3, :3].T @ lower[:3, :3], upper[:3, :3].T @ (lower - upper)[:3, 3]

    def _chain(self, frame: str, links: list[str]) -> Array:
        matrix = np.eye(4)
        for name in self.lineage(frame):
            if name in links:
                matrix = _matrix(self._links[name][1]) @ matrix
        return matrix


def _matrix(transform: Any) -> Array:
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
