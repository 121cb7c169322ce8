"""Carries signals between the car's own processes, packed, on hidden topics.

All that a process gives in one turn goes as one message. So a reader wakes once, and gets a scan,
its motion, its pose and its command together. A latched signal has a topic of its own.
"""

from __future__ import annotations

import json
import logging
from array import array
from functools import partial
from typing import Any, Iterable, Mapping, NamedTuple

from std_msgs.msg import UInt8MultiArray

from tenth_core import wiring
from tenth_core.packing import pack, unpack
from tenth_core.part import Signal
from tenth_ros2.node import Node, clock, latched, reliable
from tenth_ros2.processes import Ports

PREFIX = "_tenth"
_TURNS = 100  # that may wait for a busy reader
_log = logging.getLogger(__name__)


class _Entry(NamedTuple):
    """Packed by itself, so that a reader unpacks only what it takes."""

    signal: str
    lidar: str  # a scan does not replace the other lidar's
    text: str
    data: bytes


class Bus:
    def __init__(self, node: Node, name: str, takes: Iterable[Signal]) -> None:
        self._node, self._name = node, name
        self._takes: dict[str, Signal] = {each: each for each in takes}
        self._out = node.publisher(f"{PREFIX}/from/{name}", UInt8MultiArray, reliable(_TURNS))
        self._latched_outs: dict[str, Any] = {}
        self._unsent: dict[Signal, Any] = {}  # latched values that nobody has wanted so far
        self._wanted: set[str] = set()
        self._topics: set[str] = set()
        self._turn: list[_Entry] = []
        self._heard: dict[object, _Entry] = {}

    def connect(self, peers: Mapping[str, Ports]) -> None:
        """Call this whenever more is known of what the processes take and give."""
        others = {name: ports for name, ports in peers.items() if name != self._name}
        self._wanted = {signal for ports in others.values() for signal in ports.takes}
        for name, ports in others.items():
            for signal in (self._takes[each] for each in ports.gives if each in self._takes):
                if signal.latched:  # each process gives its own settings
                    depth = len(peers) + _TURNS if signal == wiring.SETTINGS else 1
                    self._listen(f"{PREFIX}/{signal}", latched(depth))
                else:
                    self._listen(f"{PREFIX}/from/{name}", reliable(_TURNS))
        for signal in [each for each in self._unsent if each in self._wanted]:
            self.give(signal, self._unsent.pop(signal))

    def give(self, signal: Signal, value: Any, now: float = 0.0) -> None:
        """A latched value leaves at once, and any other at the next `flush`."""
        if signal not in self._wanted:
            if signal.latched:
                self._unsent[signal] = value
        elif not signal.latched:
            self._turn.append(_entry(signal, value))
        else:
            if signal not in self._latched_outs:
                out = self._node.publisher(f"{PREFIX}/{signal}", UInt8MultiArray, latched())
                self._latched_outs[signal] = out
            self._latched_outs[signal].publish(_message([_entry(signal, value)]))

    def flush(self) -> None:
        if self._turn:
            self._out.publish(_message(self._turn))
            self._turn = []

    def give_now(self, signal: Signal, values: Iterable[Any]) -> None:
        """For another thread."""
        self._out.publish(_message([_entry(signal, value) for value in values]))

    def take(self) -> list[tuple[Signal, Any]]:
        """What has come since the last call, without the values that newer ones replace."""
        heard, self._heard, values = self._heard, {}, []
        for entry in heard.values():
            value = unpack(entry.text, entry.data, clock.from_system)
            values.append((self._takes[entry.signal], value))
        return values

    def _listen(self, topic: str, quality: Any) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self._node.subscribe(topic, UInt8MultiArray, partial(self._hear, topic), quality)

    def _hear(self, topic: str, message: Any) -> None:
        index, _, data = message.data.tobytes().partition(b"\n")
        start = 0
        try:
            for name, lidar, text, size in json.loads(index):
                if signal := self._takes.get(name):
                    every = signal.every or signal == wiring.SETTINGS
                    entry = _Entry(name, lidar, text, data[start : start + size])
                    self._heard[len(self._heard) if every else (name, lidar)] = entry
                start += size
        except (ValueError, TypeError) as error:
            _log.warning("a message on %s is ignored: %s", topic, error)


def _entry(signal: Signal, value: Any) -> _Entry:
    text, data = pack(value, clock.to_system)
    lidar = value.lidar.frame if signal == wiring.FILTERED_SCAN else ""
    return _Entry(str(signal), lidar, text, data)


def _message(entries: list[_Entry]) -> Any:
    """A line of JSON, and then the bytes of the arrays."""
    index = json.dumps([(*each[:3], len(each.data)) for each in entries]).encode()
    return UInt8MultiArray(data=array("B", b"".join([index, b"\n", *(e.data for e in entries)])))
