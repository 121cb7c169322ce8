"""Safety's settings."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.parameters import parameter, switch


@dataclass(frozen=True)
class SafetyGains:
    pace: float = parameter(1.0, 0.05, 1.0, "Share of the top speed that the car may use")
    missed_scans: float = parameter(2.5, 1.5, 20.0, "Scan periods of silence that stop the car")
    sensor_latency: float = parameter(0.05, 0.0, 0.5, "Age that a fresh scan may have, s")
    odometry_timeout: float = parameter(0.1, 0.03, 1.0, "Age of odometry that stops the car, s")
    command_timeout: float = parameter(0.1, 0.03, 1.0, "Age of a command that stops the car, s")
    teleop_timeout: float = parameter(0.3, 0.05, 2.0, "Silence after which teleop lets go, s")
    node_timeout: float = parameter(0.75, 0.5, 10.0, "Silence of a node that stops the car, s")
    overload_speed: float = parameter(1.5, 0.0, 4.0, "Top speed when short of time, m/s")
    check_wheels: bool = switch(True, "Whether to hold the odometry against the commands")
    stop_gap: float = parameter(0.2, 0.0, 2.0, "Gap left when stopping for an obstacle, m")
    side_margin: float = parameter(0.02, 0.0, 0.3, "Width added to each side of the body, m")
    reaction_time: float = parameter(0.08, 0.0, 1.0, "Time allowed for braking to begin, s")
    mover_braking: float = parameter(
        4.5, 1.0, 1000.0, "How hard something that moves away from us is taken to brake, m/s^2"
    )
