"""Somebody beside a straight that is off the axes. From 5 m/s a planned stop takes 2.8 m."""

import cmath

import numpy as np
import pytest

from tenth_avoidance.evasion import Threat, evade
from tenth_core.car import Car
from tenth_core.clearance import Circles, Clearance, no_obstacles
from tenth_core.contingency import Person
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import Situation
from tenth_core.trajectory import Trajectory

CAR, FRAME = Car(), Pose(-7.0, 4.0, 2.2)
LINE = Trajectory.from_path(FRAME.apply(np.linspace([0, 0], [28, 0], 281))).with_speeds(5.0)


def meet(ahead, aside, towards=0.0, right=2.0, may_swerve=True, sure=True):
    """They are `aside` m to the left, and walk `towards` the line. The wall is `right` m away."""
    across = 0.05 * (np.arange(100) + 0.5) - 2.5
    cells = np.tile(np.where((across < -right) | (across > 2.0), 100, 0)[:, None], (1, 640))
    grid = Grid(cells.astype(np.int8), 0.05, FRAME.compose(Pose(-2.0, -2.5)))
    clearance = Clearance(grid.free_distance, no_obstacles(), Circles.covering(CAR.body))
    start = LINE.at(0.0)
    situation = Situation(0.0, CAR, start, LINE, LINE.project(start.x, start.y), grid, clearance)
    person = Person(*FRAME.compose(Pose(ahead, aside))[:2], 0.2, 1.5)
    threat = Threat(1, person, -1j * cmath.rect(towards, FRAME.yaw), sure)
    return evade(LINE.section(0.0, 10.0), [threat], situation, may_swerve)


def offsets(evasion):
    return FRAME.inverse().apply(evasion.path.points)[:, 1]


def test_nothing_is_done_while_an_ordinary_stop_is_out_of_reach():
    assert meet(5.6, 0.0) is None


def test_it_brakes_urgently_where_an_ordinary_stop_would_end_too_near():
    assert meet(3.7, 0.0, may_swerve=False)[1:] == (False, True)


def test_furniture_that_has_just_come_into_view_well_beside_the_way_is_not_stopped_for():
    assert meet(3.8, 1.6, sure=False) is None


def test_it_drives_on_where_it_is_past_before_they_can_get_there():
    assert meet(2.5, 1.5)[1:] == (False, False)


def test_it_swerves_away_from_a_walker_and_comes_back_within_its_grip():
    evasion = meet(2.4, 0.75, towards=0.8)
    assert evasion.swerves
    assert np.interp(2.4, evasion.path.s, offsets(evasion)) < -0.15
    assert abs(offsets(evasion)[-1]) < 0.05
    assert (evasion.path.speed**2 * np.abs(evasion.path.curvature)).max() <= 1.2 * 6.0 + 1e-6


@pytest.mark.parametrize("right", [0.3, 0.45, 0.6])
def test_a_swerve_keeps_off_the_wall(right):
    assert offsets(meet(2.4, 0.75, towards=0.8, right=right)).min() > 0.5 * CAR.body.width - right


def test_among_cars_it_keeps_its_lane_and_brakes_for_what_it_cannot_pass():
    assert meet(2.4, 0.6, towards=0.8, may_swerve=False)[1:] == (False, True)
