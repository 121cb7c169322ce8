"""Poses and angles in the plane (REP 103: x forward, y left, yaw anticlockwise)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.jit import kernel

Array = npt.NDArray[np.float64]
GRAVITY = 9.81
_PI, _TAU = math.pi, math.tau
_new = tuple.__new__  # twice as quick as a named tuple's own constructor


def wrap(angle: float) -> float:
    """The same direction in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


wrap_kernel = kernel(wrap)


class Pose(NamedTuple):
    """Where a frame lies in its parent; also the transform from the frame to the parent."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def compose(self, child: Pose) -> Pose:
        """`child`, given in this frame, in the parent frame."""
        (x, y, yaw), ahead, left = self, child.x, child.y
        cos, sin, turn = math.cos(yaw), math.sin(yaw), (yaw + child.yaw + _PI) % _TAU - _PI
        return _new(Pose, (x + cos * ahead - sin * left, y + sin * ahead + cos * left, turn))

    def relative(self, other: Pose) -> Pose:
        """`other`, given in the parent frame, in this frame."""
        x, y, yaw = self
        cos, sin, turn = math.cos(yaw), math.sin(yaw), (other.yaw - yaw + _PI) % _TAU - _PI
        dx, dy = other.x - x, other.y - y
        return _new(Pose, (cos * dx + sin * dy, cos * dy - sin * dx, turn))

    def inverse(self) -> Pose:
        return self.relative(_ORIGIN)

    def apply(self, points: Array) -> Array:
        """Points (n, 2) of this frame in the parent frame."""
        return _apply(np.ascontiguousarray(points), float(self.x), float(self.y), float(self.yaw))

    def distance(self, other: Pose) -> float:
        return math.hypot(other.x - self.x, other.y - self.y)

    def towards(self, other: Pose, share: float) -> Pose:
        """The pose that lies `share` of the way to `other`."""
        return Pose(
            self.x + share * (other.x - self.x),
            self.y + share * (other.y - self.y),
            wrap(self.yaw + share * wrap(other.yaw - self.yaw)),
        )


_ORIGIN = Pose()


def arc(forward: float, turn: float, sideways: float = 0.0) -> Pose:
    """Where a body ends that moves steadily by these amounts along its own turning axes."""
    half = 0.5 * turn
    chord = math.sin(half) / half if abs(half) > 1e-9 else 1.0
    cos, sin = chord * math.cos(half), chord * math.sin(half)
    return _new(Pose, (cos * forward - sin * sideways, sin * forward + cos * sideways, turn))


def quaternion_yaw(x: float, y: float, z: float, w: float) -> float:
    """The heading of a rotation's x axis."""
    return math.atan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)


@kernel
def _apply(points: Array, x: float, y: float, yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    moved = np.empty((len(points), 2))
    for i in range(len(points)):
        moved[i, 0] = x + cos * points[i, 0] - sin * points[i, 1]
        moved[i, 1] = y + sin * points[i, 0] + cos * points[i, 1]
    return moved
