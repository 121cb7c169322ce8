"""Paths made of arcs, and the shortest such paths to a pose (Dubins 1957) and to a point.

An arc is a signed length, negative in reverse, and the curvature that the wheels are set to. A
path of arcs is an array (n, 2) of these, which starts from a pose given beside it.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Tuple

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.trajectory import Trajectory

Place = Tuple[float, float, float]  # x, y and yaw, as kernels take them
SPACING = 0.09  # m between a route's points, at most
WORDS = 6  # the kinds of curve between two poses; a point has the first two


class Arcs(NamedTuple):
    start: Pose
    arcs: Array

    @property
    def length(self) -> float:
        return float(np.abs(self.arcs[:, 0]).sum())

    def legs(self) -> list[Trajectory]:
        """One trajectory, at rest, for each stretch between changes of direction."""
        arcs = self.arcs[np.abs(self.arcs[:, 0]) > 1e-6]
        legs, start = [], place(self.start)
        for stretch in np.split(arcs, np.flatnonzero(np.diff(np.sign(arcs[:, 0]))) + 1):
            rows, reverse = _sample(start, stretch), bool(stretch[0, 0] < 0.0)
            yaw, curvature = rows[:, 2] + math.pi * reverse, rows[:, 3] * (1 - 2 * reverse)
            legs.append(
                Trajectory.from_path(rows[:, :2], yaw=yaw, curvature=curvature, reverse=reverse)
            )
            start = place(rows[-1, :3])
        return legs


def place(pose: Place | Array) -> Place:
    return float(pose[0]), float(pose[1]), float(pose[2])


@leaf_kernel
def advance(start: Place, length: float, curvature: float) -> Place:
    x, y, yaw = start
    half = 0.5 * length * curvature
    chord = length * math.sin(half) / half if abs(half) > 1e-9 else length
    return x + chord * math.cos(yaw + half), y + chord * math.sin(yaw + half), yaw + 2.0 * half


@leaf_kernel
def curve(start: Place, end: Place, curvature: float, word: int, arcs: Array) -> float:
    """Fill `arcs` (3, 2) with one kind of forward curve, and give its length, or inf if none.

    The words are LSL, RSR, LSR, RSL, LRL and RLR, for left, straight and right. An `end` whose
    yaw is NaN is a point, and is reached by LS or RS.
    """
    side = 1.0 if word % 2 == 0 else -1.0  # a word that starts right is its twin's mirror image
    cos, sin, dx, dy = math.cos(start[2]), math.sin(start[2]), end[0] - start[0], end[1] - start[1]
    # In turning radii, from the centre of the first circle.
    x, y = (cos * dx + sin * dy) * curvature, side * (cos * dy - sin * dx) * curvature - 1.0
    yaw, middle_side, last_side = side * (end[2] - start[2]), 0.0, 1.0
    if math.isnan(yaw):
        if word > 1 or x * x + y * y < 1.0:
            return math.inf
        middle = math.sqrt(x * x + y * y - 1.0)
        first, last = _turn(math.atan2(y, x) + math.atan2(1.0, middle)), 0.0
    else:
        last_side = -1.0 if word // 2 == 1 else 1.0
        x, y = x - last_side * math.sin(yaw), y + last_side * math.cos(yaw)
        apart = math.sqrt(x * x + y * y)
        if word < 2:
            first, middle = _turn(math.atan2(y, x)) if apart > 1e-9 else 0.0, apart
        elif word < 4 and apart >= 2.0:
            middle = math.sqrt(apart * apart - 4.0)
            first = _turn(math.atan2(y, x) + math.atan2(2.0, middle))
        elif word >= 4 and apart <= 4.0:
            spread = math.acos(0.25 * apart)
            first = _turn(math.atan2(y, x) + spread + 0.5 * math.pi)
            middle, middle_side = math.pi + 2.0 * spread, -1.0
        else:
            return math.inf
        last = _turn(last_side * (yaw - first - middle_side * middle))
    arcs[0, 0], arcs[0, 1] = first / curvature, side * curvature
    arcs[1, 0], arcs[1, 1] = middle / curvature, side * middle_side * curvature
    arcs[2, 0], arcs[2, 1] = last / curvature, side * last_side * curvature
    return (first + middle + last) / curvature


@leaf_kernel
def shortest_curve(start: Place, end: Place, curvature: float, arcs: Array) -> float:
    """`curve`, for the shortest of the words."""
    best, least = 0, math.inf
    for word in range(2 if math.isnan(end[2]) else WORDS):
        length = curve(start, end, curvature, word, arcs)
        if length < least:
            best, least = word, length
    return curve(start, end, curvature, best, arcs)


@leaf_kernel
def _turn(angle: float) -> float:
    """From zero to a whole turn, where rounding must not make the one into the other."""
    return max((angle + 1e-7) % math.tau - 1e-7, 0.0)


@kernel
def _sample(start: Place, arcs: Array) -> Array:
    """Evenly spaced rows of x, y, yaw and curvature along arcs that all run one way."""
    total = 0.0
    for k in range(len(arcs)):
        total += arcs[k, 0]
    rows = np.empty((max(math.ceil(abs(total) / SPACING), 2) + 1, 4))
    k, behind = 0, 0.0
    for i in range(len(rows)):
        s = total * i / (len(rows) - 1)
        while k + 1 < len(arcs) and abs(s - behind) > abs(arcs[k, 0]):
            start, behind, k = advance(start, arcs[k, 0], arcs[k, 1]), behind + arcs[k, 0], k + 1
        rows[i, 0], rows[i, 1], rows[i, 2] = advance(start, s - behind, arcs[k, 1])
        rows[i, 3] = arcs[k, 1]
    return rows
