"""The ROS 2 host: a process that carries signals for whichever parts its job names."""

from __future__ import annotations

import logging
import math
import os
import time
from functools import partial
from typing import Any, Iterable, Mapping, Sequence

from rclpy.parameter import Parameter

from tenth_core import wiring
from tenth_core.compiling import announce_compiling
from tenth_core.layout import Layout, Memory
from tenth_core.parameters import updated
from tenth_core.part import Part, Signal
from tenth_core.signals import Command
from tenth_core.switchboard import Switchboard
from tenth_ros2 import processes
from tenth_ros2.bus import Bus
from tenth_ros2.health import HealthReporter
from tenth_ros2.node import Node, clock
from tenth_ros2.processes import Job, Link, Ports
from tenth_ros2.topics import Inputs, writers
from tenth_ros2.views import Views

LONGEST_STOP = 4.0  # s
_TICK, _SLOW_TICK = 0.01, 0.025  # s
_NICENESS = 5
_IDLE = 0.1  # s between turns in which nothing comes and no part ticks
_CLOCK_STANDS = 1.0  # s of wall time, after which a simulator is taken to have ended
_LEAVING = 0.1  # s for the last command to leave before its topic closes
_EXPLAIN_AFTER = 15.0  # s
_log = logging.getLogger(__name__)


class Process:
    """Takes turns until it is told to end, or the first process has gone."""

    bus: Bus

    def __init__(self, job: Job, link: Link) -> None:
        self.link, self.layout = link, Layout.unpacked(*job.layout)
        self.name, self.setup = job.name, self.layout.setup
        self.node = Node(
            job.name,
            job.ros_arguments,
            cli_args=["--ros-args", "-r", f"__node:={job.name}"],  # whatever the first is named
            start_parameter_services=False,
            parameter_overrides=[Parameter("use_sim_time", value=job.simulated)],
        )
        self.node.take_over_log()
        self._ends_at = math.inf

    def join(self, takes: Iterable[Signal], gives: Iterable[Signal]) -> None:
        """Tell the other processes what to send, and what they can have."""
        self.bus = Bus(self.node, self.name, takes)
        ports = Ports(frozenset(map(str, takes)), frozenset(map(str, gives)))
        self.link.send(processes.PORTS, ports)

    def run(self) -> None:
        asked = processes.asked_to_end()
        try:
            while not asked.is_set() and time.monotonic() < self._ends_at:
                self._obey()
                self.turn()
            self.wind_down()
        finally:
            self.close()
            self.node.close()

    def turn(self) -> None:
        raise NotImplementedError

    def change(self, changes: Mapping[str, Any]) -> None:
        """Hear settings that were changed live, by their dotted names."""

    def on_orphaned(self) -> None:
        """Safety is now stopping the car, and does that best with the others' help."""
        self._ends_at = time.monotonic() + LONGEST_STOP

    def wind_down(self) -> None:
        """Called before `close`, unless there was an error."""

    def close(self) -> None:
        """Called on every way out."""

    def _obey(self) -> None:
        for kind, content in self.link.received():
            if kind == processes.PEERS:
                self.bus.connect(content)
            elif kind == processes.CHANGES:
                self.change(content)
            elif kind == processes.GONE:
                self.on_orphaned()
            else:
                self._ends_at = -math.inf


class _Board(Switchboard):
    def send_all(self, values: Sequence[tuple[Signal, Any]], now: float) -> None:
        """What came together reaches each part in that part's own order."""
        for signal, value in values:
            self._post(signal, value, now)
        self._deliver(now)


