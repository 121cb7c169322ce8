"""The speed to ask for: the trajectory's, lowered by one of two laws, and ramped.

Nagy's law (2021, section 5.1) slows a car that is off the line. The MIT law (Castillo et al. 2019,
section 2.4.2) slows it as it steers. Neither ever exceeds the trajectory's own speed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenth_core.car import Car, Limits
from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.parameters import parameter, text
from tenth_core.speed_profile import grip_left
from tenth_core.trajectory import waypoint_at

_CATCH_UP = 0.1  # s in which the forecast closes a gap between the speed and the plan


@dataclass(frozen=True)
class SpeedGains:
    law: str = text("nagy", "Slow down when off the line, or when steering", ("nagy", "mit"))
    on_line: float = parameter(0.4, 0.0, 2.0, "Cross-track error up to which speed is kept, m")
    slow_down: float = parameter(0.1, 0.0, 10.0, "Growth of the speed's divisor beyond that, 1/m")
    most_slow_down: float = parameter(1.1, 1.0, 10.0, "Largest divisor")
    mit_straight: float = parameter(4.0, 0.1, 20.0, "The MIT law's speed with no steering, m/s")
    mit_full_lock: float = parameter(1.0, 0.1, 20.0, "The MIT law's speed at full lock, m/s")
    mit_smoothing: float = parameter(0.2, 0.0, 5.0, "Time constant of the MIT law, s")


def off_line_share(cross_track: float, gains: SpeedGains) -> float:
    """The share of the trajectory's speed to drive at (equation 5.1, with its brackets mended)."""
    excess = max(abs(cross_track) - gains.on_line, 0.0)
    return 1.0 / min(1.0 + gains.slow_down * excess, gains.most_slow_down)


def mit_speed(last: float, lock: float, dt: float, gains: SpeedGains) -> float:
    """Equation 6, `dt` after it gave `last`. `lock` is the steering angle over its limit."""
    wanted = gains.mit_straight - abs(lock) * (gains.mit_straight - gains.mit_full_lock)
    if math.isinf(last) or gains.mit_smoothing == 0.0:
        return wanted
    return wanted + (last - wanted) * math.exp(-max(dt, 0.0) / gains.mit_smoothing)


def arrival_speed(distance: float, speed: float, car: Car) -> float:
    """The highest command with which a car at `speed` comes to rest within `distance`.

    Told to stop, the car rolls on for its motor's lag. The place where it would come to rest moves
    at the commanded speed, with no lag at all, so it is that place which is braked to the end.
    """
    spare = max(distance - speed * car.motor.braking_lag, 0.0)
    return min(math.sqrt(2.0 * car.limits.braking * spare), spare * car.control_rate)


def ramp_rates(speed: float, yaw_rate: float, limits: Limits) -> tuple[float, float]:
    """How fast the speed may rise and fall, m/s^2.

    Nagy's rates are fixed. Ours give way to cornering, and lie a little outside the plan's limits
    so that the car can catch up with its plan.
    """
    return _rates(float(speed * yaw_rate), (limits.grip, limits.acceleration, limits.braking))


@kernel
def _rates(sideways: float, tyres: tuple[float, float, float]) -> tuple[float, float]:
    grip, acceleration, braking = tyres
    share = grip_left(1.0, sideways, 1.25 * grip)
    return max(share, 0.3) * acceleration, 1.1 * max(share, 0.5) * braking


@leaf_kernel
def fill_forecast(
    forecast: Array,
    path: tuple[Array, bool, float],
    speed: float,
    aim: tuple[float, float, float],
    least_step: tuple[float, float],
    tyres: tuple[float, float, float],
) -> None:
    """The kernel of `Situation.speed_forecast`. `aim` is a share of the plan, a cap and a floor."""
    (table, closed, s), (share, cap, slowest) = path, aim
    for k in range(len(forecast)):
        dt = max(least_step[0], least_step[1] / speed)
        _, _, _, _, curvature, planned, change = waypoint_at(table, closed, s + 0.5 * dt * speed)
        wanted, change = (
            (share * planned, share**2 * change) if share * planned < cap else (cap, 0.0)
        )
        lag = max(_CATCH_UP, dt)
        acceleration = (lag * change + wanted - speed) / (lag + 0.5 * dt)
        up, down = _rates(speed * speed * curvature, tyres)
        acceleration = max(min(acceleration, up), -down, (slowest - speed) / dt)
        forecast[k, 0], forecast[k, 1] = dt, acceleration
        s += dt * (speed + 0.5 * dt * acceleration)
        speed += dt * acceleration
