"""Velocity obstacles: the thesis's example, and collision times against stepping."""

import math

import numpy as np
import pytest

from tenth_avoidance.gains import AvoidanceGains, VelocityObstacleGains
from tenth_avoidance.velocity_obstacles import (
    Actuation,
    dynamic_times,
    evaluate,
    fitness,
    safety_factor,
    static_distances,
)
from tenth_core.car import Car
from tenth_core.clearance import Circles
from tenth_core.geometry import Pose, arc
from tenth_core.surroundings import TrackedObject

CAR, GAINS = Car(), AvoidanceGains()
BODY = Circles.covering(CAR.body)
NOTHING = np.empty((0, 2))


def test_the_worked_example_of_section_3_7():
    gains = VelocityObstacleGains()
    weights = (gains.speed_weight, gains.direction_weight, gains.safety_weight)
    target, spans = Actuation(1.5, 0.0), Actuation(3.0, math.radians(40.0))
    straight = fitness(Actuation(1.5, 0.0), safety_factor(1.5, 3.0), target, spans, weights)
    curved = Actuation(1.5, math.radians(-10.0))
    assert round(straight, 2) == 0.71
    assert round(fitness(curved, safety_factor(4.5, 3.0), target, spans, weights), 2) == 0.96


def stepped(points, curvature, sign, kept):
    centres = np.column_stack([BODY.first + BODY.spacing * np.arange(3), np.zeros(3)])
    for gone in np.arange(0.0, 3.0, 0.005):
        circles = arc(sign * gone, sign * gone * curvature).apply(centres)
        if np.linalg.norm(circles[:, None] - points, axis=2).min() < BODY.radius + kept:
            return gone
    return 3.0


def test_static_distances_are_those_of_stepping_along_each_arc():
    points = np.random.default_rng(3).uniform(-2.0, 2.0, (60, 2))
    points = points[np.hypot(points[:, 0] - 0.17, points[:, 1]) > 0.6]
    curvatures = np.array([-1.3, -0.4, 0.0, 1e-3, 0.7, 1.3])
    expected = [[stepped(points, each, sign, 0.05) for each in curvatures] for sign in (1, -1)]
    found = np.minimum(static_distances(points, curvatures, BODY, 0.05), 3.0)
    assert BODY.number == 3
    assert found == pytest.approx(np.array(expected), abs=0.006)


def test_an_oncoming_object_is_met_at_the_sum_of_the_speeds():
    mover = TrackedObject(1, 5.0, 0.0, -1.5, 0.0, 0.3)
    times = dynamic_times([mover], np.array([0.0, 1.0]), np.array([0.0, 1.0]), BODY, 0.1, 4.0)
    room = 5.0 - 0.3 - 0.1 - BODY.radius - BODY.first - 2 * BODY.spacing
    assert times[:, 0] == pytest.approx([room / 1.5, room / 2.5], abs=0.08)
    assert times[1, 1] == math.inf


def best(present, target, points=NOTHING, movers=(), behind=math.inf):
    return evaluate(
        CAR, GAINS, Actuation(*present), Actuation(*target), points, movers, behind
    ).best


def test_the_target_is_driven_when_it_is_safe_and_within_the_window():
    assert best((1.4, 0.1), (1.5, -0.123)) == pytest.approx((1.5, -0.123))
    assert best((0.0, -0.4), (2.0, 0.4)) == pytest.approx((3.0 * 0.15, -0.4 + 3.2 * 0.15))


def test_it_swerves_to_the_free_side_of_a_wall():
    wall = Pose(1.6, 0.0).apply(np.column_stack([np.zeros(30), np.linspace(-0.05, 2.0, 30)]))
    speed, steer = best((1.5, 0.0), (1.5, 0.0), wall)
    assert speed > 1.0
    assert steer < 0.0


def test_it_reverses_from_what_comes_at_it_but_only_over_known_ground():
    walls = np.array([(x, y) for x in np.arange(-3.0, 3.0, 0.05) for y in (-0.3, 0.3)])
    coming = [TrackedObject(1, 1.6, 0.0, -0.5, 0.0, 0.2)]
    assert best((0.0, 0.0), (0.5, 0.0), walls, coming).speed < 0.0
    assert best((0.0, 0.0), (0.5, 0.0), walls, coming, behind=0.0).speed == 0.0
