"""A ROS 1 or ROS 2 bag as a stream of messages, whose every failure is one line."""

from __future__ import annotations

import contextlib
import tempfile
from pathlib import Path
from typing import Any, Iterable, Iterator

import yaml
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from tenth_core.errors import InputError
from tenth_core.files.text import about, read_yaml

SCAN, ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
TRANSFORMS, INITIAL_POSE = "tf2_msgs/msg/TFMessage", "geometry_msgs/msg/PoseWithCovarianceStamped"
OLD_TRANSFORMS = "tf/msg/tfMessage"
_METADATA, _NEWEST_METADATA = "metadata.yaml", 8


class Bag:
    """A context manager. `path` is a ROS 1 file, or a ROS 2 folder or any file in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Bag:
        with contextlib.ExitStack() as stack, about(self.path), _as_input_error():
            source = _source(self.path, stack)
            types = get_typestore(Stores.ROS2_HUMBLE) if source.is_dir() else None
            self._reader = stack.enter_context(AnyReader([source], default_typestore=types))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def start(self) -> float:
        return float(self._reader.start_time * 1e-9)

    @property
    def duration(self) -> float:
        return float(self._reader.duration * 1e-9)

    def topics(self, *kinds: str) -> list[str]:
        """The topics that hold a message of one of `kinds`, or of any kind."""
        links = (each for each in self._reader.connections if each.msgcount)
        return sorted({each.topic for each in links if each.msgtype in kinds or not kinds})

    def read(self, topics: Iterable[str]) -> Iterator[tuple[str, float, Any]]:
        """Each message of `topics` in the order recorded, with its topic and time of arrival."""
        wanted = set(topics)
        links = [each for each in self._reader.connections if each.topic in wanted]
        with about(self.path), _as_input_error():
            for link, nanoseconds, data in self._reader.messages(links) if links else ():
                yield link.topic, nanoseconds / 1e9, self._reader.deserialize(data, link.msgtype)

    def first(self, topic: str) -> tuple[float, Any]:
        for _, arrival, message in self.read([topic]):
            return arrival, message
        raise InputError(f"{self.path}: its index lists messages on {topic}, but there are none")


def stamp_of(message: Any, arrival: float) -> float:
    """A message's stamp, or its time of arrival if the sender left that empty."""
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9) or arrival


def _source(path: Path, stack: contextlib.ExitStack) -> Path:
    """What to give to the rosbags library."""
    if not path.is_dir():
        with path.open("rb") as file:
            if file.read(7) == b"#ROSBAG":
                return path
        if not {".db3", ".mcap"} & set(path.suffixes) and path.name != _METADATA:
            raise InputError("not a rosbag")
        path = path.parent
    if not (path / _METADATA).exists():
        raise InputError(f"a ROS 2 bag needs its {_METADATA}, which `ros2 bag reindex` can make")
    metadata = read_yaml(path / _METADATA)
    facts = metadata["rosbag2_bagfile_information"]
    if facts["version"] != _NEWEST_METADATA + 1:
        return path
    # Version 9 (Jazzy) differs only in how it spells quality of service, which we do not read.
    twin = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    facts["version"] = _NEWEST_METADATA
    (twin / _METADATA).write_text(yaml.safe_dump(metadata), encoding="utf-8")
    for name in {Path(each).name for each in facts["relative_file_paths"]}:
        (twin / name).symlink_to((path / name).resolve())
    return twin


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    """A damaged bag can fail anywhere in the library, its decompressors or its database."""
    try:
        yield
    except (InputError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0][:200].rstrip(".")
        cure = "; `rosbag reindex` may mend it" if "index" in cause.lower() else ""
        raise InputError(f"cannot be read as a rosbag ({cause}){cure}") from None
