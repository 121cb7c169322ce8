"""The motion estimator, as a part of the car."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.handling import Handling
from tenth_core.motion import MotionEstimator, MotionGains
from tenth_core.part import Outputs, Part, takes
from tenth_core.plausibility import FUTURE, SensorCheck
from tenth_core.scan import Scan
from tenth_core.signals import Command, Health, Imu, MotionEstimate, Odometry
from tenth_core.wiring import Report


class MotionPart(Part):
    """In a replay the car obeyed the recording's commands, and not those that it gives now."""

    name = "motion"
    gives = (wiring.MOTION, wiring.HANDLING)
    settings = {"motion": MotionGains()}

    def reset(self) -> None:
        self.estimator = MotionEstimator(self.car, self.gains)
        self._check = SensorCheck()
        self._handling: Handling | None = None

    def warm_up(self) -> None:
        self.estimator.warm_up()

    def configure(self, section: str, gains: MotionGains) -> None:
        self.estimator.gains = gains

    def health(self, now: float) -> Health:
        return self.estimator.health()

    @takes(wiring.DRIVE)
    def _on_drive(self, command: Command, now: float) -> None:
        if not self.setup.replaying:
            self.estimator.on_drive(command)

    @takes(wiring.RECORDED_DRIVE)
    def _on_recorded_drive(self, command: Command, now: float) -> None:
        self.estimator.on_drive(command)

    @takes(wiring.HEALTH)
    def _on_health(self, report: Report, now: float) -> None:
        if report.part == "safety":
            self.estimator.on_safety(report.health)

    @takes(wiring.IMU)
    def _on_imu(self, imu: Imu, now: float) -> None:
        if imu.stamp <= now + FUTURE:
            self.estimator.on_imu(imu)

    @takes(wiring.ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> Outputs:
        # After a stamp from the future, all that follow would seem out of order.
        if odometry.stamp <= now + FUTURE and not self._check.odometry(odometry):
            yield from self._tell(self.estimator.on_odometry(odometry))

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        return self._tell(self.estimator.on_scan(scan))

    def _tell(self, estimate: MotionEstimate | None) -> Outputs:
        yield wiring.MOTION, estimate
        if self.estimator.handling is not self._handling:
            self._handling = self.estimator.handling
            yield wiring.HANDLING, self._handling
