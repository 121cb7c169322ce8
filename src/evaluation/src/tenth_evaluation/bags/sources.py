"""Finds which topics and frames of a bag are the car's, or says what there is to choose from."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from tenth_core.car import Car, Lidar
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.parameters import numbers
from tenth_core.transform_tree import TransformTree, frame_name
from tenth_evaluation.bags.bag import (
    BARE_DRIVE,
    DRIVE,
    IMU,
    ODOMETRY,
    OLD_TRANSFORMS,
    SCAN,
    TRANSFORMS,
    Bag,
)
from tenth_evaluation.bags.choices import Choices

_SURVEY = 10.0  # s of tf that are read to learn the tree
# What the stock bases' multiplexers pass on, from the joystick or from a program.
_MUX_OUTPUTS = ("low_level/ackermann_cmd_mux/output", "ackermann_cmd", "ackermann_drive")


class ChoiceError(InputError):
    """The bag is valid, but the user must say which of its topics or frames is meant."""


class Sources(NamedTuple):
    car: Car  # with the bag's lidars and frames
    scans: dict[str, Lidar]  # by topic
    odometry: str  # a topic, or empty
    transforms: list[str]  # tf's topics, when the poses come from there
    tree: TransformTree
    notes: list[str]  # what was chosen or assumed, for the user
    imu: str = ""
    drive: str = ""


def find_sources(bag: Bag, car: Car, choices: Choices, with_scans: bool = True) -> Sources:
    """Raises an `InputError` that lists the candidates, where the choice is not plain."""
    scans = _scan_topics(bag, car, choices) if with_scans else []
    frames = [frame_name(bag.first(topic)[1].header.frame_id) for topic in scans]
    tf_topics = bag.topics(TRANSFORMS, OLD_TRANSFORMS)
    tree = _survey(bag, tf_topics)
    notes = [f"Scans: {' and '.join(scans)}."] if scans else []

    topic, base, odom = _odometry_topic(bag, car, choices, tree)
    if topic:
        notes.append(f"Poses: {topic}.")
    elif not (scans or tree.children):
        notes.append("Poses: none in tf or odometry.")
    else:
        base, odom = _tf_frames(bag, tree, car, choices, frames[0] if frames else "")
        fixed = "none in tf or odometry, so the lidar is taken to be fixed"
        notes.append(f"Poses: tf, from {odom} to {base}." if odom else f"Poses: {fixed}.")

    lidars = []
    given = (("--laser", choices.laser), ("--rear-laser", choices.rear_laser))
    for frame, lidar, (flag, text) in zip(frames, (car.lidar, car.rear_lidar), given):
        mount = tree.placed(frame, base)
        if text:
            flipped = mount.upside_down if tree.links(frame, base) else lidar.upside_down
            lidar = _mounted(lidar, Pose(*numbers(text, f"{flag} (x,y,yaw)", 3)), flipped)
        elif (odom or frame in tree.frames) and tree.links(frame, base) is not None:
            lidar = _mounted(lidar, mount.pose, mount.upside_down)
        elif not odom and len(scans) == 1:
            lidar = _mounted(lidar, Pose(), lidar.upside_down)
        else:
            place = ",".join(f"{value:.4g}" for value in lidar.pose)
            notes.append(f"tf has no mount for {frame}: taking the car's, {place} (see {flag}).")
        lidars.append(lidar)
    car = replace(car, lidar=lidars[0], has_rear_lidar=len(lidars) == 2) if lidars else car
    car = replace(car, rear_lidar=lidars[1]) if len(lidars) == 2 else car
    if odom:
        car = replace(car, frames=replace(car.frames, base=base, odom=odom))
    moving = [each for each in tf_topics if odom and not topic and not _is_static(each)]
    imu = _optional(bag, bag.topics(IMU), choices.imu, "--imu", [car.topics.imu], notes)
    likely = [*_MUX_OUTPUTS, car.topics.drive]
    drive = _optional(bag, bag.topics(DRIVE, BARE_DRIVE), choices.drive, "--drive", likely, notes)
    return Sources(car, dict(zip(scans, lidars)), topic, moving, tree, notes, imu, drive)


def is_named(topic: str, name: str) -> bool:
    """Whether a bag's topic is `name`, in any namespace."""
    return f"/{topic}".endswith(f"/{name.strip('/')}")


def _optional(
    bag: Bag, topics: list[str], choice: str, flag: str, likely: list[str], notes: list[str]
) -> str:
    """A topic that the car can do without, so that having several is no reason to refuse."""
    if choice:
        return "" if choice == "none" else _named(bag, choice, topics, flag)
    ranked = [topic for name in likely for topic in topics if is_named(topic, name)] + topics
    if len(topics) > 1:
        notes.append(f"Taking {ranked[0]} out of {', '.join(topics)} (see {flag}).")
    return ranked[0] if ranked else ""


def _mounted(lidar: Lidar, pose: Pose, upside_down: bool) -> Lidar:
    return replace(lidar, x=pose.x, y=pose.y, yaw=pose.yaw, upside_down=upside_down)


def _is_static(topic: str) -> bool:
    return topic.endswith("tf_static")


