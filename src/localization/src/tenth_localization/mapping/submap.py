"""Keyframes, and submaps: a few keyframes laid together, with the free space that they saw.

Walls that coincide do not prove a match, as one corridor fits the next. So two submaps are also
asked whether either has a wall where the other saw through.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple, Sequence

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose, wrap
from tenth_core.jit import kernel
from tenth_core.scan_matching import Patch, moved, surfaces
from tenth_localization.mapping.outline import filled, freestanding, thinned

SPACING = 0.12  # m between the surfaces that are matched
_BEARINGS = 720
_REACH = 0.3  # m between the surfaces of a pair
_GUESS = np.diag(np.square([0.08, 0.08, 0.025]))  # covariance of the pose that ICP starts from
_MOST_MATCHED = 400  # surfaces
_NOISE = (0.03, 0.0005)  # m across a wall, and more for each m of range
_FIRM = 0.05  # m; standard deviation along a match's weakest direction
_WITNESSES = 3  # keyframes that must see a small thing in one place, before it is a landmark
_ON_WALL = 0.1  # m from the map, at which a surface half counts as on it
_MARGIN = (0.2, 0.01)  # m, and share of the range, by which a beam must pass a point
_Compact = npt.NDArray[np.float32]
Sightings = npt.NDArray[np.int8]
ENDED, PASSED = 1, -1  # what a scan's beam did at a point; 0 if none got there


class Keyframe(NamedTuple):
    """A kept scan, in `base_link`."""

    surfaces: _Compact  # in beam order
    outline: _Compact  # of the walls, with the gaps between beams filled
    small: _Compact  # surfaces of things that stand free, and may be people
    free: _Compact  # how far it saw in each of `_BEARINGS` directions from the lidar, m
    lidar: Pose

    @classmethod
    def of(cls, points: Array, lidar: Pose, beam_angle: float) -> Keyframe:
        """From a scan's points (n, 2) in beam order."""
        rows, x, y = surfaces(points, lidar), float(lidar.x), float(lidar.y)
        # A far wall is what holds the heading, and the place along a corridor.
        rows[:, 4] = _NOISE[0] + _NOISE[1] * np.hypot(rows[:, 0], rows[:, 1])
        small = freestanding(rows, x, y)
        return cls(
            rows.astype(np.float32),
            filled(rows[~small], 2.0 * SPACING).astype(np.float32),
            rows[small].astype(np.float32),
            _free_ranges(points, x, y, abs(float(beam_angle))),
            Pose(x, y),
        )


class Match(NamedTuple):
    pose: Pose
    information: Array  # (3, 3), for a small move in the pose's own frame
    overlap: float

    @property
    def firm(self) -> bool:
        """False in a plain corridor or an even bend, along which the pose is only the guess."""
        (xx, xy, xt), (_, yy, yt), (_, _, tt) = self.information.tolist()
        xx, xy, yy = (a - b / (tt + 1e-9) for a, b in ((xx, xt * xt), (xy, xt * yt), (yy, yt * yt)))
        return bool(0.5 * (xx + yy) - math.hypot(0.5 * (xx - yy), xy) > _FIRM**-2)


class Fit(NamedTuple):
    """One submap laid on another. The shares are of its own surfaces."""

    match: Match
    overlap: float  # share that lies on the other's walls
    unseen: float  # share that lies where the other never looked
    conflict: float  # walls of either that the other saw through, as such a share

    def score(self, for_unseen: float) -> float:
        """At most 1. `for_unseen` is what a surface is worth of which the other knows nothing."""
        return self.overlap + for_unseen * self.unseen - 0.5 * self.conflict


