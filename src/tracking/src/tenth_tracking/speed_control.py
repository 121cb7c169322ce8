"""The speed to ask for: the trajectory's, less when off the line, and ramped (Nagy 2021, 5.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenth_core.car import Limits
from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.parameters import parameter
from tenth_core.speed_profile import grip_left
from tenth_core.trajectory import waypoint_at
from tenth_tracking.situation import Situation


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
    return _rates(float(speed * yaw_rate), _tyres(limits))


def speed_forecast(
    situation: Situation, steps: int, least_step: tuple[float, float], slowest: float
) -> Array:
    """What this controller will do to the speed: rows of a duration and an acceleration.

    A step is at least `least_step` (s, m) long, and the speed stays at `slowest` or above.
    """
    trajectory, sign = situation.trajectory, -1.0 if situation.trajectory.reverse else 1.0
    start = (float(situation.s), max(sign * situation.motion.speed, slowest))
    aim = (float(situation.speed_share), float(situation.speed_cap), slowest)
    forecast, tyres = np.empty((steps, 2)), _tyres(situation.car.limits)
    _forecast(forecast, trajectory.table, bool(trajectory.closed), start, aim, least_step, tyres)
    return forecast


def _tyres(limits: Limits) -> tuple[float, float, float]:
    return float(limits.grip), float(limits.acceleration), float(limits.braking)


@kernel
def _rates(sideways: float, tyres: tuple[float, float, float]) -> tuple[float, float]:
    grip, acceleration, braking = tyres
    share = max(grip_left(1.0, sideways, 1.2 * grip), 0.4)
    return 1.05 * share * acceleration, 1.1 * share * braking


@leaf_kernel
def _forecast(
    forecast: Array,
    table: Array,
    closed: bool,
    start: tuple[float, float],
    aim: tuple[float, float, float],
    least_step: tuple[float, float],
    tyres: tuple[float, float, float],
) -> None:
    (s, speed), (share, cap, slowest) = start, aim
    for k in range(len(forecast)):
        dt = max(least_step[0], least_step[1] / speed)
        _, _, _, _, curvature, planned, _ = waypoint_at(table, closed, s + speed * dt)
        up, down = _rates(speed * speed * curvature, tyres)
        wanted = max(min(share * planned, cap), slowest)
        acceleration = min(max((wanted - speed) / dt, -down), up)
        forecast[k, 0], forecast[k, 1] = dt, acceleration
        s += dt * (speed + 0.5 * dt * acceleration)
        speed += dt * acceleration
