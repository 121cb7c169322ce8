"""The motion estimator, as a part of the car."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.part import Outputs, Part, takes
from tenth_core.plausibility import FUTURE, SensorCheck
from tenth_core.signals import Odometry


class MotionPart(Part):
    name = "motion"
    gives = (wiring.CHECKED_ODOMETRY,)

    def reset(self) -> None:
        self._check = SensorCheck()

    @takes(wiring.ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> Outputs:
        # After a stamp from the future, all that follow would seem out of order.
        if odometry.stamp <= now + FUTURE and not self._check.odometry(odometry):
            yield wiring.CHECKED_ODOMETRY, odometry
