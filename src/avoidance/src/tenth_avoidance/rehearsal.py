"""A made-up meeting with an obstacle and a walker, which calls every kernel of the switcher."""

from __future__ import annotations

import numpy as np

from tenth_avoidance import astar
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.movers import first_meeting
from tenth_avoidance.observer import Observer
from tenth_avoidance.reactive import Reactor
from tenth_avoidance.return_path import return_path
from tenth_avoidance.route import Route, trouble_on
from tenth_avoidance.rrt import Rrt
from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import stopping
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command
from tenth_core.surroundings import Surroundings, TrackedObject
from tenth_core.trajectory import Trajectory


def rehearse() -> None:
    gains, grid = AvoidanceGains(), Grid(np.zeros((40, 40), np.int8), 1.0, Pose(-10.0, -20.0))

    observer = Observer(Car(), grid)
    observer.on_reference(Trajectory.from_path(np.linspace([0, 0], [12, 0], 60)).with_speeds(1.0))
    observer.predictor.on_drive(Command(0.0))
    observer.on_state(CarState(0.0, Pose()))
    scan = Scan(0.0, np.full(9, 4.0), -0.02, 0.005, 0.0, 10.0)
    walker = TrackedObject(1, 6.0, 3.0, 0.0, 1.0, 0.2)
    for _ in range(2):
        observer.on_surroundings(Surroundings(0.0, Pose(), (walker,), scan.points(), scan), gains)
    situation = observer.situation(0.0, None, gains)
    assert situation is not None
    observer.memory.any_within(Pose(), 1.0)
    reactor = Reactor(observer)
    guide = reactor.guide(situation, gains)
    reactor.follow_gap(situation, guide, gains, 0.0)
    reactor.choose_velocity(situation, guide, gains, 0.0)
    return_path(situation, gains.detour)
    Rrt(np.random.default_rng(0)).search(situation, guide, gains, None)
    path = astar.search(situation, guide, gains)
    assert path is not None
    trouble_on(Route(path, situation).ahead(situation), 0.0, situation, check_view=True)
    first_meeting(stopping(path, situation, 1.0), situation, gains)
