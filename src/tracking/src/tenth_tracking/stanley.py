"""Stanley: align the front wheels with the line, and turn them towards it.

The weights on heading and curvature are Nagy's (2021, equation 5.4), and the softening is from
Lindauer 2021, section 5.2.1. A trajectory is the rear axle's path, so the front axle's error is
taken from where it would be with the rear axle on the line, which in a bend is outside it. The
bend is read a little ahead, since a car whose tyres slip answers late.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenth_core.parameters import parameter
from tenth_tracking.situation import STEEPEST, Situation, clipped


@dataclass(frozen=True)
class StanleyGains:
    heading: float = parameter(0.301, 0.1, 3.0, "Steering for each radian of heading error")
    cross_track: float = parameter(1.86, 0.3, 15.0, "Gain on the front axle's error, 1/s")
    softening: float = parameter(3.69, 0.0, 20.0, "Added to the speed under that gain, m/s")
    feed_forward: float = parameter(0.918, 0.0, 1.5, "Share of the bend's own steering angle")
    preview: float = parameter(0.0638, 0.0, 0.4, "How far ahead that bend is read, s")
    damping: float = parameter(0.109, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")


def steer(now: Situation, gains: StanleyGains) -> float:
    wheelbase = now.model.wheelbase
    front_error = now.cross_track + wheelbase * math.sin(now.heading_error)
    towards = math.atan(gains.cross_track * front_error / (gains.softening + now.speed))
    angle = (
        gains.feed_forward * math.atan(wheelbase * now.curvature_in(gains.preview))
        - gains.heading * now.heading_error
        - clipped(towards, gains.heading * STEEPEST)
    )
    return now.steer_like(angle, gains.damping)
