"""The car's motion from its scans alone, so that the other sensors can be checked against it."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array, Pose, arc
from tenth_core.scan import Scan
from tenth_core.scan_matching import Patch, surfaces

STAMP, FORWARD, SIDEWAYS, YAW_RATE, DEVIATION = range(5)
WINDOW = 0.16  # s over which the motion is averaged, since stamps jitter
_BASELINE = (0.035, 0.3)  # s between two scans that are matched
_SURPRISE = (1.5, 0.7, 1.0)  # m/s, m/s and rad/s by which the motion may differ from the last
_FASTEST = (12.0, 12.0, 6.0)  # a match that gives more has gone astray
_LEAST_OVERLAP = 0.25
_UNKNOWN = 50.0  # m/s


class LidarOdometry:
    """Matches each of the first lidar's scans with an earlier one. They should be filtered."""

    def __init__(self) -> None:
        self._steps: list[tuple[float, ...]] = []  # two stamps, the velocity, and its variance
        self._last: tuple[Scan, Patch] | None = None
        self._velocity = np.zeros(3)

    def on_scan(self, scan: Scan) -> None:
        last = self._last
        dt = scan.stamp - last[0].stamp if last else math.inf
        if last and (scan.lidar != last[0].lidar or -_BASELINE[1] < dt < _BASELINE[0]):
            return
        seen = surfaces(scan.points(), scan.lidar.pose)
        self._last = (scan, Patch(seen))
        if not (last and 0.0 < dt < _BASELINE[1]):
            return
        forward, sideways, turn = (dt * self._velocity).tolist()
        covariance = np.diag(np.square(_SURPRISE)) * dt**2
        match = last[1].match(seen, arc(forward, turn, sideways), covariance)
        chord = Pose(yaw=0.5 * match.pose.yaw).relative(match.pose)
        velocity = np.array([chord.x, chord.y, match.pose.yaw]) / dt
        if not (match.overlap > _LEAST_OVERLAP and (np.abs(velocity) < _FASTEST).all()):
            self._velocity *= (0.9, 0.0, 0.7)
            return
        self._velocity += 0.7 * (velocity - self._velocity)
        covariance = np.linalg.inv(match.information + 1e-3 * np.eye(3))
        variance = min(abs(covariance[0, 0] + covariance[1, 1]) / dt**2, _UNKNOWN**2)
        self._steps.append((last[0].stamp, scan.stamp, *velocity, variance))

    def rows(self) -> Array:
        """Means over the `WINDOW` round each stamp, where all of it was matched.

        They are `base_link`'s speeds forwards and to the left, its yaw rate, and the standard
        deviation of the speeds, which is large along a bare corridor.
        """
        steps = np.array(sorted(self._steps)).reshape(-1, 6)
        if not len(steps):
            return np.empty((0, 5))
        stamps, spans = steps[:, :2].mean(axis=1), steps[:, 1] - steps[:, 0]
        gained = spans[:, None] * np.column_stack([steps[:, 2:], np.ones(len(steps))])
        totals = np.cumsum(gained, axis=0)
        edges = np.stack([totals - gained, totals], axis=1).reshape(-1, 5)
        ends = stamps + np.array([[-0.5], [0.5]]) * WINDOW
        means = [
            np.diff(np.interp(ends, steps[:, :2].ravel(), each), axis=0)[0] for each in edges.T
        ]
        *motion, variance, matched = np.array(means) / WINDOW
        return np.column_stack([stamps, *motion, np.sqrt(np.abs(variance))])[matched > 0.99]
