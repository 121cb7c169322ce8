"""The handling that is measured follows a floor that changes."""

import math

import pytest

from tenth_core.car import Car
from tenth_core.car_model import Model, Motion, model_step, servo_step
from tenth_core.motion.handling_fit import HandlingFit
from tenth_core.parameters import updated
from tenth_core.prediction import Predictor
from tenth_core.signals import Command


def test_tyres_that_give_a_third_less_are_mostly_known_six_seconds_later():
    car = updated(Car(), {"chassis.rear_stiffness": 10.0, "steering.delay": 0.0})
    model, fit, predictor = Model.of(car), HandlingFit(car), Predictor(car)
    now = Motion(0.0, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0)
    for tick in range(46 * 40):
        stamp, steer = tick / 40, 0.15 * math.sin(tick / 25)
        predictor.on_drive(Command(stamp, steer, 4.0))
        true, before = model._replace(friction=model.friction / (1.5 if stamp > 40 else 1)), now
        for _ in range(5):
            now = model_step(true, now, servo_step(true, now.steer, steer, 0.005), 0.0, 0.005)
        turn, slide = (now.yaw - before.yaw) * 40, 0.5 * (now.lateral_speed + before.lateral_speed)
        fit.add(stamp + 0.025, 0.025, 4.0, turn, slide, predictor.history.rows)
    slope = fit.handling.friction * fit.handling.rear_stiffness
    assert slope == pytest.approx(true.friction * true.rear_stiffness, rel=0.2)
