"""What of the ROS 2 host needs no rclpy."""

import math
import sys
from types import SimpleNamespace as Fields

import pytest

from tenth_core.car import Car
from tenth_core.signals import Command
from tenth_experiments.cli import main
from tenth_ros2.guard import Guard
from tenth_ros2.transforms import Transforms


def test_with_no_rclpy_it_says_what_to_source(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["ros2", "--map", "oval"]) == 1
    assert "source /opt/ros/humble/setup.bash" in capsys.readouterr().err


def test_the_guard_stops_the_base_from_safetys_silence_until_it_speaks_again():
    guard = Guard()
    assert guard.command(5.0, True) is None  # nothing has been sent that the base could hold
    guard.on_drive(Command(6.0, 0.1, 3.0), 6.0)
    assert guard.command(6.15, True) is None
    assert guard.command(6.25, True) == Command(6.25, 0.1, 0.0)
    guard.on_drive(Command(7.0, -0.1, 3.0), 7.0)
    assert guard.command(7.0, False) == Command(7.0, -0.1, 0.0)
    assert guard.command(7.01, True) == Command(7.01, -0.1, 0.0)  # it is starting again


def link(parent, child, place, turn):
    transform = Fields(
        translation=Fields(**dict(zip("xyz", place))), rotation=Fields(**dict(zip("xyzw", turn)))
    )
    return Fields(header=Fields(frame_id=parent), child_frame_id=child, transform=transform)


def test_a_mount_is_found_through_a_shared_parent():
    tree, half = Transforms(), math.sqrt(0.5)
    links = [
        link("chassis", "base_link", (-0.1, 0, 0), (0, 0, 0, 1)),
        link("/chassis", "mast", (0.1, 0, 0.1), (0, 0, half, half)),
        link("mast", "/laser", (0.05, 0, 0), (1, 0, 0, 0)),
    ]
    tree.hear(Fields(transforms=links))
    car, lacking = tree.mounted(Car(has_rear_lidar=True))
    assert car.lidar.pose == pytest.approx((0.2, 0.05, 0.5 * math.pi))
    assert car.lidar.upside_down
    assert lacking == [car.rear_lidar]
