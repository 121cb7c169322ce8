"""Takes a car's sensors as their drivers send them, and gives what the parts expect."""

from __future__ import annotations

from collections import defaultdict

from tenth_core.car import Car
from tenth_core.imu import ImuConverter, RawImu
from tenth_core.odometry import OdometryFields
from tenth_core.scan import Scan
from tenth_core.sensor_clock import SensorClock
from tenth_core.signals import Imu, Odometry


class SensorInput:
    """A host passes each message from outside through this. One that is right stays as it is.

    The IMU is judged against the odometry, so whoever takes the first must give it the second too.
    """

    def __init__(self, car: Car) -> None:
        self.imu_converter, self._fields = ImuConverter(), OdometryFields()
        self._topics = car.topics
        self._clocks: dict[str, SensorClock] = defaultdict(SensorClock)
        self._told: set[tuple[str, str]] = set()

    def odometry(self, odometry: Odometry, now: float) -> Odometry | None:
        whole = self._fields.complete(odometry)
        if whole:
            self.imu_converter.on_odometry(whole)
        return whole

    def scan(self, scan: Scan, now: float) -> Scan:
        return self._clocks[scan.lidar.topic].scan(scan, now)

    def imu(self, raw: RawImu, now: float) -> Imu | None:
        stamp = self._clocks[self._topics.imu].stamp(raw.stamp or now, now)
        return self.imu_converter.convert(raw._replace(stamp=stamp))

    def news(self) -> list[str]:
        """What has been found wrong since the last call, and what is done about it."""
        fields, imu = self._fields, self.imu_converter
        found = {(topic, "clock"): clock.note for topic, clock in self._clocks.items()}
        found[self._topics.odom, "note"] = fields.note
        found[self._topics.odom, "problem"] = fields.problem and f"refused, as {fields.problem}"
        found[self._topics.imu, "problem"] = imu.problem and f"left out, because {imu.problem}"
        new = {key: words for key, words in found.items() if words and key not in self._told}
        self._told.update(new)
        return [f"{topic}: {words}" for (topic, _), words in new.items()]
