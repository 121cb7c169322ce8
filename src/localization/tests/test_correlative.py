import numpy as np
import pytest

from tenth_core.geometry import Pose
from tenth_core.scan_matching import moved
from tenth_localization.mapping.correlative import Correlation


def wall(start, end):
    """Surfaces that face to the left of the way from `start` to `end`."""
    (dx, dy), points = np.subtract(end, start), np.linspace(start, end, 60)
    return np.column_stack([points, np.tile([-dy, dx, 0.03] / np.hypot(dx, dy), (60, 1))])


CORNERS = [(11.0, -3.0), (17.0, -3.0), (18.0, 1.0), (13.0, 2.5), (11.0, -3.0)]
ROOM = np.vstack([wall(*pair) for pair in zip(CORNERS, CORNERS[1:])])
TRUTH = Pose(14.0, -0.5, 2.9)


def test_it_finds_a_scan_metres_and_tens_of_degrees_away():
    scan = moved(ROOM, TRUTH.inverse())
    best, second = Correlation(ROOM, scan, Pose(18.0, -3.5, 3.5), 6.0, 0.8).peaks(2)
    assert best.pose == pytest.approx(TRUTH, abs=0.11)
    assert second.score < 0.7 * best.score


def test_one_side_of_a_wall_is_not_the_other():
    outside = moved(ROOM * [1, 1, -1, -1, 1], TRUTH.inverse())
    assert Correlation(ROOM, outside, TRUTH, 0.5, 0.1).best_near(TRUTH, 0.1, 0.05).score < 0.05
