"""The navigator's list of goals, with a car that is put where the test wants it."""

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.signals import CarState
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
