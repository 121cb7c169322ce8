"""The simulator behind reset and step, for a controller or a learner of one's own.

None of Tenth's driving runs here, safety included: the commands go straight to the simulated base.
"""

from __future__ import annotations

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Mapping, NamedTuple, Sequence

from tenth.course import Request, load_course
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Imu, Odometry
from tenth_evaluation.spectator import Spectator
from tenth_experiments.race import World

__all__ = ["Environment", "Observation"]

_FIRST_SCAN = 5.0  # s in which the sensors must have spoken


class Observation(NamedTuple):
    """The newest of each sensor's messages; and the truth, which a real car would not have."""

    time: float  # since the reset, s
    scan: Scan  # the front lidar's
    odometry: Odometry
    imu: Imu | None  # if the car has one
    truth: CarState
    progress: float  # along the line since the reset, m
    cross_track: float  # to the left of the line, m
    lap_times: tuple[float, ...]
    contact: bool
    finished: bool  # all laps are driven
    outcome: str  # why the run has ended: either of those, or the timeout; empty while it goes on


class Environment:
    """The arguments are those of `tenth race`, with `settings` for `--set`.

    With `report`, each run keeps what `write_report` needs.
    """

    def __init__(
        self,
        scenario: str | os.PathLike[str] = "",
        *,
        settings: Mapping[str, Any] | None = None,
        start: Sequence[float] = (),
        report: bool = False,
        **arguments: Any,
    ) -> None:
        request = Request(
            scenario=str(scenario),
            start=",".join(map(str, start)),
            set=tuple(f"{name}={value}" for name, value in (settings or {}).items()),
        )
        given: dict[str, Any] = {name: str(value) for name, value in arguments.items()}
        self.course = load_course(replace(request, **given))
        self.period = 1.0 / self.course.settings.car.lidar.rate  # s of each step
        self._report = report
        self._world: World | None = None
        self._newest: dict[type, Any] = {}

    def reset(self, seed: int = 0, start: Sequence[float] | None = None) -> Observation:
        """Stand at the start, or at x, y and yaw. The same seed and commands give the same run."""
        course = (
            self.course if start is None else replace(self.course, start=Pose(*map(float, start)))
        )
        self._world, self._newest = World(course, seed), {}
        if self._report:
            Spectator.of(self._world.referee, course)
        for _ in range(round(_FIRST_SCAN / self._world.simulator.plant.tick)):
            if Scan in self._newest and Odometry in self._newest:
                break
            self._tick(self._world)
        self._world.release()
        return self._observation(self._world)

    def step(self, steer: float, speed: float) -> Observation:
        """Hold a steering angle (rad, to the left) and a speed (m/s) for one `period`."""
        world = self._world
        if world is None or world.over:
            raise InputError("no run is under way: call reset first")
        if not math.isfinite(steer + speed):
            raise InputError(f"a command must be two numbers, not {steer} and {speed}")
        simulator = world.simulator
        until = (round(simulator.run_time / self.period) + 1) * self.period
        while not world.over and simulator.run_time < until - 0.5 * simulator.plant.tick:
            simulator.command(Command(simulator.now, float(steer), float(speed)))
            self._tick(world)
        return self._observation(world)

    def write_report(self, folder: str | os.PathLike[str]) -> str:
        """Write the run so far as `tenth race --out` does, and give the text that it prints."""
        if self._world is None:
            raise InputError("there is no run: call reset first")
        return self._world.report(Path(folder))

    def _tick(self, world: World) -> None:
        messages = world.step()
        if world.referee.playback:
            world.referee.playback.hear(messages)
        for message in messages:
            if not isinstance(message, Scan) or message.lidar == self.course.settings.car.lidar:
                self._newest[type(message)] = message

    def _observation(self, world: World) -> Observation:
        run, newest = world.referee.run, self._newest
        return Observation(
            time=world.simulator.run_time,
            scan=newest[Scan],
            odometry=newest[Odometry],
            imu=newest.get(Imu),
            truth=world.simulator.truth,
            progress=world.referee.distance or 0.0,
            cross_track=run.trace[-1].cross_track,
            lap_times=tuple(run.lap_times),
            contact=run.contacts > 0,
            finished=run.finished,
            outcome=run.outcome,
        )
