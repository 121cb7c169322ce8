"""The settings of routes."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter, switch, text

PLANNERS = ("hybrid", "astar", "corners", "rrt")


@dataclass(frozen=True)
class PaceGains:
    """Speeds among furniture and people. The car's own limits hold where they are lower."""

    top_speed: float = parameter(3.0, 0.2, 20.0, "Top speed on a route, m/s")
    reverse_speed: float = parameter(0.7, 0.1, 5.0, "Top speed in reverse, m/s")
    grip: float = parameter(3.0, 0.2, 20.0, "Sideways acceleration, m/s^2")
    acceleration: float = parameter(2.5, 0.2, 20.0, "Acceleration and braking, m/s^2")
    crawl: float = parameter(0.5, 0.1, 2.0, "Speed that any gap allows, m/s")
    gap_time: float = parameter(0.12, 0.01, 1.0, "Gap to walls that each m/s more needs, s")


@dataclass(frozen=True)
class HybridGains:
    reverse: bool = switch(True, "Whether the car may reverse")
    shunt_time: float = parameter(1.5, 0.0, 30.0, "What a change of direction counts for, s")
    greed: float = parameter(1.6, 1.0, 3.0, "Weight of the estimate of the time to go")
    expansions: int = parameter(150_000, 1000, 2_000_000, "Most states expanded in one search")


@dataclass(frozen=True)
class RrtGains:
    time_budget: float = parameter(1.0, 0.01, 60.0, "Most computing time for one goal, s")
    samples: int = parameter(6000, 100, 1_000_000, "Samples after which a route is good enough")
    step: float = parameter(2.3, 0.2, 10.0, "Furthest that a new node is from the tree, m")
    goal_bias: float = parameter(0.125, 0.0, 0.9, "Share of samples that are the goal")
    gamma: float = parameter(2.0, 0.2, 20.0, "The radius's factor, over the root of the free area")


@dataclass(frozen=True)
class RouteGains:
    planner: str = text("hybrid", "How routes are found", PLANNERS)
    unknown_is_free: bool = switch(False, "Whether routes may cross unknown space")
    margin: float = parameter(0.3, 0.05, 2.0, "By how much astar and corners grow the walls, m")
    gap: float = parameter(0.12, 0.02, 1.0, "Gap between the body and the walls, m")
    least_gap: float = parameter(0.04, 0.02, 1.0, "The same where there is no other way, m")
    lock: float = parameter(0.9, 0.3, 0.97, "Share of the tightest curvature that plans use")
    patience: float = parameter(1.5, 0.0, 60.0, "Wait at a shut way before planning again, s")
    pace: PaceGains = PaceGains()
    hybrid: HybridGains = HybridGains()
    rrt: RrtGains = RrtGains()
