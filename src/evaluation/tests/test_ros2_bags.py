"""ROS 2 bags in each form that Jazzy writes, built here byte by byte from the formats."""

import math
import sqlite3
import struct

import pytest
import yaml
import zstandard

from tenth_core.errors import InputError
from tenth_evaluation.bags.bag import Bag, ros2_types

KIND, TIMES = "std_msgs/msg/Int32", [10**9 + 10**7 * step for step in range(12)]
MAGIC = b"\x89MCAP0\r\n"


def cdr(time):
    return b"\x00\x01\x00\x00" + struct.pack("<i", TIMES.index(time))


def write_sqlite(path, times, pack, definitions):
    database = sqlite3.connect(path)
    database.executescript(
        "CREATE TABLE schema(schema_version, ros_distro); INSERT INTO schema VALUES(4, 'jazzy');"
        "CREATE TABLE topics(id, name, type, serialization_format, offered_qos_profiles);"
        "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"
        "CREATE TABLE message_definitions(topic_type, encoding, encoded_message_definition);"
        f"INSERT INTO topics VALUES(7, '/count', '{KIND}', 'cdr', ''), (8, '/idle', 'a', 'cdr', '')"
    )
    if definitions:
        database.execute(f"INSERT INTO message_definitions VALUES('{KIND}', 'ros2idl', 'module')")
    rows = [(time, pack(cdr(time))) for time in times]
    database.executemany("INSERT INTO messages VALUES(NULL, 7, ?, ?)", rows)
    database.commit()
    database.close()


def record(opcode, *parts):
    return struct.pack("<BQ", opcode, sum(map(len, parts))) + b"".join(parts)


def string(text):
    return struct.pack("<I", len(text)) + text.encode()


def write_mcap(path, times, pack, definitions, chunks=None):
    """With `chunks`, a compression, the messages alternate between two that overlap in time."""
    definition = ("ros2msg", "int32 data") if definitions else ("", "")
    names = record(3, b"\x01\x00", *map(string, (KIND, *definition)))
    names += record(4, b"\x05\x00\x01\x00", string("/count"), string("cdr"), bytes(4))
    parts = [record(5, struct.pack("<HIQQ", 5, 0, time, time), pack(cdr(time))) for time in times]
    if chunks is not None:
        plain, parts = (b"".join(parts[::2]), b"".join(parts[1::2])), []
        for data in plain:
            packed = zstandard.compress(data) if chunks else data
            head = struct.pack("<QQQI", times[0], times[-1], len(data), 0) + string(chunks)
            parts.append(record(6, head, struct.pack("<Q", len(packed)), packed))
    header = record(1, string("ros2"), string("test"))
    end = record(0x0F, bytes(4)) + record(2, bytes(20))
    path.write_bytes(MAGIC + header + names + b"".join(parts) + end + MAGIC)


def write_bag(folder, storage, compression="", definitions=True, files=1):
    folder.mkdir()
    size, names = math.ceil(len(TIMES) / files), []
    pack = zstandard.compress if compression == "message" else bytes
    for number in range(files):
        path, times = folder / f"run_{number}.{storage}", TIMES[number * size :][:size]
        if storage == "db3":
            write_sqlite(path, times, pack, definitions)
        else:
            write_mcap(
                path, times, pack, definitions, {"chunks": "", "zstd": "zstd"}.get(compression)
            )
        if compression == "file":
            path.write_bytes(zstandard.compress(path.read_bytes()))
            path = path.rename(f"{path}.zstd")
        names.append(path.name)
    facts = {"version": 9, "relative_file_paths": names}
    (folder / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": facts}))
    return folder


def counted(path):
    with Bag(path) as bag:
        assert bag.topics() == bag.topics(KIND) == ["/count"]
        assert bag.start == pytest.approx(next(bag.read(["/count"]))[1])
        return [message.data for _, _, message in bag.read(["/count"])]


@pytest.mark.parametrize("definitions", [True, False])
@pytest.mark.parametrize("files", [1, 12])
@pytest.mark.parametrize(
    "form", ["db3 ", "db3 file", "db3 message", "mcap ", "mcap chunks", "mcap zstd", "mcap file"]
)
def test_every_form_is_read_in_order_with_its_metadata_or_without(
    tmp_path, form, files, definitions
):
    folder = write_bag(tmp_path / "what? #1", *form.split(" "), definitions, files)
    first = next(folder.glob("run_0.*"))
    assert counted(folder) == counted(first) == counted(folder / "metadata.yaml") == [*range(12)]
    (folder / "metadata.yaml").unlink()
    assert counted(folder) == [*range(12)]
    assert counted(first) == [*range(12 // files)]


def test_the_test_messages_are_what_the_library_would_write():
    store = ros2_types()
    assert bytes(store.serialize_cdr(store.types[KIND](3), KIND)) == cdr(TIMES[3])


def test_a_file_that_is_cut_off_gives_what_is_whole(tmp_path, caplog):
    path = write_bag(tmp_path / "a", "mcap") / "run_0.mcap"
    path.write_bytes(path.read_bytes().partition(cdr(TIMES[9]))[0])
    assert counted(path) == [*range(9)]
    assert "cut off" in caplog.text


def test_what_is_missing_or_mixed_up_is_named(tmp_path):
    folder = write_bag(tmp_path / "a", "db3", files=3)
    (folder / "run_1.db3").rename(folder / "other_0.db3")
    with pytest.raises(InputError, match=r"lists run_1\.db3, which is not there"):
        counted(folder)
    assert counted(folder / "other_0.db3") == [4, 5, 6, 7]
    (folder / "metadata.yaml").write_text("")
    with pytest.raises(InputError, match=r"name one of its bags: other_0\.db3, run_0\.db3"):
        counted(folder)
    (folder / "other_0.db3").write_text("x,y\n")
    with pytest.raises(InputError, match="neither sqlite3 nor mcap"):
        counted(folder / "other_0.db3")
