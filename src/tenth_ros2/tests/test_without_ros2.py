"""What of the ROS 2 host needs no rclpy."""

import sys

from tenth_core.signals import Command
from tenth_experiments.cli import main
from tenth_ros2.guard import Guard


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
