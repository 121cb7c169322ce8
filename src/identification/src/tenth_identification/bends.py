"""A closed line cut into bends, each with the grip that it has earned."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from tenth_core.geometry import Array
from tenth_core.trajectory import Trajectory

AMPLE = 0.45  # m; a car that needs more clearance than this is sliding, walls or none
_STEP = 0.25  # m
_SMOOTHING = 0.75  # m
_SHORTEST = 3.0  # m
_LEAST_BEND = 0.03  # 1/m
# The share of its clearance that the car lost in a bend, and what then becomes of the bend's grip.
_LOST = (0.25, 0.42, 0.7)
_HOLD, _BACK_OFF = 1.0, 0.8


class Bends:
    """A bend runs from one straightest place to the next. Places are shares of the lap."""

    def __init__(self, line: Trajectory, grip: float) -> None:
        count = max(round(line.length / _STEP), 4)
        places = np.arange(count) / count
        curvature = np.interp(places * line.length, line.s, line.curvature)
        bend = np.abs(gaussian_filter1d(curvature, _SMOOTHING / _STEP, mode="wrap"))
        near = round(_SHORTEST / _STEP)
        straightest = bend == minimum_filter1d(bend, 2 * near - 1, mode="wrap")
        between = maximum_filter1d(bend, 4 * near + 1, mode="wrap") > bend + _LEAST_BEND
        self._starts = places[straightest & between & ~np.roll(straightest, 1)]
        self.grips = np.full(max(len(self._starts), 1), grip)
        self._lost = np.zeros(len(self.grips))

    @property
    def ran_wide(self) -> bool:
        """Whether some bend of this lap will be taken more slowly."""
        return bool(self._lost.max() > _LOST[1])

    def number_at(self, places: Array | float) -> Array:
        after = np.searchsorted(self._starts, np.mod(places, 1.0), side="right")
        return np.asarray((after - 1) % len(self.grips))

    def note(self, place: float, error: float, gap: float) -> None:
        """Hear how far the car is from its line, and from the walls, m."""
        number, lost = self.number_at(place), error / min(error + gap + 1e-3, AMPLE)
        self._lost[number] = max(self._lost[number], lost)

    def finish_lap(self, step: float, least: float, most: float) -> None:
        """Raise by `step` the bends that the car took cleanly, and lower those that it did not."""
        factors = np.interp(self._lost, _LOST, (step, _HOLD, _BACK_OFF))
        self.grips = np.clip(factors * self.grips, min(least, most), most)
        self._lost[:] = 0.0
