"""Reads the messages of an MCAP file (mcap.dev/spec).

The records are walked from the start, so a file needs no summary, and may be cut off.
"""

from __future__ import annotations

import heapq
import io
import struct
from collections import Counter
from dataclasses import dataclass, field
from typing import BinaryIO, Container, Iterator

import lz4.frame
import zstandard

from tenth_core.errors import InputError
from tenth_evaluation.bags.salvage import MAX_CHUNK_BYTES

MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<HIQQ")  # channel, sequence, time of logging, time of publishing
_CHUNK_HEAD = struct.Struct("<QQQI")  # first time, last time, size unpacked, checksum
_BLOCK_BYTES = 1_000_000  # of messages outside any chunk, that are read at a time


@dataclass
class _Block:
    """A stretch of the file that is read at once."""

    offset: int
    size: int = 0
    start: int = 2**64  # ns, of its earliest message
    channels: set[int] = field(default_factory=set)


class McapFile:
    """`counts` is by topic and type, and `span` the first and last time, ns."""

    def __init__(self, file: BinaryIO) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()
        self.span, self.whole = (2**64, 0), False
        self._file, self._blocks = file, [_Block(len(MAGIC))]
        self._schemas: dict[int, str] = {}
        self._channels: dict[int, tuple[str, str]] = {}
        file.seek(len(MAGIC))
        for opcode, content in _records(file):
            if opcode == _DATA_END:
                self.whole = True
                break
            block = self._blocks[-1]
            for inner in _unpacked(opcode, content):
                self._index(*inner, block)
            block.size = file.tell() - block.offset
            if opcode == _CHUNK or block.size > _BLOCK_BYTES:
                self._blocks.append(_Block(file.tell()))

    def messages(self, topics: Container[str]) -> Iterator[tuple[int, str, str, bytes]]:
        """Each one's time, topic, type and data, in order of time; chunks may overlap in that."""
        wanted = {key: names for key, names in self._channels.items() if names[0] in topics}
        blocks = [each for each in self._blocks if not each.channels.isdisjoint(wanted)]
        waiting: list[tuple[int, int, str, str, bytes]] = []
        count = 0
        for block in [*sorted(blocks, key=lambda each: each.start), _Block(0)]:
            while waiting and waiting[0][0] <= block.start:
                time, _, topic, kind, data = heapq.heappop(waiting)
                yield time, topic, kind, data
            self._file.seek(block.offset)
            for record in _records(io.BytesIO(self._file.read(block.size))):
                for opcode, content in _unpacked(*record):
                    if opcode != _MESSAGE:
                        continue
                    channel, _, time, _ = _MESSAGE_HEAD.unpack_from(content)
                    if channel in wanted:
                        count += 1
                        data = content[_MESSAGE_HEAD.size :]
                        heapq.heappush(waiting, (time, count, *wanted[channel], data))

    def _index(self, opcode: int, content: bytes, block: _Block) -> None:
        if opcode == _SCHEMA:
            self._schemas[struct.unpack_from("<H", content)[0]] = _string(content, 2)[0]
        elif opcode == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", content)
            topic, end = _string(content, 4)
            is_cdr = _string(content, end)[0] == "cdr"
            self._channels[channel] = (topic, self._schemas.get(schema, "") if is_cdr else "")
        elif opcode == _MESSAGE:
            channel, _, time, _ = _MESSAGE_HEAD.unpack_from(content)
            self.counts[self._channels[channel]] += 1
            self.span = (min(self.span[0], time), max(self.span[1], time))
            block.start = min(block.start, time)
            block.channels.add(channel)


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """As far as they are whole."""
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        opcode, size = _RECORD.unpack(head)
        content = file.read(min(size, MAX_CHUNK_BYTES))
        if len(content) == MAX_CHUNK_BYTES:
            raise InputError(f"it has a record above the limit of {MAX_CHUNK_BYTES // 10**6} MB")
        if not opcode or len(content) < size:
            return
        yield opcode, content


def _unpacked(opcode: int, content: bytes) -> Iterator[tuple[int, bytes]]:
    """The records of a chunk, or any other record by itself."""
    if opcode != _CHUNK:
        return iter([(opcode, content)])
    size = _CHUNK_HEAD.unpack_from(content)[2]
    if size > MAX_CHUNK_BYTES:
        raise InputError(f"it has a chunk above the limit of {MAX_CHUNK_BYTES // 10**6} MB")
    compression, end = _string(content, _CHUNK_HEAD.size)
    data = content[end + 8 :]
    if compression == "zstd":
        data = unzstd(data, size)
    elif compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, size)
    elif compression:
        raise InputError(f"its chunks are compressed with {compression}, not zstd or lz4")
    return _records(io.BytesIO(data))


def unzstd(data: bytes, most: int) -> bytes:
    """No more than `most` bytes, whatever size the data claims."""
    return zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True).read(most)


def _string(content: bytes, start: int) -> tuple[str, int]:
    """The string at `start`, and where it ends."""
    end = start + 4 + struct.unpack_from("<I", content, start)[0]
    return content[start + 4 : end].decode(errors="replace"), end
