"""Model- and acceleration-based pursuit, MAP (Becker et al., ICRA 2023).

L1 guidance asks for a sideways acceleration, and the car's steady turn gives the steering angle
for it. Theirs is a table made from a tyre fit beforehand; ours is the model as it is measured.
MAP has no feedback of the turn, so a car with soft rear tyres weaves at speed: `damping` is ours.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenth_core.car_model import steady_turn
from tenth_core.parameters import parameter
from tenth_core.pursuit import course_of, pursuit_curvature
from tenth_tracking.situation import Situation


@dataclass(frozen=True)
class MapGains:
    """ForzaETH's race stack has a time of 0.6 s, an offset of -0.18 m and no damping."""

    lookahead_time: float = parameter(0.3, 0.1, 1.5, "Lookahead for each m/s of speed, s")
    lookahead_offset: float = parameter(0.15, -1.0, 1.0, "What is added to that, m")
    min_lookahead: float = parameter(0.8, 0.2, 2.0, "Shortest lookahead, m")
    max_lookahead: float = parameter(5.0, 1.0, 10.0, "Longest lookahead, m")
    damping: float = parameter(0.1, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")


def steer(now: Situation, gains: MapGains) -> float:
    trajectory, motion = now.trajectory, now.motion
    least = max(gains.min_lookahead, math.sqrt(2.0) * abs(now.cross_track))
    lookahead = gains.lookahead_offset + gains.lookahead_time * now.speed
    goal = now.s + min(max(lookahead, least), gains.max_lookahead)
    course = course_of(motion, trajectory.reverse)
    # The acceleration 2 v^2 sin(eta) / L1, over v^2.
    bend = pursuit_curvature(trajectory.table, trajectory.closed, goal, motion.x, motion.y, course)
    if trajectory.reverse:
        return -math.atan(now.model.wheelbase * bend)
    if gains.damping:
        return now.steer_for(bend, gains.damping)
    return steady_turn(now.model, bend, now.speed, 0.0)[0]
