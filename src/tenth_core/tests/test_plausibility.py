import math

import numpy as np
import pytest

from tenth_core.geometry import Pose
from tenth_core.plausibility import FROZEN, INVALID, SensorCheck
from tenth_core.scan import Scan
from tenth_core.signals import Odometry
from tenth_core.steady_clock import SteadyClock


def corridor(stamp, beams=1081):
    angles = np.linspace(-2.35, 2.35, beams)
    ranges = np.minimum(1.0 / np.maximum(np.abs(np.sin(angles)), 1e-9), 9.0)
    return Scan(stamp, ranges, -2.35, 4.7 / (beams - 1), 0.1, 10.0)


@pytest.mark.parametrize("beams", [64, 360, 1081])
def test_a_room_is_believed_and_noise_is_not(beams):
    noise = np.random.default_rng(0).uniform(0.0, 10.0, beams)
    assert SensorCheck().scan(corridor(1.0, beams)) == ""
    assert SensorCheck().scan(Scan(1.0, noise, -2.35, 4.7 / beams, 0.1, 10.0)) == INVALID


def test_a_scan_may_repeat_only_while_the_car_stands():
    check = SensorCheck()
    check.odometry(Odometry(0.9, Pose(), 0.5, 0.0))
    assert [check.scan(corridor(stamp)) for stamp in (1.0, 1.1)] == ["", ""]
    check.odometry(Odometry(1.15, Pose(0.02), 0.2, 0.0))
    assert check.scan(corridor(1.2)) == FROZEN
    check.odometry(Odometry(1.25, Pose(0.03), 0.0, 0.0))
    assert check.scan(corridor(1.3)) == FROZEN


def test_a_base_that_restarts_its_count_loses_one_message():
    check = SensorCheck()
    places = (50.0, 50.1, 0.0, 0.1, 0.2)
    flaws = [check.odometry(Odometry(0.02 * k, Pose(x), 5.0, 0.0)) for k, x in enumerate(places)]
    assert flaws == ["", "", INVALID, "", ""]


def test_a_turn_that_comes_from_the_steering_command_may_leap():
    check = SensorCheck()
    turns = (4.7, 4.7, -4.0, -4.0)  # lock to lock at 5 m/s
    assert not any(
        check.odometry(Odometry(0.02 * k, Pose(0.1 * k), 5.0, r)) for k, r in enumerate(turns)
    )


@pytest.mark.parametrize("jump", [-3600.0, -0.2, 0.2, 1e9])
def test_the_steady_clock_hides_a_jump(jump):
    clock, slack = SteadyClock(), (0.05, 0.05)
    clock.advance(5000.0, math.inf, slack)
    clock.advance(5000.03, 0.01, slack)
    assert (clock.jumps, clock.now) == (0, 5000.03)
    clock.advance(5000.04 + jump, 0.01, slack)
    assert (clock.jumps, clock.now) == (1, pytest.approx(5000.04, abs=1e-6))
    before, after = (clock.from_system(stamp) for stamp in (5000.02, 5000.035 + jump))
    assert (before, after) == pytest.approx((5000.02, 5000.035), abs=1e-6)
    assert clock.to_system(5000.05) == pytest.approx(5000.05 + jump, abs=1e-6)
