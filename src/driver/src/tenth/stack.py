"""A course's car in one process, with its algorithms at hand for programs that look inside."""

from __future__ import annotations

from typing import Any

from tenth.course import Course
from tenth.host import Host
from tenth.parts import setup_for
from tenth_core import wiring
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, Imu, Odometry
from tenth_core.trajectory import Trajectory


def _latest(signal: str) -> Any:
    return property(lambda stack: stack.host.latest.get(signal))


def _inside(part: str, name: str) -> Any:
    """None for a car that does not have the part."""
    return property(lambda stack: getattr(stack.host.parts.get(part), name, None))


class Stack:
    """Takes sensor messages and leaves commands for the base in `commands`.

    Each change of the switcher's state is left in `events`, under the state's name. Without
    `localize`, the car's state has to come from outside, through `on_state`.
    """

    state = _latest(wiring.STATE)
    surroundings = _latest(wiring.SURROUNDINGS)
    reference = _latest(wiring.GLOBAL_TRAJECTORY)
    trajectory = _latest(wiring.CURRENT_TRAJECTORY)
    decomposer = _inside("decomposer", "decomposer")
    localizer = _inside("localization", "localizer")
    navigator = _inside("navigator", "navigator")
    switcher = _inside("switcher", "switcher")
    gap_driver = _inside("gap", "driver")
    follower = _inside("tracker", "follower")
    supervisor = _inside("safety", "supervisor")

    def __init__(self, course: Course, seed: int = 0, localize: bool = True) -> None:
        self.host = Host(setup_for(course, seed, "particle_filter" if localize else "external"))
        self.parts, self._now = self.host.parts, 0.0
        self.commands: list[Command] = []
        self.events: list[tuple[str, Health]] = []
        self.host.listen(wiring.DRIVE, lambda command, _: self.commands.append(command))
        self.host.listen(wiring.EVENT, lambda event, _: self.events.append(event))

    def on_reference(self, line: Trajectory) -> None:
        """The line to drive from now on."""
        self.host.send(wiring.GIVEN_LINE, line, self._now)

    def on_odometry(self, odometry: Odometry, now: float) -> None:
        self.host.hear(odometry, now)

    def on_imu(self, imu: Imu, now: float) -> None:
        self.host.hear(imu, now)

    def on_scan(self, scan: Scan, now: float) -> None:
        self.host.hear(scan, now)

    def on_state(self, state: CarState | None, now: float) -> None:
        if state is not None and "tracker" in self.parts:
            self.host.send(wiring.STATE, state, now)

    def on_timer(self, now: float) -> None:
        """Call this at 100 Hz or more."""
        self._now = now
        self.host.step(now)
