"""`tenth identify` on a stock car, whose numbers are known, and on bags that show too little."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pytest

from tenth.plant_settings import PlantSettings
from tenth_core.car import Car, Lidar
from tenth_core.files.settings import read_settings
from tenth_core.geometry import Pose, wrap
from tenth_core.grid import Grid
from tenth_core.parameters import updated
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bags.writer import BagWriter
from tenth_experiments.cli import main
from tenth_experiments.identifying import filtered
from tenth_identification.car_file import write_car
from tenth_identification.drive import Drive
from tenth_identification.fitting import identify
from tenth_simulator.simulator import Simulator

MOUNT_ERROR, STAMP_ERROR = 0.06, 0.04


@lru_cache(maxsize=None)
def recorded(seed=1, top_speed=3.6, seconds=30.0):
    """A stock car weaving round a hall. Its lidar is turned, and stamps its scans late."""
    cells = np.full((300, 360), 100, np.int8)
    cells[2:-2, 2:-2] = 0
    for row, column in np.random.default_rng(0).integers(0, 290, (40, 2)):
        if abs(math.hypot(row - 150, column - 170) - 80) > 45:
            cells[row : row + 12, column : column + 16] = 100
    hall = Grid(cells, 0.05, Pose(-8.5, -7.5, 0.0))
    line = Trajectory.from_path(np.array([[0.0, 0.0], [1.0, 0.0], [2.0, 0.0]]))
    settings = PlantSettings(kind="stock", imu="fitted", beams=361)
    car = Car(lidar=Lidar(yaw=MOUNT_ERROR, rate=20.0))
    simulator, heard = Simulator(car, settings, hall, line, Pose(0.0, -4.0, 0.0), seed=seed), []
    for tick in range(round(200 * seconds)):
        now, (x, y, yaw) = simulator.now, simulator.truth.pose
        if tick % 5 == 0:
            along = math.atan2(y, x) + 0.5 * math.pi + 0.4 * (math.hypot(x, y) - 4.0)
            steer = 0.4 * wrap(along - yaw) + 0.22 * math.copysign(1, math.sin(3.1 * now))
            speed = top_speed * (0.3, 0.7, 1.0, 0.5)[int(now / 1.7) % 4] * (now > 2.0)
            heard.append((Command(now, min(max(steer, -0.26), 0.26), speed), now))
            simulator.command(heard[-1][0])
        for message in simulator.step():
            if isinstance(message, Scan):
                message = replace(message, stamp=message.stamp + STAMP_ERROR, lidar=Lidar())
            heard.append((message, simulator.now))
    return simulator.drawn, heard


def bag(path, change=lambda message: message, without=(Scan,), **drive):
    with BagWriter(path, Car()) as writer:
        for message, now in recorded(**drive)[1]:
            if not isinstance(message, without):
                writer(change(message), now)
    return str(path)


def fitted(without=(), **drive):
    drawn, heard = recorded(**drive)
    messages = (message for message, _ in heard if not isinstance(message, without))
    return drawn, identify([Drive.of("hall", filtered(messages, Car()))], Car())


@pytest.mark.parametrize("without", [(), (Imu,)])
def test_it_finds_the_true_car_with_an_imu_or_by_the_scans(without):
    drawn, fit = fitted(without)
    car = fit.car
    assert car.steering.gain == pytest.approx(drawn.steer_gain, rel=0.08)
    assert car.steering.offset == pytest.approx(drawn.steer_offset, abs=0.008)
    late = drawn.steer_delay + drawn.steer_lag
    assert car.steering.delay + car.steering.lag == pytest.approx(late, abs=0.035)
    assert car.base.odometry_scale == pytest.approx(drawn.odometry_scale, abs=0.015)
    assert car.lidar.yaw == pytest.approx(MOUNT_ERROR + drawn.lidar_yaw, abs=0.01)
    assert car.lidar.time_offset == pytest.approx(drawn.lidar_time_offset - STAMP_ERROR, abs=0.025)
    assert car.motor.lag == pytest.approx(drawn.speed_lag, abs=0.02)
    gain = next(each for each in fit.estimates if each.name == "steering.gain")
    assert abs(gain.value - drawn.steer_gain) < 3.0 * gain.deviation < 0.3


def test_a_slow_drive_leaves_the_friction_alone_and_says_what_to_drive():
    fit = fitted((Scan,), top_speed=1.0, seconds=15.0)[1]
    unshown = {each.name: each.note for each in fit.estimates if not each.shown}
    assert fit.car.chassis.friction == Car().chassis.friction
    assert "runs wide" in unshown["chassis.friction"]
    assert "scans" in unshown["base.odometry_scale"]
    assert "steering.gain" not in unshown


def test_reversed_odometry_is_found_and_the_file_predicts_without_the_gyro(tmp_path):
    def backwards(message):
        if not isinstance(message, Odometry):
            return message
        stamp, (x, y, yaw), speed, yaw_rate, _ = message
        return Odometry(stamp, Pose(-x, y, -yaw), -speed, -yaw_rate)

    out, table = tmp_path / "car.yaml", tmp_path / "p.csv"
    assert main(["identify", bag(tmp_path / "<b>.bag", backwards), "--out", str(out)]) == 0
    assert read_settings(out, Car()).base.odometry_reversed
    assert "&lt;b&gt;.bag" in (tmp_path / "car.html").read_text()
    blind = bag(tmp_path / "blind.bag", backwards, without=(Scan, Imu))
    assert main(["identify", blind, "--car", str(out), "--predict", str(table)]) == 0
    assert table.read_text().startswith("t,yaw_rate\n")
    gyro = np.array([each[:2] for each, _ in recorded()[1] if isinstance(each, Imu)])
    predicted = np.interp(gyro[:, 0], *np.loadtxt(table, delimiter=",", skiprows=1).T)
    assert np.std(predicted - gyro[:, 1]) < 0.12 < 0.15 * np.std(gyro[:, 1])


def straight(message):
    return message._replace(steer=0.01) if isinstance(message, Command) else message


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"without": (Scan, Command)}, "commands"),
        ({"top_speed": 0.0}, "no motion"),
        ({"change": straight}, "too little steering"),
        ({"without": (Scan, Imu)}, "nothing in it measures the car's turn"),
    ],
)
def test_a_bag_that_shows_too_little_gives_the_cause_and_no_file(tmp_path, capsys, how, words):
    path = bag(tmp_path / "a.bag", seconds=8.0, **how)
    assert main(["identify", path, "--out", str(tmp_path / "car.yaml")]) == 2
    assert words in capsys.readouterr().err
    assert [each.name for each in tmp_path.iterdir()] == ["a.bag"]


def test_commands_that_the_car_did_not_get_leave_the_starting_file_as_it_is(tmp_path):
    def unrelated(message):
        steer = 0.2 * math.sin(7.7 * message.stamp)
        return message._replace(steer=steer) if isinstance(message, Command) else message

    own = tmp_path / "own.yaml"
    own.write_text("steering: {gain: 1.1}  # mine\n")
    path = bag(tmp_path / "a.bag", unrelated, seconds=8.0)
    assert main(["identify", path, "--car", str(own), "--out", str(own)]) == 1
    assert own.read_text() == "steering: {gain: 1.1}  # mine\n"


def test_a_written_car_reads_back_whole(tmp_path):
    changes = {"first_pace": 0.2, "topics.imu": "on", "steering.offset": 1e-05, "lidar.x": 0.123456}
    car = updated(Car(), {**changes, "has_rear_lidar": True, "base.odometry_reversed": True})
    write_car(tmp_path / "car.yaml", car, "two\nlines: 1", {"steering.offset": "a remark"})
    assert read_settings(tmp_path / "car.yaml", Car()) == car
