"""A line's speeds for the car as it is measured, with a grip for each bend."""

from __future__ import annotations

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import GRAVITY, Array
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_identification.tyre_curves import Curves

_CRAWL = 1.0  # m/s; going slower gains no steering
_LOCK_USED = 0.99  # the fitted gain has the play in it, and so errs low
_HALVINGS = 7


def steering_share(car: Car, curves: Curves) -> float:
    """The share of its lock that the car has left for a bend's own angle, when at its grip."""
    sideways = np.array([-1.0, 1.0]) * car.limits.grip / GRAVITY
    understeer = np.ptp(curves.steering(np.zeros(2), sideways, car.chassis.wheelbase))
    return _LOCK_USED - float(understeer) / (2.0 * car.steering.limit + car.steering.more_left)


def paced(path: Trajectory, car: Car, curves: Curves, shares: Array) -> Trajectory:
    """`path` within `car.limits`, of whose grip each row may use its share.

    A car that understeers needs more steering the faster it goes, so its lock bounds the speed too.
    """
    limits, curvature = car.limits, path.curvature
    by_grip = np.sqrt(limits.grip / np.maximum(np.abs(curvature), 1e-9))
    high = np.minimum(by_grip, limits.top_speed)
    right, left = (_LOCK_USED * car.steering.limited(side * np.inf) for side in (-1.0, 1.0))
    low, tried = np.minimum(high, _CRAWL), high
    for _ in range(_HALVINGS):
        command = curves.steering(curvature, tried**2 * curvature / GRAVITY, car.chassis.wheelbase)
        held = (right <= command) & (command <= left)
        low, high = np.where(held, tried, low), np.where(held, high, tried)
        tried = 0.5 * (low + high)
    return profiled(path, car, np.sqrt(shares) * low)
