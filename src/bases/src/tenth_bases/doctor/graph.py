"""Checks that need no motion: topics, rates, clocks, frames and what the lidar sees."""

from __future__ import annotations

import math
from typing import Iterator

import numpy as np

from tenth_bases.doctor.evidence import FAULT, OK, WARNING, Evidence, Finding, Topic
from tenth_core.car import Car, Lidar
from tenth_core.geometry import wrap
from tenth_core.scan import Scan

# Safety's defaults stop the car on a message that is about 0.1 s old.
_OLDEST, _EARLIEST = 0.08, -0.05  # s; a message's age on arrival
_SLOWEST_ODOMETRY = 20.0  # Hz
_RATE_SHARE = 0.7
_FEWEST_POINTS = 10
_OURS = ("/base", "/safety", "/decomposer", "/scan_merger")
_MOUNT_SHIFT, _MOUNT_TURN = 0.05, 0.05  # m and rad by which tf and the car file may differ


def check_graph(car: Car, evidence: Evidence) -> Iterator[Finding]:
    if evidence.clock_stopped:
        yield Finding(
            FAULT,
            "clock_stopped",
            "use_sim_time is set, but /clock does not advance",
            "On a real car: rosparam set use_sim_time false, and start every node again.",
        )
        return
    for lidar, topic in zip(car.lidars, evidence.scan_topics):
        yield from _stream(topic, evidence, lidar.rate)
        if topic.stamps:
            yield _mount(car, lidar, topic, evidence)
            yield from _view(car, topic, evidence.scans[topic.name])
    yield from _stream(evidence.odometry_topic, evidence, None)
    if evidence.odometry_topic.stamps:
        yield _odometry_frame(car, evidence)
    yield from _drive(evidence)


def _stream(topic: Topic, evidence: Evidence, rate: float | None) -> Iterator[Finding]:
    """`rate` is the car file's, for a lidar."""
    name, senders = topic.name, evidence.publishers.get(topic.name, [])
    if not senders:
        advice = _other_topics(topic, evidence.publishers, evidence) or "Start its driver."
        yield Finding(FAULT, "topic_missing", f"nothing publishes {name}", advice)
    elif evidence.kinds[name] != topic.kind:
        yield _wrong_type(topic, evidence)
    elif not topic.stamps:
        yield Finding(
            FAULT,
            "topic_silent",
            f"{', '.join(senders)} offers {name}, but nothing arrives",
            "Check the device's cable and power. Across machines, set ROS_IP on each.",
        )
    else:
        if len(senders) > 1:
            seen = f"{name} comes from {' and '.join(senders)}"
            yield Finding(FAULT, "two_publishers", seen, "Stop all but one of them.")
        yield _rate(topic, rate)
        yield _clock(topic)


def _other_topics(topic: Topic, among: dict[str, list[str]], evidence: Evidence) -> str:
    """Topics that only Tenth's nodes use are no candidates: a node would get its own output."""
    others = sorted(
        name
        for name, nodes in among.items()
        if evidence.kinds.get(name) == topic.kind and not all(n.endswith(_OURS) for n in nodes)
    )
    if not others:
        return ""
    return f"If it is {' or '.join(others[:6])}, put that under {topic.key} in the car file."


def _wrong_type(topic: Topic, evidence: Evidence) -> Finding:
    seen = f"{topic.name} is a {evidence.kinds[topic.name]}, not a {topic.kind}"
    return Finding(FAULT, "topic_type", seen, f"Name another under {topic.key} in the car file.")


def _rate(topic: Topic, wanted: float | None) -> Finding:
    span = topic.arrivals[-1] - topic.arrivals[0]
    rate = (len(topic.arrivals) - 1) / span if span > 0.0 else 0.0
    seen, key = f"{topic.name} comes at {rate:.0f} Hz", topic.key.replace(".topic", ".rate")
    if wanted is None:
        if rate < _SLOWEST_ODOMETRY:
            advice = f"Have the base send it at {_SLOWEST_ODOMETRY:.0f} Hz or more."
            return Finding(FAULT, "rate_low", seen, advice)
    elif not _RATE_SHARE * wanted <= rate <= wanted / _RATE_SHARE:
        level, name = (FAULT, "rate_low") if rate < wanted else (WARNING, "rate_high")
        advice = f"If that is the lidar's own rate, set {key} to {rate:.0f} in the car file."
        return Finding(level, name, f"{seen}, not {wanted:g}", advice)
    gap = float(np.diff(topic.stamps).max())
    if gap > max(0.1, 2.5 / rate):
        advice = "The car stops at each such gap. Check the cable, and the computer's load."
        return Finding(WARNING, "gaps", f"{seen}, with a gap of {gap:.2f} s", advice)
    return Finding(OK, "rate", seen)


def _clock(topic: Topic) -> Finding:
    # A busy computer delays some messages, but a wrong clock shifts them all.
    age = float(np.percentile(np.subtract(topic.arrivals, topic.stamps), 10))
    if len(topic.stamps) > 1 and np.median(np.diff(topic.stamps)) <= 0.0:
        seen = f"the stamps of {topic.name} do not advance"
        return Finding(FAULT, "stamps_stuck", seen, "Have its driver stamp each message.")
    if _EARLIEST <= age <= _OLDEST:
        return Finding(OK, "clock", f"{topic.name} is {1000.0 * age:.0f} ms old on arrival")
    return Finding(
        FAULT,
        "clock_skew",
        f"{topic.name} is stamped {abs(age):.2f} s in the {'past' if age > 0.0 else 'future'}",
        "Run everything on one computer, or keep their clocks together with chrony. "
        "If the driver uses the device's own clock, turn that off.",
    )


