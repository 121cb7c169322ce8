"""A list that only grows, and keeps all but its newest items on disk."""

from __future__ import annotations

import itertools
import os
import pickle
import tempfile
import weakref
from typing import IO, Any, Iterable, Iterator, Sequence, TypeVar

import numpy as np

from tenth_core.geometry import Array

_Item = TypeVar("_Item")
_CHUNK = 1024  # items


class Spool(Sequence[_Item]):
    """Takes the same memory after an hour as after a minute. Its file has no name, and goes too."""

    def __init__(self, items: Iterable[_Item] = ()) -> None:
        self._newest: list[_Item] = []
        self._ends = [0]  # of the chunks in the file
        self._file: IO[bytes] | None = None
        for item in items:
            self.append(item)

    def append(self, item: _Item) -> None:
        if len(self._newest) == _CHUNK:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._ends.append(self._ends[-1] + self._file.write(pickle.dumps(self._newest)))
            self._file.flush()
            self._newest = []
        self._newest.append(item)

    def table(self, columns: int) -> Array:
        """Items that are rows of numbers, as an array, without ever holding them all as objects."""
        rows: Iterable[Any] = self
        return np.fromiter(itertools.chain.from_iterable(rows), np.float64).reshape(-1, columns)

    def __len__(self) -> int:
        return (len(self._ends) - 1) * _CHUNK + len(self._newest)

    def __iter__(self) -> Iterator[_Item]:
        return itertools.chain.from_iterable(map(self._chunk, range(len(self._ends))))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        chunk, place = divmod(range(len(self))[index], _CHUNK)
        return self._chunk(chunk)[place]

    def __setitem__(self, index: int, item: _Item) -> None:
        if index != -1:
            raise IndexError("only the newest item can be changed")
        self._newest[-1] = item

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spool, (list(self),)

    def __repr__(self) -> str:
        return f"Spool({list(self)!r})"

    def _chunk(self, number: int) -> list[_Item]:
        if self._file is None or number + 1 == len(self._ends):
            return self._newest
        start, end = self._ends[number : number + 2]
        return pickle.loads(os.pread(self._file.fileno(), end - start, start))
