"""The slalom tracker: the bend's steering angle, feedback on the car's centre, and a share of the
steering that is to come (Lindauer 2021, section 5.2.3).

A trajectory is the rear axle's path, so the centre's error is taken from where it would be with
the rear axle on the line.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenth_core.parameters import parameter
from tenth_tracking.situation import STEEPEST, Situation, clipped


@dataclass(frozen=True)
class SlalomGains:
    heading: float = parameter(0.291, 0.1, 3.0, "Steering for each radian of heading error")
    lateral: float = parameter(0.0886, 0.05, 5.0, "Steering for each metre of offset, rad/m")
    future: float = parameter(1.12, 0.0, 2.0, "Share of the coming change of steering")
    future_time: float = parameter(0.0559, 0.0, 0.6, "How far ahead that change is read, s")
    damping: float = parameter(0.128, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")


def steer(now: Situation, gains: SlalomGains) -> float:
    wheelbase, error = now.model.wheelbase, now.heading_error
    here, coming = (math.atan(wheelbase * now.curvature_in(t)) for t in (0.0, gains.future_time))
    across_car = (now.cross_track + 0.5 * wheelbase * math.sin(error)) * math.cos(error)
    sinc = math.sin(error) / error if error else 1.0
    angle = (
        here
        - gains.heading * error
        - clipped(gains.lateral * sinc * across_car, gains.heading * STEEPEST)
        + gains.future * (coming - here)
    )
    return now.steer_like(angle, gains.damping)
