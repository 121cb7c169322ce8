"""Builds a map as the car drives. The map's frame is the car's first pose.

A scan is kept every few decimetres, and matched to those just before it. That drifts slowly, so
each is also tried against the older scans around it; a match there closes a loop, and the pose
graph spreads the drift over the lap.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.car import Car
from tenth_core.dead_reckoning import DeadReckoning
from tenth_core.errors import JobError
from tenth_core.geometry import Array, Pose, wrap
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import Health, Odometry
from tenth_localization.mapping import pose_graph
from tenth_localization.mapping.drawing import draw
from tenth_localization.mapping.gains import MappingGains
from tenth_localization.mapping.pose_graph import Edge
from tenth_localization.mapping.scan_matching import Match, Patch
from tenth_localization.mapping.surfaces import moved, surfaces, thinned

_SPACING = 0.08  # m between the surfaces that are matched
_RECENT = 18  # kept scans that make the piece of map for the next
_LOOP_EVERY = 4  # kept scans between two tries at a loop
_SHORTEST_LOOP = 6.0  # m
_TRACKING = (0.4, 0.22, 0.15)  # m; the reach of each step of a match
_CLOSING = (0.8, 0.5, 0.3, 0.2, 0.15)
_TRACKED, _CLOSED = 0.25, 0.6  # least overlaps
_ODOMETRY_REACH = 0.25  # s
_CLOSURES_A_LAP = 3  # before a lap is believed


class _Key(NamedTuple):
    """A kept scan."""

    surfaces: npt.NDArray[np.float32]  # every beam's, for drawing
    sparse: Array  # for matching
    tracked: Pose  # by matching alone, in a frame that no loop closure moves
    reckoned: Pose
    travelled: float


class Mapper:
    def __init__(self, car: Car, gains: MappingGains) -> None:
        self.gains = gains
        self._car, self._reckoning = car, DeadReckoning(car)
        self._keys: list[_Key] = []
        self._poses: list[Pose] = []
        self._edges: list[Edge] = []
        self._recent: deque[Array] = deque(maxlen=_RECENT)
        self._scale, self._distances = 1.0, [1.0, 1.0]  # true and reported, where both are known
        self._closed_at = 0.0  # the distance travelled at the last firm closure
        self._returns: list[tuple[float, float]] = []  # m travelled: at a closure, and when before
        self._unmatched = 0

    @property
    def travelled(self) -> float:
        return self._keys[-1].travelled if self._keys else 0.0

    @property
    def laps(self) -> int:
        """How many times the car has come round to its own track, going the same way."""
        if len(self._returns) < _CLOSURES_A_LAP:
            return 0
        now, then = self._returns[0]
        return 1 + int((self.travelled - self._returns[_CLOSURES_A_LAP - 1][0]) / (now - then))

    @property
    def path(self) -> Array:
        """The kept poses (n, 3)."""
        return np.array(self._poses).reshape(-1, 3)

    def warm_up(self) -> None:
        twin = Mapper(self._car, self.gains)
        twin.on_odometry(Odometry(0.0, Pose(), 0.0, 0.0))
        twin.on_odometry(Odometry(0.02, Pose(), 0.0, 0.0))
        twin.on_scan(Scan(0.0, np.ones(200), 0.0, 0.01, 0.0, 9.0))
        twin.grid()

    def health(self) -> Health:
        if not self._keys:
            return Health(False, "waiting", "for a scan and odometry on the same clock")
        if self._unmatched > 3:
            return Health(True, "unmatched", "the scans do not fit each other; drive more slowly")
        return Health(True, "", f"{self.travelled:.0f} m mapped, {self.laps} laps closed")

    def on_odometry(self, odometry: Odometry) -> None:
        self._reckoning.add(odometry)

    def on_scan(self, scan: Scan) -> None:
        odometry = self._reckoning.latest
        if odometry is None or abs(scan.stamp - odometry.stamp) > _ODOMETRY_REACH:
            return
        reckoned = self._reckoning.pose_at(scan.stamp)
        step = self._keys[-1].reckoned.relative(reckoned) if self._keys else Pose()
        if self._keys and math.hypot(step.x, step.y) + 1.5 * abs(step.yaw) < self.gains.spacing:
            return
        points = scan.points(odometry.speed, odometry.yaw_rate)
        dense = surfaces(points[np.hypot(*points.T) < self.gains.reach], scan.lidar.pose)
        sparse = thinned(dense, _SPACING)
        if len(sparse) < 10:
            return
        tracked = self._track(sparse, step) if self._keys else Pose()
        last = self._keys[-1].tracked if self._keys else tracked
        self._poses.append((self._poses or [Pose()])[-1].compose(last.relative(tracked)))
        travelled = self.travelled + last.distance(tracked)
        self._keys.append(_Key(dense.astype(np.float32), sparse, tracked, reckoned, travelled))
        self._recent.append(moved(sparse, tracked))
        if len(self._keys) % _LOOP_EVERY == 0:
            self._try_loop()

    def pose_at(self, stamp: float) -> Pose | None:
        """`base_link` in the map, once there is one."""
        if not self._keys:
            return None
        return self._poses[-1].compose(
            self._keys[-1].reckoned.relative(self._reckoning.pose_at(stamp))
        )

    def odom_in_map(self, stamp: float) -> Pose | None:
        pose = self.pose_at(stamp)
        return pose and pose.compose(self._reckoning.odom_pose_at(stamp).inverse())

    def grid(self) -> Grid:
        """The map so far."""
        if not self._keys:
            raise JobError("there is nothing to map: no scan of a wall came with odometry")
        self._solve()
        mount = self._car.lidar.pose
        scans = [
            (pose.compose(mount), moved(key.surfaces.astype(float), pose))
            for pose, key in zip(self._poses, self._keys)
        ]
        return draw(scans, self.gains.resolution, self.gains.wall_share)

    def _track(self, sparse: Array, step: Pose) -> Pose:
        """Match a scan to the recent ones, and tie it to the last in the graph."""
        last, index, length = self._keys[-1].tracked, len(self._keys), math.hypot(step.x, step.y)
        # Odometry's heading errs the same way at every step, so it gets next to no say.
        doubts = np.array([0.002 + 0.02 * length, 0.01 + 0.1 * length, 0.03 + 0.3 * abs(step.yaw)])
        self._edges.append(Edge(index - 1, index, step, np.diag(doubts**-2), scaled=True))
        scale = self._distances[0] / self._distances[1]
        guess = last.compose(Pose(scale * step.x, scale * step.y, step.yaw))
        patch = Patch(thinned(np.vstack(self._recent), _SPACING))
        match = patch.match(sparse, guess, _TRACKING)
        if match.overlap < _CLOSED:  # odometry's heading is the likeliest thing to be far off
            turned = (guess.compose(Pose(yaw=turn)) for turn in (-0.2, -0.1, 0.1, 0.2))
            other = max((patch.match(sparse, each, _CLOSING) for each in turned), key=_overlap)
            match = other if other.overlap > match.overlap + 0.15 else match
        self._unmatched = 0 if match.overlap >= _TRACKED else self._unmatched + 1
        if self._unmatched:
            return guess
        self._edges.append(Edge(index - 1, index, last.relative(match.pose), match.information))
        if match.firm:
            self._distances[0] += last.distance(match.pose)
            self._distances[1] += length
        return match.pose

    def _try_loop(self) -> None:
        key, pose, index = self._keys[-1], self._poses[-1], len(self._keys) - 1
        older = sum(each.travelled < key.travelled - _SHORTEST_LOOP for each in self._keys)
        if not older:
            return
        drift = min(0.15 + self.gains.drift * (key.travelled - self._closed_at), 3.0)
        path = self.path[:older]
        # A scan taken the same way round shares the most walls; the first lap's is the surest.
        apart = np.hypot(*(path[:, :2] - pose[:2]).T) + 0.5 * (1.0 - np.cos(path[:, 2] - pose.yaw))
        if apart.min() > 1.2 + drift:
            return
        near = int(np.argmax(apart < apart.min() + 0.3))
        around = range(max(near - _RECENT // 2, 0), min(near + _RECENT // 2, older))
        patch = Patch(
            thinned(
                np.vstack([moved(self._keys[i].sparse, self._poses[i]) for i in around]), _SPACING
            )
        )
        match = self._close(patch, key.sparse, pose, drift)
        if match is None:
            return
        self._edges.append(
            Edge(
                near,
                index,
                self._poses[near].relative(match.pose),
                match.information,
                doubtful=True,
            )
        )
        if match.firm:
            self._closed_at = key.travelled
        if (
            abs(wrap(self._poses[near].yaw - pose.yaw)) < 1.0
            and self._poses[near].distance(match.pose) < 2.0
        ):
            self._returns.append((key.travelled, self._keys[near].travelled))
        if match.pose.distance(pose) > 0.05 or abs(wrap(match.pose.yaw - pose.yaw)) > 0.01:
            self._solve()

    def _close(self, patch: Patch, sparse: Array, guess: Pose, drift: float) -> Match | None:
        """The match that closes a loop, if one lies within the drift."""
        best = patch.match(sparse, guess, _CLOSING)
        if best.overlap < _CLOSED and drift > 0.5:
            angles = np.arange(6) * math.tau / 6
            shifts = (
                Pose(0.7 * drift * math.cos(angle), 0.7 * drift * math.sin(angle))
                for angle in angles
            )
            best = max(
                (patch.match(sparse, guess.compose(each), _CLOSING) for each in shifts),
                key=_overlap,
            )
        # One plain corridor looks like the next, so it may only confirm where we already are.
        allowed = drift if best.firm else min(drift, 0.3)
        return best if best.overlap >= _CLOSED and best.pose.distance(guess) <= allowed else None

    def _solve(self) -> None:
        if self._edges:
            poses, self._scale = pose_graph.solve(self.path, self._edges, self._scale)
            self._poses = [Pose(*row) for row in poses.tolist()]


def _overlap(match: Match) -> float:
    return match.overlap
