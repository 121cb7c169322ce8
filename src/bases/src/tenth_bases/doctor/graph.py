"""Checks that need no motion: topics, rates, clocks, frames and what the lidar sees."""

from __future__ import annotations

import difflib
import math
from typing import Iterator

import numpy as np

from tenth_bases.doctor.evidence import FAULT, OK, WARNING, Evidence, Finding, Topic
from tenth_core.car import Car, Lidar
from tenth_core.geometry import wrap
from tenth_core.scan import Scan
from tenth_core.sensor_clock import OTHER_CLOCK

# Safety allows for a slow or late sensor, but never for a message that is 0.3 s old.
_OLDEST, _EARLIEST = 0.1, -0.05  # s; a message's age on arrival
_SLOWEST_ODOMETRY = 8.0  # Hz
_RATE_SHARE = 0.7
_FEWEST_POINTS = 10
_HEALTH = "tenth_ros/Health"
_STAND = "tenth ros2 --teleop"
_EVERYONES = ("/rosout", "/parameter_events", "/diagnostics", "/tf", "/tf_static", "/clock")
_MOUNT_SHIFT, _MOUNT_TURN = 0.05, 0.05  # m and rad by which tf and the car file may differ


def check_graph(car: Car, evidence: Evidence) -> Iterator[Finding]:
    if evidence.clock_stopped:
        cure = "leave use_sim_time out" if evidence.ros2 else "rosparam set use_sim_time false"
        yield Finding(
            FAULT,
            "clock_stopped",
            "use_sim_time is set, but /clock does not advance",
            f"On a real car: {cure}, and start every node again.",
        )
        return
    for lidar, topic in zip(car.lidars, evidence.scan_topics):
        yield from check_stream(topic, evidence, lidar.rate)
        if topic.stamps:
            yield _mount(car, lidar, topic, evidence)
            yield from _view(car, topic, evidence.scans[topic.name])
    yield from check_stream(evidence.odometry_topic, evidence, None)
    if evidence.odometry_topic.stamps:
        yield _odometry_frame(car, evidence)


def check_stream(topic: Topic, evidence: Evidence, rate: float | None) -> Iterator[Finding]:
    """`rate` is the car file's, for a lidar."""
    if fault := arrival_fault(topic, evidence):
        yield fault
        return
    if len(senders := evidence.publishers[topic.name]) > 1:
        seen = f"{topic.name} comes from {' and '.join(senders)}"
        yield Finding(FAULT, "two_publishers", seen, "Stop all but one of them.")
    yield _rate(topic, rate)
    # Some lidars stamp a sweep's start, and send it when it ends.
    yield _clock(topic, 1.0 / rate if rate else 0.0, topic is not evidence.odometry_topic)


def arrival_fault(topic: Topic, evidence: Evidence) -> Finding | None:
    """Why no message came, if none did."""
    name, senders = topic.name, evidence.publishers.get(topic.name, [])
    if not senders:
        advice = other_topics(topic, evidence.publishers, evidence) or "Start its driver."
        return Finding(FAULT, "topic_missing", f"nothing publishes {name}", advice)
    if evidence.kinds[name] != topic.kind:
        return _wrong_type(topic, evidence)
    if topic.stamps:
        return None
    advice = "Check the device's cable and power."
    if not evidence.ros2:
        advice += " Across machines, set ROS_IP on each."
    elif topic is evidence.odometry_topic:
        advice += f" A stock VESC sends none before its first command. {_STAND} sends one."
    seen = f"{', '.join(senders)} offers {name}, but nothing arrives"
    return Finding(FAULT, "topic_silent", seen, advice)


def other_topics(topic: Topic, among: dict[str, list[str]], evidence: Evidence) -> str:
    """Topics that only Tenth's nodes use are no candidates: a node would get its own output."""
    others = sorted(
        name
        for name, nodes in among.items()
        if evidence.kinds.get(name) == topic.kind and set(nodes) - _ours(evidence)
    )
    if not others:
        return ""
    others = difflib.get_close_matches(topic.name, others, n=6, cutoff=0.0)
    return f"If it is {' or '.join(others)}, put that under {topic.key} in the car file."


def _ours(evidence: Evidence) -> set[str]:
    """Tenth's nodes, which all report their health; but a simulator counts as a base."""
    reports = (name for name, kind in evidence.kinds.items() if kind == _HEALTH)
    reporters = {node for name in reports for node in evidence.publishers.get(name, [])}
    return evidence.ours | reporters.difference(
        evidence.publishers.get(evidence.odometry_topic.name, [])
    )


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


