"""The IMU, the commands and a stock base's odometry, from bags."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenth_core.car import Base, Car, Topics
from tenth_core.errors import InputError
from tenth_core.geometry import Pose, arc
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_evaluation.bags.bag import SCAN, Bag
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bags.writer import BagWriter

STOCK = Car(base=Base(True, odometry_reversed=True, odometry_wheelbase=0.25))
STAMPS = 50.0 + 0.05 * np.arange(80)


def true_odometry(stamp, speed=2.0, yaw_rate=0.5):
    return Odometry(stamp, arc(speed * (stamp - 50.0), yaw_rate * (stamp - 50.0)), speed, yaw_rate)


def stock_odometry(stamp):
    return true_odometry(stamp, -2.0, -0.5 * 0.3302 / 0.25)


def write(path, odometry=true_odometry, topic="odom", gyro=0.5, lidar_clock=0.0):
    with BagWriter(path, Car(topics=Topics(odom=topic))) as record:
        for stamp in STAMPS:
            record(odometry(stamp), stamp)
            record(Imu(stamp, gyro, 0.0, 1.0), stamp)
            record(Command(stamp, 0.125, 2.0), stamp)
            if lidar_clock is not None:
                record(Scan(stamp + lidar_clock, np.ones(9), 0.0, 0.1, 0.1, 8.0), stamp + 0.025)
    return path


def read(path, car=Car(), **choices):
    with Bag(path) as bag:
        recording = Recording(bag, car, Choices(**choices), scans=bool(bag.topics(SCAN)))
        by_kind = {kind: [] for kind in (Odometry, Scan, Imu, Command)}
        for message, _ in recording:
            by_kind[type(message)].append(message)
        return recording, by_kind


def check_odometry(messages):
    last, true = messages[Odometry][-1], true_odometry(STAMPS[-1])
    assert (*last.pose, *last[2:]) == pytest.approx((*true.pose, *true[2:]), abs=0.002)


def test_the_imu_and_the_commands_are_read_back_whole_with_no_scans(tmp_path):
    recording, messages = read(write(tmp_path / "a.bag", lidar_clock=None))
    np.testing.assert_allclose(messages[Imu], [(stamp, 0.5, 0.0, 1.0) for stamp in STAMPS])
    np.testing.assert_allclose(messages[Command], [(stamp, 0.125, 2.0) for stamp in STAMPS])
    recording.require(Odometry, Imu, Command)
    with pytest.raises(InputError, match="no LaserScan topic; it has /drive, /imu, /odom"):
        recording.require(Scan)
    assert not read(tmp_path / "a.bag", imu="none")[1][Imu]


def test_an_imu_in_unknown_units_is_left_out_and_the_cause_is_named(tmp_path):
    recording, messages = read(write(tmp_path / "a.bag", gyro=500.0))
    assert (len(messages[Imu]), len(messages[Scan])) == (0, 80)
    assert "/imu is left out, because its units are unknown" in " ".join(recording.notes)
    with pytest.raises(InputError, match=r"a\.bag: the IMU on /imu .* units are unknown"):
        recording.require(Imu)


@pytest.mark.parametrize(
    ("odometry", "topic", "car", "words"),
    [
        (stock_odometry, "/vesc/odom", STOCK, "reversed and its turns are scaled by 0.76"),
        (stock_odometry, "/car_1/vesc/odom", STOCK, "reversed"),
        (stock_odometry, "/odom", STOCK, "reversed"),
        (stock_odometry, "/odom", Car(base=replace(STOCK.base, mend_odometry=False)), "reversed"),
        (true_odometry, "/odom", STOCK, "mended already"),
    ],
)
def test_a_stock_bases_odometry_is_mended_once(tmp_path, odometry, topic, car, words):
    recording, messages = read(write(tmp_path / "a.bag", odometry, topic), car)
    check_odometry(messages)
    assert words in " ".join(recording.notes)
    assert len(messages[Imu]) == 80


def in_world(stamp):
    true = true_odometry(stamp)
    yaw = true.pose.yaw
    return true._replace(speed=2.0 * math.cos(yaw), lateral_speed=2.0 * math.sin(yaw))


@pytest.mark.parametrize(
    ("oddity", "words"),
    [
        ({"odometry": lambda stamp: true_odometry(stamp)._replace(pose=Pose())}, "no pose"),
        ({"odometry": in_world}, "twist is in the odometry's frame"),
        ({"lidar_clock": 299.0}, "/scan: its stamps are on another clock, 299.0 s ahead"),
        ({"odometry": lambda t: true_odometry(t)._replace(stamp=t - 40.0)}, "/odom: its stamps"),
    ],
)
def test_an_odd_recording_gives_what_a_clean_one_gives(tmp_path, oddity, words):
    recording, messages = read(write(tmp_path / "a.bag", **oddity))
    check_odometry(messages)
    assert [each.speed for each in messages[Odometry]] == pytest.approx([2.0] * 80)
    for kind in (Scan, Odometry):
        assert [each.stamp for each in messages[kind]] == pytest.approx(STAMPS)
    assert words in " ".join(recording.notes)


def test_a_twist_that_contradicts_the_poses_is_refused(tmp_path):
    path = write(tmp_path / "a.bag", lambda stamp: true_odometry(stamp)._replace(speed=-2.0))
    with pytest.raises(
        InputError, match=r"a\.bag: on /odom, twist\.twist\.linear contradicts pose"
    ):
        read(path)


def test_a_streamed_bag_keeps_what_was_flushed_and_replaces_nothing(tmp_path):
    with BagWriter(tmp_path / "a.bag", Car(), streaming=True) as record:
        for stamp in STAMPS:
            record(true_odometry(stamp), stamp)
        record.flush()
        check_odometry(read(tmp_path / "a.bag")[1])
        # `rosbag reindex` writes its own header over the first 4117 bytes.
        assert (tmp_path / "a.bag").read_bytes().index(b"op=\x05") == 4117 + 8
    with pytest.raises(FileExistsError), BagWriter(tmp_path / "a.bag", Car(), streaming=True):
        pass


def test_a_real_vescs_imu_feels_the_turns_that_it_measures(real_data):
    recording, messages = read(real_data / "drives/penn_1.bag")
    assert "deg/s and g, with z up, -y forward" in " ".join(recording.notes)
    stamps, yaw_rates, _, sideways = np.transpose(messages[Imu])
    speeds = np.interp(stamps, *np.transpose([(e.stamp, e.speed) for e in messages[Odometry]]))
    assert np.polyfit(speeds * yaw_rates, sideways, 1)[0] == pytest.approx(1.0, abs=0.2)
