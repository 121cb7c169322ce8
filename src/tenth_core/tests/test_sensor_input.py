"""Sensors as real drivers send them, on a car that weaves along a known path."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tenth_core.car import Car
from tenth_core.geometry import Pose, arc
from tenth_core.imu import RawImu
from tenth_core.scan import Scan
from tenth_core.sensor_input import SensorInput
from tenth_core.signals import Imu, Odometry

DEGREES, G = 180.0 / math.pi, 1.0 / 9.81


def drive(start=Pose(), seconds=6.0, dt=0.02):
    pose = start
    for t in np.arange(0.0, seconds, dt):
        speed, yaw_rate = 1.5 - 1.5 * math.cos(t), 0.4 + math.sin(1.3 * t)
        yield (
            Odometry(t, pose, speed, yaw_rate),
            Imu(t, yaw_rate, 1.5 * math.sin(t), speed * yaw_rate),
        )
        half = t + 0.5 * dt
        pose = pose.compose(
            arc(dt * (1.5 - 1.5 * math.cos(half)), dt * (0.4 + math.sin(1.3 * half)))
        )


def converted(rate_unit, force_unit, frame, angles=(0, 0, 0), in_tf=False):
    sensors, mount = SensorInput(Car()), Rotation.from_euler("xyz", angles, True).as_matrix()
    sensors.imu_converter.mount = mount if in_tf else None
    given, true = [], []
    for odometry, imu in drive():
        sensors.odometry(odometry, odometry.stamp)
        rate = rate_unit * mount.T @ (0.0, 0.0, imu.yaw_rate)
        force = force_unit * mount.T @ (imu.forward, imu.sideways, 9.81)
        given.append(sensors.imu(RawImu(imu.stamp, tuple(rate), tuple(force), frame), imu.stamp))
        true.append(imu)
    return given, true, " ".join(sensors.news())


@pytest.mark.parametrize(
    ("sent", "from_the_start"),
    [
        ((1.0, 1.0, "imu"), True),
        ((1.0, 1.0, "imu", (170, 20, 35), True), True),
        ((1.0, 1.0, "imu", (90, 0, 180)), True),
        ((DEGREES, G, ""), True),
        ((DEGREES, G, "", (0, 0, 90)), True),
        ((DEGREES, G, "", (180, 0, -90)), True),
        ((DEGREES, G, "imu"), False),
        ((1.0, G, "livox_frame"), False),
        ((DEGREES, 1.0, "imu"), False),
    ],
)
def test_an_imu_comes_out_in_si_units_along_the_cars_axes(sent, from_the_start):
    given, true, news = converted(*sent)
    np.testing.assert_allclose(given[200:], true[200:], atol=1e-9)
    assert not news
    if from_the_start:
        assert given[10].yaw_rate == pytest.approx(true[10].yaw_rate)


def test_a_gyro_with_no_accelerometer_is_used():
    given, true, _ = converted(1.0, 0.0, "gyro")
    assert given[-1] == pytest.approx((*true[-1][:2], 0.0, 0.0))


@pytest.mark.parametrize(
    ("sent", "words"),
    [
        ((1.0, 1000.0 * G, "imu"), "units are unknown: linear_acceleration measures 1e+03"),
        ((1000.0, 1.0, "imu"), "angular_velocity adds up to 1e+03 for each radian"),
        ((-DEGREES, G, ""), "turns left when the odometry turns right"),
    ],
)
def test_an_imu_that_makes_no_sense_is_left_out_and_the_cause_is_named(sent, words):
    given, _, news = converted(*sent)
    assert not any(given[100:])
    assert words in news


def in_world(each):
    velocity = Pose(yaw=each.pose.yaw).compose(Pose(each.speed))
    return each._replace(speed=velocity.x, lateral_speed=velocity.y)


@pytest.mark.parametrize(
    ("spoil", "start", "words"),
    [
        (lambda each: each, Pose(3.0, 1.0, 2.5), ""),
        (lambda each: each._replace(pose=Pose()), Pose(), "a twist and no pose"),
        (lambda each: each._replace(pose=Pose(math.nan)), Pose(), "a twist and no pose"),
        (lambda each: each._replace(pose=Pose(yaw=each.pose.yaw)), Pose(yaw=2.0), "and no pose"),
        (lambda each: Odometry(*each[:2], 0.0, 0.0), Pose(3.0, 1.0, 2.5), "a pose and no twist"),
        (lambda each: each._replace(yaw_rate=0.0), Pose(3.0, 1.0, 2.5), ""),
        (in_world, Pose(3.0, 1.0, 2.5), "in the odometry's frame"),
    ],
)
def test_odometry_gives_the_same_however_its_driver_fills_it(spoil, start, words):
    sensors = SensorInput(Car())
    for true, _ in drive(start):
        given = sensors.odometry(spoil(true), true.stamp)
        assert given.pose == pytest.approx(true.pose, abs=0.002)
        assert given[2:] == pytest.approx(true[2:], abs=0.04) or abs(true.speed) < 0.5
    news = sensors.news()
    assert [words in line for line in news] == [True] * bool(words)
    assert not sensors.news()


@pytest.mark.parametrize(
    ("spoil", "field"),
    [
        (lambda each: each._replace(speed=-each.speed), "twist.twist.linear"),
        (lambda each: each._replace(speed=3.6 * each.speed), "twist.twist.linear"),
        (lambda each: each._replace(yaw_rate=-each.yaw_rate), "twist.twist.angular.z"),
    ],
)
def test_fields_that_contradict_each_other_are_refused_by_name(spoil, field):
    sensors = SensorInput(Car())
    given = [sensors.odometry(spoil(each), each.stamp) for each, _ in drive()]
    assert not any(given[200:])
    assert f"{field} contradicts pose.pose" in " ".join(sensors.news())


def scan_at(stamp):
    return Scan(stamp, np.ones(1080), -2.356, math.radians(0.25), 0.1, 9.0, 0.025 / 1440)


@pytest.mark.parametrize("offset", [-1e9, 300.0])
def test_a_lidars_own_clock_is_followed_through_jitter_and_drift(offset):
    sensors, delays = SensorInput(Car()), np.random.default_rng(0).exponential(0.01, 2000)
    for step, delay in enumerate(delays):
        true = 1.7e9 + 0.025 * step
        given = sensors.scan(scan_at(true + offset - 5e-6 * step), true + 0.025 + delay)
        assert given.stamp == pytest.approx(true, abs=0.003) or step < 20
    assert "scan: its stamps are on another clock" in sensors.news()[0]


def test_a_lidar_that_leaves_our_clock_keeps_its_stamps_for_safety_to_see():
    sensors = SensorInput(Car())
    assert [sensors.scan(scan_at(each), 50.0).stamp for each in (49.9, 20.0)] == [49.9, 20.0]
    assert not sensors.news()
