"""Lateral speed control: close on the line at a speed in proportion to the distance from it.

This is Nagy 2021, equation 3.18, with both feedback terms negative, as errors to the left need.
The closing speed is bounded, since the car cannot close faster than it drives.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenth_core.parameters import parameter
from tenth_tracking.situation import STEEPEST, Situation, clipped


@dataclass(frozen=True)
class LateralSpeedGains:
    closing: float = parameter(2.2, 0.2, 12.0, "Closing speed for each metre of error, 1/s")
    heading: float = parameter(1.01, 0.1, 8.0, "Curvature for each radian of heading error, 1/m")
    preview: float = parameter(0.0694, 0.0, 0.4, "How far ahead the bend is read, s")
    damping: float = parameter(0.165, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")


def steer(now: Situation, gains: LateralSpeedGains) -> float:
    heading_error, bend = clipped(now.heading_error, 0.5 * math.pi), now.curvature_in(gains.preview)
    wanted = clipped(-gains.closing * now.cross_track / now.speed, math.sin(STEEPEST))
    parallel = bend * math.cos(heading_error) / max(1.0 - bend * now.cross_track, 0.5)
    curvature = parallel - gains.heading * (math.sin(heading_error) - wanted)
    return now.steer_for(curvature, gains.damping)
