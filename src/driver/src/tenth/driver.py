"""The whole car as one object: give it the sensors' messages, and ask what the base should do."""

from __future__ import annotations

import logging
import math
import os
from dataclasses import replace
from typing import Any, Iterator, Mapping, Sequence, Union

import numpy as np

from tenth.course import Course, Request, load_course
from tenth.host import Host
from tenth.parts import setup_for
from tenth_core import wiring
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.sensor_input import SensorInput
from tenth_core.signals import CarState, Command, Health, Imu, Odometry
from tenth_core.trajectory import Trajectory

File = Union[str, "os.PathLike[str]"]
_REWIND = 0.5  # s that the clock must go back to count as a new start
_log = logging.getLogger(__name__)


class Driver:
    """Drives a map's racing line, or `line`, from `start`: by default the line's first point.

    `map`, `car` and `line` are files or bundled names, and `settings` has the names that `--set`
    takes. Bad input raises `InputError`. Building one compiles or loads every kernel, which takes
    seconds, so that no later call does. Each `now` is in seconds, on the clock of the stamps.
    """

    def __init__(
        self,
        *,
        map: File,
        car: File | None = None,
        start: Sequence[float] | None = None,
        line: File | Trajectory | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        zones: File | None = None,
    ) -> None:
        given = line if isinstance(line, Trajectory) else None
        request = Request(
            map=_name(map),
            car=_name(car),
            line="" if isinstance(line, Trajectory) else _name(line),
            start="" if start is None else ",".join(str(each) for each in start),
            set=tuple(_assignments(settings or {})),
            zones=_name(zones),
        )
        self.course = load_course(request, given) if given else course_or_wait(request)[0]
        self.car = self.course.settings.car
        self._input = SensorInput(self.car)
        setup = setup_for(self.course, seed)
        if given:
            setup.may_turn, setup.files["line"] = False, ""
        self.host = Host(setup)
        self.host.warm_up()
        self._now = -math.inf

    @property
    def state(self) -> CarState | None:
        """Where the car believes that it is, and how it moves."""
        return self.host.latest.get(wiring.STATE)

    @property
    def health(self) -> Health:
        """Safety's word on whether the car may drive, and if not, why."""
        return self.host.parts["safety"].health(self._now)

    def on_scan(self, scan: Scan, now: float) -> None:
        """A scan with no mount given is the front lidar's. Its ranges are copied."""
        with np.errstate(invalid="ignore"):  # some drivers send signalling NaNs
            ranges = np.array(scan.ranges, dtype=np.float64)
        if ranges.ndim != 1:
            raise InputError(f"a scan's ranges must be one row of numbers, not {ranges.shape}")
        lidar = self.car.lidar if scan.lidar is Scan.lidar else scan.lidar
        first, increment, nearest, furthest = _floats(
            scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max
        )
        step = float(scan.time_increment) if math.isfinite(scan.time_increment) else 0.0
        scan = Scan(float(scan.stamp), ranges, first, increment, nearest, furthest, step, lidar)
        now = self._at(now)
        self.host.hear(self._input.scan(scan, now), now)

    def on_odometry(self, odometry: Odometry, now: float) -> None:
        stamp, pose, *speeds = odometry
        message = Odometry(float(stamp), Pose(*_floats(*pose)), *_floats(*speeds))
        now = self._at(now)
        self.host.hear(self._input.odometry(message, now), now)

    def on_imu(self, imu: Imu, now: float) -> None:
        self.host.hear(Imu(*_floats(*imu)), self._at(now))

    def step(self, now: float) -> Command:
        """What the base should do now. Call this at 100 Hz or more."""
        self.host.step(self._at(now))
        for line in self._input.news():
            _log.warning("%s", line)
        return self.host.latest.get(wiring.DRIVE) or Command(self._now)

    def go_to(self, *goal: float) -> None:
        """Leave the line for x, y and, if it matters, a heading."""
        self.host.send(wiring.GOAL, wiring.Place(_floats(*goal)), self._now)

    def follow(self, line: Trajectory) -> None:
        """Drive this line from now on."""
        self.host.send(wiring.GIVEN_LINE, line, self._now)

    def locate(self, pose: Sequence[float]) -> None:
        """Tell the car about where it is on the map, as rviz's 2D Pose Estimate does."""
        self.host.send(wiring.INITIAL_POSE, wiring.PoseGuess(Pose(*_floats(*pose))), self._now)

    def configure(self, settings: Mapping[str, Any]) -> None:
        """Change gains while the car drives. If one is refused, none changes."""
        self.host.change(settings, self._now)

    def _at(self, now: float) -> float:
        now = float(now)
        if not math.isfinite(now):
            raise InputError(f"the time must be a number, not {now}")
        if now < self._now - _REWIND:
            self._input = SensorInput(self.car)
            self.host.reset(now)
        self._now = now
        return now


def course_or_wait(request: Request) -> tuple[Course, Request]:
    """A car that is given a start on a map with no loop waits there for a goal."""
    try:
        return load_course(request), request
    except JobError as error:
        if not request.start or request.scenario:
            raise
        _log.warning("%s; the car waits for a goal", error)
        request = replace(request, wait="true")
        return load_course(request), request


def _name(file: File | None) -> str:
    return "" if file is None else os.fspath(file)


def _floats(*numbers: Any) -> Any:
    """An int or a float32 among them would have every kernel compiled again."""
    return tuple(float(each) for each in numbers)


def _assignments(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _assignments(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}={value}"
