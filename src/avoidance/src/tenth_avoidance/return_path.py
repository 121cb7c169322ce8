"""The way back to the line: two quadratic Bezier curves to a pose on it (Nagy 2021, 5.3.1).

Their curvature jumps at both ends and in the middle, so they are smoothed before they are driven.
"""

from __future__ import annotations

from tenth_avoidance.gains import DetourGains
from tenth_avoidance.guide import rejoin_distance, shortest_return
from tenth_avoidance.smoothing import smoothed
from tenth_core.bezier import between_poses, bezier_path, peak_curvature
from tenth_core.local_planning import Situation, passing_speeds
from tenth_core.trajectory import Trajectory


def return_path(
    situation: Situation, gains: DetourGains, direct: bool = False
) -> Trajectory | None:
    """None when the curves are too tight to steer, or are not free.

    They lead to the line just ahead. Unless `direct`, they may also lead past obstacles on it.
    """
    start, furthest = situation.start, rejoin_distance(situation, gains)
    distance = min(shortest_return(situation, gains), furthest) if direct else furthest
    end = situation.reference.at(situation.place.s + distance).pose
    peak = max(map(peak_curvature, between_poses(*start.pose, *end)))
    if distance < 0.5 or peak > situation.car.max_curvature:
        return None
    rough = bezier_path(start.pose, end)
    return smoothed(rough, situation, gains) if passing_speeds(rough, situation).all() else None