def _named(bag: Bag, name: str, topics: list[str], flag: str) -> str:
    for topic in topics:
        if topic.strip("/") == name.strip("/"):
            return topic
    known = ", ".join(topics) or "none of that type"
    raise InputError(f"{bag.path}: no topic {name} for {flag}; it has {known}")


def _ours(topics: list[str], name: str, default: str) -> list[str]:
    """Only the topic that a car file names, if it names one and that is there."""
    named = [topic for topic in topics if topic.strip("/") == name.strip("/") != default]
    return named or topics


def _scan_topics(bag: Bag, car: Car, choices: Choices) -> list[str]:
    """The front lidar's topic, and the rear one's if there is one."""
    topics = bag.topics(SCAN)
    if not topics:
        raise InputError(
            f"{bag.path}: no LaserScan topic; it has {', '.join(bag.topics()) or 'no messages'}"
        )
    rear = [_named(bag, choices.rear_scan, topics, "--rear-scan")] if choices.rear_scan else []
    if not rear and len(topics) > 1 and (car.has_rear_lidar or not choices.scan):
        named = _ours(topics, car.rear_lidar.topic, "")
        rear = named if named != topics else [each for each in topics if "rear" in each.lower()]
        rear = rear if len(rear) == 1 else []
    others = [topic for topic in topics if topic not in rear]
    if choices.scan:
        return [_named(bag, choices.scan, others, "--scan"), *rear]
    front = _ours(others, car.lidar.topic, Lidar().topic)
    if len(front) != 1:
        raise ChoiceError(f"{bag.path}: choose the front lidar with --scan: {', '.join(topics)}")
    return front + rear


def _odometry_topic(
    bag: Bag, car: Car, choices: Choices, tree: TransformTree
) -> tuple[str, str, str]:
    """The topic with the car's frame and its parent, or nothing if the poses must come from tf."""

    def frames_of(message: Any) -> tuple[str, str]:
        child, parent = frame_name(message.child_frame_id), frame_name(message.header.frame_id)
        if child == parent:  # as a driver may say of a twist that is not along the car's axes
            child, parent = ("", parent) if parent != car.frames.base else (child, "")
        return child or wanted[0] or car.frames.base, parent or wanted[1] or car.frames.odom

    wanted = (frame_name(choices.base_frame), frame_name(choices.odom_frame))
    topics = bag.topics(ODOMETRY)
    if choices.odom:
        topics = [_named(bag, choices.odom, topics, "--odom")]
    found = {topic: frames_of(bag.first(topic)[1]) for topic in topics}
    fitting = [
        topic
        for topic, frames in found.items()
        if choices.odom or all(name in ("", frame) for name, frame in zip(wanted, frames))
    ]
    if car.base.mend_odometry or car.base.odom != Car().base.odom:
        fitting = [topic for topic in fitting if is_named(topic, car.base.odom)] or fitting
    fitting = _ours(fitting, car.topics.odom, Car().topics.odom)
    if len(fitting) > 1:
        raise ChoiceError(f"{bag.path}: choose the odometry with --odom: {', '.join(fitting)}")
    if found and not fitting and not tree.children:
        known = ", ".join(f"{name} ({odom} to {base})" for name, (base, odom) in found.items())
        raise InputError(f"{bag.path}: no tf, and no odometry in those frames; it has {known}")
    return (fitting[0], *found[fitting[0]]) if fitting else ("", "", "")


def _survey(bag: Bag, topics: list[str]) -> TransformTree:
    tree = TransformTree()
    for static in (False, True):
        end = None
        for _, arrival, message in bag.read(each for each in topics if _is_static(each) == static):
            end = end or arrival + _SURVEY
            if arrival > end and not static:
                break
            for stamped in message.transforms:
                tree.add(stamped, static)
    return tree


def _tf_frames(
    bag: Bag, tree: TransformTree, car: Car, choices: Choices, lidar_frame: str
) -> tuple[str, str]:
    """The car's frame and the one that it moves through; the second is empty if it is fixed."""
    base, odom = frame_name(choices.base_frame), frame_name(choices.odom_frame)
    for name in filter(None, (base, odom)):
        if name not in tree.frames:
            known = ", ".join(tree.frames) or "no tf"
            raise InputError(f"{bag.path}: no frame {name}; it has {known}")
    base = base or _base_frame(bag, tree, car, lidar_frame)
    if not odom:
        reached = tree.links(base, car.frames.odom) is not None
        odom = car.frames.odom if reached else tree.lineage(base)[-1]
    links = tree.links(base, odom)
    if links is None:
        raise InputError(f"{bag.path}: tf has no way from {odom} to {base}")
    return base, odom if set(links) - tree.static else ""


def _base_frame(bag: Bag, tree: TransformTree, car: Car, lidar_frame: str) -> str:
    for name in (car.frames.base, "base_link", "base_footprint"):
        if name in tree.frames and (
            tree.links(lidar_frame, name) or lidar_frame not in tree.frames
        ):
            return name
    lineage = tree.lineage(lidar_frame)
    for name in lineage:
        if name.endswith(("base_link", "base_footprint")):
            return name
    moving = [name for name in tree.children if name not in tree.static]
    if lidar_frame in tree.frames or not moving:
        return lidar_frame
    if len(moving) > 1:
        raise ChoiceError(f"{bag.path}: choose the car with --base-frame: {', '.join(moving)}")
    return moving[0]
