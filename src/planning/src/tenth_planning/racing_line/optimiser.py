"""From a rough loop to the racing line: least curvature first, then least time.

Each round measures the room beside the current line, shifts its points sideways, and spaces them
evenly again. So the normals are always the line's own, and a shift of less than half the radius
cannot fold it.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree

from tenth_core.car import Car
from tenth_core.curves import SPACING, distances_along
from tenth_core.errors import JobError
from tenth_core.geometry import Array
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line.gains import RacingLineGains
from tenth_planning.racing_line.prices import time_prices
from tenth_planning.racing_line.shift import Costs, shifted
from tenth_planning.racing_line.space import Space, place
from tenth_planning.racing_line.sweep import Room, Sweep

_STRIDE = 2  # points of the line to each one that is shifted
_SPARE = 0.004  # m added to the margin, for what a step's linear model misses
P=dict(mem=0.3,sig=2.0,floor=0.003,reach=0.3,ten=0.02)
DEBUG=False


class Optimiser:
    """Holds a line, and improves it round by round. With a `guide`, it stays near that."""

    def __init__(self, space, car, gains, points, guide=None):
        self._car, self._gains, self._sweep = car, gains, Sweep(space, car)
        self._guide = None if guide is None else cKDTree(guide)
        self._limit = math.tan(gains.steering_share * car.steering.limit) / car.chassis.wheelbase
        self._best = None
        self._adopt(points, 0.8)

    def run(self):
        for _ in range(40):
            ones = np.ones(len(self._line.s) - 1)
            length = self._line.curvature[:-1] ** 2 + P['ten']
            if self._step(Costs(ones, length, 0.05 * ones), 0.8) < 0.3:
                break
        prices = None
        for k in range(self._gains.refinements):
            line = self._line
            new = ndimage.gaussian_filter1d(time_prices(line, self._car), P['sig'], mode="wrap")
            if prices is not None:
                old = self._carried(prices)
                new = old + P['mem']*(new-old)
            prices = new
            winding = self._gains.smoothness * self._car.chassis.wheelbase**2 * line.speed[:-1]
            costs = Costs(prices[0]+P['floor'], np.maximum(prices[1],0.02), winding)
            self._step(costs, P['reach'])
        for k in range(12):
            if self._fault() is None: break
            self._step(Costs(*self._carried(np.array(costs))), 0.1*0.6**k)
        if self._best is None:
            raise JobError(self._fault())
        return self._best

    def _carried(self, values):
        if values.shape[1]==len(self._source) and False: return values
        return np.array([np.interp(self._source, np.arange(len(row)), row, period=len(row)) for row in values])

    def _adopt(self, points, reach):
        ring = np.vstack([points, points[:1]])
        along = distances_along(ring)
        count = _STRIDE * max(round(along[-1] / SPACING / _STRIDE), 8)
        even = np.linspace(0.0, along[-1], count, endpoint=False)
        self._source = _STRIDE * np.interp(even, along, np.arange(len(ring)))
        path = Trajectory.from_path(CubicSpline(along, ring, bc_type="periodic")(even), True)
        self._line = profiled(path, self._car)
        self._room = self._sweep.room(self._line, self._gains.margin + _SPARE, reach)
        if self._fault() is None and (self._best is None or self._line.times[-1] < self._best.times[-1]):
            self._best = self._line

    def _fault(self):
        line, gap = self._line, self._room.gap
        steer = np.abs(self._sweep.turning(line)[0])
        if steer.max() > self._car.steering.limit:
            return f"the turn at {place(line.points[steer.argmax()])} is too tight"
        if gap.min() < self._gains.margin:
            return f"the car does not fit at {place(line.points[gap.argmin()])}"
        return None

    def _step(self, costs, reach):
        line, room = self._line, self._room
        curvature = line.curvature[:-1:_STRIDE]
        left, right = (ndimage.minimum_filter1d(side, 3, mode="wrap")[::_STRIDE] for side in room[:2])
        unfolded = 0.5 / np.maximum(np.abs(curvature), 1e-9)
        high = np.minimum(left, np.where(curvature > 0, np.minimum(unfolded, reach), reach))
        low = -np.minimum(right, np.where(curvature < 0, np.minimum(unfolded, reach), reach))
        middle = 0.5 * (low + high)
        points = line.points[:-1:_STRIDE]
        moved = shifted(points, np.minimum(low, middle), np.maximum(high, middle), Costs(*(each[::_STRIDE] for each in costs)), self._limit)
        self._adopt(moved, reach)
        step=float(np.hypot(*(moved - points).T).max())
        if DEBUG:
            from .shift import LOG
            print(f"{reach:.2f} step {step:.3f} T {self._line.times[-1]:.3f} gap {self._room.gap.min():.4f} k {abs(self._line.curvature).max():.2f}",LOG[-1])
        return step
