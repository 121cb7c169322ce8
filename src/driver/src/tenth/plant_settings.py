"""What the simulated car is like, beyond the car file."""

from __future__ import annotations

from dataclasses import dataclass, replace

from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.parameters import parameter, text, updated

PLANTS = ("realistic", "benchmark", "stock")


@dataclass(frozen=True)
class PlantSettings:
    """The factors make the plant differ from the car file, and the car is not told."""

    kind: str = text("realistic", "Which plant", PLANTS)
    mass: float = parameter(1.0, 0.5, 2.0, "True mass over the car file's")
    grip: float = parameter(1.0, 0.2, 2.0, "True friction over the car file's")
    delay: float = parameter(1.0, 0.0, 4.0, "True steering and scan delays over the nominal ones")
    beams: int = parameter(1081, 60, 4000, "Beams in a scan")
    field_of_view: float = parameter(4.712389, 1.0, 6.283186, "Angle that a scan covers, rad")
    lidar_range: float = parameter(10.0, 1.0, 60.0, "Furthest return, m")
    lidar_noise: float = parameter(0.02, 0.0, 0.2, "Standard deviation of a range, m")
    lidar_dropouts: float = parameter(0.01, 0.0, 0.9, "Share of beams that give an error")
    scan_delay: float = parameter(0.025, 0.0, 0.2, "Age of a scan when it arrives, s")
    odometry_scale_error: float = parameter(0.03, 0.0, 0.2, "Its sign is drawn from the seed")
    odometry_drift: float = parameter(0.01, 0.0, 0.2, "Bias of the yaw rate while moving, rad/s")
    speed_noise: float = parameter(0.03, 0.0, 0.5, "Noise of the wheel speed, m/s")
    yaw_rate_noise: float = parameter(0.02, 0.0, 0.5, "Noise of the yaw rate, rad/s")
    imu: str = text("drawn", "Whether a stock car has an IMU", ("drawn", "fitted", "none"))
    least_grip: float = parameter(0.33, 0.2, 1.5, "Least peak grip of a stock car's weaker axle")
    most_grip: float = parameter(1.2, 0.2, 1.5, "Most peak grip of a stock car's weaker axle")
    grip_fall: float = parameter(0.0, 0.0, 0.9, "Share of its grip that the floor loses in a run")
    grip_fall_at: float = parameter(60.0, 0.0, 1e5, "When that begins, s after moving off")
    grip_fall_time: float = parameter(10.0, 0.01, 1e5, "How long it takes, s")

    def __post_init__(self) -> None:
        if self.least_grip > self.most_grip:
            raise InputError("plant.least_grip must not be more than plant.most_grip")

    def grip_share(self, time: float) -> float:
        """What is left of the grip at this time of the run."""
        progress = (time - self.grip_fall_at) / self.grip_fall_time
        return 1.0 - self.grip_fall * min(max(progress, 0.0), 1.0)


def under_benchmark_conditions(car: Car, plant: PlantSettings) -> tuple[Car, PlantSettings]:
    """The car and plant of the published F1TENTH results (Evans et al., f1tenth_benchmarks)."""
    conditions = {
        "chassis": {"tyres_saturate": False},
        "steering": {"delay": 0.02, "lag": 0.0},
        "motor": {"lag": 20.0 / (10.0 * 9.51), "braking_lag": 5.0 / (10.0 * 9.51)},
        "limits": {"grip": 7.65, "acceleration": 7.65, "braking": 7.65, "top_speed": 8.0},
        "lidar": {"rate": 25.0},
        "rear_lidar": {"rate": 25.0},
        "control_rate": 25.0,
    }
    lidar = replace(plant, beams=1080, field_of_view=4.7, lidar_range=30.0, scan_delay=0.0)
    return updated(car, conditions), replace(
        lidar, kind="benchmark", lidar_noise=0.01, lidar_dropouts=0.0
    )
