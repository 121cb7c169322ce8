"""Pure pursuit (Nagy 2021, sections 3.3.1 and 5.1.2).

The lookahead grows with speed between two bounds, as Nagy's does. It also shrinks where the line
ahead bends, since a long one cuts corners.
"""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.car_model import Model, Motion
from tenth_core.parameters import parameter
from tenth_core.pursuit import pursue
from tenth_core.trajectory import Trajectory


@dataclass(frozen=True)
class PursuitGains:
    lookahead_time: float = parameter(0.28, 0.05, 1.5, "Lookahead for each m/s of speed, s")
    min_lookahead: float = parameter(0.6, 0.2, 3.0, "Shortest lookahead, m")
    max_lookahead: float = parameter(2.2, 0.5, 6.0, "Longest lookahead, m")
    bend_shrink: float = parameter(0.4, 0.0, 5.0, "Shortening for each 1/m of curvature ahead, m")
    damping: float = parameter(0.11, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")


def lookahead(speed: float, curvature: float, gains: PursuitGains) -> float:
    """The distance to the goal point, m."""
    by_speed = min(gains.lookahead_time * abs(speed), gains.max_lookahead)
    return max(by_speed / (1.0 + gains.bend_shrink * abs(curvature)), gains.min_lookahead)


def steer(
    model: Model, motion: Motion, trajectory: Trajectory, s: float, gains: PursuitGains
) -> float:
    bend = trajectory.at(s + lookahead(motion.speed, 0.0, gains)).curvature
    distance = lookahead(motion.speed, bend, gains)
    return pursue(
        model, motion, trajectory, s, distance, trajectory.at(s).acceleration, gains.damping
    )
