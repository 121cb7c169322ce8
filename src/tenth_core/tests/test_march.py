"""The ray marcher, against a straight wall."""

import math

import numpy as np
import pytest

from tenth_core.geometry import Pose
from tenth_core.grid import Grid, march


@pytest.mark.parametrize(
    ("reach", "clearance", "gone"), [(9, 0, 5), (9, 0.4, 4.5), (4, 0, math.inf)]
)
def test_a_slanting_ray_ends_where_the_wall_is_too_near(reach, clearance, gone):
    cells = np.zeros((120, 120), np.int8)
    cells[:, 100:] = 100  # from x = 7
    walls = Grid(cells, 0.05, Pose(2.0, -1.0)).wall_distance
    found = march(walls, 3.0, 0.0, 0.8, 0.6, float(reach), float(clearance), 0.01)
    assert found == pytest.approx(gone, abs=0.011)
