"""What a scenario can make go wrong, and the links on which its messages meet that."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import Generic, Sequence, TypeVar

import numpy as np

from tenth.scenario_faults import SIGNALS, Fault
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry

_SPIN_UP = 0.1  # s in which wheels begin to slip, and grip again
_HUGE = 1e9
_Message = TypeVar("_Message", Scan, Odometry, Command, Imu)


def clock_offset(faults: Sequence[Fault], time: float) -> float:
    """By how much the clock has jumped, s."""
    return sum(each.amount for each in faults if each.signal == "clock" and each.acts(time))


def wheel_slip(faults: Sequence[Fault], time: float) -> float:
    """By what share the wheels turn faster than the ground passes."""
    return (
        sum(
            each.amount * max(min(time - each.at, each.at + each.duration - time, _SPIN_UP), 0.0)
            for each in faults
            if each.signal == "slip"
        )
        / _SPIN_UP
    )


class Link(Generic[_Message]):
    """Carries one signal, in order.

    A frozen link repeats its last message under fresh stamps, as a hung driver does. A delayed
    one keeps the stamps, and delivers its backlog at once when the fault ends.
    """

    def __init__(self, signal: str, faults: Sequence[Fault], seed: int = 0) -> None:
        self._faults = [each for each in faults if each.signal == signal]
        self._rng = np.random.default_rng([seed, 4, (*SIGNALS, "imu").index(signal)])
        self._on_the_way: deque[tuple[float, _Message]] = deque()
        self._last: _Message | None = None

    def send(self, message: _Message, now: float, time: float, latency: float = 0.0) -> None:
        """`now` is the simulator's clock, and `time` the run's."""
        wait = latency
        for fault in self._faults:
            if not fault.acts(time):
                continue
            if fault.mishap == "drop":
                return
            if fault.mishap == "delay":
                wait = max(wait, min(wait + fault.amount, fault.at + fault.duration - time))
            elif fault.mishap == "corrupt":
                message = self._corrupted(message, fault.garbage)
            elif isinstance(self._last, Scan):
                message = replace(self._last, stamp=message.stamp)
            elif self._last:
                message = self._last._replace(stamp=message.stamp)
        self._last = message
        self._on_the_way.append((now + wait, message))

    def receive(self, now: float) -> list[_Message]:
        arrived = []
        while self._on_the_way and self._on_the_way[0][0] <= now:
            arrived.append(self._on_the_way.popleft()[1])
        return arrived

    def _corrupted(self, message: _Message, garbage: str) -> _Message:
        size = {"noise": 1.0, "nan": math.nan, "huge": _HUGE}[garbage]
        if isinstance(message, Scan):
            ranges = self._rng.uniform(0.0, message.range_max, len(message.ranges))
            return replace(message, ranges=size * ranges)
        x, y, yaw, speed, turn = (size * self._rng.uniform(-1.0, 1.0, 5)).tolist()
        if isinstance(message, Odometry):
            pose = Pose(message.pose.x + x, message.pose.y + y, message.pose.yaw + yaw)
            return Odometry(message.stamp, pose, 8.0 * speed, 3.0 * turn)
        if isinstance(message, Imu):
            return Imu(message.stamp, 3.0 * turn, 8.0 * x, 8.0 * y)
        return Command(message.stamp, 0.4 * turn, 8.0 * abs(speed))
