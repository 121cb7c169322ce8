"""A line's speeds for the car as it is measured, with a grip for each bend."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import GRAVITY, Array
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_identification.tyre_curves import Curves

_CRAWL = 1.0  # m/s; going slower gains no steering
_LOCK_USED = 0.99  # the fitted gain has the play in it, and so errs low
_HALVINGS = 7
_FASTEST_FALL = 1.0 / 3.0  # of the grip in one lap
_IN_THE_MARGIN = 0.02  # of the grip; a fall that needs no further allowance
_TELLING = 0.7  # of the grip, from which a bend shows the floor
_NOTICING = 1.2  # s that it takes to do so, and to slow down


def steering_share(car: Car, curves: Curves) -> float:
    """The share of its lock that the car has left for a bend's own angle, when at its grip."""
    sideways = np.array([-1.0, 1.0]) * car.limits.grip / GRAVITY
    understeer = np.ptp(curves.steering(np.zeros(2), sideways, car.chassis.wheelbase))
    return _LOCK_USED - float(understeer) / (2.0 * car.steering.limit + car.steering.more_left)


def paced(path: Trajectory, car: Car, curves: Curves, shares: Array) -> Trajectory:
    """`path` within `car.limits`, of whose grip each row may use its share.

    A car that understeers needs more steering the faster it goes, so its lock bounds the speed too.
    A bend after a long straight is entered more slowly, since the floor may have changed unseen.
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
    line = profiled(path, car, np.sqrt(shares) * low)
    sideways = line.speed**2 * np.abs(curvature) / limits.grip
    unseen = _FASTEST_FALL * _unseen(line.times, sideways > _TELLING) / line.times[-1]
    cap = np.sqrt(shares * (1.0 - np.maximum(unseen - _IN_THE_MARGIN, 0.0))) * by_grip
    return profiled(path, car, np.minimum(line.speed, cap))


def _unseen(times: Array, telling: Array) -> Array:
    """For each row of a lap, for how long no bend has shown the floor, s."""
    steps, unseen, age = np.diff(times, prepend=0.0).tolist(), np.zeros(len(times)), 0.0
    for _ in range(2):
        for row, (dt, tells) in enumerate(zip(steps, telling.tolist())):
            unseen[row] = age = age * math.exp(-dt / _NOTICING) if tells else age + dt
    return np.minimum(unseen, times[-1])
