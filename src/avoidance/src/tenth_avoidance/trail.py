"""The ground that the car has just driven over, which it knows to be clear without seeing it."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from tenth_core.trajectory import CURVATURE, YAW, Trajectory, Waypoint, X, Y

_SPACING = 0.1  # m
_KEPT = 30  # points
_LEAP = 1.0  # m between two states: the car has been put somewhere else


class Trail:
    def __init__(self) -> None:
        self._points: deque[Waypoint] = deque(maxlen=_KEPT)

    @property
    def length(self) -> float:
        """At the least, m."""
        return _SPACING * max(len(self._points) - 1, 0)

    def clear(self) -> None:
        self._points.clear()

    def add(self, here: Waypoint) -> None:
        """Note where the car is. Points that it has backed over are taken up again."""
        points = self._points
        if points and points[-1].pose.distance(here.pose) > _LEAP:
            points.clear()
        while points and points[-1].pose.relative(here.pose).x < -0.5 * _SPACING:
            points.pop()
        if not points or points[-1].pose.relative(here.pose).x >= _SPACING:
            points.append(here)

    def way_back(self, here: Waypoint, reverse: bool) -> Trajectory | None:
        """The trail from `here` backwards, at rest. `reverse` is the gear that drives it."""
        behind = [each for each in self._points if each.pose.distance(here.pose) > 0.5 * _SPACING]
        if not behind:
            return None
        rows = np.array([here, *reversed(behind)])
        points, yaw, curvature = rows[:, X : Y + 1], rows[:, YAW] + math.pi, -rows[:, CURVATURE]
        return Trajectory.from_path(points, yaw=yaw, curvature=curvature, reverse=reverse)
