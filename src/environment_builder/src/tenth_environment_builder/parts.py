"""The scan filter, the decomposer and the static map, as parts of the car."""

from __future__ import annotations

import math
from typing import Any, Callable, Mapping

from tenth_core import wiring
from tenth_core.grid import Grid
from tenth_core.marks import PlacedGrid
from tenth_core.part import Outputs, Part, takes
from tenth_core.plausibility import FUTURE, SensorCheck
from tenth_core.scan import Scan
from tenth_core.signals import SHORT_OF_TIME, CarState, Health, Imu, MotionEstimate, Odometry
from tenth_core.surroundings import Surroundings
from tenth_environment_builder.decomposer import Decomposer
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.scan_filter import ScanFilter, ScanFilterGains
from tenth_environment_builder.static_map import StaticMapper

_SPARED, _SPARING = 0.045, 2.0  # s between scans at the least, and for how long after the news


class ScanFilterPart(Part):
    """It also keeps the scans of a hung or garbled lidar from every other part.

    While the computer is short of time it passes fewer scans on, which spares all the others.
    """

    name = "scan_filter"
    gives = (wiring.FILTERED_SCAN,)
    settings = {"scan_filter": ScanFilterGains()}

    def reset(self) -> None:
        self.scan_filter = ScanFilter(self.car, self.gains)
        self._check = SensorCheck()
        self._passed_at = self._spare_until = -math.inf

    def warm_up(self) -> None:
        self.scan_filter.warm_up()

    def configure(self, section: str, gains: ScanFilterGains) -> None:
        self.scan_filter.gains = gains

    @takes(wiring.HEALTH)
    def _on_health(self, report: wiring.Report, now: float) -> None:
        if report.health.fault == SHORT_OF_TIME:
            self._spare_until = now + _SPARING

    @takes(wiring.MOTION)
    def _on_motion(self, estimate: MotionEstimate, now: float) -> None:
        self.scan_filter.on_motion(estimate)

    @takes(wiring.IMU)
    def _on_imu(self, imu: Imu, now: float) -> None:
        self.scan_filter.on_imu(imu)

    @takes(wiring.ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> None:
        if odometry.stamp <= now + FUTURE:
            self._check.odometry(odometry)  # scans may repeat only while the car stands

    @takes(wiring.SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        front = scan.lidar.frame == self.car.lidar.frame
        if front and now < self._spare_until and 0.0 < scan.stamp - self._passed_at < _SPARED:
            return
        if scan.stamp <= now + FUTURE and not self._check.scan(scan):
            self._passed_at = scan.stamp if front else self._passed_at
            yield wiring.FILTERED_SCAN, self.scan_filter.on_scan(scan)


class DecomposerPart(Part):
    name = "decomposer"
    gives = (wiring.SURROUNDINGS,)
    settings = {"decomposer": DecomposerGains()}

    def reset(self) -> None:
        self.decomposer = Decomposer(self.car, self.gains, self.setup.written_map)

    def warm_up(self) -> None:
        self.decomposer.warm_up()

    def configure(self, section: str, gains: DecomposerGains) -> None:
        self.decomposer.gains = gains

    def views(self) -> Mapping[str, tuple[type, Callable[[], Any]]]:
        odom = self.car.frames.odom
        return {
            "static_grid": (PlacedGrid, lambda: PlacedGrid(odom, self.decomposer.static_grid())),
            "diff_grid": (PlacedGrid, lambda: PlacedGrid(odom, self.decomposer.diff_grid())),
        }

    def health(self, now: float) -> Health:
        return self.decomposer.health(now)

    @takes(wiring.MAP)
    def _on_map(self, grid: Grid, now: float) -> None:
        """For a decomposer that runs alone, beside somebody else's map server."""
        if self.setup.written_map is None and not self.setup.mapping:
            self.decomposer.grid = grid
            self.decomposer.warm_up()

    @takes(wiring.MOTION)
    def _on_motion(self, estimate: MotionEstimate, now: float) -> Outputs:
        yield wiring.SURROUNDINGS, self.decomposer.on_motion(estimate)

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> None:
        self.decomposer.on_state(state)

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        yield wiring.SURROUNDINGS, self.decomposer.on_scan(scan)


class StaticMapPart(Part):
    name = "static_map"
    gives = (wiring.STATIC_MAP,)
    settings = {"decomposer": DecomposerGains()}

    def reset(self) -> None:
        assert self.setup.written_map is not None, "the static map holds what a map lacks"
        self.mapper = StaticMapper(self.setup.written_map, self.gains)

    def warm_up(self) -> None:
        self.mapper.warm_up()

    def configure(self, section: str, gains: DecomposerGains) -> None:
        self.mapper.gains = gains

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> None:
        self.mapper.on_state(state)

    @takes(wiring.SURROUNDINGS)
    def _on_surroundings(self, seen: Surroundings, now: float) -> Outputs:
        yield wiring.STATIC_MAP, self.mapper.on_surroundings(seen)
