"""The racing line's settings."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter, switch


@dataclass(frozen=True)
class RacingLineGains:
    margin: float = parameter(0.2, 0.01, 2.0, "Gap kept between the body and the walls, m")
    least_margin: float = parameter(
        0.1, 0.01, 2.0, "What that may shrink to, with a warning, where the track is too tight, m"
    )
    steering_share: float = parameter(
        0.8, 0.3, 0.9, "Share of the steering limit that the line keeps to where there is room"
    )
    smoothness: float = parameter(
        0.2, 0.01, 10.0, "Lap time that a second of steering at 1 rad/s is worth, s"
    )
    refinements: int = parameter(
        12, 0, 100, "Most rounds that shorten the lap; with none the line has the least curvature"
    )
    leeway: float = parameter(2.0, 0.1, 50.0, "How far the line may stray from a guide, m")
    keep_given: bool = switch(
        False, "Whether a given line that is too near a wall or too tight is only slowed, not moved"
    )
    unknown_specks: float = parameter(
        0.25, 0.0, 1.0, "Unknown patches in free space that are thinner than this count as free, m"
    )
    wall_specks: float = parameter(
        0.0, 0.0, 1.0, "Lone occupied specks up to this size count as free; so would a cone, m"
    )
