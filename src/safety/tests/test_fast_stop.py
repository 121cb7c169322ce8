"""A stop from near the tyres' limit."""

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.car_model import Model, Motion
from tenth_core.trajectory import Cursor, Trajectory
from tenth_safety.way_out import Backup, WayOut


def test_it_brakes_no_less_than_its_trajectory_unless_the_rear_has_let_go():
    car, way_out = Car(), WayOut()
    path = Trajectory.from_path(np.column_stack([np.linspace(0.0, 3.0, 31), np.zeros(31)]))
    way_out.backup = Backup(Cursor(path.with_speeds(np.sqrt(16.0 - 2.0 * 2.0 * path.s))))

    def braking(slip):
        slide = 4.0 * slip / car.chassis.rear_stiffness
        return way_out.eased(car, Model.of(car), Motion(0.0, 0.0, 0.0, 4.0, slide, 0.0, 0.0), 1.5)

    assert 2.0 < braking(1.5) < 2.5
    assert braking(3.5) < 0.5


def test_a_wild_steering_command_is_confined_at_speed_and_not_at_a_crawl():
    numbers, way_out = np.array(Model.of(Car())), WayOut()
    path = Trajectory.from_path(np.column_stack([np.linspace(0.0, 20.0, 201), np.zeros(201)]))

    def steer(speed, command):
        motion = Motion(1.0, 0.0, 0.0, speed, 0.0, 0.0, 0.0)
        return way_out.confine(numbers, motion, Cursor(path.with_speeds(speed)), command)

    assert [steer(8.0, 0.3), steer(8.0, -0.3)] == pytest.approx([0.06, -0.06])
    assert (steer(8.0, 0.05), steer(2.0, 0.3)) == (0.05, 0.3)