def _mount(car: Car, lidar: Lidar, topic: Topic, evidence: Evidence) -> Finding:
    section, base, frame = topic.key.partition(".")[0], car.frames.base, topic.frame.lstrip("/")
    if frame != lidar.frame:
        seen = f"{topic.name} is in the frame {frame!r}, not {lidar.frame!r}"
        return Finding(FAULT, "frame_name", seen, f"Set {section}.frame to {frame!r}.")
    mount = evidence.mounts.get(frame)
    if mount is None:
        advice = "Start teleop.launch with your car file, which sends that file's mount."
        return Finding(FAULT, "tf_missing", f"tf has no way from {base} to {frame}", advice)
    x, y, yaw = mount.pose
    keys = f"x: {x:.3f}, y: {y:.3f}, yaw: {yaw:.3f}, upside_down: {str(mount.upside_down).lower()}"
    turn = abs(wrap(yaw - lidar.yaw))
    if mount.upside_down != lidar.upside_down:
        name, how = "lidar_upside_down", "upside down" if mount.upside_down else "upright"
    elif turn > 0.75 * math.pi:
        name, how = "lidar_backwards", "facing the other way"
    elif turn > _MOUNT_TURN or mount.pose.distance(lidar.pose) > _MOUNT_SHIFT:
        name, how = "mount_differs", "mounted elsewhere"
    else:
        return Finding(OK, "mount", f"tf and the car file agree on where {frame} is")
    return Finding(
        FAULT,
        name,
        f"tf has {frame} {how}, unlike the car file, which is what Tenth goes by",
        f"If tf is right, put this in the car file: {section}: {{{keys}}}",
    )


def _view(car: Car, topic: Topic, scans: list[Scan]) -> Iterator[Finding]:
    clouds, body = [scan.points() for scan in scans[-20:]], car.body
    if np.median([len(cloud) for cloud in clouds]) < _FEWEST_POINTS:
        advice = "Uncover the lidar, and put the car within its range of some walls."
        yield Finding(FAULT, "lidar_blind", f"{topic.name} has next to no returns", advice)
        return
    half = (0.5 * body.length, 0.5 * body.width)
    inside = [(np.abs(cloud - (body.centre, 0.0)) < half).all(axis=1).sum() for cloud in clouds]
    if np.median(inside) >= 3:
        yield Finding(
            WARNING,
            "lidar_sees_car",
            f"{np.median(inside):.0f} points of each scan lie inside the car's own body",
            "Move the cable or mast out of its plane, or narrow the driver's field of view.",
        )


def _odometry_frame(car: Car, evidence: Evidence) -> Finding:
    odom, base = car.frames.odom, car.frames.base
    ours = car.base.mend_odometry and not car.base.sends_tf
    sources = sorted(evidence.parents.get(base, ()))
    foreign = [sender for _, sender in sources if not sender.endswith("/base")]
    if len(sources) > 1 or (ours and foreign):
        senders = [f"{sender} (under {parent})" for parent, sender in sources]
        senders += ["Tenth, once it runs"] * (len(sources) == 1)
        return Finding(
            FAULT,
            "tf_conflict",
            f"tf gets {base} from {' and '.join(senders)}",
            "Leave one sender. A VESC's is publish_tf in vesc.yaml; Tenth's is base.sends_tf.",
        )
    if evidence.odometry_tf:
        return Finding(OK, "tf", f"tf leads from {odom} to {base}")
    if ours:
        return Finding(OK, "tf", f"Tenth will send the tf from {odom} to {base}")
    return Finding(
        FAULT,
        "tf_missing",
        f"tf has no way from {odom} to {base}",
        "If the base names its frames otherwise, set frames.odom and frames.base. If it sends no "
        f"tf: base: {{mend_odometry: true, odom: {evidence.odometry_topic.name}}}, "
        "topics: {odom: odom_mended}",
    )


def _drive(evidence: Evidence) -> Iterator[Finding]:
    topic = evidence.drive_topic
    listeners = evidence.subscribers.get(topic.name, [])
    if not listeners:
        advice = _other_topics(topic, evidence.subscribers, evidence) or "Start the base."
        yield Finding(FAULT, "drive_unheard", f"no base listens to {topic.name}", advice)
    elif evidence.kinds.get(topic.name, topic.kind) != topic.kind:
        yield _wrong_type(topic, evidence)
    else:
        yield Finding(OK, "drive", f"{', '.join(listeners)} listens to {topic.name}")
    senders = evidence.publishers.get(topic.name, [])
    others = [sender for sender in senders if not sender.endswith("/safety")]
    if others:
        seen = f"{topic.name} is written by {', '.join(others)}, past Tenth's safety"
        yield Finding(WARNING, "drive_shared", seen, "Stop it, or send it to command/teleop.")
