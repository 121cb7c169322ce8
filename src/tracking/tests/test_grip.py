"""The grip estimate, on a car that is its own model with a known friction."""

import math

import pytest

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.prediction import Predictor
from tenth_core.signals import CarState, Command
from tenth_tracking.grip import GripEstimate


def learned(grip, steering, jump=0.0):
    predictor = Predictor(Car())
    estimate, state = GripEstimate(predictor), CarState(0.0, Pose(3.0, -8.0, 2.0))
    for step in range(1, 340):
        predictor.on_drive(Command(state.stamp, steering * math.sin(state.stamp), 4.0))
        motion = predictor.predict(state, 0.025 * step, grip)
        state = CarState(0.025 * step, Pose(*motion[:3]), *motion[3:6])
        if step == 325:
            state = state._replace(pose=state.pose.compose(Pose(0.0, jump)))
        estimate.on_state(state)
    return estimate.share


@pytest.mark.parametrize("grip", [0.8, 1.0, 1.2])
def test_eight_seconds_of_bends_find_the_grip(grip):
    assert learned(grip, steering=0.14) == pytest.approx(grip, abs=0.03)


def test_a_jump_of_the_pose_teaches_nothing():
    assert learned(1.0, steering=0.14, jump=0.3) == pytest.approx(1.0, abs=0.01)


def test_a_straight_teaches_nothing():
    assert learned(0.8, steering=0.0) == pytest.approx(1.0)
