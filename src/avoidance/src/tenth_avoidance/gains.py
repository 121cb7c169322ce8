"""Avoidance's settings."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.local_planning import Margins
from tenth_core.parameters import parameter, switch, text

METHODS = ("auto", "gap", "rrt", "astar", "velocity_obstacles", "none", "lattice")


@dataclass(frozen=True)
class DetourGains:
    reach: float = parameter(3.0, 0.5, 6.0, "Furthest that a detour strays from the line, m")
    rejoin: float = parameter(3.0, 1.0, 10.0, "Shortest way back to the line, m")
    rejoin_time: float = parameter(0.8, 0.0, 3.0, "The same at the line's speed, s")
    spare: float = parameter(0.08, 0.0, 0.5, "Gap sought beyond what the speed needs, m")


@dataclass(frozen=True)
class AStarGains:
    expansions: int = parameter(250, 50, 20000, "Most states expanded in one search")
    greed: float = parameter(1.3, 1.0, 5.0, "Weight of the estimate of the cost to go")


@dataclass(frozen=True)
class RrtGains:
    samples: int = parameter(200, 50, 5000, "Samples in one search")
    step: float = parameter(1.0, 0.2, 4.0, "Furthest that a new node is from the tree, slowly, m")
    neighbourhood: float = parameter(1.8, 1.0, 5.0, "Reach of choosing parents, in steps")
    goal_share: float = parameter(0.1, 0.0, 0.5, "Share of samples drawn towards the goal")
    last_path_share: float = parameter(0.1, 0.0, 0.5, "Share drawn beside the last path")


@dataclass(frozen=True)
class GapGains:
    alone: bool = switch(False, "With method gap: drive by the scan only, with no map or line")
    choice: str = text("deepest", "Which gap to follow", ("deepest", "widest"))
    speed_law: str = text("stopping", "How fast to go", ("stopping", "nagy", "granov"))
    bubble: float = parameter(0.45, 0.1, 1.5, "Radius kept free round each hit, m")
    threshold: float = parameter(5.0, 0.5, 20.0, "Depth from which a direction is a gap, m")
    view: float = parameter(1.5, 0.3, 2.3, "Largest bearing that is considered, rad")
    lookahead_time: float = parameter(0.4, 0.05, 2.0, "Distance to the aim for each m/s, s")
    damping: float = parameter(0.08, 0.0, 0.3, "Counter-steer for each rad/s of excess yaw, s")
    granov_speed: float = parameter(3.2, 0.5, 10.0, "Speed straight ahead by Granov's law, m/s")


@dataclass(frozen=True)
class VelocityObstacleGains:
    acceleration: float = parameter(3.0, 0.2, 10.0, "Acceleration within the window, m/s^2")
    window_time: float = parameter(0.15, 0.02, 0.5, "Time in which the window is reached, s")
    speeds: int = parameter(7, 3, 21, "Speeds in the window")
    angles: int = parameter(17, 3, 61, "Steering angles in the window")
    kept_distance: float = parameter(0.08, 0.0, 0.5, "Gap kept to what stands still, m")
    string: float = parameter(3.0, 1.5, 10.0, "Distance to the destination, in wheelbases")
    speed_weight: float = parameter(2.0, 0.0, 20.0, "Weight of the speed factor")
    direction_weight: float = parameter(1.0, 0.01, 20.0, "Weight of the direction factor")
    safety_weight: float = parameter(4.0, 0.0, 20.0, "Weight of the safety factor")
    external_timeout: float = parameter(0.3, 0.05, 2.0, "Silence that ends outside control, s")


@dataclass(frozen=True)
class PeopleGains:
    pace: float = parameter(1.5, 0.3, 4.0, "Speed at which a person may set off, any way, m/s")
    probation: float = parameter(0.2, 0.0, 2.0, "Time for which a new thing may be a person, s")
    berth: float = parameter(0.25, 0.0, 2.0, "Gap to a walker's way, when waiting or dodging, m")


@dataclass(frozen=True)
class AvoidanceGains:
    method: str = text("auto", "How to get round obstacles", METHODS)
    map_margin: float = parameter(0.1, 0.02, 0.5, "Hits this near a mapped wall belong to it, m")
    standoff: float = parameter(1.0, 0.2, 3.0, "Gap left when stopping for a shut way, m")
    off_line: float = parameter(0.6, 0.1, 5.0, "Cross-track error that calls for a return path, m")
    dwell: float = parameter(0.5, 0.0, 3.0, "Least time before a state is left for a calmer one, s")
    reactive_speed: float = parameter(2.3, 0.3, 8.0, "Top speed while off a trajectory, m/s")
    mover_horizon: float = parameter(3.0, 0.5, 6.0, "How far ahead movers are predicted, s")
    mover_gap: float = parameter(0.15, 0.0, 1.0, "Gap kept to what moves, m")
    margins: Margins = Margins()
    detour: DetourGains = DetourGains()
    astar: AStarGains = AStarGains()
    rrt: RrtGains = RrtGains()
    gap: GapGains = GapGains()
    velocity_obstacles: VelocityObstacleGains = VelocityObstacleGains()
    people: PeopleGains = PeopleGains()
