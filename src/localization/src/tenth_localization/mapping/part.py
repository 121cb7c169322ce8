"""The mapper, as a part of the car. The decomposer keeps whatever moves out of its scans."""

from __future__ import annotations

from tenth_core import wiring
from tenth_core.part import Outputs, Part, takes
from tenth_core.signals import Health, Odometry
from tenth_core.surroundings import Surroundings
from tenth_core.wiring import StampedPose
from tenth_localization.mapping.gains import MappingGains
from tenth_localization.mapping.mapper import Mapper


class MapperPart(Part):
    name = "mapper"
    gives = (wiring.ODOM_IN_MAP,)
    settings = {"mapping": MappingGains()}

    def reset(self) -> None:
        self.mapper = Mapper(self.car, self.gains)
        self.speed = 0.0

    def warm_up(self) -> None:
        self.mapper.warm_up()

    def configure(self, section: str, gains: MappingGains) -> None:
        self.mapper.gains = gains

    def health(self, now: float) -> Health:
        return self.mapper.health()

    @takes(wiring.CHECKED_ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> Outputs:
        self.mapper.on_odometry(odometry)
        self.speed = odometry.speed
        if odom := self.mapper.odom_in_map(odometry.stamp):
            yield wiring.ODOM_IN_MAP, StampedPose(odometry.stamp, odom)

    @takes(wiring.SURROUNDINGS)
    def _on_surroundings(self, seen: Surroundings, now: float) -> None:
        self.mapper.on_scan(seen.static_scan)
