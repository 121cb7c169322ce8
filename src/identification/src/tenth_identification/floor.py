"""The floor's grip over that which the tyres' curves were fitted to: a scalar Kalman filter.

A straight says nothing about it. The estimate then stays and grows less sure, so that the first
moments of the next bend count for more.
"""

from __future__ import annotations

import math

from tenth_identification.axles import Sample
from tenth_identification.tyre_curves import TyreCurves

_DRIFT = 0.035  # of the logarithm, after 1 s
_LEAST_SURE = 0.08  # standard deviation
_OUTLIER = 0.25  # of the logarithm; no sample is believed beyond it
_RANGE = (0.2, 1.1)


class Floor:
    def __init__(self) -> None:
        self.share = 1.0
        self._variance = _DRIFT**2

    def restart(self) -> None:
        """For new curves. They know no more about the present than the old ones did."""
        self.share = 1.0

    def on_sample(self, sample: Sample, tyres: TyreCurves) -> None:
        if not tyres.fitted:
            return
        change, weight = tyres.surprise(sample, self.share)
        variance = min(self._variance + _DRIFT**2 * sample.seconds, _LEAST_SURE**2)
        self._variance = variance / (1.0 + variance * weight)
        change = self._variance * weight * min(max(change, -_OUTLIER), _OUTLIER)
        self.share = min(max(self.share * math.exp(change), _RANGE[0]), _RANGE[1])
