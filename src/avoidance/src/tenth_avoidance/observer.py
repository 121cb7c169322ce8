"""Gathers what the other parts say into the one situation from which the switcher decides."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.gambles import View
from tenth_avoidance.memory import ObstacleMemory
from tenth_avoidance.route import WATCHED
from tenth_avoidance.trail import Trail
from tenth_core.car import Car
from tenth_core.car_model import Motion
from tenth_core.geometry import Array, arc
from tenth_core.grid import Grid
from tenth_core.local_planning import Margins, Situation
from tenth_core.prediction import Predictor
from tenth_core.room import Circles, Room, no_obstacles
from tenth_core.signals import CarState
from tenth_core.speed_profile import profiled
from tenth_core.stopping import sight_speeds
from tenth_core.surroundings import Surroundings, TrackedObject
from tenth_core.trajectory import Cursor, Trajectory, Waypoint

_IN_STEP = 0.06  # s; a scan is not placed on the map by a state that is further from it
_MOVED = 1.0  # m between two states, beyond what the speed explains: a new initial pose
_SLIPPING = 2.0  # m/s; from here on the yaw rate tells the curvature better than the steering


class Observer:
    def __init__(self, car: Car, grid: Grid) -> None:
        self.memory, self.trail = ObstacleMemory(grid.wall_distance), Trail()
        self.predictor = Predictor(car)
        self.motion = Motion(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # of the last situation
        self.hits: Array = np.empty((0, 2))  # the last scan's still points, in the map
        self.view: View | None = None  # the front lidar's last
        self.seen_at = -math.inf
        self._car, self._grid = car, grid
        self._states: deque[CarState] = deque(maxlen=12)
        self._objects: tuple[TrackedObject, ...] = ()
        self._sight = 0.0
        self._given: Trajectory | None = None
        self._cursor: Cursor | None = None
        self._paced_for: tuple[Margins, float] | None = None

    @property
    def sure(self) -> bool:
        """Whether the last state's pose can be trusted. If not, safety holds the car."""
        return bool(self._states) and self._states[-1].sure

    def on_reference(self, reference: Trajectory) -> None:
        if self._given and self._given.reverse != reference.reverse:
            self.trail.clear()
        self._given, self._cursor = reference, None

    def on_state(self, state: CarState) -> None:
        if self._states:
            last = self._states[-1]
            driven = abs(state.stamp - last.stamp) * max(abs(state.speed), abs(last.speed))
            if last.pose.distance(state.pose) > _MOVED + driven:
                self._states.clear()
                self.memory.clear()
        self._states.append(state)

    def on_surroundings(self, seen: Surroundings, gains: AvoidanceGains) -> None:
        state = min(self._states, key=lambda each: abs(each.stamp - seen.stamp), default=None)
        if state is None or abs(dt := seen.stamp - state.stamp) > _IN_STEP:
            return
        pose = state.pose.compose(
            arc(state.speed * dt, state.yaw_rate * dt, state.lateral_speed * dt)
        )
        frame = seen.frame_in(pose)
        self.hits, self.seen_at = frame.apply(seen.still_points), seen.stamp
        self._objects = tuple(
            each.moved(frame) for each in seen.objects if math.isfinite(sum(each))
        )
        self._sight = min(WATCHED, float(seen.static_scan.range_max))
        if seen.static_scan.lidar.frame == self._car.lidar.frame:
            self.view = View(seen.static_scan, pose.compose(seen.static_scan.lidar.pose))
        if state.sure:
            movers = [each for each in self._objects if each.moving]
            self.memory.add(pose, seen.static_scan, self.hits, movers, gains.map_margin)

    def situation(
        self, now: float, current: Trajectory | None, gains: AvoidanceGains
    ) -> Situation | None:
        """None until there are a reference, a state and a scan."""
        if self._given is None or not self._states or math.isinf(self.seen_at):
            return None
        car, cursor = self._car, self._reference(self._given, gains)
        reference, time = cursor.trajectory, now + car.steering.delay + car.steering.lag
        self.motion = self.predictor.predict(self._states[-1], time)
        start, age = self._start(reference.reverse), time - self.seen_at
        self.trail.add(start)
        body = Circles.covering(car.body, reference.reverse)
        return Situation(
            time,
            car,
            start,
            reference,
            cursor.locate(self.motion.pose),
            current or reference,
            self._grid,
            Room(self._grid.free_distance, self.memory.field, body),
            tuple(o._replace(x=o.x + age * o.vx, y=o.y + age * o.vy) for o in self._objects),
            gains.margins,
            self._sight,
        )

    def _reference(self, given: Trajectory, gains: AvoidanceGains) -> Cursor:
        """The given line, slowed where the map's walls or the lidar's range cut the view short."""
        if self._cursor is None or self._paced_for != (gains.margins, self._sight):
            car, line = self._car, given
            if gains.margins.stop_in_sight and not given.reverse:
                walls, reaction = self._grid.wall_distance, gains.margins.reaction
                cap = sight_speeds(given, car, walls, no_obstacles(), self._sight, reaction)
                if (cap < given.speed).any():
                    line = profiled(given, car, np.minimum(given.speed, cap), end_speed=math.inf)
            self._cursor, self._paced_for = Cursor(line), (gains.margins, self._sight)
        return self._cursor

    def _start(self, reverse: bool) -> Waypoint:
        """The predicted car as a point of a path: its course, not its heading."""
        motion, sign = self.motion, -1.0 if reverse else 1.0
        speed = max(sign * motion.speed, 0.0)
        share = min(speed / _SLIPPING, 1.0) ** 2
        steered = sign * math.tan(motion.steer) / self._car.chassis.wheelbase
        curvature = steered + share * (motion.yaw_rate / max(speed, 0.1) - steered)
        slip = math.atan(sign * motion.lateral_speed / max(speed, 1.0))
        course = motion.yaw + slip + math.pi * reverse
        return Waypoint(0.0, motion.x, motion.y, course, curvature, speed, 0.0)
