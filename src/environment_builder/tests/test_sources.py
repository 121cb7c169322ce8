"""The scan merger and the adapter for obstacle_detector."""

import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.motion_history import MotionHistory
from tenth_core.scan import Scan
from tenth_core.signals import MotionEstimate
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.obstacle_adapter import Circle, ObstacleAdapter
from tenth_environment_builder.scan_merger import ScanMerger

CAR = Car(has_rear_lidar=True)


def ring_scan(stamp, lidar, x=0.0):
    """From a car at (x, 0) inside a ring of radius 3 m about (0, 0.5)."""
    angles = lidar.yaw + np.radians(np.arange(-135, 136))
    dx, dy = x + lidar.x, -0.5
    along = dx * np.cos(angles) + dy * np.sin(angles)
    ranges = np.sqrt(along**2 + 9.0 - dx * dx - dy * dy) - along
    return Scan(stamp, ranges, math.radians(-135), math.radians(1), 0.1, 10.0, 0.0, lidar)


def test_the_merged_scan_is_a_full_circle_at_the_front_scans_time():
    history = MotionHistory()
    for stamp in (0.0, 0.1):
        history.add(MotionEstimate(stamp, Pose(8.0 * stamp), 8.0, 0.0))
    merger = ScanMerger(CAR, history)
    assert merger.on_scan(ring_scan(0.05, CAR.rear_lidar, 0.4)) is None
    merged = merger.on_scan(ring_scan(0.06, CAR.lidar, 0.48))
    assert (merged.stamp, len(merged.points())) == (0.06, 360)
    radii = np.linalg.norm(Pose(0.48).apply(merged.points()) - [0.0, 0.5], axis=1)
    np.testing.assert_allclose(radii, 3.0, atol=0.01)


def test_the_front_scan_goes_on_alone_when_the_rear_lidar_falls_silent():
    merger = ScanMerger(CAR, MotionHistory())
    merger.on_scan(ring_scan(0.0, CAR.rear_lidar))
    merged = [merger.on_scan(ring_scan(0.025 * k, CAR.lidar)) for k in range(1, 5)]
    assert [len(each.points()) for each in merged[1:]] == [271] * 3


def step(adapter, stamp, circles, raw=None, frame=Pose()):
    adapter.on_tracked(stamp, circles)
    return adapter.on_raw(stamp, circles if raw is None else raw, frame)


def test_circles_keep_ids_whatever_their_order_and_change_frame():
    adapter, frame = ObstacleAdapter(DecomposerGains()), Pose(1.0, 0.0, math.pi / 2)
    first = step(adapter, 1.0, [Circle(0, 0, 4, 0, 0.2), Circle(0.5, 0.3, 0.05, 0, 0.3)])
    second = step(
        adapter, 1.1, [Circle(0.5, 0.3, 0.05, 0, 0.3), Circle(0.4, 0, 4, 0, 0.2)], frame=frame
    )
    assert [each.id for each in second] == [first[1].id, first[0].id]
    assert (second[0].moving, second[0].speed) == (False, 0.0)
    assert second[1][1:6] == pytest.approx((1.0, 0.4, 0.0, 4.0, 0.2))


def test_only_raw_circles_show_that_the_detector_still_sees():
    adapter, circles = ObstacleAdapter(DecomposerGains(memory=0.25)), [Circle(1, 1, 0, 0, 0.2)]
    assert len(step(adapter, 1.0, [*circles, Circle(math.nan, 0, 0, 0, 0.1)])) == 1
    assert step(adapter, 1.0, circles) is None
    assert [len(step(adapter, t, circles, raw=[])) for t in (1.1, 1.2, 1.3, 1.4)] == [1, 1, 0, 0]
    adapter.on_tracked(2.5, circles)
    assert adapter.health(2.5) == (False, "no_obstacles", "raw_obstacles is not arriving")


def test_objects_are_given_as_of_the_scan_and_only_while_the_tracker_lives():
    adapter = ObstacleAdapter(DecomposerGains())
    adapter.on_tracked(1.03, [Circle(2.0, 1.0, 4.0, -1.0, 0.2)])  # the scan is 30 ms older
    (car,) = adapter.on_raw(1.0, [], Pose())
    assert (car.x, car.y) == pytest.approx((1.88, 1.03))
    assert adapter.on_raw(2.0, [], Pose()) is None
    assert adapter.health(2.0) == (False, "no_obstacles", "tracked_obstacles is not arriving")
