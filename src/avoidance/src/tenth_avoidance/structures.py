"""Tells a piece of a long obstacle from something that stands alone.

A face that is seen at a grazing angle breaks into small objects, which come and go as the car
moves. Each would be doubted as a person, if the static map did not show them to be one.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel

_LINK = 0.25  # m between two points of one surface
_LONG = 1.0  # m from its middle; further than a person reaches, with the trail of a first step


@kernel
def is_attached(points: Array, x: float, y: float, radius: float) -> bool:
    """Whether a chain of still `points` (n, 2) leads from a circle to a long way from it."""
    distances = np.hypot(points[:, 0] - x, points[:, 1] - y)
    near = np.flatnonzero(distances < _LONG + _LINK)
    reached = distances[near] < radius + _LINK
    queue = list(near[reached])
    while queue:
        last = queue.pop()
        if distances[last] > _LONG:
            return True
        for k, i in enumerate(near):
            dx, dy = points[i, 0] - points[last, 0], points[i, 1] - points[last, 1]
            if not reached[k] and math.hypot(dx, dy) < _LINK:
                reached[k] = True
                queue.append(i)
    return False
