"""Smoothing on a line that bends nearly as tightly as the car can steer."""

import math

import numpy as np
import pytest

from tenth_avoidance.gains import DetourGains
from tenth_avoidance.smoothing import smoothed
from tenth_core.car import Car
from tenth_core.clearance import Circles, Clearance, no_obstacles
from tenth_core.geometry import Pose, arc
from tenth_core.grid import Grid
from tenth_core.local_planning import Situation
from tenth_core.trajectory import Trajectory, Waypoint

CAR, FRAME = Car(), Pose(-7.0, 4.0, 2.2)
HALL = Grid(np.zeros((40, 40), np.int8), 1.0, Pose(-25.0, -15.0))


@pytest.mark.parametrize(("radius", "offset"), [(0.9, -0.6), (0.9, 0.3), (1.3, 0.3)])
def test_a_way_back_that_ends_in_a_hairpin_joins_the_line(radius, offset):
    turns = np.linspace(0.0, math.tau, 100, endpoint=False)
    ring = np.array([FRAME.compose(arc(radius * turn, turn))[:2] for turn in turns])
    line = Trajectory.from_path(ring, closed=True).with_speeds(2.0)
    start = Waypoint(0.0, *FRAME.compose(Pose(0.0, offset)), 0.0, 1.0, 0.0)
    room = Clearance(HALL.free_distance, no_obstacles(), Circles.covering(CAR.body))
    situation = Situation(0.0, CAR, start, line, line.project(start.x, start.y), HALL, room)
    rough = [
        line.at(3.5 * share).pose.compose(Pose(0.0, offset * math.cos(0.5 * math.pi * share) ** 2))
        for share in np.linspace(0.0, 1.0, 40)
    ]

    path = smoothed(Trajectory.from_path(np.array(rough)[:, :2]), situation, DetourGains())
    assert path is not None
    assert np.abs(path.curvature).max() <= CAR.max_curvature
    centre = FRAME.compose(Pose(0.0, radius))[:2]
    assert np.hypot(*(path.points[-1] - centre)) == pytest.approx(radius, abs=0.015)
