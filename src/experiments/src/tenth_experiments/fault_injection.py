"""The faults of a scenario that strike inside the car, for the host that runs in one process."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from tenth.host import Message
from tenth.stack import Stack
from tenth_core import wiring
from tenth_core.part import Signal
from tenth_core.scan import Scan
from tenth_core.signals import Command
from tenth_core.steady_clock import SteadyClock
from tenth_simulator.faults import Link, clock_offset
from tenth_simulator.simulator import Simulator

_COMMANDS = (wiring.AVOIDANCE_COMMAND, wiring.TRACKER_COMMAND)


class FaultInjector:
    """Sits between the planners and safety, and sets the car's clock."""

    def __init__(self, simulator: Simulator, stack: Stack, seed: int = 0) -> None:
        self._simulator, self._host, self._clock = simulator, stack.host, SteadyClock()
        self._links = {each: Link[Command]("command", simulator.faults, seed) for each in _COMMANDS}
        self._host.diverted.update({each: partial(self._send, each) for each in _COMMANDS})

    def step(self, messages: list[Message]) -> list[Message]:
        """Call this each tick. Returns the tick's messages, stamped as the car will read them."""
        simulator, clock, jumps = self._simulator, self._clock, self._clock.jumps
        offset, tick = clock_offset(simulator.faults, simulator.fault_time), simulator.plant.tick
        clock.advance(simulator.now + offset, tick, (tick, tick))
        if clock.jumps > jumps:
            self._host.send(wiring.CLOCK_JUMP, clock.now, simulator.now)
        self._deliver()
        stamps = [clock.from_system(each.stamp + offset) for each in messages]
        return [
            replace(each, stamp=stamp) if isinstance(each, Scan) else each._replace(stamp=stamp)
            for each, stamp in zip(messages, stamps)
        ]

    def _send(self, signal: Signal, command: Command, now: float) -> None:
        self._links[signal].send(command, now, self._simulator.fault_time)
        self._deliver()

    def _deliver(self) -> None:
        for signal, link in self._links.items():
            for command in link.receive(self._simulator.now):
                self._host.send(signal, command, self._simulator.now)
