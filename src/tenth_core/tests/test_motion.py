"""The motion estimator on a made-up car, whose equations are not those of its model."""

import math
from collections import deque

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.car_model import Model, steady_turn
from tenth_core.geometry import Pose, arc
from tenth_core.motion import MotionEstimator
from tenth_core.motion_history import MotionHistory
from tenth_core.scan import Scan
from tenth_core.scan_matching import Patch, surfaces
from tenth_core.signals import Command, Imu, Odometry

CAR, START = Car(), Pose(3.0, -1.0, 0.3)
ROOM = np.array([(-3.0, -6.0), (9.0, -7.5), (13.0, 1.0), (10.0, 10.0), (1.0, 11.5), (-5.0, 4.0)])
CORRIDOR = np.array([(-200.0, -2.0), (200.0, -2.0), (200.0, 0.3), (-200.0, 0.3)])
GAIN, OFFSET, UNDERSTEER, DELAY, LAG, SCALE, BIAS = 1.2, 0.02, 0.02, 0.08, 0.1, 1.06, 0.03
DT = 0.005


def scan_at(stamp, pose, corners, beams, rng):
    lidar, angles = pose.compose(CAR.lidar.pose), np.linspace(-2.3, 2.3, beams)
    ray = np.exp(1j * (lidar.yaw + angles))[:, None]
    first = corners @ [1, 1j] - complex(lidar.x, lidar.y)
    wall = np.roll(first, -1) - first
    with np.errstate(divide="ignore", invalid="ignore"):
        cross = (ray.conj() * wall).imag
        far, along = (first.conj() * wall).imag / cross, (first.conj() * ray).imag / cross
    ranges = np.where((far > 0) & (along >= 0) & (along <= 1), far, np.inf).min(axis=1)
    return Scan(stamp, ranges + rng.normal(0, 0.015, beams), -2.3, 4.6 / (beams - 1), 0.05, 15.0)


def drive(seconds, beams=360, scan_ticks=5, gyro=None, odometry=(4, 0), wheels=lambda t: 1.0):
    """The estimator, and for each scan its errors over the last half second: m, rad, m/s, rad/s.

    `odometry` is its period and its delay in ticks, and `wheels` their speed over the ground's.
    """
    estimator, history, rng = MotionEstimator(CAR), MotionHistory(), np.random.default_rng(1)
    pose, odom, speed, angle, truths, errors = START, Pose(), 0.0, 0.0, [], []
    sent, late = deque([0.0] * round(DELAY / DT)), deque([None] * odometry[1])
    for tick in range(round(seconds / DT)):
        t = 100.0 + tick * DT
        if tick % 5 == 0:
            wave = math.sin(2.9 * t) + 0.6 * math.sin(7.3 * t)
            command = Command(t, 0.11 + 0.08 * wave, 2.6 + 1.1 * math.sin(1.3 * t))
            estimator.on_drive(command)
        turn = speed * math.tan(angle) / (CAR.chassis.wheelbase + UNDERSTEER * speed**2)
        counted = wheels(t - 100.0) * speed / SCALE
        commanded_turn = counted * math.tan(command.steer) / CAR.chassis.wheelbase
        late.append(Odometry(t, odom, counted, commanded_turn) if tick % odometry[0] == 0 else None)
        if gyro and tick % 4 == 0:
            estimator.on_imu(Imu(t, gyro * turn + BIAS + rng.normal(0, 0.02)))
        if (message := late.popleft()) and (estimate := estimator.on_odometry(message)):
            history.add(estimate)
        if tick % scan_ticks == 0 and (
            now := estimator.on_scan(scan_at(t, pose, ROOM, beams, rng))
        ):
            history.add(now)
            truths.append((t, pose))
            then, was = truths[max(len(truths) - 100 // scan_ticks, 0)]
            miss = was.relative(pose).relative(history.pose_at(then).relative(history.pose_at(t)))
            errors.append((math.hypot(*miss[:2]), miss.yaw, now.speed - speed, now.yaw_rate - turn))
        pose = pose.compose(arc(speed * DT, turn * DT))
        odom = odom.compose(arc(counted * DT, commanded_turn * DT))
        sent.append(command.steer)
        angle += DT / LAG * (GAIN * sent.popleft() + OFFSET - angle)
        speed += DT * min((SCALE * command.speed - speed) / 0.1, 3.0)
    return estimator, np.abs(errors)


@pytest.mark.parametrize(
    "sensors",
    [{}, {"gyro": 1.0}, {"beams": 40, "scan_ticks": 8}, {"odometry": (20, 13)}],
    ids=["no IMU", "an IMU", "40 beams at 25 Hz", "late and slow odometry"],
)
def test_it_follows_a_car_whose_odometry_only_repeats_the_steering(sensors):
    estimator, errors = drive(10.0, **sensors)
    position, heading, speed, turn = np.percentile(errors, 95, axis=0)
    assert position < 0.06
    assert heading < 0.015
    assert speed < 0.2
    assert turn < 0.2
    assert estimator.health().fault == ""


def test_it_learns_the_steering_the_scale_and_the_gyros_bias():
    estimator, _ = drive(15.0, gyro=1.0)
    handling = estimator.handling
    model = Model.of(CAR).measured(handling)
    for speed, bend in ((2.0, 0.6), (3.5, 0.2)):
        angle = math.atan(bend * (CAR.chassis.wheelbase + UNDERSTEER * speed**2))
        found = (steady_turn(model, bend, speed, 0.0)[0] - model.steer_offset) / model.steer_gain
        assert found == pytest.approx((angle - OFFSET) / GAIN, abs=0.015)
    # Its model has tyres that take time too, and the made-up car has none.
    assert handling.steer_delay + handling.steer_lag == pytest.approx(DELAY + LAG - 0.03, abs=0.03)
    assert handling.speed_gain == pytest.approx(SCALE, abs=0.015)
    assert handling.uncertainty < 0.2
    assert estimator.gyro_bias == pytest.approx(BIAS, abs=0.015)
    assert estimator.odometry_scale == pytest.approx(SCALE, abs=0.01)


@pytest.mark.parametrize("wheels", [1.6, 0.0], ids=["spin", "lock"])
def test_wheels_that_slip_do_not_take_the_estimate_along(wheels):
    _, errors = drive(6.0, wheels=lambda t: wheels if 4.0 < t < 4.5 else 1.0)
    assert errors[:, 0].max() < 0.15  # where the wheels are 0.9 and 1.5 m out


@pytest.mark.parametrize("gyro", [-1.0, 57.3, 1e-9], ids=["upside down", "degrees", "stuck"])
def test_a_wrong_gyro_is_named_and_left_out(gyro):
    estimator, errors = drive(5.0, gyro=gyro)
    assert estimator.health().fault == "imu_ignored"
    assert errors[-60:, 1].max() < 0.03


def test_a_match_finds_the_move_and_says_nothing_along_a_corridor():
    rng, move, spread = (
        np.random.default_rng(0),
        Pose(0.2, -0.06, 0.04),
        np.diag([0.02, 0.02, 0.003]),
    )
    here = Pose(3.0, -1.0)
    for corners, along in ((ROOM, move.x), (CORRIDOR, 0.0)):
        first, second = (
            surfaces(scan_at(0.0, pose, corners, 1081, rng).points(), CAR.lidar.pose)
            for pose in (here, here.compose(move))
        )
        match = Patch(first).match(second, Pose(), spread)
        assert match.pose == pytest.approx((along, move.y, move.yaw), abs=0.01)
        assert (match.information[0, 0] < 10.0) == (corners is CORRIDOR)
