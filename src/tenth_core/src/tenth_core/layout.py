"""What each process of a car needs in order to build its share of the parts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable, Iterator, MutableMapping, NamedTuple

from tenth_core.packing import class_named, pack, unpack
from tenth_core.part import Part, Setup


class Layout(NamedTuple):
    setup: Setup
    nodes: dict[str, list[str]]  # each process's parts in the list's order, as module:Class

    def parts_of(self, node: str) -> list[type[Part]]:
        return [class_named(name) for name in self.nodes[node]]

    def packed(self) -> tuple[str, bytes]:
        setup = self.setup
        if setup.written_map is setup.grid:
            setup = replace(setup, written_map=None)
        return pack(self._replace(setup=setup))

    @classmethod
    def unpacked(cls, text: str, data: bytes) -> Layout:
        layout: Layout = unpack(text, data)
        layout.setup.written_map = layout.setup.written_map or layout.setup.grid
        return layout


class Memory(MutableMapping[str, Any]):
    """A `Setup.memory` that tells its host of each change, so that it outlasts the process."""

    def __init__(self, values: dict[str, Any], save: Callable[[dict[str, Any]], object]) -> None:
        self._values, self._save = values, save

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __setitem__(self, key: str, value: Any) -> None:
        self._values[key] = value
        self._save(self._values)

    def __delitem__(self, key: str) -> None:
        del self._values[key]
        self._save(self._values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)
