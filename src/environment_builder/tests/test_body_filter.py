import math

import numpy as np
import pytest

from tenth_environment_builder import body_filter
from tenth_environment_builder.body_filter import LENGTH, VX, WIDTH, YAW


def test_a_car_that_seems_to_drive_broadside_has_its_sides_renamed():
    track = np.zeros(1, body_filter.TRACK)[0]
    body_filter.start(track, 0.0, 0.0, 0.3)
    track["state"][[VX, YAW, LENGTH, WIDTH]] = 5.0, 0.5 * math.pi, 0.3, 0.57
    track["oriented"] = True
    body_filter.steer_like_a_car(track, 1.8)
    assert track["state"][[YAW, LENGTH, WIDTH]] == pytest.approx([0.0, 0.57, 0.3])
