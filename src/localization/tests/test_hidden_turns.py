"""The particle filter after a turn that the odometry did not see."""

import numpy as np
import pytest

from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_localization.particle_filter import FilterGains, ParticleFilter


def hall():
    cells = np.pad(np.zeros((240, 400), np.int8), 2, constant_values=OCCUPIED)
    cells[170:, 300:] = cells[:40, 120:150] = OCCUPIED
    return Grid(cells, 0.05, Pose(3.0, -8.0, 0.0))


def seen_from(grid, pose):
    ways = np.exp(1.0j * np.linspace(-1.5, 1.5, 181))
    rays = np.outer(ways, np.arange(0.0, 25.0, 0.01))
    points = np.column_stack([rays.real.ravel(), rays.imag.ravel()])
    inside = grid.wall_distance.at(pose.apply(points)).reshape(rays.shape) <= 0.0
    ends = rays[np.arange(len(ways)), inside.argmax(axis=1)]
    return np.column_stack([ends.real, ends.imag])


@pytest.mark.parametrize("turn", [-0.5, -0.35, 0.35, 0.5])
def test_one_scan_finds_the_turn_of_the_last_metre(turn):
    grid, start = hall(), Pose(8.0, -2.0, 0.2)
    estimate = ParticleFilter(grid, FilterGains(), np.random.default_rng(0))
    estimate.search(start, (0.05, 0.02), seen_from(grid, start))
    truth = start.compose(Pose(1.0, 0.5 * turn, turn))
    estimate.move(Pose(1.0), (0.0, 0.0, 0.0))
    assert estimate.correct(seen_from(grid, truth), Pose()).match > 0.95
    assert estimate.pose == pytest.approx(truth, abs=0.05)
