"""Saves what there is of a ROS 1 bag that has no index, as when the car's battery went.

The rosbags library reads through the index at a bag's end. Here the records are walked from the
start instead (format 2.0, wiki.ros.org/Bags/Format), as far as they are whole.
"""

from __future__ import annotations

import bz2
import io
import struct
from pathlib import Path
from typing import Any, BinaryIO, Container, Dict, Iterator

import lz4.frame
from rosbags.rosbag1 import Writer

from tenth_core.errors import InputError

MAX_CHUNK_BYTES = 256_000_000
_Fields = Dict[bytes, bytes]
_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_LONGEST_HEADER = 100_000
_DECOMPRESSORS = {b"bz2": bz2.BZ2Decompressor, b"lz4": lz4.frame.LZ4FrameDecompressor}


def check_chunks(path: Path) -> None:
    """Refuse a bag with a chunk that is too large to unpack, before anything unpacks it."""
    with path.open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError("not a rosbag of format 2.0; `rosbag fix` converts older ones")
        for fields, size in _headers(file):
            unpacked = int.from_bytes(fields.get(b"size", b""), "little")
            if fields[b"op"] == _CHUNK and max(size, unpacked) > MAX_CHUNK_BYTES:
                raise InputError(
                    f"it has a chunk above the limit of {MAX_CHUNK_BYTES // 10**6} MB; "
                    "leave out the largest topics with `rosbag filter`"
                )


def salvage(path: Path, copy: Path, kinds: Container[str]) -> int:
    """Write an indexed `copy`, and count its messages. Of other `kinds`, a topic keeps just one."""
    links: dict[bytes | None, Any] = {}
    wanted, seen, count = set(), set(), 0
    with path.open("rb") as file, Writer(copy) as writer:
        file.seek(len(_MAGIC))
        for fields, data in _records(file):
            key = fields.get(b"conn")
            if fields[b"op"] == _CONNECTION and key not in links:
                facts = _fields(data)
                kind = facts[b"type"].decode().replace("/", "/msg/")
                wanted |= {key} if kind in kinds else set()
                links[key] = writer.add_connection(
                    fields[b"topic"].decode(),
                    kind,
                    msgdef=facts[b"message_definition"].decode(errors="replace"),
                    md5sum=facts[b"md5sum"].decode(),
                    callerid=str(len(links)),  # the library refuses two that are alike
                )
            elif fields[b"op"] == _MESSAGE and key in links and (key in wanted or key not in seen):
                seconds, nanoseconds = struct.unpack("<II", fields[b"time"])
                writer.write(links[key], seconds * 10**9 + nanoseconds, data)
                count += 1
                seen.add(key)
    return count


def _records(file: BinaryIO) -> Iterator[tuple[_Fields, bytes]]:
    """Those in chunks too. A chunk that was never closed has size 0, and its records follow it."""
    for fields, size in _headers(file):
        data = file.read(min(size, MAX_CHUNK_BYTES))
        if fields[b"op"] == _CHUNK:
            if decompressor := _DECOMPRESSORS.get(fields[b"compression"]):
                data = decompressor().decompress(data, MAX_CHUNK_BYTES)
            yield from _records(io.BytesIO(data))
        elif len(data) == size:
            yield fields, data


def _headers(file: BinaryIO) -> Iterator[tuple[_Fields, int]]:
    """Each record's fields and the size of its data, with the file at the start of that data."""
    while 0 < (length := int.from_bytes(file.read(4), "little")) < _LONGEST_HEADER:
        fields, size = _fields(file.read(length)), file.read(4)
        if len(size) < 4 or b"op" not in fields:
            return
        end = file.tell() + int.from_bytes(size, "little")
        yield fields, end - file.tell()
        file.seek(end)


def _fields(data: bytes) -> _Fields:
    fields, start = {}, 0
    while start < len(data):
        end = start + 4 + int.from_bytes(data[start : start + 4], "little")
        name, _, value = data[start + 4 : end].partition(b"=")
        fields[name], start = value, end
    return fields
