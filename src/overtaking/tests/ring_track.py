"""A round track on which the overtaker races with an ideal tracker and ideal sightings."""

import math
from dataclasses import replace

import numpy as np

from tenth_core.car import Car
from tenth_core.clearance import OBSTACLE_REACH, Circles, Clearance, no_obstacles
from tenth_core.collision import Shape, footprint, point_gap, shape_gap
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import Situation
from tenth_core.plans import Request
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zones
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.overtaker import Overtaker

CAR, GAINS, DT = Car(), OvertakingGains(), 0.05
CENTRE, RADIUS = np.array([31.0, -8.0]), 12.0


class Ring:
    """A round track, driven anticlockwise, so that left is inwards."""

    def __init__(self, left=1.2, right=1.2, speed=4.0):
        corner = CENTRE - 14.0
        cells = corner + 0.05 * (np.stack(np.meshgrid(*[np.arange(560)] * 2), axis=-1) + 0.5)
        inward = RADIUS - np.linalg.norm(cells - CENTRE, axis=-1)
        free = (-right < inward) & (inward < left)
        self.grid = Grid(np.where(free, 0, 100).astype(np.int8), 0.05, Pose(*corner.tolist()))
        self.zones = Zones()
        self.cells, angles = cells, np.linspace(0.0, math.tau, 750, endpoint=False)
        points = CENTRE + RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
        self.line = Trajectory.from_path(points, closed=True).with_speeds(speed)
        self.clearance = Clearance(
            self.grid.free_distance, no_obstacles(), Circles.covering(CAR.body)
        )

    def narrow(self, room, but):
        """Bring the walls in, but for a stretch."""
        x, y = np.moveaxis(self.cells - CENTRE, -1, 0)
        s = RADIUS * (np.arctan2(y, x) % math.tau)
        wall = (np.abs(RADIUS - np.hypot(x, y)) > room) & ((s < but[0]) | (s > but[1]))
        self.grid = replace(self.grid, cells=np.where(wall, 100, self.grid.cells).astype(np.int8))
        self.clearance = self.clearance._replace(walls=self.grid.free_distance)

    def block(self, box):
        distance = np.full(self.grid.cells.shape, OBSTACLE_REACH)
        near = np.linalg.norm(self.cells - box[:2], axis=-1) < 2.2
        distance[near] = [min(point_gap(box, x, y), OBSTACLE_REACH) for x, y in self.cells[near]]
        self.clearance = self.clearance._replace(obstacles=self.grid.field(distance))

    def car(self, s, speed, offset=0.0, turn=0.0, id=1):
        x, y, yaw = self.line.at(s).pose.compose(Pose(0.0, offset, turn))
        velocity = (speed * math.cos(yaw), speed * math.sin(yaw))
        return TrackedObject(id, x, y, *velocity, 0.33, speed > 0.2, 0.0, 0.02, yaw, 0.58, 0.31)

    def situation(self, time, start, objects=()):
        place, line = self.line.project(start.x, start.y), self.line
        seen = (self.grid, self.clearance, tuple(objects))
        return Situation(time, CAR, start, line, place, *seen, zones=self.zones)

    def race(self, seconds, script, gains=GAINS):
        """`script(time, our s)` gives the cars as (s, speed, offset). We start at s = 70."""
        overtaker, us, path, s, log = Overtaker(gains), self.line.at(70.0), self.line, 70.0, []
        for time in np.arange(0.0, seconds, DT).tolist():
            cars = script(time, s)
            objects = [self.car(*each, id=id) for id, each in enumerate(cars)]
            seen = [each for each, car in zip(objects, cars) if car[0] > s - 0.5]
            situation = self.situation(time, us, seen)
            plan = ask(overtaker, situation)
            path, s = (
                plan.trajectory or self.line,
                s + self.line.ahead(s, situation.place.s),
            )
            body = footprint(us.pose, CAR.body)
            gap = min(shape_gap(body, Shape(o.x, o.y, o.yaw, 0.58, 0.31, 0.0)) for o in objects)
            log.append((plan.state, gap, s - cars[-1][0], situation.place[1], us.speed))
            here = path.project(us.x, us.y, None if path.closed else 0.0).s
            wanted = path.at(here + us.speed * DT + 0.01).speed
            speed = min(max(wanted, us.speed - 4.5 * DT), us.speed + 6.0 * DT)
            us = path.at(here + 0.5 * (speed + us.speed) * DT)._replace(speed=speed)
        states, *numbers = zip(*log)
        return (states, *map(np.array, numbers))


def ask(overtaker, situation):
    return overtaker.plan(Request(*[0] * 9), situation)


def steady(ahead, speed, offset=0.0):
    return lambda time, _: [(70.0 + ahead + speed * time, speed, offset)]
