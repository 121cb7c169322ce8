"""What the collision monitor allows behind something that moves."""

import math

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.surroundings import TrackedObject
from tenth_safety.collision_monitor import safe_speed, way_ahead
from tenth_safety.gains import SafetyGains

CAR, GAINS = Car(), SafetyGains()


def across(gap):
    return np.column_stack([np.full(9, CAR.body.front + gap), np.linspace(-0.15, 0.15, 9)])


def allowed(points, vx, vy=0.0):
    mover = TrackedObject(1, CAR.body.front + 2.29, 0.0, vx, vy, 0.33)
    way = way_ahead(CAR, (0.0, 0.0, 0.0), 6.0, 0.0, GAINS, None)
    return safe_speed(CAR, way, points, False, 5.0, GAINS, [mover])[0]


@pytest.mark.parametrize(("vx", "vy", "away"), [(4.0, 0.0, 4.0), (0.0, 4.0, 0.0), (-4.0, 0.0, 0.0)])
def test_only_moving_away_earns_a_stopping_distance(vx, vy, away):
    room = 2.0 - GAINS.stop_gap - 5.0 * GAINS.reaction_time
    assert allowed(across(2.0), vx, vy) == pytest.approx(math.sqrt(away**2 + 9.0 * room), abs=0.02)


def test_a_wall_just_beyond_the_mover_still_counts():
    room = 3.0 - GAINS.stop_gap - 5.0 * GAINS.reaction_time
    points = np.vstack([across(2.0), across(3.0)])
    assert allowed(points, 6.0) == pytest.approx(math.sqrt(9.0 * room), abs=0.02)
