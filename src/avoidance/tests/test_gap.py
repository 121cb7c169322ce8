"""Follow-the-gap."""

import math

import numpy as np
import pytest

from tenth_avoidance.gains import GapGains
from tenth_avoidance.gap import GapDriver, find_gap, granov_speed, nagy_speed
from tenth_core.car import Car, Lidar
from tenth_core.geometry import Pose
from tenth_core.scan import Scan
from tenth_core.signals import Odometry

CAR = Car()
BEARINGS = np.linspace(-2.0, 2.0, 801)


def two_openings():
    """A ring 3 m away, open to 6 m widely on the right and to 7 m narrowly on the left."""
    ranges = np.full(len(BEARINGS), 3.0)
    ranges[(BEARINGS > -1.1) & (BEARINGS < -0.3)] = 6.0
    ranges[(BEARINGS > 0.5) & (BEARINGS < 0.9)] = 7.0
    return ranges


def points(ranges):
    return ranges[:, None] * np.column_stack([np.cos(BEARINGS), np.sin(BEARINGS)])


def test_the_widest_gap_is_aimed_at_in_its_middle_and_is_narrowed_by_the_bubble():
    gap = find_gap(points(two_openings()), 10.0, GapGains(choice="widest"), CAR)
    bubble = math.asin(GapGains.bubble / 3.0)
    assert gap == pytest.approx((-1.1 + bubble, -0.3 - bubble, -0.7, 6.0), abs=0.015)


def test_the_deepest_gap_is_the_other_one():
    gap = find_gap(points(two_openings()), 10.0, GapGains(choice="deepest"), CAR)
    assert 0.5 < gap.right <= gap.aim <= gap.left < 0.9
    assert gap.depth == pytest.approx(7.0)


def test_an_opening_narrower_than_the_bubble_is_no_gap():
    gap = find_gap(points(two_openings()), 10.0, GapGains(bubble=0.7), CAR)
    assert gap.aim < 0.0


def test_the_theses_speed_laws():
    assert [nagy_speed(math.radians(each)) for each in (0, -2.9, 3.1, -9.9, 10.1)] == [
        *(2.3, 2.3, 1.9, 1.9, 1.5)
    ]
    assert granov_speed(math.radians(-20.0), 3.2) == pytest.approx(2.8)


def command_for(ranges, lidar=Lidar()):
    driver = GapDriver(CAR, GapGains())
    driver.on_odometry(Odometry(1.0, Pose(), 0.0, 0.0))
    command = driver.on_scan(Scan(1.0, ranges, -2.0, 0.005, 0.05, 10.0, 0.0, lidar), 1.0)
    return command, driver.health()


def test_the_driver_steers_to_the_gap_whichever_way_up_the_lidar_hangs():
    upright, _ = command_for(two_openings())
    hanging, _ = command_for(two_openings()[::-1].copy(), Lidar(upside_down=True))
    assert upright.steer > 0.2
    assert upright.speed > 0.0
    assert hanging == pytest.approx(upright)


def test_with_no_way_on_it_stands_and_says_so():
    command, health = command_for(np.full(len(BEARINGS), 0.4))
    assert (command.speed, health.fault) == (0.0, "shut")
