"""The parts that make a map, in one process."""

from __future__ import annotations

from dataclasses import replace

from tenth.host import Host
from tenth.parts import setup_of
from tenth.settings import Settings
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.progress import Progress
from tenth_localization.mapping.mapper import Mapper
from tenth_localization.mapping.part import MapperPart


class MappingHost(Host):
    """Its `hear` takes each sensor message, and serves as a race's listener too."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(setup_of(settings, mapping=True, replaying=True))

    @property
    def mapper(self) -> Mapper:
        part = self.parts[MapperPart.name]
        assert isinstance(part, MapperPart)
        return part.mapper


def mapper_of(recording: Recording, settings: Settings) -> Mapper:
    """A mapper that has heard the whole recording."""
    host = MappingHost(replace(settings, car=recording.car))
    with Progress("Mapping", max(recording.duration, 1e-3)) as progress:
        for message, now in recording:
            host.hear(message, now)
            done = min(max(now - recording.start, 0.0), recording.duration)
            progress.show(done, f"{host.mapper.travelled:.0f} m")
    return host.mapper
