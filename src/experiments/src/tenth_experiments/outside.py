"""A run in Stage or Gazebo: its world, its opponent, and the referee on that simulator's truth."""

from __future__ import annotations

import numpy as np

from tenth.course import Course
from tenth_bases.stage import RESOLUTION
from tenth_bases.world import World
from tenth_core.collision import Shape, body_clearance, footprint, shape_gap
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.parameters import numbers
from tenth_core.signals import CarState
from tenth_evaluation.referee import Referee
from tenth_simulator import opponents
from tenth_simulator.ray_casting import RayCaster

# Both simulators stop a body short of what it hits, so coming this near counts as contact.
_TOUCH = RESOLUTION  # m


class OutsideRace:
    """`opponent` is empty, or AHEAD,PACE: metres along our line, and a share of our speeds."""

    def __init__(self, course: Course, opponent: str = "") -> None:
        car, line = course.settings.car, course.line
        self.released = False  # the host sets it when the car is ready
        self._course, self._rival = course, None
        self._began: float | None = None
        self._stamp = 0.0
        if opponent:
            ahead, pace = numbers(opponent, "opponent (ahead,pace)", 2)
            if not 0.0 <= pace <= 2.0:
                raise InputError(f"the opponent's pace is {pace:g}, outside 0 to 2")
            s = line.project(course.start.x, course.start.y).s
            world = (car, course.grid, RayCaster(course.grid), line, course.start)
            scene = opponents.Stage(*world, np.random.default_rng(0), lambda _: [])
            self._rival = opponents.LineCar(scene, line, s + ahead, pace)
        self.world = World(course.grid, car, course.start, self.opponent)
        timeout = course.timeout
        self.referee = Referee(line, course.start, car.body, course.scenario.laps, timeout)
        touched = self._contact(course.start, [self._rival.shape] if self._rival else [])
        if touched:
            raise InputError(f"at its start the car touches {touched}")

    @property
    def opponent(self) -> Pose | None:
        """Where the opponent's centre should be."""
        return Pose(*self._rival.shape[:3]) if self._rival else None

    def observe(self, truth: CarState, steer: float, opponent: Pose | None) -> None:
        self.referee.on_truth(truth)
        dt, self._stamp = truth.stamp - self._stamp, truth.stamp
        if not self.released:
            return
        if self._began is None:
            self._began = truth.stamp
        elif self._rival:
            self._rival.advance(dt)
        body, time = self.world.car.body, truth.stamp - self._began
        actors = [Shape(*opponent, body.length, body.width)] if opponent else []
        contact = self._contact(truth.pose, actors, truth.speed * dt)
        if contact or self.referee.due(time):
            self.referee.observe(time, truth, steer, actors, contact)

    def _contact(self, pose: Pose, actors: list[Shape], step: float = 0.0) -> str:
        """Stage refuses a whole step that would end in a wall, so the next step is tried too."""
        body, poses = self.world.car.body, [pose, pose.compose(Pose(step))]
        gaps = body_clearance(self.world.grid.wall_distance, np.array(poses), body, 2.0 * _TOUCH)
        if gaps.min() < _TOUCH:
            return "a wall"
        near = any(shape_gap(footprint(pose, body), actor) < _TOUCH for actor in actors)
        return "the opponent" if near else ""
