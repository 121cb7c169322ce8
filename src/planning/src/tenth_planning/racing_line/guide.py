"""The first line that the optimiser is given: from a centre line, or from a user's rough one."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from tenth_core.curves import SPACING, distances_along
from tenth_core.errors import InputError
from tenth_core.geometry import Array
from tenth_core.grid import Mask
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.pieces import OUTSIDE, Pieces
from tenth_planning.racing_line.space import Space, place


def evened(points: Array) -> Array:
    """Evenly spaced points on the closed polygon `points` (n, 2)."""
    ring = np.vstack([points, points[:1]])
    along = distances_along(ring)
    even = np.linspace(0.0, along[-1], max(math.ceil(along[-1] / SPACING), 16), endpoint=False)
    return np.column_stack([np.interp(even, along, ring[:, axis]) for axis in (0, 1)])


def relaxed(points: Array, space: Space, clearance: float) -> Array:
    """A loop with its kinks and spurs pulled out, but not to within `clearance` of a wall."""
    for _ in range(12):
        points = evened(points)
        pull = ndimage.gaussian_filter1d(points, 2.5, axis=0, mode="wrap") - points
        before, after = space.clearance.at(points), space.clearance.at(points + pull)
        spare = np.maximum(before - clearance, 0.0)
        share = np.where(after >= before, 1.0, spare / np.maximum(before - after, 1e-9))
        points = points + np.minimum(share, 1.0)[:, None] * pull
    return ndimage.gaussian_filter1d(evened(points), 1.5, axis=0, mode="wrap")


def one_lap(guide: Trajectory) -> Array:
    """A guide's first lap, closed. A recording may stop short, or run on for more laps."""
    points, s = guide.points, guide.s
    for end in np.searchsorted(s, np.arange(0.0, s[-1] - 1.0, 0.3)):
        earlier = np.searchsorted(s, s[end] - 5.0)
        same_way = np.cos(guide.yaw[:earlier] - guide.yaw[end]) > 0.8
        met = same_way & (np.hypot(*(points[:earlier] - points[end]).T) < 0.5)
        if met.any():
            return evened(points[np.flatnonzero(met)[-1] : end])
    if math.dist(points[0], points[-1]) > 0.6 * guide.length:
        ends = f"{place(points[0])} and {place(points[-1])}"
        raise InputError(f"the guide is not a loop: its ends are at {ends}")
    return evened(points)


def signed_area(points: Array) -> float:
    """The area inside a loop (n, 2); negative when it runs clockwise."""
    x, y = (points - points[0]).T
    return 0.5 * float(x @ np.roll(y, -1) - y @ np.roll(x, -1))


def island_within(lap: Array, pieces: Pieces, needed: float) -> Mask:
    """The pieces that a rough lap means to go round, though it may cut through some.

    Pieces that are less than `needed` apart go to the same side, unless that leaves no island.
    """
    from matplotlib.path import Path  # slow to import, and only a guide that hits walls needs it

    within = Path(lap[::3]).contains_points(pieces.space.points(pieces.space.faces))
    for width in (needed, 0.0):
        groups = pieces.groups(pieces.lane_width < width)
        votes = np.bincount(groups[pieces.face_owner], within - 0.5, pieces.count)
        votes[groups[OUTSIDE]] = 0.0
        if votes.max() > 0.25 * np.count_nonzero(within):
            break
    inside = votes[groups] > 0.0
    parts = pieces.groups(inside[pieces.lane_sides].all(axis=0))
    return inside & (parts == parts[votes[groups].argmax()])
