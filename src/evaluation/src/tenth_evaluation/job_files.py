"""A job as bytes that hold all it needs, for a worker that shares no files with its caller.

A map travels compressed, and a worker measures its distances once for all the jobs that use it.
The real data is not packed beforehand: a job that finds a file missing goes back for it.
"""

from __future__ import annotations

import io
import pickle
import tempfile
import threading
import zlib
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable, Mapping, NamedTuple, Tuple

import numpy as np
import yaml

from tenth_core.files.maps import find_image
from tenth_core.files.text import about, read_yaml
from tenth_core.geometry import Pose
from tenth_core.grid import Grid

Packers = Mapping[type, Callable[[Any], Tuple[Any, ...]]]  # as pickle's `dispatch_table`
_ONE_AT_A_TIME = threading.Lock()  # jobs share caches, and gain nothing from a worker's threads


class LacksDataError(Exception):
    """A job wants the file of the real data that this names."""


class Parcel(NamedTuple):
    """A file, and if it is a map its image."""

    name: str
    contents: Mapping[str, bytes]

    @classmethod
    def of(cls, path: Path) -> Parcel:
        with about(path):
            contents = {path.name: path.read_bytes()}
            if image := _image_of(path):
                # The map may name it by a path that is another file on the worker, or none.
                named = {**read_yaml(path), "image": image.name}
                contents[path.name] = yaml.safe_dump(named).encode()
                contents[image.name] = image.read_bytes()
        return cls(path.name, {name: zlib.compress(each, 1) for name, each in contents.items()})

    def opened(self) -> Path:
        """On a worker: the file, which lasts as long as the job."""
        folder = Path(tempfile.mkdtemp(dir=_VISIT.get().folder))
        for name, content in self.contents.items():
            (folder / name).write_bytes(zlib.decompress(content))
        return folder / self.name


class _Visit(NamedTuple):
    folder: str
    data: Mapping[str, Parcel]


_VISIT: ContextVar[_Visit] = ContextVar("visit")


def pack(thing: object, packers: Packers | None = None) -> bytes:
    packed = io.BytesIO()
    pickler = pickle.Pickler(packed, protocol=4)
    pickler.dispatch_table = {Grid: _pack_grid, **(packers or {})}
    pickler.dump(thing)
    return packed.getvalue()


def perform(job: bytes) -> Any:
    """Call a packed function on its packed argument."""
    work, argument = pickle.loads(job)
    return work(argument)


def perform_away(job: bytes, data: Mapping[str, Parcel]) -> Any:
    """The same on another machine, where `data` stands in for `TENTH_DATA`."""
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="tenth_job_") as folder:
        before = _VISIT.set(_Visit(folder, data))
        try:
            return perform(job)
        except LacksDataError as lack:
            return lack  # raised, it would be logged as a failure
        finally:
            _VISIT.reset(before)


def lent_data(name: str) -> Path | None:
    """Inside `perform_away`, the caller's file of the real data; elsewhere None."""
    visit = _VISIT.get(None)
    if visit and name not in visit.data:
        raise LacksDataError(name)
    return visit.data[name].opened() if visit else None


def _image_of(path: Path) -> Path | None:
    if path.suffix.lower() in (".yaml", ".yml") and (name := read_yaml(path).get("image")):
        return find_image(path, name)
    return None


@lru_cache(maxsize=16)
def _pack_grid(grid: Grid) -> tuple[Any, ...]:
    cells = zlib.compress(grid.cells.astype(np.int8).tobytes(), 1)
    return _unpack_grid, (cells, grid.cells.shape, grid.resolution, grid.origin)


@lru_cache(maxsize=16)
def _unpack_grid(cells: bytes, shape: tuple[int, int], resolution: float, origin: Pose) -> Grid:
    table = np.frombuffer(zlib.decompress(cells), np.int8).reshape(shape)
    return Grid(table.copy(), resolution, origin)  # a read-only array would make kernels compile
