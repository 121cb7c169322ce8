"""What curvature and length cost in lap time, at each point of a line.

Speed at one point is inherited by the points after it for as long as the car accelerates, and by
those before it for as long as it brakes. Passing the worth of speed back along both chains gives
the derivative of the lap time (the adjoint of `speed_profile.profiled`) in a single sweep.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.trajectory import Trajectory


def time_prices(line: Trajectory, car: Car) -> Array:
    """Rows (2, n) for a closed line: seconds a metre per curvature squared, and seconds a metre."""
    limits = car.limits
    tyres = (limits.grip, limits.acceleration, limits.braking)
    squares, curvature = line.speed[:-1] ** 2, line.curvature[:-1].copy()
    return _prices(squares, curvature, float(line.s[1]), float(limits.top_speed), tyres)


@kernel
def _prices(
    squares: Array, curvature: Array, step: float, top: float, tyres: tuple[float, float, float]
) -> Array:
    grip, acceleration, braking = tyres
    count = len(squares)
    prices = np.zeros((2, count))
    first = 0
    for i in range(count):
        prices[1, i] = 1.0 / math.sqrt(squares[i])
        first = i if squares[i] > squares[first] else first
    for way, most in ((-1, acceleration), (1, braking)):
        worth = 0.0  # the seconds that a unit more of speed squared would save
        for k in range(count):
            i, source = (first + way * k) % count, (first + way * (k + 1)) % count
            used = squares[i] * curvature[i] / grip
            if squares[i] < 0.999 * top * top:
                rises = squares[source] < squares[i]
                level = squares[source] == squares[i] or used * used > 0.98
                worth += (1.0 if rises and not level else 0.5 * level) * step / (
                    2.0 * squares[i] ** 1.5
                )
            # Cornering takes from the change of speed, and at the limit it sets the speed.
            loss = 2.0 * step * most * used * used / math.sqrt(max(1.0 - used * used, 1e-4))
            share = min(loss / squares[i], 1.0)
            if squares[source] > squares[i] and used * used > 0.9:
                share = 1.0
            prices[0, i] += worth * share * squares[i] / (2.0 * curvature[i] ** 2 + 1e-12) / step
            prices[1, i] -= worth * max(squares[i] - squares[source], 0.0) / step
            worth *= 1.0 - share
    return prices