class Submap:
    """Keyframes at `poses` (n, 3), in whatever frame those are given."""

    def __init__(self, keyframes: Sequence[Keyframe], poses: Array) -> None:
        self._keyframes, self._poses = keyframes, [Pose(*row) for row in poses.tolist()]

    @cached_property
    def sparse(self) -> Array:
        """All that was hit, to be matched to another submap."""
        return self._merged([each.surfaces for each in self._keyframes])

    @cached_property
    def outline(self) -> Array:
        """Whole walls, and the small things that stay put, for another to be matched to."""
        small = self._merged([each.small for each in self._keyframes])
        seen = self.sightings(small)
        ended, passed = (seen == ENDED).sum(axis=0), (seen == PASSED).sum(axis=0)
        return np.vstack([self._large, small[(ended >= _WITNESSES) & (ended > 3 * passed)]])

    @cached_property
    def walls(self) -> Array:
        """A sample of the flat walls, `2 * SPACING` apart."""
        return thinned(self._large[self._large[:, 2:4].any(axis=1)], 2.0 * SPACING)

    def sightings(self, points: Array) -> Sightings:
        """For each keyframe and each of `points` (n, 2 or more): ENDED, PASSED or 0."""
        return _sight(*self._views, np.ascontiguousarray(points[:, :2]))

    def match(self, other: Submap, guess: Pose) -> Match:
        """Where the frame of `other` lies in this one, near `guess`."""
        pose, information, overlap = self._patch.match(other.sparse, guess, _GUESS, _MOST_MATCHED)
        cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
        axes = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        return Match(pose._replace(yaw=wrap(pose.yaw)), axes.T @ information @ axes, overlap)

    def fit(self, other: Submap, match: Match) -> Fit:
        placed = moved(other.sparse, match.pose)
        on_wall = 1.0 / (1.0 + (self._patch.distances(placed) / _ON_WALL) ** 4)
        off = np.flatnonzero(on_wall < 0.5)
        seen = self.sightings(placed[off])
        # Clutter has no line to lie on, so it is enough that beams end there.
        on_wall[off[(seen.sum(axis=0) > 0) & ~placed[off, 2:4].any(axis=1)]] = 0.8
        unseen = np.count_nonzero(~seen.any(axis=0))
        conflicts = self._refuted(other, match.pose) + other._refuted(self, match.pose.inverse())
        count = len(placed)
        return Fit(match, float(on_wall.mean()), unseen / count, 2.0 * conflicts / count)

    def _refuted(self, other: Submap, frame: Pose) -> int:
        """How many walls of `other` this one saw through, leaving out what was moving."""
        rows = other.walls[self.sightings(moved(other.walls, frame)).sum(axis=0) < 0]
        return int(np.count_nonzero(~(other.sightings(rows) == PASSED).any(axis=0)))

    @cached_property
    def _large(self) -> Array:
        return self._merged([each.outline for each in self._keyframes])

    @cached_property
    def _patch(self) -> Patch:
        return Patch(self.outline, _REACH)

    @cached_property
    def _views(self) -> tuple[Array, _Compact]:
        lidars = [pose.compose(each.lidar) for pose, each in zip(self._poses, self._keyframes)]
        return np.array(lidars), np.array([each.free for each in self._keyframes])

    def _merged(self, parts: list[_Compact]) -> Array:
        ends = np.cumsum([len(each) for each in parts])
        rows = _placed(np.concatenate(parts), ends, np.array(self._poses))
        return thinned(rows, SPACING) if len(parts) > 1 else rows


@kernel
def _placed(rows: _Compact, ends: npt.NDArray[np.int64], poses: Array) -> Array:
    result = np.empty(rows.shape)
    for part in range(len(ends)):
        cos, sin = math.cos(poses[part, 2]), math.sin(poses[part, 2])
        for k in range(ends[part - 1] if part else 0, ends[part]):
            result[k, 0] = poses[part, 0] + cos * rows[k, 0] - sin * rows[k, 1]
            result[k, 1] = poses[part, 1] + sin * rows[k, 0] + cos * rows[k, 1]
            result[k, 2] = cos * rows[k, 2] - sin * rows[k, 3]
            result[k, 3] = sin * rows[k, 2] + cos * rows[k, 3]
            result[k, 4] = rows[k, 4]
    return result


@kernel
def _free_ranges(points: Array, x: float, y: float, beam_angle: float) -> _Compact:
    """Between two beams, the nearer return. Zero beside a beam with none, which says nothing."""
    free, scale = np.full(_BEARINGS, np.inf, np.float32), _BEARINGS / math.tau
    for k in range(len(points) - 1):
        ax, ay = points[k, 0] - x, points[k, 1] - y
        bx, by = points[k + 1, 0] - x, points[k + 1, 1] - y
        start, sweep = math.atan2(ay, ax), math.atan2(ax * by - ay * bx, ax * bx + ay * by)
        if abs(sweep) < 1.5 * beam_angle + 0.005:
            nearer = math.sqrt(min(ax * ax + ay * ay, bx * bx + by * by))
            first = math.floor(scale * min(start, start + sweep) - 0.5)
            for bearing in range(first, math.floor(scale * max(start, start + sweep) + 0.5) + 1):
                free[bearing % _BEARINGS] = min(free[bearing % _BEARINGS], nearer)
    for bearing in range(_BEARINGS):
        if free[bearing] == np.inf:
            free[bearing] = 0.0
    return free


@kernel
def _sight(lidars: Array, free: _Compact, points: Array) -> Sightings:
    result = np.zeros((len(lidars), len(points)), np.int8)
    for view in range(len(lidars)):
        cos, sin = math.cos(lidars[view, 2]), math.sin(lidars[view, 2])
        for k in range(len(points)):
            dx, dy = points[k, 0] - lidars[view, 0], points[k, 1] - lidars[view, 1]
            x, y = cos * dx + sin * dy, cos * dy - sin * dx
            # The arc tangent to within 0.1 degree, at a fraction of the cost.
            ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-9)
            angle = ratio * (0.25 * math.pi + (1.0 - ratio) * (0.2447 + 0.0663 * ratio))
            angle = 0.5 * math.pi - angle if abs(y) > abs(x) else angle
            angle = math.pi - angle if x < 0.0 else angle
            angle = math.tau - angle if y < 0.0 else angle
            seen = free[view, min(int(angle * (_BEARINGS / math.tau)), _BEARINGS - 1)]
            distance = math.sqrt(x * x + y * y)
            margin = _MARGIN[0] + _MARGIN[1] * distance
            if seen > 0.0 and seen > distance - margin:
                result[view, k] = PASSED if seen > distance + margin else ENDED
    return result
