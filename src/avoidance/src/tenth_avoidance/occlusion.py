"""Occlusion: ways round that are not taken while the car can still stop where it is going.

An obstacle that comes into view round a corner shows its outer end first. The inside looks free
only because it is hidden, and turning tighter would take the grip that braking needs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_avoidance.route import stopping_distance
from tenth_core.geometry import Array, Pose
from tenth_core.local_planning import Situation, passing_speeds
from tenth_core.scan import Scan
from tenth_core.trajectory import Trajectory

_SLOW = 1.0  # m/s; a car this slow stops within a sliver of view
_TOO_FAST = 0.5  # m/s over what a gap allows
_SHORT = 0.1  # m by which a blocked place lies short of contact


class View(NamedTuple):
    """A scan, and where its lidar was in the map."""

    scan: Scan
    lidar: Pose

    def hides(self, points: Array) -> bool:
        """Whether a beam ends short of any of the map `points` (n, 2)."""
        scan, (x, y) = self.scan, self.lidar.inverse().apply(points).T
        turns = np.arctan2(-y if scan.lidar.upside_down else y, x) - scan.angle_min
        step = scan.angle_increment or math.inf
        beams = np.rint(math.copysign(1.0, step) * turns % math.tau / abs(step))
        swept = beams < len(scan.ranges)
        ranges = scan.ranges[beams[swept].astype(int)]
        hit = ranges > scan.limits[0]
        return bool((hit & (ranges < np.hypot(x, y)[swept])).any())


def is_occluded(
    path: Trajectory, ahead: Trajectory, blocked: float, situation: Situation, view: View | None
) -> bool:
    """Whether `path` is too fast for a gap or for the view, and `ahead` can stop in `blocked` m."""
    car, speed = situation.car, situation.start.speed
    # The motor has no delay, so braking begins before the situation's start.
    in_hand = _SHORT + speed * (car.steering.delay + car.steering.lag)
    if speed < _SLOW or stopping_distance(ahead, situation) > blocked + in_hand:
        return False
    if (path.speed > passing_speeds(path, situation) + _TOO_FAST).any():
        return True
    if view is None or path.reverse or not situation.margins.stop_in_sight:
        return False
    swept = path.section(car.body.front, stopping_distance(path, situation) + 0.01)
    across = 0.4 * car.body.width * np.column_stack([-np.sin(swept.yaw), np.cos(swept.yaw)])
    return view.hides(np.vstack([swept.points + across, swept.points - across]))
