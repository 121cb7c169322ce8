"""Maps drawn round a known centre line, and the checks that every racing line must pass."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree

from tenth_core.car import Car
from tenth_core.car_model import Model, steady_turn
from tenth_core.collision import body_clearance
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, Grid
from tenth_core.trajectory import Trajectory
from tenth_planning.racing_line import RacingLineGains, racing_line

# An anticlockwise lap with a tongue of the outside reaching in along y = 6, from the right.
HOOK = [(0, 0), (16, 0), (16, 4.95), (6, 4.95), (6, 7.05), (15, 7.05), (15, 12), (0, 11)]


class Sketch:
    """A track through `corners`, with walls 0.1 m thick. The map's frame is the corners' own."""

    def __init__(self, corners=HOOK, width=2.0, outside=OCCUPIED, border=3.0, resolution=0.05):
        ring = np.array([*corners, corners[0]], dtype=float)
        along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(ring, axis=0).T))])
        even = np.arange(0.0, along[-1], 0.02)
        self.centre = np.column_stack([np.interp(even, along, each) for each in ring.T])
        self.width, self.resolution = width, resolution
        low, high = ring.min(axis=0) - width / 2 - border, ring.max(axis=0) + width / 2 + border
        self.origin = Pose(*low)
        axes = (np.arange(a, b, resolution) + resolution / 2 for a, b in zip(low, high))
        self.x, self.y = np.meshgrid(*axes)
        off_centre = np.ones(self.x.shape, bool)
        off_centre[tuple(((self.centre - low) / resolution).astype(int).T[::-1])] = False
        self.distance = resolution * ndimage.distance_transform_edt(off_centre)
        zones = [self.distance < width / 2, self.distance < width / 2 + max(0.1, 1.5 * resolution)]
        self.cells = np.select(zones, [FREE, OCCUPIED], outside).astype(np.int8)

    @property
    def grid(self):
        return Grid(self.cells, self.resolution, self.origin)

    def box(self, left, bottom, right, top, value=OCCUPIED):
        self.cells[(left < self.x) & (self.x < right) & (bottom < self.y) & (self.y < top)] = value
        return self

    def line(self, start=None, through=None, car=Car(), **gains):
        guide = None if through is None else Trajectory.from_path(np.array(through, dtype=float))
        return racing_line(self.grid, car, RacingLineGains(**gains), start, guide)

    def assert_laps(self, line, slack=0.3, margin=0.2):
        """The line is sound, passes all of the track, and goes nowhere else."""
        assert_sound(line, self.grid, margin)
        assert cKDTree(self.centre).query(line.points)[0].max() < self.width / 2 + slack
        assert cKDTree(line.points).query(self.centre)[0].max() < self.width + slack


def assert_sound(line, grid, margin=0.2, car=Car()):
    """Closed, even, within the steering and the grip, and off the walls with and without slip."""
    assert line.closed
    assert np.diff(line.s) == pytest.approx(0.1, abs=0.02)
    assert abs(line.yaw[-1] - line.yaw[0]) == pytest.approx(2.0 * np.pi)
    assert np.abs(line.curvature).max() <= car.max_curvature
    assert (line.speed**2 * np.abs(line.curvature)).max() <= car.limits.grip + 1e-6
    assert line.speed.min() > 0.5
    model = Model.of(car)
    rows = line.sample(np.arange(0.0, line.length, 0.03))
    steer, slip = np.transpose([steady_turn(model, row[4], row[5], 0.0) for row in rows])
    assert np.abs(steer).max() <= car.steering.limit
    for share in (0.0, 0.5, 1.0):
        poses = rows[:, 1:4] + np.outer(share * slip, [0.0, 0.0, 1.0])
        assert body_clearance(grid.free_distance, poses, car.body, 0.6).min() > margin - 0.005


@pytest.fixture
def sketch():
    return Sketch


@pytest.fixture
def sound():
    return assert_sound
