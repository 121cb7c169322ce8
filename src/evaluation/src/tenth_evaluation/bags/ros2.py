"""Reads a ROS 2 bag from its storage files alone.

`metadata.yaml` is written last, so a car that loses power leaves none, and its layout changes with
each release. It is used only to learn which files belong together. The rosbags library cannot do
without it, and refuses a bag over any embedded definition that it cannot parse.
"""

from __future__ import annotations

import contextlib
import heapq
import logging
import re
import shutil
import sqlite3
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, Collection, Iterator, NamedTuple

import zstandard

from tenth_core.errors import InputError
from tenth_core.files.text import read_yaml
from tenth_evaluation.bags import mcap

METADATA = "metadata.yaml"
_ZSTD, _SQLITE = b"\x28\xb5\x2f\xfd", b"SQLite format 3\x00"
_STORAGE = re.compile(r"(.*?)(?:_(\d+))?\.(?:db3|mcap)(?:\.zstd?)?")
_log = logging.getLogger(__name__)


class Connection(NamedTuple):
    topic: str
    msgtype: str
    msgcount: int


class Ros2Reader:
    """Offers what `Bag` uses of the library's ROS 1 reader. Times are in ns.

    `stack` closes its files. A compressed message is unpacked to `most` bytes at most.
    """

    def __init__(self, path: Path, stack: contextlib.ExitStack, most: int) -> None:
        self._files, self._most = [_opened(each, stack) for each in _storage_files(path)], most
        counts: Counter[tuple[str, str]] = sum((each.counts for each in self._files), Counter())
        self.connections = [Connection(*names, count) for names, count in counts.items()]
        self.start_time = min(each.span[0] for each in self._files) if counts else 0
        self.duration = max(each.span[1] for each in self._files) - self.start_time

    def messages(self, connections: list[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
        wanted = {(each.topic, each.msgtype): each for each in connections}
        topics = {each.topic for each in connections}
        streams = (each.messages(topics) for each in self._files)
        for time, topic, kind, data in heapq.merge(*streams, key=lambda row: row[0]):
            if (topic, kind) in wanted:
                packed = data.startswith(_ZSTD)  # which no CDR message does
                yield wanted[topic, kind], time, mcap.unzstd(data, self._most) if packed else data


class _SqliteFile:
    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        # Immutable, or SQLite would write beside the user's file; but then it ignores the log.
        log, options = path.with_name(f"{path.name}-wal"), "?immutable=1"
        if log.is_file() and log.stat().st_size:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            shutil.copyfile(log, Path(folder, log.name))
            path, options = shutil.copyfile(path, Path(folder, path.name)), ""
        self._database = sqlite3.connect(path.resolve().as_uri() + options, uri=True)
        stack.callback(self._database.close)
        rows = self._database.execute("SELECT id, name, type, serialization_format FROM topics")
        self._topics = {key: (name, kind * (form == "cdr")) for key, name, kind, form in rows}
        self.counts: Counter[tuple[str, str]] = Counter()
        self.span = (2**64, 0)
        query = "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages GROUP BY 1"
        for key, count, first, last in self._database.execute(query):
            self.counts[self._topics[key]] += count
            self.span = (min(self.span[0], first), max(self.span[1], last))

    def messages(self, topics: Collection[str]) -> Iterator[tuple[int, str, str, bytes]]:
        keys = ",".join(str(int(key)) for key, names in self._topics.items() if names[0] in topics)
        query = f"SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN ({keys})"
        for time, key, data in self._database.execute(f"{query} ORDER BY timestamp, id"):
            yield (time, *self._topics[key], data)


def is_ros2_file(path: Path) -> bool:
    return path.name == METADATA or bool(_STORAGE.fullmatch(path.name))


def _storage_files(path: Path) -> list[Path]:
    """A file stands for the bag whose metadata lists it, and otherwise for itself."""
    folder = path if path.is_dir() else path.parent
    lone = path not in (folder, folder / METADATA)
    listed = _listed(folder / METADATA)
    if lone and _part(path) not in map(_part, listed):
        return [path]
    # `ros2 bag play` leaves an unpacked copy beside each compressed file.
    found = {_part(each): each for each in sorted(folder.iterdir()) if _part(each)}
    missing = [each.name for each in listed if _part(each) not in found]
    if missing:
        raise InputError(f"{METADATA} lists {', '.join(missing)}, which is not there")
    if listed:
        return [found[_part(each)] for each in listed]
    if len({part[0] for part in found}) != 1:
        names = ", ".join(each.name for each in found.values())
        raise InputError(f"name one of its bags: {names}" if found else "no .db3 or .mcap file")
    return [found[part] for part in sorted(found)]


def _part(path: Path) -> tuple[Any, ...]:
    """A storage file's bag, and its number in that; empty for any other file."""
    match = _STORAGE.fullmatch(path.name)
    return (match[1], int(match[2] or -1)) if match else ()


def _listed(metadata: Path) -> list[Path]:
    try:
        return list(
            map(Path, read_yaml(metadata)["rosbag2_bagfile_information"]["relative_file_paths"])
        )
    except (InputError, OSError, KeyError, TypeError):
        return []


def _opened(path: Path, stack: contextlib.ExitStack) -> mcap.McapFile | _SqliteFile:
    name, file = path, stack.enter_context(path.open("rb"))
    if file.read(len(_ZSTD)) == _ZSTD:
        file.seek(0)
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "unpacked"
        with path.open("wb") as unpacked:
            zstandard.ZstdDecompressor().copy_stream(file, unpacked)
        file = stack.enter_context(path.open("rb"))
    file.seek(0)
    magic = file.read(len(_SQLITE))
    if magic == _SQLITE:
        return _SqliteFile(path, stack)
    if not magic.startswith(mcap.MAGIC):
        raise InputError(f"{name.name} is {'neither sqlite3 nor mcap' if magic else 'empty'}")
    storage = mcap.McapFile(file)
    if not storage.whole:
        _log.warning("%s: it is cut off; reading the messages that are whole", name)
    return storage
