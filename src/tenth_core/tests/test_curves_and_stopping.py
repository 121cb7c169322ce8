"""Bezier curves, gaps and stopping, against brute force and closed forms."""

import math

import numpy as np
import pytest

from tenth_core.bezier import bezier_path, curve_length, curves_path, peak_curvature
from tenth_core.car import Body, Car
from tenth_core.clearance import Circles, no_obstacles
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.stopping import braking_speeds, sight_speeds
from tenth_core.trajectory import Trajectory

CAR = Car()


def test_peak_curvature_is_that_of_dense_samples():
    t = np.linspace(0.0, 1.0, 20001)[:, None]
    inside = 0
    for points in np.random.default_rng(1).uniform(-2.0, 2.0, (40, 3, 2)):
        first, second = np.diff(points, axis=0)
        slope, turn = 2.0 * ((1.0 - t) * first + t * second), 2.0 * (second - first)
        bends = np.abs(slope[:, 0] * turn[1] - slope[:, 1] * turn[0]) / np.hypot(*slope.T) ** 3
        inside += 0 < bends.argmax() < len(t) - 1
        assert peak_curvature(tuple(points.ravel().tolist())) == pytest.approx(
            bends.max(), rel=0.01
        )
    assert 5 < inside < 40, "both cases of the theorem are met"


def test_a_parabola_has_its_known_length_and_curvature():
    curve = (0.0, 0.0, 0.5, 0.0, 1.0, 1.0)  # y = x^2
    length = 0.5 * math.sqrt(5.0) + 0.25 * math.asinh(2.0)
    path = curves_path(np.array([curve]), spacing=0.01)
    assert (path.length, path.curvature[0]) == pytest.approx((length, 2.0), abs=1e-4)
    assert curve_length(curve) == pytest.approx(length, rel=0.01)


def test_two_curves_join_two_poses_without_a_kink():
    start, end = Pose(3.0, -1.0, 2.9), Pose(-0.5, -1.8, -2.8)
    path = bezier_path(start, end, spacing=0.02)
    assert start.relative(path.at(0.0).pose) == pytest.approx((0, 0, 0), abs=1e-9)
    assert end.relative(path.at(path.length).pose) == pytest.approx((0, 0, 0), abs=1e-9)
    assert np.abs(np.diff(path.yaw)).max() < 0.03


@pytest.mark.parametrize("body", [Body(), Body(1.0, 0.3, 0.3), Body(0.4, 0.4, 0.1)])
@pytest.mark.parametrize("reverse", [False, True])
def test_the_circles_cover_the_body(body, reverse):
    circles = Circles.covering(body, reverse)
    edge = np.linspace(-body.rear, body.front, 200) * (-1.0 if reverse else 1.0)
    centres = circles.first + circles.spacing * np.arange(circles.number)
    nearest = np.hypot(edge[:, None] - centres, 0.5 * body.width).min(axis=1)
    assert nearest.max() == pytest.approx(circles.radius)


def straight(length):
    return Trajectory.from_path(np.linspace([1.0, 1.0], [1.0 + length, 1.0], 20 * length + 1))


def test_braking_on_a_straight_takes_v_squared_over_2a():
    path = straight(10)
    stop = path.s[np.argmax(braking_speeds(path, CAR, 6.0) == 0.0)]
    assert stop == pytest.approx(6.0**2 / (2.0 * CAR.limits.braking), abs=0.06)


def test_the_lidars_range_limits_the_speed_on_an_open_straight():
    walls = Grid(np.zeros((10, 10), np.int8), 5.0).wall_distance
    speeds = sight_speeds(straight(30), CAR, walls, no_obstacles(), 6.0, 0.2)
    braking, room = CAR.limits.braking, 6.0 + CAR.lidar.x - CAR.body.front
    exact = braking * (math.sqrt(0.2**2 + 2.0 * room / braking) - 0.2)
    assert speeds[:400] == pytest.approx(exact, abs=0.08)
    assert np.isinf(speeds[-100:]).all(), "the end is in view"


def test_a_wall_inside_a_bend_shortens_the_view_to_the_tangent():
    x, y = np.meshgrid(*2 * [0.02 * (np.arange(600) + 0.5) - 6.0])
    island = Grid(np.where(np.hypot(x, y) < 4.6, OCCUPIED, 0).astype(np.int8), 0.02, Pose(-6, -6))
    turn = np.linspace(0.0, math.tau, 600, endpoint=False)
    ring = Trajectory.from_path(5.0 * np.column_stack([np.cos(turn), np.sin(turn)]), closed=True)
    speeds = sight_speeds(ring, CAR, island.wall_distance, no_obstacles(), 30.0, 0.0)
    seen = 2.0 * 5.0 * math.acos(4.6 / 5.0) + CAR.lidar.x
    for speed in speeds[::50]:
        ahead = ring.section(0.0, 10.0, 0.02)
        stop = ahead.s[np.argmax(braking_speeds(ahead, CAR, speed) == 0.0)]
        assert stop + CAR.body.front == pytest.approx(seen, abs=0.2)
