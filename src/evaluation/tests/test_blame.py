"""Whose doing a contact is, in made-up last seconds on a straight."""

import numpy as np
import pytest

from tenth_core.car import Body
from tenth_core.collision import Shape
from tenth_core.geometry import Pose
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_evaluation.blame import blame
from tenth_evaluation.referee import Referee

BODY, FRAME = Body(), Pose(3.0, -2.0, 0.7)
LINE = Trajectory.from_path(FRAME.apply(np.linspace([-20, 0], [20, 0], 100)))
CAR, PERSON = (0.58, 0.31, 0.0), (0.0, 0.0, 0.2)


@pytest.mark.parametrize(
    ("ours", "theirs", "place", "size", "verdict"),
    [
        ((3, 0), (2, 0), (0.57, 0), CAR, (True, "we ran into a car ahead")),
        ((2, 0), (3, 0), (-0.57, 0), CAR, (False, "a car ran into us from behind")),
        ((3, 0.5), (2.8, 0), (-0.57, 0.3), CAR, (True, "we cut in")),
        ((3, 0), (3, -0.4), (0.1, 0.3), CAR, (False, "a car steered into our side")),
        ((3, 0.4), (3, -0.1), (0.1, 0.3), CAR, (True, "we steered into a car's side")),
        ((0.4, 0), (0, -1), (0.0, 0.35), PERSON, (True, "we hit a person")),
        ((0.2, 0), (0, -1), (0.0, 0.35), PERSON, (False, "we were standing")),
        ((3, 0), (3, 0), (5.0, 0.0), CAR, (True, "we hit something that stands")),
    ],
)
def test_the_rule(ours, theirs, place, size, verdict):
    referee = Referee(LINE, FRAME, BODY, 1, 9.0)
    for step in range(-60, 1):
        t = 0.02 * step
        assert blame(referee.run, LINE, BODY) is None
        us = FRAME.compose(Pose(ours[0] * t - BODY.centre, ours[1] * t))
        other = Shape(*FRAME.compose(Pose(*(np.array(theirs) * t + place))), *size)
        referee.observe(t + 2.0, CarState(t, us, ours[0]), 0.0, [other], "it" * (step == 0))
    assert blame(referee.run, LINE, BODY) == verdict
