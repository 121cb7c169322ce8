"""Overtaking's settings."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter, switch, text

PATHS = ("frenet", "cartesian", "bezier")


@dataclass(frozen=True)
class FollowingGains:
    gap: float = parameter(0.2, 0.1, 3.0, "Gap left if both cars brake to rest, m")
    standoff: float = parameter(1.0, 0.2, 3.0, "Gap behind a standing car, to steer round it, m")
    reaction: float = parameter(0.17, 0.05, 1.0, "From the opponent's braking to ours, s")
    braking: float = parameter(9.5, 1.0, 30.0, "Hardest that an opponent can brake, m/s^2")


@dataclass(frozen=True)
class PassingGains:
    margin: float = parameter(0.1, 0.03, 1.0, "Gap to a car whose place is certain, m")
    doubts: float = parameter(2.0, 0.0, 5.0, "Standard deviations of its place added to that")
    horizon: float = parameter(74.0, 10.0, 100.0, "Length within which a whole pass must fit, m")
    grip: float = parameter(1.25, 0.5, 1.4, "Sideways acceleration off the line, over the limit")
    push: bool = switch(
        True, "Whether a pass on a flat-out line may use that grip, and outrun the view"
    )
    run_up: bool = switch(True, "Whether it may do so while it is still closing up")
    close_pace: float = parameter(0.8, 0.0, 1.0, "Share of our pace from which a car is quick")
    patience: float = parameter(0.8, 0.0, 100.0, "Laps for which a quick car is studied first")
    reaction: float = parameter(0.08, 0.05, 1.0, "From giving a pass up to braking, s")


@dataclass(frozen=True)
class CostWeights:
    delay: float = parameter(1.0, 0.0, 100.0, "Cost of each second lost against the line")
    bending: float = parameter(0.02, 0.0, 10.0, "Cost of swerving, for each (m/s^2)^2 s")
    walls: float = parameter(1.0, 0.0, 100.0, "Cost of having no gap to spare to what stands")
    opponents: float = parameter(2.0, 0.0, 100.0, "Cost of having no gap to spare to a car")
    exposure: float = parameter(0.1, 0.0, 10.0, "Cost of each second until back on the line")


@dataclass(frozen=True)
class OvertakingGains:
    follow: bool = switch(True, "Whether to race other cars; if not, they are only avoided")
    overtake: bool = switch(True, "Whether to pass them; if not, the car stays behind")
    following: FollowingGains = FollowingGains()
    passing: PassingGains = PassingGains()
    costs: CostWeights = CostWeights()
    paths: str = text("frenet", "How the lattice's paths are drawn", PATHS)
