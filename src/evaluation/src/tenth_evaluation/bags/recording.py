"""A bag as the scans and odometry that the car's parts take."""

from __future__ import annotations

import math
from collections import deque
from typing import Any, Iterator, Tuple, Union

import numpy as np

from tenth_core.car import Car, Lidar
from tenth_core.geometry import Pose, quaternion_yaw
from tenth_core.scan import Scan
from tenth_core.signals import Odometry
from tenth_evaluation.bags.bag import INITIAL_POSE, OLD_TRANSFORMS, TRANSFORMS, Bag, stamp_of
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.sources import find_sources
from tenth_evaluation.bags.transforms import TransformTree

Arrival = Tuple[Union[Odometry, Scan], float]  # a message, and when it came, on the stamps' clock
_BASELINE = 0.03  # s; the least time over which a speed is taken from poses
_OTHER_CLOCK = 0.25  # s; a recorder that is further from the stamps runs on another clock
_SOON = 0.5  # s after the first scan, by which tf must place the car on the map
_SLIP = 0.02  # a sideways speed below this share of the speed is rounding in wheel odometry


class Recording:
    """Iterating gives each message with its time of arrival, and never looks ahead.

    `car` has the mounts and frames that the bag shows, and `notes` says what was assumed.
    """

    def __init__(self, bag: Bag, car: Car, choices: Choices = Choices()) -> None:
        self._bag, self._sources = bag, find_sources(bag, car, choices)
        self.car, self.notes = self._sources.car, self._sources.notes
        self.fixed = not (self._sources.odometry or self._sources.transforms)
        arrival, message = bag.first(self._sources.odometry or next(iter(self._sources.scans)))
        lag = arrival - stamp_of(message, arrival)
        self._lag = lag if abs(lag) > _OTHER_CLOCK else 0.0
        self.start, self.duration = bag.start - self._lag, bag.duration

    @property
    def initial_pose(self) -> Pose | None:
        """Where the car starts on the map, by `initialpose` before the first scan, or by tf."""
        first_scan = self._bag.first(next(iter(self._sources.scans)))[0]
        topics = [each for each in self._bag.topics(INITIAL_POSE) if each.endswith("initialpose")]
        for _, arrival, message in self._bag.read(topics):
            if arrival <= first_scan:
                return pose_of(message.pose.pose)
        tree, frames = TransformTree(), self.car.frames
        for _, arrival, message in self._bag.read(self._bag.topics(TRANSFORMS, OLD_TRANSFORMS)):
            for stamped in message.transforms:
                tree.add(stamped)
            if tree.links(frames.base, frames.map):
                return tree.pose(frames.base, frames.map)[0]
            if arrival > first_scan + _SOON:
                break
        return None

    def __iter__(self) -> Iterator[Arrival]:
        sources, speeds = self._sources, _Speeds()
        tree, frames = sources.tree, self.car.frames
        links = tree.links(frames.base, frames.odom) or []
        moving = [name for name in links if name not in tree.static]
        awaited = set(moving)  # the survey left later values in the tree
        # Older bags repeat fixed links on /tf, stamped ahead. The link at the odometry frame's end
        # moves, unless that is the slow one from the map.
        pacer = moving[-1 - (len(moving) > 1 and frames.odom == frames.map)] if moving else ""
        for topic, arrival, message in self._bag.read(
            [*sources.scans, sources.odometry, *sources.transforms]
        ):
            now = arrival - self._lag
            if topic in sources.scans:
                scan = _scan_of(message, now, sources.scans[topic])
                if self.fixed:
                    yield Odometry(scan.stamp, Pose(), 0.0, 0.0), now
                yield scan, now
            elif topic == sources.odometry:
                yield speeds.completed(_odometry_of(message, now)), now
            else:
                stamps = {tree.add(each): stamp_of(each, now) for each in message.transforms}
                awaited -= stamps.keys()
                if pacer in stamps and not awaited:
                    pose = tree.pose(frames.base, frames.odom)[0]
                    yield speeds.completed(Odometry(stamps[pacer], pose, 0.0, 0.0)), now


class _Speeds:
    """Takes speeds from the recent poses, for a source that has never given any."""

    def __init__(self) -> None:
        self._recent: deque[Odometry] = deque(maxlen=64)
        self._given = False

    def completed(self, odometry: Odometry) -> Odometry:
        self._given |= odometry.speed != 0.0
        if self._given or not odometry.finite:
            return odometry
        recent = self._recent
        recent.append(odometry)
        while len(recent) > 1 and not -1.0 < odometry.stamp - recent[1].stamp < _BASELINE:
            recent.popleft()
        dt = odometry.stamp - recent[0].stamp
        if dt <= 0.0:
            return odometry
        step = recent[0].pose.relative(odometry.pose)
        ahead, sideways, _ = Pose(yaw=0.5 * step.yaw).relative(step)
        sideways = sideways if abs(sideways) > _SLIP * abs(ahead) else 0.0
        return Odometry(odometry.stamp, odometry.pose, ahead / dt, step.yaw / dt, sideways / dt)


def pose_of(pose: Any) -> Pose:
    """A geometry_msgs/Pose in the plane."""
    place, q = pose.position, pose.orientation
    return Pose(place.x, place.y, quaternion_yaw(q.x, q.y, q.z, q.w))


def _odometry_of(message: Any, now: float) -> Odometry:
    ahead, turn = message.twist.twist.linear, message.twist.twist.angular
    return Odometry(stamp_of(message, now), pose_of(message.pose.pose), ahead.x, turn.z, ahead.y)


def _scan_of(message: Any, now: float, lidar: Lidar) -> Scan:
    with np.errstate(invalid="ignore"):  # some drivers send signalling NaNs
        ranges = np.array(message.ranges, dtype=np.float64)
    step = message.time_increment if math.isfinite(message.time_increment) else 0.0
    fan = (message.angle_min, message.angle_increment, message.range_min, message.range_max)
    return Scan(stamp_of(message, now), ranges, *fan, step, lidar)
