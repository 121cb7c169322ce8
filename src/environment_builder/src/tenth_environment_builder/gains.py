"""The decomposer's settings."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter, switch


@dataclass(frozen=True)
class DecomposerGains:
    group_gap: float = parameter(0.1, 0.03, 0.5, "Gap that parts two groups, at close range, m")
    largest_object: float = parameter(1.1, 0.3, 4.0, "Anything longer is a wall, m")
    change_margin: float = parameter(
        0.055, 0.02, 0.5, "How far a beam must pass a point to show it absent, at close range, m"
    )
    map_margin: float = parameter(0.1, 0.02, 0.5, "Hits this near a mapped wall belong to it, m")
    moving_speed: float = parameter(0.2, 0.05, 2.0, "Speed above which an object moves, m/s")
    agility: float = parameter(1.0, 0.1, 10.0, "Higher follows manoeuvres sooner, with more noise")
    memory: float = parameter(1.5, 0.1, 5.0, "How long a hidden object keeps its id, s")
    match_scans: bool = switch(True, "Whether to match scans, if it is given only odometry")
    grid_size: float = parameter(20.0, 4.0, 60.0, "Side of the grids around the car, m")
    grid_resolution: float = parameter(0.05, 0.02, 0.5, "Side of a grid's cell, m")
