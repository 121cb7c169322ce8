"""The doctor's verdict on evidence as a stock base would give it."""

import math
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tenth_bases.doctor import examine
from tenth_bases.doctor.evidence import FAULT, OK, WARNING, Evidence, Mount, Topic
from tenth_core.car import Base, Car, DeadMan, Lidar
from tenth_core.geometry import Pose
from tenth_core.imu import RawImu
from tenth_core.signals import Command, Joystick

FaultyCar = runpy.run_path(str(Path(__file__).with_name("faulty_car.py")))["FaultyCar"]
CAR = Car(lidar=Lidar(rate=10.0), dead_man=DeadMan("/joy"))
CHAIN = {"/drive": ("/safety", "/mux"), "/erpm": ("/mux", "/vesc"), "/core": ("/vesc", "/to_odom")}


def evidence_of(speed=0.5):
    """Three seconds of a left bend. The button is let go for the last tenth of a second."""
    topics = [Topic(f"/{name}", f"topics.{name}", name) for name in ("scan", "odom", "drive")]
    evidence = Evidence(topics[:1], *topics[1:], seconds=3.0, odometry_tf=True)
    evidence.imu_topic, evidence.joystick_topic = Topic("/imu", "", "imu"), Topic("/joy", "", "joy")
    evidence.mounts, topics[0].frame = {"laser": Mount(CAR.lidar.pose, False)}, "laser"
    for name, (sender, listener) in CHAIN.items():
        evidence.publishers[name], evidence.subscribers[name] = [sender], [listener]
    evidence.publishers.update({"/scan": ["/urg"], "/odom": ["/to_odom"], "/joy": ["/joy_node"]})
    evidence.publishers["/imu"] = ["/vesc"]
    evidence.kinds = {name: name[1:] for name in evidence.publishers}
    body, scans = FaultyCar(CAR, set()), evidence.scans.setdefault("/scan", [])
    for step in range(120):
        now = 100.0 + 0.025 * step
        evidence.commands.append(Command(now, 0.2, speed))
        evidence.odometry.append(body.step(now, evidence.commands[-1]))
        rate = math.degrees(evidence.odometry[-1].yaw_rate)
        evidence.imu.append(RawImu(now, (0.0, 0.0, rate), (0.0, 0.0, 1.0)))
        evidence.joystick.append(Joystick(now, (0, 0, 0, 0, 0, int(step < 116))))
        scans += [body.scan(now)] * (step % 4 == 0)
    streams = (scans, evidence.odometry, evidence.imu, evidence.joystick)
    for topic, messages in zip((*topics[:2], evidence.imu_topic, evidence.joystick_topic), streams):
        topic.stamps = [each.stamp for each in messages]
        topic.arrivals = [stamp + 0.002 for stamp in topic.stamps]
    return evidence


def verdict(evidence, car=CAR):
    found = examine(car, evidence)
    troubles = {each.name: each.level for each in found if each.level in (FAULT, WARNING)}
    return troubles, {each.name for each in found if each.level == OK}


def test_a_stock_base_passes_every_check():
    troubles, passed = verdict(evidence_of())
    assert not troubles
    assert {"drive", "dead_man", "travel", "turn", "imu_units", "imu_turn"} <= passed


def test_a_scan_may_be_a_period_old_but_not_three():
    evidence = evidence_of()
    topic = evidence.scan_topics[0]
    topic.arrivals = [stamp + 0.105 for stamp in topic.stamps]
    assert not verdict(evidence)[0]
    topic.arrivals = [stamp + 0.3 for stamp in topic.stamps]
    assert verdict(evidence)[0] == {"clock_skew": FAULT}


def test_odd_drivers_are_named_and_their_directions_are_still_checked():
    evidence = evidence_of()
    evidence.odometry = [each._replace(pose=Pose()) for each in evidence.odometry]
    evidence.scans["/scan"] = [replace(s, stamp=s.stamp + 299.0) for s in evidence.scans["/scan"]]
    evidence.scan_topics[0].stamps = [each.stamp for each in evidence.scans["/scan"]]
    troubles, passed = verdict(evidence)
    assert troubles == {"clock_skew": WARNING, "odometry_fields": WARNING}
    assert {"travel", "turn"} <= passed


def test_odometry_that_contradicts_itself_is_a_fault():
    evidence = evidence_of()
    evidence.odometry = [each._replace(speed=-each.speed) for each in evidence.odometry]
    assert verdict(evidence)[0] == {"odometry_contradicts": FAULT}


def test_a_setting_of_the_base_that_does_nothing_is_named():
    car = replace(CAR, base=Base(odometry_reversed=True))
    assert verdict(evidence_of(), car)[0] == {"setting_unused": WARNING}


@pytest.mark.parametrize(
    ("gyro", "gravity", "mount", "name"),
    [
        (-1.0, 1.0, None, "imu_reversed"),
        (1.0, 1000.0, None, "imu_units"),
        (1.0 / 57.3, 1.0, None, "imu_units"),
        (1.0, -1.0, np.eye(3), "imu_axes"),
    ],
)
def test_the_imus_units_and_signs_are_checked(gyro, gravity, mount, name):
    evidence = evidence_of()
    evidence.imu = [
        RawImu(stamp, (0.0, 0.0, gyro * rate[2]), (0.0, 0.0, gravity))
        for stamp, rate, *_ in evidence.imu
    ]
    evidence.imu_mount = mount
    assert verdict(evidence)[0] == {name: FAULT}


def test_a_recorder_is_no_base_unless_the_car_is_seen_to_obey():
    for speed, expected in ((0.0, {"drive_unheard": FAULT}), (0.5, {})):
        evidence = evidence_of(speed)
        evidence.subscribers["/drive"] = ["/record_1"]
        evidence.publishers["/tf"], evidence.subscribers["/tf"] = ["/record_1"], ["/to_odom"]
        assert verdict(evidence)[0] == expected


def test_the_dead_man_must_be_heard_tried_and_obeyed():
    evidence = evidence_of()
    evidence.released_span = (102.0, 102.9)
    assert verdict(evidence)[0] == {"dead_man_ignored": FAULT}
    wrong = examine(replace(CAR, dead_man=DeadMan("/joy", button=7)), evidence)
    assert "Button 5 was pressed" in {each.name: each.mend for each in wrong}["dead_man_untried"]
    del evidence.joystick_topic.arrivals[2:]  # with no autorepeat, a press and a release
    assert verdict(evidence)[0] == {"joystick_silent": FAULT}
