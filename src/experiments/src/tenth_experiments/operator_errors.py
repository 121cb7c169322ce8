"""Acts out a scenario's slips of the hand, as the messages that a person would send."""

from __future__ import annotations

from typing import Any, Iterator, Sequence

from tenth.host import Host
from tenth.scenario_faults import OPERATOR_ERRORS, Fault
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.files.text import about
from tenth_core.geometry import Pose
from tenth_core.parameters import updated
from tenth_core.trajectory import Trajectory, X, Y

_RVIZ_DEVIATION = (0.5, 0.26)  # m and rad, as 2D Pose Estimate sends


class Operator:
    """A slip that lasts only `for` a time is then put right."""

    def __init__(self, faults: Sequence[Fault], host: Host, settings: Settings) -> None:
        self._host = host
        self._to_come = [each for each in faults if each.signal in OPERATOR_ERRORS]
        self._under_way: list[tuple[Fault, Any]] = []  # each with what it replaced
        for fault in self._to_come:
            with about(f"the fault at {fault.at:g} s"):
                changed = updated(settings, dict(fault.settings))
                if (changed.car, changed.plant) != (settings.car, settings.plant):
                    raise InputError("car and plant cannot be set while the car drives")

    def step(self, time: float, truth: Pose, now: float) -> Iterator[tuple[str, str]]:
        """`time` is the run's. Gives the name of each thing that is done, and its detail."""
        for fault in [each for each in self._to_come if time >= each.at]:
            self._to_come.remove(fault)
            if fault.signal == "initialpose":
                guess = wiring.PoseGuess(truth.compose(fault.offset), _RVIZ_DEVIATION)
                self._host.send(wiring.INITIAL_POSE, guess, now)
            elif fault.signal == "set":
                self._under_way.append((fault, self._set(fault, now)))
            elif line := self._host.latest.get(wiring.GLOBAL_TRAJECTORY):
                self._under_way.append((fault, line))
                self._host.send(wiring.GIVEN_LINE, _moved(line, truth, fault.offset), now)
                yield "move_line", f"{fault.offset.y:g} m to the left"
        for fault, before in [each for each in self._under_way if not each[0].acts(time)]:
            self._under_way.remove((fault, before))
            if fault.signal == "set":
                self._host.change(before, now)
            else:
                self._host.send(wiring.GIVEN_LINE, before, now)
                yield "move_line", "back again"

    def _set(self, fault: Fault, now: float) -> dict[str, Any]:
        before = self._host.settings
        self._host.change(dict(fault.settings), now)
        after = self._host.settings
        return {name: old for name, old in before.items() if after[name] != old}


def _moved(line: Trajectory, car: Pose, offset: Pose) -> Trajectory:
    """All of it, without turning, by `offset` as the car sees it."""
    table, shift = line.table.copy(), Pose(0.0, 0.0, car.yaw).compose(offset)
    table[:, [X, Y]] += shift[:2]
    return Trajectory(table, line.closed, line.reverse)
