"""Look-forward: pick the pose one step ahead that keeps only a share of today's errors, and
steer the arc that turns the car to it (Lindauer 2021, section 5.2.2).

As printed, the error of position changes only the step's length, so nothing would bring the car
back to the line. Here it also turns the reference heading, by as much as it turns the step.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenth_core.parameters import parameter
from tenth_tracking.situation import STEEPEST, Situation, clipped


@dataclass(frozen=True)
class LookForwardGains:
    step_time: float = parameter(0.138, 0.02, 0.6, "Length of the step for each m/s of speed, s")
    min_step: float = parameter(0.218, 0.05, 1.5, "Shortest step, m")
    position_kept: float = parameter(0.683, 0.0, 0.98, "Share of the offset left after the step")
    heading_kept: float = parameter(0.0606, -1.0, 0.95, "The same for heading; negative overshoots")
    damping: float = parameter(0.0977, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")


def steer(now: Situation, gains: LookForwardGains) -> float:
    step = max(gains.step_time * now.speed, gains.min_step)
    sideways = clipped((gains.position_kept - 1.0) * now.cross_track, step * math.tan(STEEPEST))
    heading_error = now.heading_error - math.atan2(sideways, step)
    bend = step * now.trajectory.at(now.s + 0.5 * step).curvature
    turn = bend - (1.0 - gains.heading_kept) * heading_error
    return now.steer_for(turn / math.hypot(step, sideways), gains.damping)
