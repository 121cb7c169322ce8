"""Slows the car for bends that it cannot take at the planned speed, as it has been measured.

A car that understeers needs more steering the faster it goes, until its servo has no more. One that
has not been measured yet may understeer, so it is asked for less.
"""

from __future__ import annotations

import math

from tenth_core.car import Limits
from tenth_core.car_model import Model, model_from, steady_turn, wheel_angle
from tenth_core.geometry import GRAVITY, Array
from tenth_core.jit import leaf_kernel
from tenth_core.speed_profile import rate_in_turn, speed_after
from tenth_core.trajectory import waypoint_at

_STEP = 0.25  # m
_CRAWL = 1.0  # m/s; going slower gains no steering
_MOST_GRIP = 0.95  # of the measured friction
_UNKNOWN_UNDERSTEER = 0.025  # rad for each m/s^2, as real cars have it


def governed_speed(
    numbers: Array,
    limits: Limits,
    path: tuple[Array, bool, float],
    pace: tuple[float, float],
    uncertainty: float,
) -> tuple[float, float]:
    """The highest speed now, and its rate of change.

    `pace` is the car's speed, and the share of the planned ones that it aims for. `uncertainty` is
    `Handling.uncertainty`.
    """
    speed, share = pace
    reach = 1.0 + 0.7 * speed**2 / limits.braking
    return _governed(
        numbers, path, (reach, float(share)), (limits.grip, limits.braking), float(uncertainty)
    )


@leaf_kernel
def _governed(
    numbers: Array,
    path: tuple[Array, bool, float],
    ahead: tuple[float, float],
    tyres: tuple[float, float],
    uncertainty: float,
) -> tuple[float, float]:
    model, (table, closed, s), (grip, braking) = model_from(numbers), path, tyres
    (reach, share), most, later = ahead, math.inf, math.inf
    for k in range(math.ceil(reach / _STEP), -1, -1):
        _, _, _, _, curvature, planned, _ = waypoint_at(table, closed, s + k * _STEP)
        later = most
        if most < math.inf:
            most = speed_after(
                most, rate_in_turn(braking, most, curvature, 1.25 * grip, 0.5), _STEP
            )
        pace = min(most, share * planned)
        if pace > _CRAWL and not _holds(model, curvature, pace, uncertainty):
            low = _CRAWL
            for _ in range(9):
                middle = 0.5 * (low + pace)
                held = _holds(model, curvature, middle, uncertainty)
                low, pace = (middle, pace) if held else (low, middle)
            most = low
    return most, min(most * (later - most) / _STEP, 0.0) if later < most < math.inf else 0.0


@leaf_kernel
def _holds(model: Model, curvature: float, speed: float, uncertainty: float) -> bool:
    sideways = speed * speed * abs(curvature)
    if model.saturation > 0.0 and sideways > _MOST_GRIP * model.friction * GRAVITY:
        return False
    side = math.copysign(1.0, curvature)
    needed = side * steady_turn(model, curvature, speed, 0.0)[0] + 0.5 * model.backlash
    lock = side * wheel_angle(model, side * math.inf)
    return needed + uncertainty * uncertainty * _UNKNOWN_UNDERSTEER * sideways <= lock
