"""The way out, against closed forms and a brute-force twin, on a straight that is off the axes."""

import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.clearance import Circles, Clearance, ObstacleField, no_obstacles
from tenth_core.contingency import CREEP, Person, looks_like_a_car, speeds_among
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import Situation
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory

CAR, FRAME = Car(), Pose(-7.0, 4.0, 2.2)
BODY, HALL = Circles.covering(CAR.body), Grid(np.zeros((4, 4), np.int8), 1.0)
PATH = Trajectory.from_path(FRAME.apply(np.linspace([0, 0], [16, 0], 321))).with_speeds(8.0)


def at(speed):
    start, clearance = (
        PATH.at(0.0)._replace(speed=speed),
        Clearance(no_obstacles(), no_obstacles(), BODY),
    )
    return Situation(0.0, CAR, start, PATH, PATH.project(start.x, start.y), HALL, clearance)


def person(ahead, aside):
    return Person(*FRAME.compose(Pose(ahead, aside))[:2], 0.2, 1.5)


def least_gap(speed, ahead, aside):
    """To where the person could be, at each moment of a stop that begins after 0.1 s."""
    times = np.linspace(0.0, 0.1 + speed / 4.5, 400)[:, None]
    driven = speed * times - 2.25 * np.maximum(times - 0.1, 0.0) ** 2
    centres = driven + BODY.first + BODY.spacing * np.arange(BODY.number)
    return (np.hypot(centres - ahead, aside) - BODY.radius - 0.2 - 1.5 * times).min()


@pytest.mark.parametrize(("ahead", "aside"), [(8.0, 0.0), (4.0, 1.0), (2.0, -0.7), (3.5, 2.0)])
def test_the_speed_is_the_highest_from_which_a_stop_stays_out_of_a_persons_reach(ahead, aside):
    speed = speeds_among(PATH, [person(ahead, aside)], at(6.0))[0]
    assert least_gap(speed, ahead, aside) >= 0.04
    assert least_gap(speed + 0.3, ahead, aside) < 0.04


def test_a_car_that_is_past_in_time_is_not_slowed_and_one_within_reach_may_creep():
    assert math.isinf(speeds_among(PATH, [person(0.5, 1.0)], at(6.0))[0])
    assert speeds_among(PATH, [person(0.3, 0.45)], at(1.0))[0] == CREEP


@pytest.mark.parametrize(
    ("speed", "length", "width", "car"),
    [
        (1.0, 0.57, 0.3, True),
        (3.0, 0.12, 0.12, True),
        (1.4, 0.5, 0.5, False),
        (1.0, 0.2, 0.12, False),
    ],
)
def test_a_car_is_known_by_its_speed_or_its_outline(speed, length, width, car):
    seen = TrackedObject(1, 0.0, 0.0, speed, 0.0, 0.3, length=length, width=width)
    assert looks_like_a_car(seen, CAR.body) == car


def test_the_obstacle_field_is_the_distance_to_the_nearest_point():
    rng = np.random.default_rng(0)
    points, probes = (
        rng.uniform((-9, 3), (-5, 5), (12, 2)),
        rng.uniform((-11, 1), (-3, 7), (300, 2)),
    )
    true = np.linalg.norm(probes[:, None] - points, axis=2).min(axis=1)
    assert ObstacleField().around(FRAME, points).at(probes) == pytest.approx(
        np.minimum(true, 0.8), abs=0.025
    )
