"""The parts that make a map, in one process."""

from __future__ import annotations

from tenth.host import Host
from tenth.parts import setup_of
from tenth.settings import Settings
from tenth_localization.mapping.mapper import Mapper


class Surveyor:
    """Call it with each sensor message: it serves as a race's listener, too."""

    def __init__(self, settings: Settings) -> None:
        self.host = Host(setup_of(settings, mapping=True))
        self.mapper: Mapper = self.host.parts["mapper"].mapper  # type: ignore[attr-defined]

    def __call__(self, message: object, now: float) -> None:
        self.host.hear(message, now)
