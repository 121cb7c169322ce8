"""A bag as the messages that the car's parts take."""

from __future__ import annotations

import copy
import itertools
import math
from collections import defaultdict
from typing import Any, Iterable, Iterator, Tuple, Union

from tenth_core.car import Car
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.imu import ImuConverter, RawImu
from tenth_core.messages import odometry_from, pose_from, scan_from
from tenth_core.odometry import OdometryFields, OdometryMender
from tenth_core.scan import Scan
from tenth_core.sensor_clock import SensorClock
from tenth_core.signals import Command, Imu, Odometry
from tenth_core.transform_tree import TransformTree
from tenth_evaluation.bags.bag import INITIAL_POSE, OLD_TRANSFORMS, TRANSFORMS, Bag, stamp_of
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.sources import find_sources, is_named

Message = Union[Odometry, Scan, Imu, Command]
Arrival = Tuple[Message, float]  # a message, and when it came, on the stamps' clock
_OTHER_CLOCK = 0.25  # s; a recorder that is further from the stamps runs on another clock
_SOON = 0.5  # s after the first scan, by which tf must place the car on the map
_CLOCK_SURVEY = 100  # messages; the first few may be old ones out of a queue
_IMU_SURVEY = 30.0  # s of driving, after which an IMU is taken as it then seems


