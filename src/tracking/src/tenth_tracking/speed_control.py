"""The speed to ask for: the trajectory's, less when off the line, and ramped (Nagy 2021, 5.1)."""

from __future__ import annotations

from dataclasses import dataclass

from tenth_core.car import Limits
from tenth_core.parameters import parameter
from tenth_core.speed_profile import grip_left


@dataclass(frozen=True)
class SpeedGains:
    on_line: float = parameter(0.4, 0.0, 2.0, "Cross-track error up to which speed is kept, m")
    slow_down: float = parameter(0.1, 0.0, 10.0, "Growth of the speed's divisor beyond that, 1/m")
    most_slow_down: float = parameter(1.1, 1.0, 10.0, "Largest divisor")


def off_line_share(cross_track: float, gains: SpeedGains) -> float:
    """The share of the trajectory's speed to drive at (equation 5.1, with its brackets mended)."""
    excess = max(abs(cross_track) - gains.on_line, 0.0)
    return 1.0 / min(1.0 + gains.slow_down * excess, gains.most_slow_down)


def ramp_rates(speed: float, yaw_rate: float, limits: Limits) -> tuple[float, float]:
    """How fast the speed may rise and fall, m/s^2.

    Nagy's rates are fixed. Ours give way to cornering, and lie a little outside the plan's limits
    so that the car can catch up with its plan.
    """
    share = max(grip_left(1.0, speed * yaw_rate, 1.2 * limits.grip), 0.4)
    return 1.05 * share * limits.acceleration, 1.1 * share * limits.braking
