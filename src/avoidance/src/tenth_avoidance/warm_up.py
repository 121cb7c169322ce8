"""A made-up meeting with an obstacle, a walker and a car, which calls every kernel here."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from tenth_avoidance import astar, states
from tenth_avoidance.crossing import gets_across
from tenth_avoidance.evasion import Threat, evade
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.giving_way import traffic_on
from tenth_avoidance.guide import guide_for
from tenth_avoidance.observer import Observer
from tenth_avoidance.reactive import ReactivePlanner
from tenth_avoidance.return_path import return_path
from tenth_avoidance.route import Route, trouble_on
from tenth_avoidance.rrt import Rrt
from tenth_core.car import Car
from tenth_core.contingency import Person
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import stopping
from tenth_core.plans import CommandRequest, Context
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command
from tenth_core.surroundings import Surroundings, TrackedObject
from tenth_core.trajectory import Trajectory


@lru_cache(maxsize=None)
def warm_up() -> None:
    gains, grid = AvoidanceGains(), Grid(np.zeros((40, 40), np.int8), 1.0, Pose(-10.0, -20.0))
    observer = Observer(Context(Car(), grid))
    observer.on_reference(Trajectory.from_path(np.linspace([0, 0], [12, 0], 60)).with_speeds(1.0))
    observer.predictor.on_drive(Command(0.0))
    observer.predictor.ramp(0.0, 1.0, 0.0, (1.0, 1.0))
    scan = Scan(0.0, np.full(9, 4.0), -0.02, 0.005, 0.0, 10.0)
    observer.obstacles = scan.points().copy()
    movers = (TrackedObject(1, 3.0, 3.0, 0.0, 1.0, 0.2), TrackedObject(2, 1.5, 0.0, 3.0, 0.0, 0.3))
    for stamp in (0.0, 0.05, 0.1, 0.15):
        observer.on_state(CarState(stamp, Pose()))
        observer.on_surroundings(Surroundings(stamp, Pose(), movers, scan.points(), scan), gains)
    situation = observer.situation(stamp, gains)
    assert situation is not None
    for method in states.REACTIVE:
        asked = CommandRequest(
            observer.request(situation, stamp), method, observer.motion, observer.hits, 0.0
        )
        ReactivePlanner(gains).plan(asked, situation)
    guide = guide_for(situation, gains.detour)
    return_path(situation, gains.detour)
    Rrt(np.random.default_rng(0)).search(situation, guide, gains, None)
    path = astar.search(situation, guide, gains)
    assert path is not None
    trouble_on(Route(path, situation).ahead(situation), 0.0, situation, check_view=True)
    late = replace(situation, start=situation.start._replace(speed=3.0))
    evade(path, [Threat(3, Person(1.0, 0.0, 0.2, 1.0), 1j)], late, True)
    gets_across(path, 1.0, Person(1.0, 0.0, 0.2, 1.0), (Pose(1.0), 1.0, 0.2), situation)
    traffic_on(stopping(path, situation, 8.0), situation, observer.people, None, gains, 0.0)