class Recording:
    """Iterating gives each message with its time of arrival, in the order recorded.

    The messages are mended as on a live car, except that what the first metres show of the
    drivers holds from the first message on. `car` has the mounts and frames that the bag shows, and
    `notes` says what was assumed. With `scans` false, the bag needs none, and none are read.
    """

    def __init__(
        self, bag: Bag, car: Car, choices: Choices = Choices(), scans: bool = True
    ) -> None:
        sources = find_sources(bag, car, choices, scans)
        self._bag, self._sources = bag, sources
        self.car, self.notes = sources.car, sources.notes
        self.fixed = not (sources.odometry or sources.transforms)
        topics = list(filter(None, (sources.odometry, *sources.scans, sources.imu)))
        self._lag = _recorder_lag(bag, topics)
        self.start, self.duration = bag.start - self._lag, bag.duration
        self._note_clocks(topics)
        self._fields, self._mends = OdometryFields(), False
        self._survey_odometry()
        self._imu: ImuConverter | None = None
        self._no_imu = "no Imu topic is used"
        if sources.imu:
            self._survey_imu()
        if sources.drive:
            self.notes.append(f"Commands: {sources.drive}.")

    def has(self, kind: type[Message]) -> bool:
        """Whether the bag gives messages of this kind."""
        sources = self._sources
        found = {Scan: sources.scans, Odometry: not self.fixed, Imu: self._imu}
        return bool(found.get(kind, sources.drive))

    def require(self, *kinds: type[Message]) -> None:
        """Raises an `InputError` that says why one of `kinds` is missing."""
        causes = {
            Scan: "no LaserScan topic",
            Odometry: "no Odometry topic, and no moving frame in tf",
            Imu: self._no_imu,
            Command: "no AckermannDriveStamped topic with the commands",
        }
        for kind in kinds:
            if not self.has(kind):
                known = ", ".join(self._bag.topics()) or "no messages"
                raise InputError(f"{self._bag.path}: {causes[kind]}; it has {known}")

    @property
    def initial_pose(self) -> Pose | None:
        """Where the car starts on the map, by `initialpose` before the first scan, or by tf."""
        scans = list(self._sources.scans)
        first_scan = self._bag.first(scans[0])[0] if scans else self._bag.start
        topics = [each for each in self._bag.topics(INITIAL_POSE) if each.endswith("initialpose")]
        for _, arrival, message in self._bag.read(topics):
            if arrival <= first_scan:
                return pose_from(message.pose.pose)
        tree, frames = TransformTree(), self.car.frames
        for _, arrival, message in self._bag.read(self._bag.topics(TRANSFORMS, OLD_TRANSFORMS)):
            for stamped in message.transforms:
                tree.add(stamped)
            if tree.links(frames.base, frames.map):
                return tree.placed(frames.base, frames.map).pose
            if arrival > first_scan + _SOON:
                break
        return None

    def __iter__(self) -> Iterator[Arrival]:
        sources, imu = self._sources, copy.deepcopy(self._imu)
        topics = [*sources.scans, sources.imu if imu else "", sources.drive]
        for message, now in self._mended(topics):
            if imu and isinstance(message, Odometry):
                imu.on_odometry(message)
            if not isinstance(message, RawImu):
                yield message, now
            elif imu and (converted := imu.convert(message)):
                yield converted, now

    def _note_clocks(self, topics: list[str]) -> None:
        for topic in topics:
            clock = SensorClock()
            for _, arrival, message in itertools.islice(self._bag.read([topic]), _CLOCK_SURVEY):
                now = arrival - self._lag
                clock.stamp(stamp_of(message, now), now)
                if not clock.offset:
                    break
            if clock.note:
                self.notes.append(f"{topic}: {clock.note}.")

    def _survey_odometry(self) -> None:
        fields, topic, base = self._fields, self._sources.odometry, self.car.base
        forwards = backwards = 0.0
        for message, _ in self._read([]):
            if isinstance(message, Odometry) and (whole := fields.complete(message)):
                forwards += whole.speed > 0.1
                backwards += whole.speed < -0.1
            if fields.settled:
                break
        fields.rewind()
        if fields.problem:
            raise InputError(f"{self._bag.path}: on {topic or 'tf'}, {fields.problem}")
        if fields.note and topic:
            self.notes.append(f"{topic}: {fields.note}.")
        changes = OdometryMender(self.car).changes
        if not changes or self.fixed:
            return
        # A live car sends the mended odometry on `topics.odom` and in tf.
        ours = not topic or (
            is_named(topic, self.car.topics.odom) and not is_named(topic, base.odom)
        )
        still_reversed = base.odometry_reversed and backwards > 4.0 * forwards
        self._mends = still_reversed or not (ours and base.mend_odometry)
        self.notes.append(
            f"The odometry is mended as the car's `base` says: {changes}."
            if self._mends
            else f"The odometry is taken as mended already, since it is not on {base.odom} "
            "(see car.base.odom)."
        )

    def _survey_imu(self) -> None:
        topic, tree, base = self._sources.imu, self._sources.tree, self.car.frames.base
        frame = RawImu.of(self._bag.first(topic)[1], 0.0).frame
        mount = tree.find(frame, base)
        imu = ImuConverter(mount.rotation if mount else None)
        end = math.inf
        for message, now in self._mended([topic]):
            if isinstance(message, RawImu):
                imu.convert(message)
            elif isinstance(message, Odometry):
                imu.on_odometry(message)
                end = min(end, now + _IMU_SURVEY) if abs(message.yaw_rate) > 0.2 else end
            if imu.settled or now > end:
                break
        if imu.problem or not imu.rate_unit:
            cause = imu.problem or "the bag is too short or too straight to tell its units"
            self._no_imu = f"the IMU on {topic} is left out, because {cause}"
            self.notes.append(f"T{self._no_imu[1:]}.")
        else:
            self._imu = imu
            self.notes.append(f"IMU: {topic}, in {imu.description}.")

    def _mended(self, topics: Iterable[str]) -> Iterator[tuple[Message | RawImu, float]]:
        fields = copy.deepcopy(self._fields)
        mender = OdometryMender(self.car) if self._mends else None
        for message, now in self._read(topics):
            if not isinstance(message, Odometry):
                yield message, now
            elif (whole := fields.complete(message)) and (
                mended := mender.mend(whole) if mender else whole
            ):
                yield mended, now

    def _read(self, topics: Iterable[str]) -> Iterator[tuple[Message | RawImu, float]]:
        """The odometry and `topics` as they were sent, but on one clock."""
        sources = self._sources
        clocks: dict[str, SensorClock] = defaultdict(SensorClock)
        tree, frames = sources.tree, self.car.frames
        links = tree.links(frames.base, frames.odom) or []
        moving = [name for name in links if name not in tree.static]
        awaited = set(moving)  # the survey left later values in the tree
        # Older bags repeat fixed links on /tf, stamped ahead. The link at the odometry frame's end
        # moves, unless that is the slow one from the map.
        pacer = moving[-1 - (len(moving) > 1 and frames.odom == frames.map)] if moving else ""
        for topic, arrival, message in self._bag.read(
            [*topics, sources.odometry, *sources.transforms]
        ):
            now, clock = arrival - self._lag, clocks[topic]
            if topic in sources.scans:
                scan = clock.scan(
                    scan_from(message, stamp_of(message, now), sources.scans[topic]), now
                )
                if self.fixed:
                    yield Odometry(scan.stamp, Pose(), 0.0, 0.0), now
                yield scan, now
            elif topic == sources.odometry:
                yield odometry_from(message, clock.stamp(stamp_of(message, now), now)), now
            elif topic == sources.imu:
                yield RawImu.of(message, clock.stamp(stamp_of(message, now), now)), now
            elif topic == sources.drive:
                yield _command_of(message, now), now
            else:
                stamps = {tree.add(each): stamp_of(each, now) for each in message.transforms}
                awaited -= stamps.keys()
                if pacer in stamps and not awaited:
                    pose = tree.placed(frames.base, frames.odom).pose
                    yield Odometry(clock.stamp(stamps[pacer], now), pose, 0.0, 0.0), now


def _recorder_lag(bag: Bag, topics: list[str]) -> float:
    """How far the recorder's clock is ahead of the car's, which stamps the first of `topics`."""
    lags = [arrival - stamp_of(message, arrival) for arrival, message in map(bag.first, topics)]
    return lags[0] if lags and min(map(abs, lags)) > _OTHER_CLOCK else 0.0


def _command_of(message: Any, now: float) -> Command:
    """Joystick nodes leave the stamp empty, or send one message again and again."""
    stamped = hasattr(message, "drive")
    drive, stamp = (message.drive, stamp_of(message, now)) if stamped else (message, now)
    fresh = abs(now - stamp) < _OTHER_CLOCK
    return Command(stamp if fresh else now, drive.steering_angle, drive.speed)
