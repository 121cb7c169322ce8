"""Gathers what the other parts say into the one situation from which the switcher decides."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.occlusion import View
from tenth_avoidance.people import People
from tenth_avoidance.route import WATCHED
from tenth_avoidance.trail import Trail
from tenth_core.car_model import Motion
from tenth_core.clearance import no_obstacles
from tenth_core.contingency import braking_of
from tenth_core.geometry import Array, Pose, arc
from tenth_core.handling import Handling
from tenth_core.local_planning import Situation
from tenth_core.plans import Context, PlanningLine, Request
from tenth_core.prediction import Predictor
from tenth_core.signals import CarState
from tenth_core.speed_profile import profiled
from tenth_core.stopping import sight_speeds
from tenth_core.surroundings import Surroundings, TrackedObject
from tenth_core.trajectory import Cursor, Trajectory, Waypoint

_IN_STEP = 0.1  # s; a scan is not placed on the map by a state that is further from it
_MOVED = 1.0  # m between two states, beyond what the speed explains: a new initial pose
_SLIPPING = 2.0  # m/s; from here on the yaw rate tells the curvature better than the steering
_BRAKING_STEP = 0.1  # m/s^2; smaller changes are not worth new speeds for the whole line


class Observer:
    def __init__(self, context: Context) -> None:
        self.context, self.predictor = context, Predictor(context.car)
        self.trail, self.people = Trail(), People(context.car.body)
        self.motion = Motion(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # of the last situation
        self.obstacles: Array = np.empty((0, 2))  # the static map's points
        self.view: View | None = None  # the front lidar's last
        self.line: PlanningLine | None = None
        self.seen_at = -math.inf
        self._states: deque[CarState] = deque(maxlen=12)
        self._objects: tuple[TrackedObject, ...] = ()
        self._hits, self._static = (Pose(), self.obstacles), (self.obstacles, 0.0)
        self._sight, self._last_id = 0.0, 0
        self._given: Trajectory | None = None
        self._cursor: Cursor | None = None
        self._paced_for: object = None

    @property
    def sure(self) -> bool:
        """Whether the last state's pose can be trusted. If not, safety holds the car."""
        return bool(self._states) and self._states[-1].sure

    @property
    def hits(self) -> Array:
        """The last scan's still points (n, 2), in the map."""
        frame, points = self._hits
        return frame.apply(points)

    def obstacles_within(self, pose: Pose, distance: float) -> bool:
        points = self.obstacles
        return len(points) > 0 and bool(np.hypot(*(points - pose[:2]).T).min() < distance)

    def on_static_map(self, points: Array, gains: AvoidanceGains) -> None:
        if self._static[0] is not points or self._static[1] != gains.map_margin:
            self._static = (points, gains.map_margin)
            self.obstacles = points[self.context.grid.wall_distance.at(points) > gains.map_margin]

    def on_handling(self, handling: Handling) -> None:
        self.context.on_handling(handling)
        self.predictor.on_handling(handling)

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
                self.people.clear()
        self._states.append(state)

    def on_surroundings(self, seen: Surroundings, gains: AvoidanceGains) -> None:
        state = min(self._states, key=lambda each: abs(each.stamp - seen.stamp), default=None)
        if state is None or abs(dt := seen.stamp - state.stamp) > _IN_STEP:
            return
        pose = state.pose.compose(
            arc(state.speed * dt, state.yaw_rate * dt, state.lateral_speed * dt)
        )
        frame, scan = seen.frame_in(pose), seen.static_scan
        self._hits, self.seen_at = (frame, seen.still_points), seen.stamp
        self._objects = tuple(
            each.moved(frame) for each in seen.objects if math.isfinite(sum(each))
        )
        self._sight = min(WATCHED, float(scan.range_max))
        if scan.lidar.frame == self.context.car.lidar.frame:
            self.view = View(scan, pose.compose(scan.lidar.pose))
        still = (self.context.grid.wall_distance, self.obstacles)
        self.people.update(self._objects, seen.stamp, pose, self.view, still, gains.people)

    def situation(self, now: float, gains: AvoidanceGains) -> Situation | None:
        """None until there are a reference, a state and a scan."""
        if self._given is None or not self._states or math.isinf(self.seen_at):
            return None
        context, car = self.context, self.context.car
        cursor = self._reference(self._given, gains)
        reference, time = cursor.trajectory, now + car.steering.delay + car.steering.lag
        self.motion = self.predictor.predict(self._states[-1], time)
        start, age = self._start(reference.reverse), time - self.seen_at
        self.trail.add(start)
        situation = Situation(
            time,
            car,
            start,
            reference,
            cursor.locate(self.motion.pose),
            context.grid,
            context.clearance(self.obstacles, start, reference.reverse),
            tuple(o._replace(x=o.x + age * o.vx, y=o.y + age * o.vy) for o in self._objects),
            gains.margins,
            self._sight,
            context.zones,
        )
        if self.line is None or self.line.reference is not reference:
            self.line = PlanningLine.of(self._next_id(now), situation)
        return situation

    def request(self, situation: Situation, now: float) -> Request:
        """The last situation, or a changed copy of it, as a planner is told it."""
        assert self.line is not None
        objects = np.array(situation.objects, float).reshape(-1, len(TrackedObject._fields))
        return Request(
            *(self._next_id(now), self.line.id, self.seen_at, now, situation.time),
            *(situation.start, situation.place, objects, self.obstacles),
        )

    def _next_id(self, now: float) -> int:
        """Ids follow the clock, so that a switcher which starts again repeats none."""
        self._last_id = max(self._last_id + 1, round(1000.0 * now))
        return self._last_id

    def _reference(self, given: Trajectory, gains: AvoidanceGains) -> Cursor:
        """The given line, slowed where the map's walls or the lidar's range cut the view short."""
        car, margins = self.context.car, gains.margins
        paced_for = (margins, self._sight, round(braking_of(car) / _BRAKING_STEP))
        if self._cursor is None or self._paced_for != paced_for:
            line = replace(given)  # a new object, which tells the planners of new margins too
            if margins.stop_in_sight and not given.reverse:
                walls = self.context.grid.wall_distance
                cap = sight_speeds(given, car, walls, no_obstacles(), self._sight, margins.reaction)
                if (cap < given.speed).any():
                    line = profiled(given, car, np.minimum(given.speed, cap), end_speed=math.inf)
            self._cursor, self._paced_for = Cursor(line), paced_for
        return self._cursor

    def _start(self, reverse: bool) -> Waypoint:
        """The predicted car as a point of a path: its course, not its heading."""
        motion, sign = self.motion, -1.0 if reverse else 1.0
        speed = max(sign * motion.speed, 0.0)
        share = min(speed / _SLIPPING, 1.0) ** 2
        steered = sign * math.tan(motion.steer) / self.context.car.chassis.wheelbase
        curvature = steered + share * (motion.yaw_rate / max(speed, 0.1) - steered)
        slip = math.atan(sign * motion.lateral_speed / max(speed, 1.0))
        course = motion.yaw + slip + math.pi * reverse
        return Waypoint(0.0, motion.x, motion.y, course, curvature, speed, 0.0)
