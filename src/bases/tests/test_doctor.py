"""The doctor names each fault and no other, and its advice cures it."""

import math
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tenth_bases.doctor.evidence import FAULT, OK, WARNING
from tenth_bases.doctor.motion import check_motion, motion_between
from tenth_core.car import Base, Car, Lidar
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.odometry import OdometryMender
from tenth_core.signals import Command

SCRIPT = str(Path(__file__).with_name("faulty_car.py"))
FaultyCar = runpy.run_path(SCRIPT)["FaultyCar"]
LEFT = [(0.6, 0.0, 0.5), (2.0, 0.2, 0.5)]  # seconds, steering, speed
SHUNT = [(1.5, -0.3, 0.8), (0.5, 0.0, 0.0), (1.5, 0.3, -0.6)]


def findings(faults, legs=LEFT, car=Car(), heard=True, grid=None):
    body, mender = FaultyCar(car, set(faults.split()), grid), OdometryMender(car)
    scans, odometry, commands = [], [], []
    for seconds, steer, speed in legs:
        for _ in range(round(seconds / 0.025)):
            now = 100.0 + 0.025 * len(scans)
            commands.append(Command(now, steer, speed))
            odometry.append(mender.mend(body.step(now + 0.025, commands[-1])))
            scans.append(body.scan(now + 0.025))
    return list(check_motion(car, scans, odometry, commands if heard else []))


def troubles(*arguments, **options):
    found = findings(*arguments, **options)
    return {each.name: each.mend for each in found if each.level in (FAULT, WARNING)}


@pytest.mark.parametrize("legs", [LEFT, SHUNT], ids=["left", "right and back"])
@pytest.mark.parametrize(
    ("faults", "named"),
    [
        ("", ""),
        ("odometry", "odometry_reversed"),
        ("backwards", "lidar_backwards"),
        ("sideways", "lidar_turned"),
        ("upside_down", "lidar_upside_down"),
        ("steering imu", "steering_reversed"),
        ("motor", "motor_reversed odometry_reversed"),  # the wheels say forward as the car backs
        ("motor imu", "motor_reversed"),
        ("yaw", "odometry_turn"),
        ("lifted", "no_motion"),
        ("encoder", "odometry_dead"),
        ("gain", "odometry_scale"),
        ("wheelbase", "turn_scale"),
        ("servo", "steering_dead"),
        ("odometry backwards", "odometry_reversed lidar_backwards"),
        ("odometry upside_down", "odometry_reversed lidar_upside_down"),
    ],
)
def test_each_fault_of_direction_is_named(faults, named, legs):
    assert set(troubles(faults, legs)) == set(named.split())


def test_faults_that_look_alike_are_both_offered():
    assert "steering_angle_to_servo_gain" in troubles("steering")["lidar_upside_down"]
    assert "lidar.upside_down" in troubles("backwards upside_down")["motor_reversed"]


@pytest.mark.parametrize(
    ("faults", "named"),
    [("", ""), ("odometry", "odometry_reversed"), ("backwards", "lidar_backwards")],
)
def test_a_car_driven_by_its_own_joystick_is_judged_without_commands(faults, named):
    assert set(troubles(faults, heard=False)) == set(named.split())


@pytest.mark.parametrize(
    ("fault", "advice", "cure"),
    [
        ("backwards", "lidar.yaw to 3.1416", Car(lidar=Lidar(yaw=math.pi))),
        ("sideways", "lidar.yaw to 1.5708", Car(lidar=Lidar(yaw=0.5 * math.pi))),
        ("upside_down", "lidar.upside_down to true", Car(lidar=Lidar(upside_down=True))),
        ("odometry", "odometry_reversed: true", Car(base=Base(True, odometry_reversed=True))),
        ("wheelbase", "odometry_wheelbase", Car(base=Base(True, odometry_wheelbase=0.25))),
    ],
)
def test_the_advice_cures(fault, advice, cure):
    assert advice in "".join(troubles(fault).values())
    assert [each.level for each in findings(fault, car=cure)] == [OK, OK]


def test_nothing_is_passed_that_was_not_seen():
    cells = np.zeros((30, 600), np.int8)
    cells[[0, -1]] = OCCUPIED
    corridor = Grid(cells, 0.1, Pose(-30.0, -1.5))
    for found in (
        findings("backwards", [(2.0, 0.0, 0.0)]),
        findings("backwards", [(2.0, 0.0, 0.5)], grid=corridor),
    ):
        assert [(each.level, each.name) for each in found] == [("skipped", "motion")]
    assert findings("upside_down", [(2.0, 0.0, 0.5)])[-1][:2] == ("skipped", "turn")


def test_scans_alone_give_the_motion():
    body = FaultyCar(replace(Car(), lidar=Lidar(x=0.1)), set())
    before, body.pose = body.scan(0.0), Pose(0.2, -0.03, 0.12)
    assert motion_between(before, body.scan(0.2)) == pytest.approx(body.pose, abs=0.01)


STAND_INS = {
    "healthy": (),
    "misnamed": ("topic_missing", "/misnamed/scan_raw"),
    "silent": ("topic_silent", "cable"),
    "deaf": ("drive_unheard", "topics.drive"),
    "slow": ("rate_low", "lidar.rate"),
    "skew": ("clock_skew", "chrony"),
    "own_clock": (),
    "frame": ("frame_name", "laser_frame"),
    "no_mount": ("tf_missing", "teleop.launch"),
    "no_odom_tf": ("tf_missing", "mend_odometry"),
    "tf_inverted": ("lidar_upside_down", "upside_down: true"),
    "covered": ("lidar_blind", "Uncover"),
    "backwards": ("lidar_backwards", "lidar.yaw"),
    "upside_down": ("lidar_upside_down", "lidar.upside_down"),
    "odometry": ("odometry_reversed", "odometry_reversed: true"),
    "steering__imu": ("steering_reversed", "servo"),
    "mast": (),
}


def test_stand_in_nodes_with_each_fault(graph):
    graph.wait_for_text(graph.start("roscore", "-p", graph.port), "started core service")
    graph.wait_for_text(graph.start(sys.executable, SCRIPT, "simulate", *STAND_INS), "serving")
    output = graph.finish(graph.start(sys.executable, SCRIPT, "examine", *STAND_INS))
    rows = [line.split("\t")[1:] for line in output.splitlines() if line.startswith("finding")]
    for name, expected in STAND_INS.items():
        faults = [row for row in rows if row[:2] == [name, FAULT]]
        assert [row[2] for row in faults] == list(expected[:1]), (name, faults)
        assert all(expected[1] in row[4] for row in faults), faults
    assert {"rate", "clock", "mount", "tf", "drive", "travel", "turn"} == {
        row[2] for row in rows if row[:2] == ["healthy", OK]
    }
    assert ["own_clock", WARNING, "clock_skew"] in [row[:3] for row in rows]
    assert ["mast", WARNING, "lidar_sees_car"] in [row[:3] for row in rows]
