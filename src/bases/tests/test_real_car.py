"""The stock bases' car files, their odometry, and the first steps of docs/real-car.md."""

import json
import math
import os
import pty
import sys
import time
from pathlib import Path

import pytest

from tenth.course import Request
from tenth_bases.actuators import Actuators
from tenth_core.car import Base, Car
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.odometry import OdometryMender
from tenth_core.signals import Command, Odometry

STAND_IN = str(Path(__file__).with_name("faulty_car.py"))


@pytest.mark.parametrize("name", ["f1tenth", "racecar"])
def test_a_real_car_starts_at_walking_pace_until_told_otherwise(name):
    settings = Request(car=name).settings()
    assert settings.safety.pace * settings.car.limits.top_speed == pytest.approx(1.0)
    assert Request(car=name, set=("safety.pace=0.9",)).settings().safety.pace == 0.9
    assert Request().settings().safety.pace == 1.0


def test_the_f1tenth_odometry_is_mended_onto_the_true_circle():
    car = Request(car="f1tenth").settings().car
    mender, raw, steer, dt = OdometryMender(car), Pose(), 0.2, 0.002
    for step in range(1001):  # as its driver integrates 1 m/s, negated, with a 0.25 m wheelbase
        yaw_rate = -math.tan(steer) / 0.25
        mended = mender.mend(Odometry(step * dt, raw, -1.0, yaw_rate))
        raw = raw.compose(Pose(-dt, 0.0, yaw_rate * dt))
    radius = car.chassis.wheelbase / math.tan(steer)
    turn = 2.0 / radius
    circle = (radius * math.sin(turn), radius * (1.0 - math.cos(turn)), turn)
    assert mended.pose == pytest.approx(circle, abs=0.002)
    assert (mended.speed, mended.yaw_rate) == pytest.approx((1.0, 1.0 / radius))
    assert mender.mend(Odometry(1000 * dt, raw, -1.0, 0.0)) is None
    assert mender.mend(Odometry(3.0, raw, math.nan, 0.0)) is None


def test_a_base_cannot_keep_its_own_tf_while_its_odometry_is_changed():
    with pytest.raises(InputError, match="sends_tf"):
        Base(True, odometry_reversed=True, sends_tf=True)


def test_actuators_steer_late_and_brake_on_silence():
    actuators, history = Actuators(Car()), []
    for step in range(200):
        if step < 100:
            actuators.on_command(Command(0.0, 0.3, 2.0), 0.01 * step)
        actuators.advance(0.01 * step, 0.01)
        history.append((actuators.steer, actuators.speed))
    assert history[4] == pytest.approx((0.0, 0.05 * 9.51))
    assert history[6][0] == pytest.approx(0.02 * 3.2)
    assert history[110] == pytest.approx((0.3, 2.0), abs=0.01)
    assert history[-1][1] < 0.01


def test_the_doctor_says_when_there_is_no_master(graph):
    doctor = graph.start("tenth", "doctor")
    assert "no ROS master answers" in graph.finish(doctor)
    assert doctor.returncode == 1


def test_the_doctor_says_when_simulated_time_stands(graph):
    graph.wait_for_text(graph.start("roscore", "-p", graph.port), "started core service")
    graph.finish(graph.start("rosparam", "set", "use_sim_time", "true"))
    findings = json.loads(graph.finish(graph.start("tenth", "doctor", "--json", "--seconds=0.5")))
    assert "clock_stopped" in [each["name"] for each in findings["findings"]]


# Safety is given slack for a busy test machine.
SLACK = "set:=safety.odometry_timeout=1 safety.missed_scans=20 safety.sensor_latency=0.5"


def test_the_doctor_drives_a_stock_f1tenth_base_and_finds_no_fault(graph):
    launch = graph.launch("bringup", "teleop.launch", "car:=f1tenth", "input:=none", SLACK)
    graph.wait_for_text(launch, "process[safety")
    base = graph.start(sys.executable, STAND_IN, "serve", "vesc__odometry__wheelbase__letting_go")
    graph.wait_for_text(base, "serving")
    graph.wait_for_text(launch, "_stale")  # safety has mended odometry, and is ready
    doctor = graph.start("tenth", "doctor", "--car", "f1tenth", "--drive", "--json", "--seconds=2")
    asked, brace, rest = graph.finish(doctor).partition("{")
    findings = json.loads(brace + rest)["findings"]
    assert doctor.returncode == 0, findings
    assert asked == "Hold button 5 of the joystick: the car will drive.\nNow let go of it.\n"
    passed = {each["name"]: each["seen"] for each in findings if each["level"] == "ok"}
    assert {"tf", "travel", "turn", "drive"} <= passed.keys()
    assert "the car stood although it was told to drive" in passed["dead_man"]
    assert not {"turn_scale", "odometry_scale"} & {each["name"] for each in findings}


def test_with_no_base_safety_says_so_and_the_doctor_offers_none_of_tenths_topics(graph):
    launch = graph.launch("bringup", "teleop.launch", "car:=f1tenth", "input:=none")
    graph.wait_for_text(launch, "still waiting for scan, odometry. The car needs /scan and /odom")
    doctor = graph.start("tenth", "doctor", "--car", "f1tenth", "--json", "--seconds=0.5")
    findings = json.loads(graph.finish(doctor))["findings"]
    assert {each["mend"] for each in findings if each["level"] == "FAULT"} == {
        "Start its driver.",
        "Start the base.",
    }


def test_teleop_with_no_car_says_so(graph):
    graph.wait_for_text(graph.launch("bringup", "teleop.launch", "input:=joy"), "give car:=")


def test_a_held_key_drives_at_no_more_than_the_pace_and_letting_go_stops(graph):
    keys, terminal = pty.openpty()
    words = ("teleop.launch", "car:=racecar", "speed:=2", SLACK)
    launch = graph.launch("bringup", *words, stdin=terminal)
    graph.wait_for_text(launch, "Hold a key")
    graph.start(sys.executable, STAND_IN, "serve", "vesc")
    echo = graph.start("rostopic", "echo", "-p", "/odom/twist/twist/linear/x")

    def speeds():
        return [
            float(row.split(",")[1])
            for row in echo.log.read_text().splitlines()[:-1]
            if row[0].isdigit()
        ]

    def until(done, key=b""):
        deadline = time.monotonic() + 60.0
        while not done():
            assert time.monotonic() < deadline, launch.log.read_text()
            os.write(keys, key)
            time.sleep(0.03)

    until(lambda: sum(speed > 0.99 for speed in speeds()) > 20, b"q")
    until(lambda: speeds()[-10:] == [0.0] * 10)
    assert max(speeds()) == pytest.approx(1.0, abs=0.001)
