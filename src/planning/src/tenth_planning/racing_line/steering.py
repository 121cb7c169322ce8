"""What the steering allows a line, and how the car sits on it in a steady turn."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Model, steady_turn
from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.trajectory import Trajectory

_CRAWL = 0.3  # the share of the grip that is used at full lock


class Steering:
    """Three curvatures, 1/m: `preferred`, `utmost` where walls force it, and never `tightest`."""

    def __init__(self, car: Car, share: float) -> None:
        self._model, self._grip = Model.of(car), car.limits.grip
        self.preferred, self.utmost, self.tightest = (
            math.tan(each * car.steering.limit) / car.chassis.wheelbase
            for each in (share, 0.93, 0.98)
        )
        # Slip takes both steering and room, so the car slows as its steering runs out.
        self._bends = np.linspace(1e-3, self.tightest, 40)
        self._shares = np.interp(self._bends, [self.preferred, self.tightest], [1.0, _CRAWL])
        for _ in range(60):
            speeds = np.sqrt(self._shares * self._grip / self._bends)
            steer = _turning(self._model, self._bends, speeds)[0]
            self._shares[steer > 0.995 * car.steering.limit] *= 0.9

    def speed_cap(self, path: Trajectory) -> Array:
        """For each row, the highest speed at which the steering holds the turn with some spare."""
        bend = np.maximum(np.abs(path.curvature), 1e-9)
        share = np.interp(bend, self._bends, self._shares)
        return np.where(share < 1.0, np.sqrt(share * self._grip / bend), np.inf)

    def slip(self, line: Trajectory) -> Array:
        """For each row, by how much the car points to the left of the line, rad."""
        return _turning(self._model, line.curvature.copy(), line.speed.copy())[1]


@kernel
def _turning(model: Model, curvature: Array, speed: Array) -> Array:
    angles = np.empty((2, len(speed)))
    for i in range(len(speed)):
        angles[0, i], angles[1, i] = steady_turn(model, curvature[i], speed[i], 0.0)
    return angles
