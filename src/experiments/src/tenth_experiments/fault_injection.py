"""The faults of a scenario that strike inside the car, for the host that runs in one process."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

from tenth.stack import Stack
from tenth_core.scan import Scan
from tenth_core.signals import Command, Odometry
from tenth_core.steady_clock import SteadyClock
from tenth_safety.mux import SOURCES
from tenth_simulator.faults import Link, clock_offset
from tenth_simulator.simulator import Simulator


class FaultInjector:
    """Sits between the planners and safety, and sets the car's clock."""

    def __init__(self, simulator: Simulator, stack: Stack, seed: int = 0) -> None:
        self._simulator, self._stack, self._clock = simulator, stack, SteadyClock()
        self._links = {each: Link[Command]("command", simulator.faults, seed) for each in SOURCES}
        self._to_safety: Callable[[str, Command, float], None] = stack.to_safety
        stack.to_safety = self._send

    def step(self, messages: list[Odometry | Scan]) -> list[Odometry | Scan]:
        """Call this each tick. Returns the tick's messages, stamped as the car will read them."""
        simulator, clock, jumps = self._simulator, self._clock, self._clock.jumps
        offset, tick = clock_offset(simulator.faults, simulator.fault_time), simulator.plant.tick
        clock.advance(simulator.now + offset, tick, (tick, tick))
        if clock.jumps > jumps:
            self._stack.supervisor.on_clock_jump(clock.now)
        self._deliver()
        stamps = [clock.from_system(each.stamp + offset) for each in messages]
        return [
            replace(each, stamp=stamp) if isinstance(each, Scan) else each._replace(stamp=stamp)
            for each, stamp in zip(messages, stamps)
        ]

    def _send(self, source: str, command: Command, now: float) -> None:
        self._links[source].send(command, now, self._simulator.fault_time)
        self._deliver()

    def _deliver(self) -> None:
        for source, link in self._links.items():
            for command in link.receive(self._simulator.now):
                self._to_safety(source, command, self._simulator.now)
