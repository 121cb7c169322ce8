import pytest

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.signals import Command, MotionEstimate
from tenth_identification.axles import Axles


def test_the_wheels_trail_the_command_by_half_the_play():
    axles = Axles(Car())
    axles.handling = axles.handling._replace(backlash=0.02)
    for step in range(80):
        axles.on_drive(Command(0.05 * step, 0.1, 2.0))
        sample = axles.on_motion(MotionEstimate(0.05 * step, Pose(), 2.0, 0.5))
    assert sample.command == pytest.approx(0.09, abs=1e-3)
