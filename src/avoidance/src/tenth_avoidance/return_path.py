"""The way back to the line: two quadratic Bezier curves to a pose on it (Nagy 2021, 5.3.1).

Their curvature jumps at both ends and in the middle, so they are eased before they are driven.
"""

from __future__ import annotations

from tenth_avoidance.easing import eased
from tenth_avoidance.gains import DetourGains
from tenth_avoidance.guide import rejoin_distance
from tenth_core.bezier import between_poses, bezier_path, peak_curvature
from tenth_core.local_planning import Situation, passing_speeds
from tenth_core.trajectory import Trajectory


def return_path(situation: Situation, gains: DetourGains) -> Trajectory | None:
    """None when the curves are too tight to steer, or are not free."""
    start, reference, (s, offset) = situation.start, situation.reference, situation.place
    furthest = rejoin_distance(situation, gains)
    nearest = max(gains.rejoin + abs(offset), gains.rejoin_time * start.speed)
    for distance in sorted({furthest, min(nearest, furthest)}):
        end = reference.at(s + distance).pose
        curves = between_poses(*start.pose, *end)
        if distance < 0.5 or max(map(peak_curvature, curves)) > situation.car.max_curvature:
            continue
        rough = bezier_path(start.pose, end)
        if passing_speeds(rough, situation).all() and (path := eased(rough, situation, gains)):
            return path
    return None
