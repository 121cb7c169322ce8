"""The static map, before a car that stands in a round room of 4 m radius."""

import math

import numpy as np
import pytest

from tenth_core.car import Lidar
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import CarState
from tenth_core.surroundings import Surroundings
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.static_map import StaticMapper

X, Y = 7.0, -3.0


@pytest.fixture
def mapper():
    radii = np.hypot(*(np.indices((200, 200)) - 99.5)) * 0.05
    grid = Grid((100 * (radii > 4.0)).astype(np.int8), 0.05, Pose(X - 5.0, Y - 5.0))
    return StaticMapper(grid, DecomposerGains())


def look(mapper, scans, yaw=0.0, post=False, sure=True, x=X):
    """The points after some scans of half a circle, with or without a post 2 m ahead."""
    ranges = np.full(181, 4.0)
    ranges[89:92] = 2.0 if post else 4.0
    scan = Scan(0.0, ranges, -0.5 * math.pi, math.radians(1.0), 0.1, 9.0, lidar=Lidar(x=0.0))
    for _ in range(scans):
        mapper.on_state(CarState(0.0, Pose(x, Y, yaw), sure=sure))
        points = mapper.on_surroundings(Surroundings(0.0, Pose(), (), scan.points(), scan)).points
    return points


def test_a_post_is_believed_remembered_behind_the_car_and_forgotten_once_seen_gone(mapper):
    assert len(look(mapper, 1, post=True)) == 0
    points = look(mapper, 9, post=True)
    assert points.mean(axis=0) == pytest.approx([X + 2.0, Y], abs=0.03)
    assert look(mapper, 20, yaw=math.pi) is points
    assert len(look(mapper, 8)) == 0


def test_nothing_is_kept_from_a_wrong_pose(mapper):
    assert len(look(mapper, 5, post=True, sure=False)) == 0
    assert len(look(mapper, 5, post=True))
    assert len(look(mapper, 1, sure=False, x=X + 2.0)) == 0
