"""The mapper behind the decomposer, which keeps whatever moves out of the map."""

from __future__ import annotations

from tenth.settings import Settings
from tenth.sieve import Sieve
from tenth_core.scan import Scan
from tenth_core.signals import Odometry
from tenth_environment_builder.decomposer import Decomposer
from tenth_localization.mapping.mapper import Mapper


class Surveyor:
    """Call it with each sensor message: it serves as a race's listener, too."""

    def __init__(self, settings: Settings) -> None:
        self.mapper = Mapper(settings.car, settings.mapping)
        self._decomposer = Decomposer(settings.car, settings.decomposer, None)
        self._sieve = Sieve()

    def __call__(self, message: Odometry | Scan, now: float) -> None:
        if not self._sieve.passes(message):
            return
        if isinstance(message, Odometry):
            self._decomposer.on_odometry(message)
            self.mapper.on_odometry(message)
        elif seen := self._decomposer.on_scan(message):
            self.mapper.on_scan(seen.static_scan)
