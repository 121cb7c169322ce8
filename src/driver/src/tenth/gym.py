"""`Driver` behind f1tenth_gym's observations and actions. It does not import the gym.

Of an observation it reads only the scan and the speed. The odometry's turn is worked out from the
steering command, as a VESC's is, and the motion estimator finds the true one from the scans.
"""

from __future__ import annotations

import math
import os
from functools import partial
from typing import Any, Mapping, Sequence

import numpy as np

from tenth.course import Request
from tenth.driver import Driver, File
from tenth_core.errors import InputError
from tenth_core.geometry import Array, Pose, arc, wrap
from tenth_core.parameters import number, numbers
from tenth_core.scan import Scan
from tenth_core.signals import Odometry
from tenth_core.trajectory import Trajectory

__all__ = ["GymDriver"]

_EPOCH = 1.0  # s on the clock at the first step; a stamp of zero means that there is none
_LONGEST_STEP = 0.02  # s
_NO_RETURN = 0.1  # m short of the range: the gym adds its noise to beams that hit nothing too


class GymDriver:
    """Drives the gym's car number `agent` round a map's racing line, or along `line`.

    `start` is the pose given to the gym's `reset`, which is that of the centre of mass.
    `timestep` (s), `field_of_view` (rad) and `lidar_range` (m) must be the gym's own. The other
    arguments are those of `Driver`, and the attribute `driver` is the one that drives.
    """

    def __init__(
        self,
        *,
        map: File,
        start: Sequence[float] | None = None,
        agent: int = 0,
        car: File = "f1tenth_gym",
        line: File | Trajectory | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        zones: File | None = None,
        timestep: float = 0.01,
        field_of_view: float = 4.7,
        lidar_range: float = 30.0,
    ) -> None:
        if not isinstance(agent, (int, np.integer)) or agent < 0:
            raise InputError(f"agent must be the number of a car, from 0, not {agent!r}")
        self._agent = int(agent)
        self._timestep = _positive(timestep, "timestep", _LONGEST_STEP)
        self._field_of_view = _positive(field_of_view, "field_of_view", math.tau)
        self._range = _positive(lidar_range, "lidar_range", math.inf) - _NO_RETURN
        self._to_centre = Request(car=os.fspath(car)).settings().car.chassis.mass_centre
        self._build = partial(Driver, map=map, car=car, settings=settings, seed=seed, zones=zones)
        self._line = line
        self._begin(None if start is None else self._base_link(start), line)

    @property
    def start(self) -> Pose:
        """Where the gym should put the car. If no start was given, that is on the line."""
        return self.driver.course.start.compose(Pose(self._to_centre))

    @property
    def now(self) -> float:
        """The time of the next observation, on the clock of `driver`'s stamps."""
        return _EPOCH + self._steps * self._timestep

    def reset(self, start: Sequence[float] | None = None) -> None:
        """Begin a new episode, from `start` or from the same place. Call it with the gym's own."""
        course, line = self.driver.course, self._line
        pose = course.start if start is None else self._base_link(start)
        if line is None and not course.zones and _runs_from(course.line, pose):
            line = course.line  # which saves planning it again
        self._begin(pose, line)

    def act(self, observation: Mapping[str, Any]) -> tuple[float, float]:
        """The steering angle (rad) and the speed (m/s). Call it once for each step of the gym."""
        ranges, speed = _scan_and_speed(observation, self._agent)
        driver, now = self.driver, self.now
        self._steps += 1
        if math.isfinite(speed):
            driver.on_odometry(self._reckon(speed, now), now)
        if (now - _EPOCH) * driver.car.lidar.rate >= self._scans - 1e-6:
            self._scans += 1
            first, increment = -0.5 * self._field_of_view, self._field_of_view / (len(ranges) - 1)
            driver.on_scan(Scan(now, ranges, first, increment, 0.0, self._range), now)
        command = driver.step(now)
        self._steer = command.steer
        return command.steer, command.speed

    def _begin(self, start: Pose | None, line: File | Trajectory | None) -> None:
        self.driver = self._build(start=start, line=line)
        self._odometry = Odometry(_EPOCH, Pose(), 0.0, 0.0)
        self._steps = self._scans = 0
        self._steer = 0.0

    def _base_link(self, start: Sequence[float]) -> Pose:
        given = np.asarray(start).tolist() if isinstance(start, np.ndarray) else start
        return Pose(*numbers(given, "start (x, y, yaw)", 3)).compose(Pose(-self._to_centre))

    def _reckon(self, speed: float, now: float) -> Odometry:
        last = self._odometry
        yaw_rate = speed * math.tan(self._steer) / self.driver.car.chassis.wheelbase
        half = 0.5 * (now - last.stamp)
        step = arc(half * (last.speed + speed), half * (last.yaw_rate + yaw_rate))
        self._odometry = Odometry(now, last.pose.compose(step), speed, yaw_rate)
        return self._odometry


def _scan_and_speed(observation: Any, agent: int) -> tuple[Array, float]:
    """From the classic form, which is also v1's default, or from v1's `features` form."""
    if not isinstance(observation, Mapping):
        raise InputError(
            f"an observation is a dict, not a {type(observation).__name__}: "
            "give the first item of what the gym's reset or step returns"
        )
    own = observation.get(f"agent_{agent}")
    try:
        if own is None:
            scan, speed = observation["scans"][agent], observation["linear_vels_x"][agent]
        else:
            scan, speed = own["scan"], own["linear_vel_x"]
        ranges, speed = np.asarray(scan, dtype=np.float64), float(speed)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"the observation has no scan and speed for agent {agent}: they are read from `scans` "
            f"and `linear_vels_x`, or from `scan` and `linear_vel_x` under `agent_{agent}`"
        ) from None
    if ranges.ndim != 1 or len(ranges) < 2:
        raise InputError(f"agent {agent}'s scan must be one row of ranges, not {ranges.shape}")
    return ranges, speed


def _runs_from(line: Trajectory, pose: Pose) -> bool:
    """Whether a car at `pose` faces the way that a closed line runs."""
    nearest = int(np.argmin(np.hypot(*(line.points - pose[:2]).T)))
    return line.closed and abs(wrap(float(line.yaw[nearest]) - pose.yaw)) < 0.25 * math.pi


def _positive(value: object, name: str, most: float) -> float:
    checked = number(value, name)
    if not 0.0 < checked <= most:
        raise InputError(f"{name} must be above 0 and at most {most:.3g}, not {checked:g}")
    return checked
