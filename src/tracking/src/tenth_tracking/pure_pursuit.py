"""Pure pursuit: steer along the arc to a point ahead on the trajectory.

Nagy's lookahead (2021, sections 3.3.1 and 5.1.2) grows with speed between two bounds. Ours also
shrinks where the line ahead bends, since a long one cuts corners. The MIT lookahead is that of
Castillo et al. 2019, equation 7, without the step that its printed form has at 1 m/s.
"""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter, text
from tenth_core.pursuit import pursue
from tenth_tracking.situation import Situation


@dataclass(frozen=True)
class PursuitGains:
    law: str = text("nagy", "Whose lookahead; the MIT one has fixed numbers", ("nagy", "mit"))
    lookahead_time: float = parameter(0.292, 0.1, 1.0, "Lookahead for each m/s of speed, s")
    min_lookahead: float = parameter(0.619, 0.2, 2.0, "Shortest lookahead, m")
    max_lookahead: float = parameter(2.36, 1.0, 6.0, "Longest lookahead, m")
    bend_shrink: float = parameter(0.4, 0.0, 3.0, "Shortening for each 1/m of curvature ahead, m")
    damping: float = parameter(0.0985, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")


def lookahead(speed: float, curvature: float, gains: PursuitGains) -> float:
    """The distance to the goal point, m."""
    if gains.law == "mit":
        return min(max(1.5 * (abs(speed) - 0.55), 0.825), 2.0)
    by_speed = min(gains.lookahead_time * abs(speed), gains.max_lookahead)
    return max(by_speed / (1.0 + gains.bend_shrink * abs(curvature)), gains.min_lookahead)


def steer(now: Situation, gains: PursuitGains) -> float:
    bend = now.trajectory.at(now.s + lookahead(now.speed, 0.0, gains)).curvature
    distance = lookahead(now.speed, bend, gains)
    return pursue(
        now.model, now.motion, now.trajectory, now.s, distance, now.acceleration, gains.damping
    )
