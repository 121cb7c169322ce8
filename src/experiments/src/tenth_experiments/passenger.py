"""The car as it rides through a recording: every part decides, and nothing is driven."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

import numpy as np

from tenth.bundled import find_map
from tenth.course import Course, Request, load_course, parse_start
from tenth.settings import Settings
from tenth.sieve import Sieve
from tenth.stack import Stack
from tenth_core.errors import InputError, JobError
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.parameters import updated
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Odometry
from tenth_core.trajectory import Trajectory
from tenth_environment_builder.decomposer import Decomposer
from tenth_evaluation.replay.player import Answer
from tenth_localization.localizer import Localizer

_log = logging.getLogger(__name__)
_TICK = 0.01  # s; of the stack's timer
_LONGEST_GAP = 2.0  # s of a gap in the recording through which the timer runs


class Onlooker:
    """With no line to drive: the decomposer, and localization if there is a map."""

    def __init__(self, settings: Settings, request: Request, start: Pose | None) -> None:
        self.grid = read_map(find_map(request.map, request.path("."))) if request.map else None
        self.line: Trajectory | None = None
        self._decomposer = Decomposer(settings.car, settings.decomposer, self.grid)
        self._front, self._sieve = settings.car.lidar, Sieve()
        self._state: CarState | None = None
        self._localizer = self.grid and Localizer(
            settings.car,
            self.grid,
            start or Pose(),
            settings.localization,
            np.random.default_rng(0),
        )

    def hear(self, message: Odometry | Scan, now: float) -> Answer:
        if not self._sieve.passes(message):
            return Answer(state=self._state)
        localizer, state = self._localizer, None
        if isinstance(message, Odometry):
            self._decomposer.on_odometry(message)
            state = localizer.on_odometry(message, now) if localizer else None
        elif localizer and message.lidar == self._front:
            state = localizer.on_scan(message, now)
        if state:
            self._state = state
            self._decomposer.on_state(state)
        seen = self._decomposer.on_scan(message) if isinstance(message, Scan) else None
        news = [("localization", localizer.health())] if localizer else []
        return Answer(seen, self._state, news=news)


class Backseat:
    """With a map and a line: the whole stack, whose commands go nowhere."""

    def __init__(self, course: Course) -> None:
        # The wheels do as they did in the recording, whatever the commands.
        settings = updated(course.settings, {"safety.check_wheels": False})
        self._stack = Stack(replace(course, settings=settings))
        self.grid = course.grid if self._stack.localizer else None  # following gaps needs no pose
        self.line = course.line if self.grid else None
        # A stack that avoids nothing has no decomposer, and the replay still wants objects.
        car, gains = course.settings.car, course.settings.decomposer
        self._spare = None if self._stack.decomposer else Decomposer(car, gains, course.grid)
        self._sieve, self._now = Sieve(), math.inf

    def hear(self, message: Odometry | Scan, now: float) -> Answer:
        stack, seen, before = self._stack, None, self._stack.surroundings
        spare = self._spare if self._spare and self._sieve.passes(message) else None
        for tick in range(1, math.ceil(min(max(now - self._now, 0.0), _LONGEST_GAP) / _TICK - 0.1)):
            stack.on_timer(self._now + tick * _TICK)
        self._now = now
        if isinstance(message, Odometry):
            stack.on_odometry(message, now)
            if spare:
                spare.on_odometry(message)
        else:
            stack.on_scan(message, now)
            seen = None if stack.surroundings is before else stack.surroundings
            if spare and stack.state:
                spare.on_state(stack.state)
            seen = spare.on_scan(message) if spare else seen
        stack.on_timer(now)
        commands, news = stack.commands[:], [*stack.events, ("safety", stack.supervisor.health())]
        stack.commands.clear()
        stack.events.clear()
        return Answer(seen, stack.state, commands, stack.trajectory, news)


def passenger_for(request: Request, settings: Settings, start: Pose | None) -> Onlooker | Backseat:
    """As much of the car as the request allows. `start` is the recording's, if it has one."""
    if not request.map:
        if request.line or request.start:
            raise InputError("--line and --start need --map")
        _log.info("No map is given, so there is no line to drive and there are no commands.")
        return Onlooker(settings, request, None)
    if request.start:
        start = parse_start(request.start)
    elif start:
        request = replace(request, start=",".join(map(str, start)))
    else:
        _log.info("The bag does not say where the car starts on the map: see --start.")
    try:
        return Backseat(replace(load_course(request), settings=settings))
    except JobError as error:
        _log.info("There are no commands without --line, since the map gives none: %s", error)
        return Onlooker(settings, request, start)