def _clock(topic: Topic, period: float, restamped: bool) -> Finding:
    """`restamped` is whether the live car moves its stamps off a clock of its own."""
    # A busy computer delays some messages, but a wrong clock shifts them all.
    age = float(np.percentile(np.subtract(topic.arrivals, topic.stamps), 10))
    if len(topic.stamps) > 1 and np.median(np.diff(topic.stamps)) <= 0.0:
        seen = f"the stamps of {topic.name} do not advance"
        return Finding(FAULT, "stamps_stuck", seen, "Have its driver stamp each message.")
    if _EARLIEST <= age <= _OLDEST + period:
        return Finding(OK, "clock", f"{topic.name} is {1000.0 * age:.0f} ms old on arrival")
    seen = f"{topic.name} is stamped {abs(age):.2f} s in the {'past' if age > 0.0 else 'future'}"
    advice = (
        "Run everything on one computer, or keep their clocks together with chrony. "
        "If the driver uses the device's own clock, turn that off."
    )
    if restamped and abs(age - period) > OTHER_CLOCK:
        seen += ", by another clock, so Tenth sets its stamps by the times of arrival"
        return Finding(WARNING, "clock_skew", seen, advice)
    return Finding(FAULT, "clock_skew", seen, advice)


def _mount(car: Car, lidar: Lidar, topic: Topic, evidence: Evidence) -> Finding:
    section, base, frame = topic.key.partition(".")[0], car.frames.base, topic.frame.lstrip("/")
    if frame != lidar.frame:
        seen = f"{topic.name} is in the frame {frame!r}, not {lidar.frame!r}"
        return Finding(FAULT, "frame_name", seen, f"Set {section}.frame to {frame!r}.")
    mount = evidence.mounts.get(frame)
    if mount is None:
        start = _STAND if evidence.ros2 else "teleop.launch"
        advice = f"Start {start} with your car file, which sends that file's mount."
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
            "The scan filter masks them, so the car is blind there. If they are a cable or a mast, "
            "move it out of the lidar's plane.",
        )


def _odometry_frame(car: Car, evidence: Evidence) -> Finding:
    odom, base = car.frames.odom, car.frames.base
    ours = car.base.mend_odometry and not car.base.sends_tf
    sources = sorted(evidence.parents.get(base, ()))
    foreign = [sender for _, sender in sources if not sender.endswith("/base")]
    if ours and evidence.ros2 and len(sources) == 1 and not evidence.odometry_tf:
        return Finding(OK, "tf", f"the base puts {base} in {sources[0][0]}; Tenth places that")
    if len(sources) > 1 or (ours and foreign and not evidence.ros2):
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


def check_drive(evidence: Evidence, obeyed: bool) -> Iterator[Finding]:
    """`obeyed` is whether the car was seen to follow the commands."""
    topic = evidence.drive_topic
    listeners = sorted(set(evidence.subscribers.get(topic.name, [])) - _ours(evidence))
    upstream = _upstream_of_odometry(evidence)
    bases = [node for node in listeners if node in upstream] or listeners * obeyed
    if not bases:
        heard = {name: [*upstream & {*nodes}] for name, nodes in evidence.subscribers.items()}
        advice = other_topics(topic, heard, evidence) or "Start the base."
        seen = f"no base listens to {topic.name}"
        if listeners:
            seen += f": no topics lead from {' or '.join(listeners)} to the odometry"
            advice += " If the odometry comes from elsewhere, --drive shows whether the car obeys."
        yield Finding(FAULT, "drive_unheard", seen, advice)
    elif evidence.kinds.get(topic.name, topic.kind) != topic.kind:
        yield _wrong_type(topic, evidence)
    else:
        yield Finding(OK, "drive", f"{', '.join(bases)} listens to {topic.name}")
    senders = evidence.publishers.get(topic.name, [])
    others = [sender for sender in senders if not sender.endswith("/safety")]
    others = [sender for sender in others if sender not in evidence.ours]  # ROS 2's guard
    if others:
        seen = f"{topic.name} is written by {', '.join(others)}, past Tenth's safety"
        yield Finding(WARNING, "drive_shared", seen, "Stop it, or send it to command/teleop.")


def _upstream_of_odometry(evidence: Evidence) -> set[str]:
    """The nodes from which topics lead to the odometry: a base's, and no recorder or plotter."""
    nodes: set[str] = set()
    reached = set(evidence.publishers.get(evidence.odometry_topic.name, []))
    while new := reached - nodes - _ours(evidence):
        nodes |= new
        for name, listeners in evidence.subscribers.items():
            if name not in _EVERYONES and new.intersection(listeners):
                reached.update(evidence.publishers.get(name, []))
    return nodes
