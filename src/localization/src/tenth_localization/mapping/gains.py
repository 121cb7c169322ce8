"""The mapper's settings."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter


@dataclass(frozen=True)
class MappingGains:
    resolution: float = parameter(0.05, 0.01, 0.5, "Size of the map's cells, m")
    spacing: float = parameter(0.35, 0.05, 2.0, "Travel between the scans that are kept, m")
    reach: float = parameter(40.0, 2.0, 60.0, "Furthest return that is used, m")
    wall_share: float = parameter(
        0.35, 0.05, 0.95, "Share of the scans seeing a cell that must hit it"
    )
    drift: float = parameter(
        0.06, 0.001, 0.3, "How far a loop is searched for, for each metre driven round it, m"
    )
