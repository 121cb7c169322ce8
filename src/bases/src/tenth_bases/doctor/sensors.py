"""Mends what was heard as the live car does, and says what needed mending."""

from __future__ import annotations

import heapq
from typing import Iterator, Sequence

import numpy as np

from tenth_bases.doctor.evidence import FAULT, OK, SKIPPED, WARNING, Evidence, Finding
from tenth_bases.doctor.graph import arrival_fault, check_stream, other_topics
from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.imu import ImuConverter, RawImu
from tenth_core.odometry import OdometryFields, OdometryMender, unused_settings
from tenth_core.scan import Scan
from tenth_core.sensor_clock import SensorClock
from tenth_core.signals import Imu, Odometry

_TURN = 0.3  # rad over which the gyro is judged; at a walk, odometry's turn is nearly true


def mended_scans(evidence: Evidence) -> list[Scan]:
    """The front lidar's."""
    topic, clock = evidence.scan_topics[0], SensorClock()
    return list(map(clock.scan, evidence.scans.get(topic.name, []), topic.arrivals))


def mended_odometry(car: Car, evidence: Evidence) -> tuple[list[Odometry], list[Finding]]:
    fields, name = OdometryFields(), evidence.odometry_topic.name
    odometry = [each for each in map(fields.complete, evidence.odometry) if each and each.finite]
    if car.base.mend_odometry:
        odometry = list(filter(None, map(OdometryMender(car).mend, odometry)))
    findings = []
    if fields.problem:
        advice = "Mend its driver. Tenth cannot tell which is right, and will not drive on it."
        findings.append(
            Finding(FAULT, "odometry_contradicts", f"on {name}, {fields.problem}", advice)
        )
    elif fields.note:
        findings.append(Finding(WARNING, "odometry_fields", f"{name}: {fields.note}"))
    if unused := unused_settings(car):
        advice = "Set base.mend_odometry, with base.odom the base's topic and topics.odom another."
        findings.append(Finding(WARNING, "setting_unused", unused, advice))
    return odometry, findings


def check_imu(evidence: Evidence, odometry: Sequence[Odometry]) -> Iterator[Finding]:
    """`odometry` is empty unless the scans bear out its turns."""
    topic = evidence.imu_topic
    if topic is None:
        return
    if not evidence.publishers.get(topic.name):
        if advice := other_topics(topic, evidence.publishers, evidence):
            yield Finding(WARNING, "imu_unused", f"nothing publishes {topic.name}", advice)
        return
    yield from check_stream(topic, evidence, None)
    if arrival_fault(topic, evidence):
        return
    stamps = map(SensorClock().stamp, topic.stamps, topic.arrivals)
    raw = [each._replace(stamp=stamp) for each, stamp in zip(evidence.imu, stamps)]
    mount = evidence.imu_mount
    converter, given = _converted(raw, odometry, mount)
    if converter.problem:
        name = "imu_units" if "units" in converter.problem else "imu_reversed"
        advice = "Tenth drives without it until its driver, or its mount in tf, is mended."
        yield Finding(FAULT, name, f"{topic.name}: {converter.problem}", advice)
        return
    yield Finding(OK, "imu_units", f"{topic.name} is in {converter.description}")
    if mount is not None and converter.force_unit and _axes_differ(raw, odometry, mount, given):
        yield Finding(
            FAULT,
            "imu_axes",
            f"with its mount in tf, {topic.name} has gravity or the car's acceleration askew",
            "Mend that mount. At rest REP 145 reads +9.81 upwards, and speeding up reads forwards.",
        )
    elif converter.checked:
        yield Finding(OK, "imu_turn", "the gyro turns as the car does, and about as far")
    else:
        yield Finding(SKIPPED, "imu_turn", "the gyro's sign shows only in a bend")


def _converted(
    raw: Sequence[RawImu], odometry: Sequence[Odometry], mount: Array | None
) -> tuple[ImuConverter, dict[float, Imu]]:
    converter, given = ImuConverter(mount, _TURN), {}
    message: RawImu | Odometry
    for message in heapq.merge(odometry, raw, key=lambda each: each.stamp):  # type: ignore[assignment,attr-defined]
        if isinstance(message, Odometry):
            converter.on_odometry(message)
        elif imu := converter.convert(message):
            given[imu.stamp] = imu
    return converter, given


def _axes_differ(
    raw: Sequence[RawImu], odometry: Sequence[Odometry], mount: Array, given: dict[float, Imu]
) -> bool:
    """Whether tf contradicts gravity, or the axes that the car's own motion shows."""
    gravity = mount @ np.nanmedian([each.linear_acceleration for each in raw], axis=0)
    if gravity[2] < 0.7 * np.linalg.norm(gravity):
        return True
    found = _converted(raw, odometry, None)[1]
    pairs = np.reshape([(*found[t][2:], *given[t][2:]) for t in found if t in given], (-1, 4))
    return bool(np.sum(pairs[:, :2] * pairs[:, 2:]) < 0.5 * np.sum(pairs[:, :2] ** 2))
