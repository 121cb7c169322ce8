"""The scan merger as a part of its own, for other programs. The decomposer merges for itself."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.motion_history import MotionHistory
from tenth_core.part import Outputs, Part, Signal, takes
from tenth_core.scan import Scan
from tenth_core.signals import MotionEstimate
from tenth_environment_builder.scan_merger import ScanMerger

MERGED_SCAN = Signal("merged_scan")  # Scan: the full circle, about the front lidar


class ScanMergerPart(Part):
    name = "scan_merger"
    gives = (MERGED_SCAN,)

    def reset(self) -> None:
        if not self.car.has_rear_lidar:
            raise InputError("scan_merger needs two lidars: set has_rear_lidar in the car file")
        self._history = MotionHistory()
        self._merger = ScanMerger(self.car, self._history)

    def warm_up(self) -> None:
        self._merger.warm_up()

    @takes(wiring.MOTION)
    def _on_motion(self, estimate: MotionEstimate, now: float) -> None:
        self._history.add(estimate)

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> Outputs:
        yield MERGED_SCAN, self._merger.on_scan(scan)
