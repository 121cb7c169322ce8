"""A list that only grows, and keeps all but its newest items on disk."""

from __future__ import annotations

import contextlib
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


class _Shelf:
    """A file with no name, which goes when the last spool that uses it does."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._end = 0

    def put(self, items: list[Any]) -> slice | bytes:
        """Where the items now lie; or, when the disk will not take them, their bytes."""
        data = pickle.dumps(items)
        with contextlib.suppress(OSError):
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            if os.pwrite(self._file.fileno(), data, self._end) == len(data):
                self._end += len(data)
                return slice(self._end - len(data), self._end)
        return data

    def get(self, place: slice | bytes) -> list[Any]:
        if isinstance(place, slice):
            assert self._file is not None
            place = os.pread(self._file.fileno(), place.stop - place.start, place.start)
        return pickle.loads(place)


class Spool(Sequence[_Item]):
    """Takes the same memory after an hour as after a minute."""

    def __init__(self, items: Iterable[_Item] = ()) -> None:
        self._newest: list[_Item] = []
        self._chunks: list[slice | bytes] = []
        self._shelf = _Shelf()
        for item in items:
            self.append(item)

    def append(self, item: _Item) -> None:
        if len(self._newest) == _CHUNK:
            self._chunks.append(self._shelf.put(self._newest))
            self._newest = []
        self._newest.append(item)

    def table(self, columns: int) -> Array:
        """Items that are rows of numbers, as an array, without ever holding them all as objects."""
        rows: Iterable[Any] = self
        return np.fromiter(itertools.chain.from_iterable(rows), np.float64).reshape(-1, columns)

    def __len__(self) -> int:
        return len(self._chunks) * _CHUNK + len(self._newest)

    def __iter__(self) -> Iterator[_Item]:
        return itertools.chain.from_iterable(map(self._chunk, range(len(self._chunks) + 1)))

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

    def __copy__(self) -> Spool[_Item]:
        """Cheap, since what is on disk never changes. Another thread may read the copy."""
        twin: Spool[_Item] = Spool()
        twin._newest, twin._chunks, twin._shelf = self._newest[:], self._chunks[:], self._shelf
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return Spool, (list(self),)

    def __repr__(self) -> str:
        return f"Spool({list(self)!r})"

    def _chunk(self, number: int) -> list[_Item]:
        return self._shelf.get(self._chunks[number]) if number < len(self._chunks) else self._newest
