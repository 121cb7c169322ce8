"""What every host and the bag reader make of ROS's messages."""

import math
import warnings
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from tenth_core.car import Car, Lidar
from tenth_core.messages import scan_from
from tenth_core.transform_tree import TransformTree, mounted


def test_a_scan_with_no_beam_time_and_signalling_nans_is_used_in_silence():
    ranges = np.full(100, 2.0, np.float32)
    ranges.view(np.uint32)[7] = 0x7FA00000
    fan = {"angle_min": -1.0, "angle_increment": 0.02, "range_min": 0.1, "range_max": 9.0}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        scan = scan_from(Fields(ranges=ranges, time_increment=math.nan, **fan), 3.0, Lidar())
    assert scan.time_increment == 0.0
    assert len(scan.points(1.0, 0.5)) == 99


def link(parent, child, place, turn):
    transform = Fields(
        translation=Fields(**dict(zip("xyz", place))), rotation=Fields(**dict(zip("xyzw", turn)))
    )
    return Fields(header=Fields(frame_id=parent), child_frame_id=child, transform=transform)


def test_a_mount_is_found_through_a_shared_parent_and_not_through_a_broken_link():
    tree, half = TransformTree(), math.sqrt(0.5)
    links = [
        link("chassis", "base_link", (-0.1, 0, 0), (0, 0, 0, 1)),
        link("/chassis", "mast", (0.1, 0, 0.1), (0, 0, half, half)),
        link("mast", "/laser", (0.05, 0, 0), (1, 0, 0, 0)),
        link("mast", Car().rear_lidar.frame, (0.0, 0, 0), (0, 0, 0, 0)),
    ]
    tree.hear(Fields(transforms=links))
    car, lacking = mounted(Car(has_rear_lidar=True), tree.find)
    assert car.lidar.pose == pytest.approx((0.2, 0.05, 0.5 * math.pi))
    assert car.lidar.upside_down
    assert lacking == [car.rear_lidar]
