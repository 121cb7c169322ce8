"""A line's speeds for the car as it is measured, with a grip for each bend."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Model, model_from, steady_turn, wheel_angle
from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory

_CRAWL = 1.0  # m/s; going slower gains no steering


def paced(path: Trajectory, car: Car, shares: Array) -> Trajectory:
    """`path` within `car.limits`, of whose grip each row may use its share."""
    limits, curvature = car.limits, path.curvature.copy()
    by_grip = np.sqrt(limits.grip / np.maximum(np.abs(curvature), 1e-9))
    speeds = np.sqrt(shares) * np.minimum(by_grip, limits.top_speed)
    _keep_within_lock(np.array(Model.of(car)), curvature, speeds)
    return profiled(path, car, speeds)


@kernel
def _keep_within_lock(numbers: Array, curvature: Array, speeds: Array) -> None:
    """A car that understeers needs more steering the faster it goes."""
    model = model_from(numbers)
    for i in range(len(speeds)):
        side = math.copysign(1.0, curvature[i])
        lock = side * wheel_angle(model, side * math.inf) - 0.5 * model.backlash
        while speeds[i] > _CRAWL:
            if side * steady_turn(model, curvature[i], speeds[i], 0.0)[0] <= lock:
                break
            speeds[i] *= 0.99
