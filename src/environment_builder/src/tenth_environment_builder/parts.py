"""The scan filter and the decomposer, as parts of the car."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.grid import Grid
from tenth_core.part import Outputs, Part, takes
from tenth_core.plausibility import FUTURE, SensorCheck
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Health, Odometry
from tenth_environment_builder.decomposer import Decomposer
from tenth_environment_builder.gains import DecomposerGains


class ScanFilterPart(Part):
    """Keeps the scans of a hung or garbled lidar from every other part."""

    name = "scan_filter"
    gives = (wiring.FILTERED_SCAN,)

    def reset(self) -> None:
        self._check = SensorCheck()

    @takes(wiring.ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> None:
        if odometry.stamp <= now + FUTURE:
            self._check.odometry(odometry)  # scans may repeat only while the car stands

    @takes(wiring.SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        if scan.stamp <= now + FUTURE and not self._check.scan(scan):
            yield wiring.FILTERED_SCAN, scan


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

    def health(self, now: float) -> Health:
        return self.decomposer.health(now)

    @takes(wiring.MAP)
    def _on_map(self, grid: Grid, now: float) -> None:
        """For a decomposer that runs alone, beside somebody else's map server."""
        if self.setup.written_map is None and not self.setup.mapping:
            self.decomposer.grid = grid
            self.decomposer.warm_up()

    @takes(wiring.CHECKED_ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> None:
        self.decomposer.on_odometry(odometry)

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> None:
        self.decomposer.on_state(state)

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        yield wiring.SURROUNDINGS, self.decomposer.on_scan(scan)
