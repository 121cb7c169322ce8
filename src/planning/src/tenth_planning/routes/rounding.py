"""From a way with sharp corners to arcs that the car can steer, forwards.

Poses are set out along the way, and the cheapest chain of curves through some of them is taken.
That rounds the corners, and leads in from the car's heading and out to the goal's.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.curves import distances_along
from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel
from tenth_planning.routes.arcs import WORDS, Arcs, curve
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.rules import Rules, cost_of

_SPACING = 0.5  # turning radii between the poses
_REACH = 7.0  # turning radii along the way that one curve may span
_SIDESTEPS = (0.0, -0.3, 0.3)  # turning radii; a car needs to swing wide for a doorway
_GENTLE = 0.2  # of the tightest curvature, to draw up beside a wall without the nose swinging in


def rounded(way: Array, rules: Rules, start: Pose, goal: Goal) -> Arcs | None:
    """Arcs from `start` to `goal` along the polyline `way` (n, 2); None if it cannot be steered."""
    way = np.vstack([start[:2], way, goal[:2]])
    along, radius = distances_along(way), 1.0 / rules.curvature

    def at(s: Array) -> Array:
        return np.column_stack([np.interp(s, along, each) for each in way.T])

    s = np.arange(0.0, along[-1], _SPACING * radius)[1:]
    dx, dy = (at(s + 0.5 * radius) - at(s - 0.5 * radius)).T
    yaw = np.arctan2(dy, dx)
    left = radius * np.column_stack([-np.sin(yaw), np.cos(yaw)])
    between = np.vstack([np.column_stack([at(s) + side * left, yaw, s]) for side in _SIDESTEPS])
    between = between[np.argsort(between[:, 3], kind="stable")]
    for strictness in (rules, rules.relaxed):
        arrivals = strictness.arrivals(goal)
        ends = np.column_stack([arrivals, np.full(len(arrivals), along[-1])])
        usable = between[strictness.spare(between[:, :3]) >= 0.0]
        poses = np.vstack([[*start, 0.0], usable, ends])
        costs, parents, curves = _chain(strictness, poses, _REACH * radius)
        if len(ends) and np.isfinite(costs[-len(ends) :]).any():
            chain = [len(poses) - len(ends) + int(costs[-len(ends) :].argmin())]
            while parents[chain[-1]] > 0:
                chain.append(int(parents[chain[-1]]))
            return Arcs(start, curves[chain[::-1]].reshape(-1, 2))
    return None


@kernel
def _chain(rules: Rules, poses: Array, reach: float) -> tuple[Array, Array, Array]:
    """For rows of x, y, yaw and s: the cost from the first, the row before, and the curve."""
    count = len(poses)
    costs, parents, curves = np.full(count, np.inf), np.zeros(count), np.zeros((count, 3, 2))
    costs[0], candidate = 0.0, np.empty((3, 2))
    for last in range(1, count):
        end = (poses[last, 0], poses[last, 1], poses[last, 2])
        for first in range(last):
            span = poses[last, 3] - poses[first, 3]
            if not 0.0 < span <= reach or costs[first] + 0.7 * span >= costs[last]:
                continue
            start = (poses[first, 0], poses[first, 1], poses[first, 2])
            for kind in range(WORDS * (2 if poses[last, 3] == poses[-1, 3] else 1)):
                word, curvature = kind % WORDS, rules.curvature * (_GENTLE if kind >= WORDS else 1)
                length = curve(start, end, curvature, word, candidate)
                if costs[first] + length >= costs[last]:
                    continue
                cost = costs[first] + cost_of(rules, start, candidate, math.inf)
                if cost < costs[last]:
                    costs[last], parents[last] = cost, first
                    curve(start, end, curvature, word, curves[last])
    return costs, parents, curves
