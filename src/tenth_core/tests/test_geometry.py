import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenth_core.car import Body, Lidar
from tenth_core.collision import Shape, body_clearance, footprint, point_gap, shape_gap
from tenth_core.geometry import Pose, arc, quaternion_yaw
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.scan import Scan

poses = st.builds(Pose, st.floats(-50, 50), st.floats(-50, 50), st.floats(-3.1, 3.1))


def test_compose_turns_then_shifts():
    assert Pose(1, 2, math.pi / 2).compose(Pose(3, 1, 0.2)) == pytest.approx(
        (0, 5, math.pi / 2 + 0.2)
    )


@given(poses, poses)
def test_relative_undoes_compose(frame, child):
    assert frame.relative(frame.compose(child)) == pytest.approx(child, abs=1e-9)
    assert frame.apply(np.array([child[:2]]))[0] == pytest.approx(
        frame.compose(child)[:2], abs=1e-9
    )


def test_a_quarter_circle_ends_at_its_radius():
    assert arc(math.pi, math.pi / 2) == pytest.approx((2, 2, math.pi / 2))


def test_yaw_of_a_frame_that_hangs_upside_down():
    assert quaternion_yaw(math.cos(0.2), math.sin(0.2), 0, 0) == pytest.approx(0.4)


def test_rectangles_that_cross_touch_though_no_corner_is_inside():
    assert (
        shape_gap(Shape(0.0, 0.0, 0.3, 4.0, 0.2, 0.0), Shape(0.0, 0.0, 1.9, 4.0, 0.2, 0.0)) == 0.0
    )


def test_gaps_between_shapes():
    box = Shape(5.0, -2.0, 0.0, 2.0, 1.0, 0.0)
    assert shape_gap(box, Shape(9.0, 2.5, 0.0, 0.0, 0.0, 1.0)) == pytest.approx(4.0)
    assert shape_gap(box, Shape(8.0, -2.0, math.pi / 4, 1.0, 1.0, 0.0)) == pytest.approx(
        2 - 0.5**0.5
    )
    assert point_gap(box, 5.0, 0.0) == pytest.approx(1.5)


def test_body_clearance_equals_a_search_of_every_cell():
    rng = np.random.default_rng(1)
    cells = np.where(rng.random((50, 70)) < 0.004, OCCUPIED, 0).astype(np.int8)
    grid = Grid(cells, 0.07, Pose(-3.0, 8.0, 0.6))
    walls = grid.to_map(np.argwhere(cells)[:, ::-1] + 0.5)
    tried = np.column_stack([grid.to_map(rng.uniform(5, 45, (150, 2))), rng.uniform(-3, 3, 150)])
    expected = [
        min(
            shape_gap(footprint(Pose(*pose), Body()), Shape(x, y, 0.6, 0.07, 0.07, 0.0))
            for x, y in walls
        )
        for pose in tried.tolist()
    ]
    assert 5 < expected.count(0.0) < 140
    gaps = body_clearance(grid.wall_distance, tried, Body(), enough=0.5)
    assert gaps == pytest.approx(np.minimum(expected, 0.5), abs=1e-6)


def test_wall_distance_is_zero_at_a_face_and_negative_inside():
    cells = np.zeros((20, 30), np.int8)
    cells[:, 20:] = OCCUPIED
    grid = Grid(cells, 0.1, Pose(5.0, -1.0, math.pi / 2))
    assert grid.wall_distance.at(np.array([[4, 0.3], [4, 1.0], [4, 1.2]])) == pytest.approx(
        [0.7, 0, -0.2], abs=1e-6
    )
    assert (grid.value_at(4, 1.1), grid.value_at(4, 0.9), grid.value_at(6, 0)) == (
        OCCUPIED,
        0,
        None,
    )


def test_every_spelling_of_no_return_is_dropped():
    ranges = np.array([0.0, 0.004, math.nan, math.inf, -math.inf, 10.0, 2.0])
    points = Scan(0.0, ranges, -0.6, 0.1, 0.0, 10.0, lidar=Lidar(x=0.3)).points()
    assert points == pytest.approx(np.array([[2.3, 0.0]]))


@pytest.mark.parametrize(
    ("lidar", "expected"),
    [
        (Lidar(x=0.2), (0.2, 1)),
        (Lidar(x=0.2, upside_down=True), (0.2, -1)),
        (Lidar(x=-0.1, y=0.1, yaw=math.pi), (-0.1, -0.9)),
    ],
)
def test_the_mount_places_a_beam_to_the_lidars_left(lidar, expected):
    assert Scan(0.0, np.ones(1), math.pi / 2, 0.1, 0.1, 9.0, lidar=lidar).points()[
        0
    ] == pytest.approx(expected)


def test_a_sweep_taken_on_the_move_is_straightened():
    angles, times = np.linspace(-0.5, 0.5, 11), 0.01 * np.arange(11)
    scan = Scan(0.0, (4.0 - 5.0 * times) / np.cos(angles), -0.5, 0.1, 0.1, 9.0, 0.01, Lidar(x=0.0))
    assert scan.points(speed=5.0)[:, 0] == pytest.approx(4.0)
