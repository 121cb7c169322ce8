import math

import numpy as np
import pytest

from tenth_core.curves import resample, smooth_path
from tenth_core.geometry import Pose
from tenth_core.trajectory import Cursor, Trajectory


def circle(radius=3.0, count=200):
    angles = np.linspace(0, math.tau, count, endpoint=False)
    return np.column_stack([7 + radius * np.cos(angles), -4 + radius * np.sin(angles)])


def hairpin():
    """Out along y = 0 and back along y = 0.6."""
    out = np.column_stack([np.linspace(0, 5, 51), np.zeros(51)])
    turn = np.linspace(-math.pi / 2, math.pi / 2, 12)[1:-1]
    bend = np.column_stack([5 + 0.3 * np.cos(turn), 0.3 + 0.3 * np.sin(turn)])
    return Trajectory.from_path(np.vstack([out, bend, out[::-1] + np.array([0, 0.6])]))


def test_a_circle_has_its_length_heading_and_curvature():
    loop = Trajectory.from_path(circle(), closed=True)
    assert loop.length == pytest.approx(6 * math.pi, rel=1e-4)
    assert loop.curvature == pytest.approx(1 / 3, rel=1e-3)
    assert loop.yaw == pytest.approx(math.pi / 2 + np.linspace(0, math.tau, 201))
    assert loop.at(1.25 * loop.length)[1:3] == pytest.approx((7, -1))


def test_cross_track_is_positive_to_the_left():
    loop = Trajectory.from_path(circle(), closed=True)
    assert loop.project(7.0, -1.5) == pytest.approx((loop.length / 4, 0.5), abs=0.01)
    assert loop.project(7.0, -0.5).cross_track == pytest.approx(-0.5, abs=0.01)


def test_the_nearest_point_equals_a_dense_search():
    path = Trajectory.from_path(resample(np.array([[0, 0], [3, 1], [4, 5], [-2, 3.0]]), True), True)
    dense = path.sample(np.linspace(0, path.length, 40_000))
    for x, y in np.random.default_rng(0).uniform(-3, 6, (50, 2)):
        nearest = np.hypot(dense[:, 1] - x, dense[:, 2] - y).min()
        assert abs(path.project(x, y).cross_track) == pytest.approx(nearest, abs=1e-3)


def test_a_cursor_keeps_to_its_stretch_when_the_next_is_nearer():
    cursor = Cursor(hairpin())
    for x in np.arange(0.5, 3.6, 0.1):
        place = cursor.locate(Pose(x, 0.15 * x, 0.0))
    assert place == pytest.approx((3.5, 0.525))


def test_a_first_search_picks_the_stretch_that_runs_our_way():
    assert Cursor(hairpin()).locate(Pose(2.0, 0.4, 0.0)) == pytest.approx((2.0, 0.4))
    assert Cursor(hairpin()).locate(Pose(2.0, 0.2, math.pi)).s > 8


def test_a_section_crosses_the_seam_smoothly():
    loop = Trajectory.from_path(circle(), closed=True).with_speeds(2.0)
    piece = loop.section(loop.length - 1.0, 3.0)
    assert (piece.closed, piece.length) == (False, 3.0)
    assert piece.yaw[-1] - piece.yaw[0] == pytest.approx(1.0, abs=1e-3)
    assert piece.times[-1] == pytest.approx(1.5)
    assert loop.ahead(loop.length - 1.0, 2.0) == pytest.approx(3.0)


def test_speed_between_points_follows_constant_acceleration():
    ramp = Trajectory.from_path(np.array([[0.0, 0.0], [4.0, 0.0]])).with_speeds([0.0, 4.0])
    assert ramp.at(1.0)[5:] == pytest.approx((2.0, 2.0))


def test_a_trajectory_with_a_bad_number_is_not_sound():
    loop = Trajectory.from_path(circle(), closed=True)
    assert loop.valid
    assert not loop.with_speeds(math.nan).valid
    assert not Trajectory(np.empty((0, 7))).valid


@pytest.mark.parametrize(
    ("count", "jitter", "slack"), [(12, 0.0, 0.02), (200, 0.0, 0.002), (200, 0.02, 0.15)]
)
def test_smoothing_finds_the_circle_behind_the_points(count, jitter, slack):
    points = circle(count=count) + np.random.default_rng(2).normal(0, jitter, (count, 2))
    loop = Trajectory.from_path(smooth_path(points, closed=True), closed=True)
    assert loop.curvature == pytest.approx(1 / 3, abs=slack)
    assert np.hypot(*(loop.points - [7, -4]).T) == pytest.approx(3.0, abs=0.002 + 1.5 * jitter)


def test_a_straight_given_by_its_ends_stays_straight():
    turn = np.linspace(0, math.pi / 2, 8)
    points = np.vstack([[-20, 0], np.column_stack([np.sin(turn), 1 - np.cos(turn)]), [1, 20]])
    path = resample(points, closed=False)
    assert np.abs(path[path[:, 0] < 0, 1]).max() < 0.01
