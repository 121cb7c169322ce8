"""A ROS 1 or ROS 2 bag as a stream of messages, whose every failure is one line."""

from __future__ import annotations

import contextlib
import functools
import logging
import tempfile
from pathlib import Path
from typing import Any, Iterable, Iterator

from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from tenth_core.errors import InputError
from tenth_core.files.text import about
from tenth_evaluation.bags.ros2 import Ros2Reader, is_ros2_file
from tenth_evaluation.bags.salvage import check_chunks, salvage

SCAN, ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
TRANSFORMS, INITIAL_POSE = "tf2_msgs/msg/TFMessage", "geometry_msgs/msg/PoseWithCovarianceStamped"
OLD_TRANSFORMS, IMU = "tf/msg/tfMessage", "sensor_msgs/msg/Imu"
DRIVE, BARE_DRIVE = "ackermann_msgs/msg/AckermannDriveStamped", "ackermann_msgs/msg/AckermannDrive"
_KINDS = (SCAN, ODOMETRY, TRANSFORMS, OLD_TRANSFORMS, INITIAL_POSE, IMU, DRIVE, BARE_DRIVE)
_DRIVE_FIELDS = ("steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk")
MAX_MESSAGE_BYTES = 4_000_000  # of those that are read
_log = logging.getLogger(__name__)


class Bag:
    """A context manager. `path` is a ROS 1 file, or a ROS 2 folder or any file in it.

    Messages are read as ROS's standard types. The definitions in the bag are never parsed, so
    other people's types do no harm.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Bag:
        with contextlib.ExitStack() as stack, about(self.path), _as_input_error():
            if not is_bag(self.path):
                raise InputError("not a rosbag")
            if self.path.is_dir() or is_ros2_file(self.path):
                self._reader: Any = Ros2Reader(self.path, stack, MAX_MESSAGE_BYTES + 1)
                self._deserialize = ros2_types().deserialize_cdr
            else:
                self._reader = _ros1_reader(self.path, stack)
                self._deserialize = ros1_types().deserialize_ros1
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
                if len(data) > MAX_MESSAGE_BYTES:
                    limit = f"the limit of {MAX_MESSAGE_BYTES // 10**6} MB"
                    raise InputError(f"a message on {link.topic} is larger than {limit}")
                yield link.topic, nanoseconds / 1e9, self._deserialize(data, link.msgtype)

    def first(self, topic: str) -> tuple[float, Any]:
        for _, arrival, message in self.read([topic]):
            return arrival, message
        raise InputError(f"{self.path}: its index lists messages on {topic}, but there are none")


def stamp_of(message: Any, arrival: float) -> float:
    """A message's stamp, or its time of arrival if the sender left that empty."""
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9) or arrival


@functools.lru_cache(maxsize=1)
def ros1_types() -> Any:
    """The library's store of Noetic's types, with those of tf and Ackermann, which it lacks."""
    store = _with_drive(get_typestore(Stores.ROS1_NOETIC))
    for kind in (TRANSFORMS, OLD_TRANSFORMS):
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", kind))
    return store


@functools.lru_cache(maxsize=1)
def ros2_types() -> Any:
    """Humble's types. Those that we read are the same in every release since Foxy."""
    return _with_drive(get_typestore(Stores.ROS2_HUMBLE))


def _with_drive(store: Any) -> Any:
    fields = "\n".join(f"float32 {name}" for name in _DRIVE_FIELDS)
    store.register(get_types_from_msg(fields, BARE_DRIVE))
    store.register(get_types_from_msg("std_msgs/Header header\nAckermannDrive drive", DRIVE))
    return store


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return any(map(is_ros2_file, path.iterdir()))
    if path.is_fifo():  # a look at its start would use that up
        return False
    with path.open("rb") as file:
        return file.read(7) == b"#ROSBAG" or is_ros2_file(path)


def _ros1_reader(path: Path, stack: contextlib.ExitStack) -> Any:
    check_chunks(path)
    with contextlib.suppress(rosbag1.ReaderError):
        return stack.enter_context(rosbag1.Reader(path))
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "salvaged.bag"
    if not salvage(path, copy, _KINDS):
        raise InputError("it is cut off or encrypted, and has no message that can be read")
    reader = stack.enter_context(rosbag1.Reader(copy))
    message = "%s: it is cut off or has no index; reading the %.1f s that are whole"
    _log.warning(message, path, reader.duration * 1e-9)
    return reader


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    """A damaged bag can fail anywhere in the library, its decompressors or its database."""
    try:
        yield
    except (InputError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0][:200].rstrip(".")
        raise InputError(f"cannot be read as a rosbag, and may be damaged ({cause})") from None