class PartsProcess(Process):
    def __init__(self, job: Job, link: Link) -> None:
        super().__init__(job, link)
        self._remembers = True
        self.setup.memory = Memory(dict(job.memory or {}), self._remember)
        for name, value in (job.changes or {}).items():
            section, _, inner = name.partition(".")
            self.setup.settings[section][inner] = value
        makers = [job.build] if job.build else self.layout.parts_of(job.name)
        parts: list[Part] = [make(self.setup) for make in makers]
        self.board = _Board(parts)
        gives = {wiring.SETTINGS, wiring.HEALTH, *(each for part in parts for each in part.gives)}
        takes = {each for part in parts for each in part.takes}
        self.join(takes, gives)
        self.inputs = Inputs(self.node, self.setup.car, takes)
        self.writers = writers(self.node, self.setup.car, gives)
        for signal, write in self.writers.items():
            self.board.export(signal, write)
        for signal in gives:
            self.board.export(signal, partial(self.bus.give, signal))
        self._views = Views(self.node, parts)
        self._health = HealthReporter(self.node, self.bus, parts)
        self._takes_health, self._slow = wiring.HEALTH in takes, all(each.slow for each in parts)
        periods = [part.period for part in parts if part.period is not None]
        # A simulated clock wakes the process by its own messages.
        self._patience = _IDLE if job.simulated else max(min([_IDLE, *periods]), _TICK)
        self._jumps = 0
        with announce_compiling():
            for part in parts:
                part.warm_up()
        if self._slow:  # what thinks for long gives way to what drives
            os.nice(_NICENESS)
        self.node.spin(0.0)
        self.board.start(self.node.now())

    def turn(self) -> None:
        if self._slow:  # it need not wake at the very moment at which safety does
            time.sleep(_SLOW_TICK)
        self.node.spin(0.0 if self._slow else self._patience)
        now = self.node.now()
        # A simulated clock may be found later than the sensors, and is zero until then.
        values = [*self.inputs.take(now), *self.bus.take()] if now else []
        if clock.jumps > self._jumps:
            self._jumps = clock.jumps
            values.append((wiring.CLOCK_JUMP, now))
        self.board.send_all(values, now)
        self.board.tick(now)
        self.bus.flush()
        for report in self._health.due(now):
            self.bus.give(wiring.HEALTH, report)
            if self._takes_health:
                self.board.send(wiring.HEALTH, report, now)
        self.bus.flush()
        self._views.show(now)

    def change(self, changes: Mapping[str, Any]) -> None:
        settings = self.setup.settings
        for section in {each for part in self.board.parts.values() for each in part.settings}:
            split = ((*name.partition("."), value) for name, value in changes.items())
            if inner := {name: value for head, _, name, value in split if head == section}:
                self.board.configure(section, updated(settings[section], inner), self.node.now())

    def close(self) -> None:
        self._health.close()
        self.board.close()

    def _remember(self, values: dict[str, Any]) -> None:
        if self._remembers:
            self.link.send(processes.MEMORY, dict(values))


class SafetyProcess(PartsProcess):
    """A stock base holds its last speed when commands stop, so the last one is always zero."""

    def __init__(self, job: Job, link: Link) -> None:
        super().__init__(job, link)
        self._explain_at = time.monotonic() + _EXPLAIN_AFTER

    def turn(self) -> None:
        super().turn()
        if time.monotonic() > self._explain_at:
            self._explain_at, now = math.inf, self.node.now()
            if not (health := self.board.parts["safety"].health(now)).ready:
                hint = "`tenth doctor` checks the base" if now else "nothing has come on /clock"
                _log.warning("still waiting %s; %s", health.detail, hint)

    def on_orphaned(self) -> None:
        self._ends_at = -math.inf

    def wind_down(self) -> None:
        """Stop along the line, as for the stop latch."""
        self._remembers = False
        began = before = self.node.now()
        ticked_at = time.monotonic()
        while before < began + LONGEST_STOP and time.monotonic() < ticked_at + _CLOCK_STANDS:
            self.board.send(wiring.STOP, True, before)
            self.turn()
            sent = self.board.latest.get(wiring.DRIVE)
            if sent and sent.stamp > began and sent == Command(sent.stamp):
                break
            if clock.now > before:
                before, ticked_at = clock.now, time.monotonic()

    def close(self) -> None:
        now = self.node.now()
        self.writers[wiring.DRIVE](Command(now), now)
        time.sleep(_LEAVING)
        super().close()
