"""The scan filter, on scans of a box-shaped room that are worked out in closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenth_core.car import Car, Lidar
from tenth_core.geometry import arc
from tenth_core.scan import UNSEEN, Scan
from tenth_core.signals import Imu, MotionEstimate
from tenth_environment_builder.scan_filter import ScanFilter

ROOM = (-3.0, 11.0, -2.5, 4.0)  # its walls: x from and to, y from and to
HOKUYO = np.linspace(-0.75 * math.pi, 0.75 * math.pi, 1081)
CIRCLE = np.linspace(-math.pi, math.pi, 720, endpoint=False)
LIDAR = Lidar()


def ranges_from(x, y, bearings, room=ROOM):
    cos, sin = np.cos(bearings) + 1e-12, np.sin(bearings) + 1e-12
    across = (np.where(cos > 0, room[1], room[0]) - x) / cos
    return np.minimum(across, (np.where(sin > 0, room[3], room[2]) - y) / sin)


def motion_at(time, speed, yaw_rate):
    return MotionEstimate(time, arc(speed * time, yaw_rate * time), speed, yaw_rate)


def scan_at(time, speed=0.0, yaw_rate=0.0, angles=HOKUYO, sweep=0.0, order=1, room=ROOM):
    times = time + sweep * np.linspace(0.0, 1.0, len(angles), endpoint=False)[::order]
    poses = [motion_at(t, speed, yaw_rate).pose.compose(LIDAR.pose) for t in np.unique(times)]
    x, y, yaw = np.array(poses)[::order].T
    ranges = ranges_from(x, y, yaw + angles, room)
    return Scan(time, ranges, angles[0], angles[1] - angles[0], 0.02, 30.0, sweep / len(angles))


def off_the_walls(scan, speed, yaw_rate):
    x, y = motion_at(scan.stamp, speed, yaw_rate).pose.apply(scan.points()).T
    return np.abs([x - ROOM[0], x - ROOM[1], y - ROOM[2], y - ROOM[3]]).min(axis=0)


def drive(scans, speed, yaw_rate=0.0, braking=0.0):
    scan_filter, noise = ScanFilter(Car()), np.random.default_rng(0)
    for scan in scans:
        scan_filter.on_motion(motion_at(scan.stamp, speed, yaw_rate))
        scan_filter.on_imu(Imu(scan.stamp, yaw_rate, -braking))
        ranges = scan.ranges + noise.normal(0.0, 0.01, len(scan.ranges))
        yield scan_filter.on_scan(replace(scan, ranges=ranges))


def with_hits(scan, beams, distance):
    scan.ranges[beams] = distance
    return scan


def test_hits_inside_the_body_go_from_the_first_scan_on():
    (scan,) = drive([with_hits(scan_at(0.0), slice(23), 0.06)], 0.0)
    assert (scan.ranges[:23] == UNSEEN).all()
    assert scan.hits[26:].all()


def test_an_antenna_beside_the_body_goes_once_it_has_come_along():
    scans = [with_hits(scan_at(0.025 * k, 2.0), slice(170, 180), 0.22) for k in range(20)]
    first, *_, last = drive(scans, 2.0)
    assert first.hits.all()
    assert not last.hits[170:180].any()


def test_a_wall_that_is_followed_closely_and_a_box_that_is_pushed_stay():
    room = (*ROOM[:2], -0.22, 4.0)
    scans = [with_hits(scan_at(0.05 * k, 2.0, room=room), slice(520, 560), 0.24) for k in range(30)]
    assert all(scan.hits.all() for scan in drive(scans, 2.0))


def test_a_mask_hides_near_hits_in_its_sector_only_and_the_offset_mends_the_stamp():
    lidar = Lidar(mask_from=2.0, mask_to=-2.0, mask_range=0.8, time_offset=-0.03)
    scan = with_hits(replace(scan_at(1.0), lidar=lidar), [0, 540, 1080], 0.7)
    filtered = ScanFilter(Car()).on_scan(scan)
    assert list(np.flatnonzero(~filtered.hits)) == [0, 1080]
    assert filtered.stamp == pytest.approx(0.97)


def test_a_hokuyos_sweep_is_straightened_and_keeps_a_thin_post():
    scan = scan_at(0.1, 8.0, 2.0, sweep=0.01875)
    assert off_the_walls(replace(scan, time_increment=0.0), 8.0, 2.0).max() > 0.2
    (filtered,) = drive([scan], 8.0, 2.0)
    assert (filtered.stamp, filtered.time_increment) == pytest.approx((0.1094, 0.0), abs=1e-4)
    assert off_the_walls(filtered, 8.0, 2.0).max() < 0.05
    assert filtered.hits.mean() > 0.98
    (filtered,) = drive([with_hits(scan, 800, 1.0)], 8.0, 2.0)
    assert (filtered.ranges[filtered.hits] < 1.1).sum() == 1


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_a_spinning_lidars_beams_is_found(order):
    scans = [scan_at(0.1 * k, 2.0, 0.5, CIRCLE, 0.1, order) for k in range(8)]
    *_, last = drive(scans, 2.0, 0.5)
    assert off_the_walls(last, 2.0, 0.5).max() < 0.05


def test_the_order_can_be_given():
    scan = replace(scan_at(0.0, 2.0, 0.5, CIRCLE, 0.1, -1), lidar=Lidar(beam_order="reversed"))
    assert off_the_walls(next(drive([scan], 2.0, 0.5)), 2.0, 0.5).max() < 0.05


@pytest.mark.parametrize(("downhill", "yaw_rate", "braking"), [(0, 0, 4.0), (-math.pi / 2, 1.3, 0)])
def test_the_floor_goes_and_a_box_before_it_stays(downhill, yaw_rate, braking):
    scans, floors = [], []
    for k in range(24):
        scan = scan_at(0.025 * k, 3.0, yaw_rate)
        nearness = min(max(k - 5, 0) / 5, 1.0) / 1.5 * np.cos(HOKUYO - downhill)
        floors.append(nearness * scan.ranges > 1.0)
        scan.ranges[floors[-1]] = 1.0 / nearness[floors[-1]]
        floors[-1][500:520] = False
        scans.append(with_hits(scan, slice(500, 520), 1.2))
    for scan, floor in zip(drive(scans, 3.0, yaw_rate, braking), floors):
        assert scan.hits[floor].sum() <= 0.02 * floor.sum()
        assert scan.hits[500:520].all()
        assert scan.hits[~floor].mean() > 0.9  # a wall loses its hits where the line crosses it
    assert floors[-1].sum() > 300


@pytest.mark.parametrize("believed", [3.0, 2.4, 4.0])
def test_a_wall_across_the_way_is_never_taken_for_the_floor(believed):
    scans = [scan_at(0.025 * k, 3.0, room=(-3.0, 4.0, -1.0, 1.0)) for k in range(44)]
    assert all(scan.hits.all() for scan in drive(scans, believed, braking=6.0))


def test_a_wall_that_drops_into_the_way_shows_within_a_fifth_of_a_second():
    rooms = [(-3.0, 9.0 if k < 8 else 3.0, -1.0, 1.0) for k in range(20)]
    scans = [scan_at(0.025 * k, 3.0, room=room) for k, room in enumerate(rooms)]
    assert all(scan.hits.all() for scan in list(drive(scans, 3.0, braking=6.0))[16:])


def test_a_car_ahead_is_not_the_floor():
    scans = [with_hits(scan_at(0.025 * k, 3.0), slice(505, 575), 1.5) for k in range(12)]
    assert all(scan.hits.all() for scan in drive(scans, 3.0, braking=6.0))
