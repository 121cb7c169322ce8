"""The navigator's list of goals, with a car that is put where the test wants it."""

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.gains import RouteGains
from tenth_planning.routes.itinerary import standing
from tenth_planning.routes.navigator import Navigator
from tenth_planning.routes.router import Router

CORRIDOR = Grid(np.zeros((40, 300), np.int8), 0.05, Pose(-4.0, 6.0))  # 15 by 2 m
START, FIRST, SECOND = Pose(-3.0, 7.0), Goal(3.0, 7.0), Goal(8.0, 7.0)
BARRIER = np.linspace([0.0, 6.0], [0.0, 8.0], 50)


def test_a_goal_added_while_the_way_is_shut_comes_after_those_that_are_left():
    navigator = Navigator(Router(CORRIDOR, Car(), RouteGains()), standing(START))
    navigator.go_to([FIRST])
    for now in (0.0, 1.0):
        navigator.on_state(CarState(now, START), now)
    navigator.on_state(CarState(3.0, START), 3.0, 2.0, BARRIER)
    assert navigator.status.state == "no_route"

    navigator.add(SECOND)
    navigator.on_state(CarState(3.1, START), 3.1, 2.1, BARRIER)
    assert navigator.goals == [FIRST, SECOND]

    navigator.on_state(CarState(4.0, START, 0.5), 4.0)
    assert navigator.status == ("driving", "the way has opened")
    assert navigator.route.marks == pytest.approx((6.0, 11.0), abs=0.05)


EASTWARD = Trajectory.from_path(np.linspace([-3.0, 7.0], [10.0, 7.0], 131)).with_speeds(2.0)


@pytest.mark.parametrize("yaw", [3.1, 1.57])
def test_a_car_that_faces_against_its_line_is_routed_onto_it(caplog, yaw):
    navigator = Navigator(Router(CORRIDOR, Car(), RouteGains()), EASTWARD)
    reference, now = navigator.on_state(CarState(0.0, Pose(2.0, 7.0, yaw)), 0.0), 0.0
    assert f"faces {round(np.degrees(yaw))} degrees" in caplog.text
    while reference is not EASTWARD and now < 20.0:
        now += 1.0
        end = Pose(*reference.poses[-1])
        reference = navigator.on_state(CarState(now, end), now) or reference
    assert reference is EASTWARD
    assert (end.y, np.cos(end.yaw)) == pytest.approx((7.0, 1.0), abs=0.02)


def test_with_no_space_to_turn_it_stands_until_it_is_turned_round():
    narrow = Grid(np.zeros((11, 80), np.int8), 0.05, Pose(0.0, 6.725))
    navigator = Navigator(Router(narrow, Car(), RouteGains()), EASTWARD)
    assert not navigator.on_state(CarState(0.0, Pose(2.0, 7.0, 3.14)), 0.0).speed.any()
    assert navigator.health().fault == "no_route"
    assert navigator.on_state(CarState(5.0, Pose(2.0, 7.0, 0.0)), 5.0) is EASTWARD
