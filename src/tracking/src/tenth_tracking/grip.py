"""Learns how much grip the floor gives, as a share of the car file's.

A few times a second, an earlier state is played forward through the commands that followed it.
By how much the car ended up to the side of that prediction, and how much the prediction depends on
grip, goes into a Kalman filter of one state. Straights and slow driving teach it nothing.
"""

from __future__ import annotations

import math

from tenth_core.geometry import Pose
from tenth_core.prediction import Predictor
from tenth_core.signals import CarState

_SPAN = 0.25  # s; long enough for grip to show through the pose's noise
_NOISE = 0.015  # m; of the sideways miss
_LEAP = 0.1  # m; a larger miss is a bump or a jump of the pose
_DOUBT = 0.1  # standard deviation of the share at first, and at the most
_DRIFT = 0.01  # and its growth in each span
_RANGE = (0.7, 1.4)
_NUDGE = 0.02  # of the share, to see how the miss depends on it


class GripEstimate:
    def __init__(self, predictor: Predictor) -> None:
        self.share = 1.0
        self._predictor, self._variance = predictor, _DOUBT**2
        self._earlier = CarState(-math.inf, Pose())

    def on_state(self, state: CarState) -> None:
        earlier, age = self._earlier, state.stamp - self._earlier.stamp
        if 0.0 <= age < _SPAN:
            return
        self._earlier = state
        if not (0.0 < age < 2.0 * _SPAN and earlier.sure and state.sure):
            return
        miss, with_more = (
            state.pose.relative(Pose(*self._predictor.predict(earlier, state.stamp, share)[:3])).y
            for share in (self.share, self.share + _NUDGE)
        )
        if abs(miss) < _LEAP:
            slope, variance = (with_more - miss) / _NUDGE, self._variance
            gain = variance * slope / (variance * slope**2 + _NOISE**2)
            self.share = min(max(self.share - gain * miss, _RANGE[0]), _RANGE[1])
            self._variance = min((1.0 - gain * slope) * variance + _DRIFT**2, _DOUBT**2)
