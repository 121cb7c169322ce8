"""What avoidance shows to people."""

from __future__ import annotations

import math
from typing import Iterator

import numpy as np

from tenth_avoidance.gap import Gap
from tenth_avoidance.switcher import Switcher
from tenth_avoidance.velocity_obstacles import Window
from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.marks import BLUE, GREEN, ORANGE, POINTS, SEGMENTS, TEXT, Mark


def switcher_marks(switcher: Switcher, car: Car) -> Iterator[Mark]:
    yield Mark("state", TEXT, car.frames.base, [(0.0, 0.7)], 0.25, text=switcher.status.state)
    if len(switcher.obstacles):
        yield Mark("obstacles", POINTS, car.frames.map, switcher.obstacles, 0.06, ORANGE)


def tree_mark(edges: Array, car: Car) -> Mark:
    return Mark("rrt", SEGMENTS, car.frames.map, edges.reshape(-1, 2), 0.01, BLUE)


def gap_marks(gap: Gap | None, car: Car) -> Iterator[Mark]:
    """The gap's two sides, and the longer line of the aim between them."""
    if gap:
        ends = []
        for bearing, share in ((gap.right, 0.7), (gap.aim, 1.0), (gap.left, 0.7)):
            length = share * gap.depth
            ends += [(0.0, 0.0), (length * math.cos(bearing), length * math.sin(bearing))]
        yield Mark("gap", SEGMENTS, car.frames.base, ends, 0.03, GREEN)


def window_marks(window: Window | None, car: Car) -> Iterator[Mark]:
    """Each actuation as the front wheels' velocity, from red for unsafe to green; and the best."""
    if window:
        speeds, steers = np.meshgrid(window.speeds, window.steers, indexing="ij")
        tips = np.stack([speeds * np.cos(steers), speeds * np.sin(steers)], axis=-1).reshape(-1, 2)
        safety = np.where(np.isfinite(window.fitness), window.safety, 0.0).ravel()
        colours = np.column_stack([1.0 - safety, safety, np.zeros(len(safety))])
        yield Mark("window", POINTS, car.frames.base, tips, 0.05, colours)
        best = [(0.0, 0.0), tips[window.fitness.argmax()].tolist()]
        yield Mark("best", SEGMENTS, car.frames.base, best, 0.03, BLUE)
