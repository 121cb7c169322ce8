"""A made-up corridor with an exact lidar, and the switcher in it."""

import math

import numpy as np

from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.parts import LocalPlannerPart, SwitcherPart, VelocityObstaclePart
from tenth_core import wiring
from tenth_core.car import Car
from tenth_core.collision import Shape, footprint, shape_gap
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.part import Setup
from tenth_core.scan import Scan
from tenth_core.signals import CarState
from tenth_core.surroundings import Surroundings
from tenth_core.switchboard import Switchboard
from tenth_core.trajectory import Trajectory
from tenth_environment_builder.parts import StaticMapPart

CAR = Car()
FRAME = Pose(-7.0, 4.0, 2.2)  # the corridor's; it runs along x, with walls at y = -1 and y = 1.5
PLANNERS = (LocalPlannerPart, VelocityObstaclePart)
BEARINGS = np.linspace(-2.3, 2.3, 921)


def corridor():
    cells = np.full((70, 800), OCCUPIED, np.int8)
    cells[10:60, 5:-5] = 0
    return Grid(cells, 0.05, FRAME.compose(Pose(-5.0, -1.5)))


def line(speed=3.0, reverse=False):
    points = FRAME.apply(np.linspace([-2.0, 0.0], [30.0, 0.0], 321))
    return Trajectory.from_path(points, reverse=reverse).with_speeds(speed)


def scan_from(pose, circles, stamp):
    """`pose` and `circles` (x, y, radius) are in the corridor's frame."""
    x, y, yaw = pose.compose(CAR.lidar.pose)
    dx, dy = np.cos(yaw + BEARINGS), np.sin(yaw + BEARINGS) + 1e-12
    ranges = np.where(dy > 0.0, 1.5 - y, -1.0 - y) / dy
    for cx, cy, radius in circles:
        along = (cx - x) * dx + (cy - y) * dy
        inside = radius**2 - ((cx - x) * dy - (cy - y) * dx) ** 2
        hit = (along > 0.0) & (inside > 0.0)
        ranges[hit] = np.minimum(ranges, along - np.sqrt(np.abs(inside)))[hit]
    return Scan(stamp, np.where(ranges < 10.0, ranges, math.inf), -2.3, 0.005, 0.05, 10.0)


class Rig:
    """Shows the switcher and its planners the same scene again and again."""

    def __init__(self, method="auto", reference=None, planners=PLANNERS):
        setup = Setup(CAR, {"avoidance": AvoidanceGains(method=method)}, corridor())
        setup.written_map = setup.grid
        self.board = Switchboard([part(setup) for part in (StaticMapPart, SwitcherPart, *planners)])
        self.switcher = self.board.parts["switcher"].switcher
        self.now, self.trajectory, self.command, self.states = 1.0, None, None, []
        self.board.listen(wiring.CURRENT_TRAJECTORY, lambda it, _: setattr(self, "trajectory", it))
        self.board.listen(wiring.AVOIDANCE_COMMAND, lambda it, _: setattr(self, "command", it))
        self.board.send(wiring.GLOBAL_TRAJECTORY, reference or line(), self.now)

    def show(self, circles=(), pose=Pose(), speed=0.0, yaw_rate=0.0, cycles=4, objects=()):
        for _ in range(cycles):
            self.now, self.command = self.now + 0.025, None
            scan = scan_from(pose, circles, self.now)
            seen = Surroundings(self.now, pose, tuple(objects), pose.apply(scan.points()), scan)
            self.board.send(wiring.SURROUNDINGS, seen, self.now)
            state = CarState(self.now, FRAME.compose(pose), speed, 0.0, yaw_rate)
            self.board.send(wiring.STATE, state, self.now)
            if self.states[-1:] != [self.switcher.status.state]:
                self.states.append(self.switcher.status.state)
        return self

    @property
    def poses(self):
        return [FRAME.relative(Pose(*each)) for each in self.trajectory.poses.tolist()]

    def gap_to(self, x, y, radius):
        shape = Shape(x, y, radius=radius)
        return min(shape_gap(footprint(each, CAR.body), shape) for each in self.poses)
