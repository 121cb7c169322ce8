import math

import numpy as np
import pytest

from tenth_core.car import Car, Chassis, Steering
from tenth_core.car_model import Model
from tenth_core.geometry import GRAVITY
from tenth_core.trajectory import Trajectory
from tenth_tracking.governor import governed_speed

RADIUS = 2.0
# Linear tyres, whose steady turn is the textbook's: angle = wheelbase / radius + gradient * a.
CHASSIS = Chassis(friction=1.0, front_stiffness=3.0, rear_stiffness=12.0, tyres_saturate=False)
GRADIENT = (1.0 / 3.0 - 1.0 / 12.0) / GRAVITY


def speed_on_a_circle(steering, side, doubt=0.0):
    car, angles = Car(chassis=CHASSIS, steering=steering), np.linspace(0.0, math.tau, 200)[:-1]
    points = RADIUS * np.column_stack([np.cos(angles), side * np.sin(angles)])
    line = Trajectory.from_path(points, closed=True)
    path = (line.with_speeds(np.full(len(line.s), 3.5)).table, True, 1.0)
    return governed_speed(np.array(Model.of(car)), car.limits, path, (3.5, 1.0), doubt)[0]


@pytest.mark.parametrize(("side", "lock"), [(1.0, 0.9 * 0.31 + 0.02), (-1.0, 0.9 * 0.26 - 0.02)])
def test_a_car_that_understeers_goes_as_fast_as_its_lock_allows(side, lock):
    steering = Steering(limit=0.26, more_left=0.05, gain=0.9, offset=0.02)
    expected = math.sqrt(RADIUS * (lock - CHASSIS.wheelbase / RADIUS) / GRADIENT)
    assert speed_on_a_circle(steering, side) == pytest.approx(expected, rel=0.02)


def test_a_car_with_steering_to_spare_is_slowed_only_until_it_is_measured():
    assert speed_on_a_circle(Steering(), 1.0) == math.inf
    assert 2.0 < speed_on_a_circle(Steering(), 1.0, doubt=1.0) < 3.5
