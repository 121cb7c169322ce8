"""The mapper, as a part of the car."""

from __future__ import annotations

import math
from typing import Callable

from tenth_core import wiring
from tenth_core.marks import PlacedGrid
from tenth_core.part import Outputs, Part, takes
from tenth_core.scan import Scan
from tenth_core.signals import Health, MotionEstimate
from tenth_core.wiring import StampedPose
from tenth_localization.mapping.gains import MappingGains
from tenth_localization.mapping.mapper import Mapper


class MapperPart(Part):
    name = "mapper"
    gives = (wiring.ODOM_IN_MAP,)
    slow = True  # closing a large loop takes a second or so
    settings = {"mapping": MappingGains()}

    def reset(self) -> None:
        self.mapper = Mapper(self.car, self.gains)
        self.speed = 0.0
        self._told = -math.inf  # tf takes one transform for each stamp

    def warm_up(self) -> None:
        self.mapper.warm_up()

    def configure(self, section: str, gains: MappingGains) -> None:
        self.mapper.gains = gains

    def health(self, now: float) -> Health:
        return self.mapper.health()

    def views(self) -> dict[str, tuple[type, Callable[[], object]]]:
        return {"map": (PlacedGrid, lambda: PlacedGrid(self.car.frames.map, self.mapper.grid()))}

    @takes(wiring.MOTION)
    def _on_motion(self, estimate: MotionEstimate, now: float) -> Outputs:
        self.mapper.on_motion(estimate)
        self.speed = estimate.speed
        if estimate.stamp > self._told and (odom := self.mapper.odom_in_map(estimate.stamp)):
            self._told = estimate.stamp
            yield wiring.ODOM_IN_MAP, StampedPose(estimate.stamp, odom)

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> None:
        self.mapper.on_scan(scan)
