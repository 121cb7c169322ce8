import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.curves import resample
from tenth_core.parameters import updated
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory

CAR = updated(Car(), {"limits": {"grip": 4, "acceleration": 2, "braking": 3, "top_speed": 5}})
LOOP = resample(np.array([[0, 0], [9, -1], [14, 3], [8, 5], [6, 9], [-2, 6.0]]), closed=True)


def test_a_circle_is_driven_at_the_root_of_grip_times_radius():
    angles = np.linspace(0, math.tau, 200, endpoint=False)
    circle = Trajectory.from_path(2.25 * np.column_stack([np.cos(angles), np.sin(angles)]), True)
    assert profiled(circle, CAR).speed == pytest.approx(3.0, rel=1e-3)


def test_a_straight_from_rest_to_rest_takes_the_textbook_time():
    straight = Trajectory.from_path(np.linspace([1.0, 2.0], [21.0, 2.0], 401))
    driven = profiled(straight, CAR, start_speed=0.0)
    assert (driven.speed[0], driven.speed[-1], driven.speed.max()) == pytest.approx((0, 0, 5))
    assert driven.times[-1] == pytest.approx(20 / 5 + 5 / (2 * 2) + 5 / (2 * 3), rel=0.02)


def test_a_loop_keeps_within_the_friction_ellipse_and_uses_it():
    lap = profiled(Trajectory.from_path(LOOP, closed=True), CAR)
    along = lap.acceleration / np.where(lap.acceleration > 0, 2.0, 3.0)
    use = np.hypot(along, lap.speed**2 * lap.curvature / 4.0)
    assert 0.98 < use.max() < 1.05


def test_a_loops_speeds_do_not_depend_on_where_it_starts():
    first, second = (
        profiled(Trajectory.from_path(np.roll(LOOP, n, 0), True), CAR) for n in (0, 77)
    )
    assert np.roll(first.speed[:-1], 77) == pytest.approx(second.speed[:-1], rel=0.01)


def test_a_cap_is_kept():
    assert profiled(Trajectory.from_path(LOOP, closed=True), CAR, cap=1.0).speed == pytest.approx(
        1.0
    )
