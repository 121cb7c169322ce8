"""The speed laws, and what the follower does with input that it cannot use."""

import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_tracking.follower import Follower, TrackingGains
from tenth_tracking.speed_control import SpeedGains, mit_speed, off_line_share

LINE = Trajectory.from_path(np.linspace([2.0, 1.0], [12.0, 1.0], 101)).with_speeds(2.0)


def test_nagys_slow_down_starts_at_40_cm_and_ends_at_a_tenth():
    shares = [off_line_share(error, SpeedGains()) for error in (0.39, -0.9, 5.0)]
    assert shares == pytest.approx([1.0, 1.0 / 1.05, 1.0 / 1.1])


def test_the_mit_law_is_their_equation_6_at_any_rate():
    gains = SpeedGains(mit_straight=4.0, mit_full_lock=1.0, mit_smoothing=0.2)
    alpha = math.exp(-0.05 / 0.2)
    expected = alpha * 4.0 + (1.0 - alpha) * (4.0 - 0.5 * 3.0)
    assert mit_speed(4.0, -0.5, 0.05, gains) == pytest.approx(expected)
    assert mit_speed(mit_speed(4.0, 0.5, 0.025, gains), 0.5, 0.025, gains) == pytest.approx(
        expected
    )


def test_there_is_no_command_without_a_sound_trajectory_and_state():
    follower, state = Follower(Car(), TrackingGains()), CarState(0.0, Pose(3.0, 1.0))
    assert follower.on_state(state, 0.0) is None
    follower.on_trajectory(LINE)
    assert follower.on_state(state, 0.0).speed > 0.0
    assert follower.on_state(state._replace(speed=math.nan), 0.0) is None
    follower.on_trajectory(LINE.with_speeds(math.nan))
    assert follower.on_state(state, 0.0) is None
    assert not follower.health().ready
