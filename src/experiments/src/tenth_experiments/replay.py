"""The car as it rides through a recording: every part decides, and nothing is driven."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

from tenth.bundled import find_map
from tenth.course import Request, load_course, parse_start
from tenth.host import Host
from tenth.parts import setup_for, setup_of
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.errors import InputError, JobError
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.parameters import updated
from tenth_core.part import Setup
from tenth_core.signals import Command
from tenth_evaluation.replay.player import Answer

_log = logging.getLogger(__name__)
_TICK = 0.005  # s; as in a race
_LONGEST_GAP = 2.0  # s of a gap in the recording through which the timer runs


class ReplayedCar:
    """As in a race, the parts tick once all the messages of one moment have come."""

    def __init__(self, setup: Setup) -> None:
        self.host = host = Host(replace(setup, replaying=True))
        self.grid = setup.grid if "localization" in host.parts else None
        self.line = setup.line if self.grid else None
        self._commands: list[Command] = []
        self._now = math.inf
        host.listen(wiring.DRIVE, lambda command, _: self._commands.append(command))

    def hear(self, message: object, now: float) -> Answer:
        host, before = self.host, self.host.latest.get(wiring.SURROUNDINGS)
        for tick in range(math.ceil(min(max(now - self._now, 0.0), _LONGEST_GAP) / _TICK - 0.01)):
            host.step(self._now + tick * _TICK)
        self._now = now
        host.hear(message, now)
        latest, commands, self._commands = host.latest.get, self._commands, []
        seen = None if latest(wiring.SURROUNDINGS) is before else latest(wiring.SURROUNDINGS)
        return Answer(seen, latest(wiring.STATE), commands)


def car_for(request: Request, settings: Settings, start: Pose | None) -> ReplayedCar:
    """As much of the car as the request allows. `start` is the recording's, if it has one."""
    if not request.map:
        if request.line or request.start:
            raise InputError("--line and --start need --map")
        _log.info("No map is given, so there is no line to drive and there are no commands.")
        return ReplayedCar(setup_of(settings))
    if request.start:
        start = parse_start(request.start)
    elif start:
        request = replace(request, start=",".join(map(str, start)))
    else:
        _log.info("The bag does not say where the car starts on the map: see --start.")
    try:
        course = load_course(request)
    except JobError as error:
        _log.info("There are no commands without --line, since the map gives none: %s", error)
        grid = read_map(find_map(request.map, request.path(".")))
        return ReplayedCar(setup_of(settings, grid=grid, start=start or Pose()))
    # The wheels do as they did in the recording, whatever the commands.
    settings = updated(settings, {"safety.check_wheels": False})
    return ReplayedCar(setup_for(replace(course, settings=settings)))
