"""The racing line's settings."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter


@dataclass(frozen=True)
class RacingLineGains:
    margin: float = parameter(0.2, 0.01, 2.0, "Least gap between the body and a wall, m")
    steering_share: float = parameter(
        0.8, 0.3, 1.0, "Share of the steering limit that the line keeps to where there is room"
    )
    smoothness: float = parameter(
        0.01, 0.001, 1.0, "Lap time given up for calm steering, s per (rad/s)^2 s"
    )
    refinements: int = parameter(
        12, 0, 100, "Rounds that shorten the lap; with none the line has the least curvature"
    )
    leeway: float = parameter(2.0, 0.1, 50.0, "How far the line may stray from a guide, m")
