"""Raises the pace lap by lap toward what the car has shown, and lowers it at once when grip falls.

Nothing is asked of the car that is more than a step beyond what it did in the last lap, or more
than a share of the friction that its tyres' curves point to.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tenth_core.car import Car
from tenth_core.collision import footprint, wall_gap
from tenth_core.geometry import GRAVITY
from tenth_core.grid import Field
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.parameters import parameter, switch
from tenth_core.signals import CarState, MotionEstimate
from tenth_core.trajectory import Cursor, Trajectory
from tenth_identification.bends import Bends
from tenth_identification.grip_watch import GripWatch
from tenth_identification.pacing import paced

_BRAKING = 0.8  # of the grip, since braking takes load off the rear tyres
_RAMP_LEFT = 0.9  # of the base's ramp for braking; the rest is for catching up
_LEAST_GRIP = 1.0  # m/s^2
_RESUME = 0.7  # of an earlier run's limits
_BLAME = 0.3  # s by which running wide comes after its cause
_ROOMY = 0.5  # m; more clearance than this is no better
_FALLEN = 0.88  # of the expected grip, below which the floor has changed
_OVERSHOOT = 0.9  # a fall may well go on


@dataclass(frozen=True)
class LearningGains:
    enabled: bool = switch(False, "Whether to learn the car's limits, and raise the pace to them")
    first_grip: float = parameter(2.4, 1.0, 10.0, "Sideways acceleration in the first lap, m/s^2")
    first_speed: float = parameter(3.0, 0.5, 20.0, "Top speed in the first lap, m/s")
    step: float = parameter(1.25, 1.0, 1.5, "Most by which a limit grows from one lap to the next")
    share: float = parameter(0.82, 0.3, 0.95, "Share of the tyres' estimated peak that plans use")
    plan_line: bool = switch(True, "Whether to plan the line again, and not only its speeds")


class Learner:
    """`learnt` and `line` are new objects whenever they change."""

    def __init__(self, car: Car, gains: LearningGains, path: Trajectory, walls: Field) -> None:
        self.gains, self.watch = gains, GripWatch(car)
        self._file, self._walls, self._handling = car, walls, Handling.of(car)
        self._grip, self._top_speed = gains.first_grip, gains.first_speed
        if getattr(car, "learnt", False):
            self._grip = max(self._grip, _RESUME * car.limits.grip)
            self._top_speed = max(self._top_speed, _RESUME * car.limits.top_speed)
        self._rate = self._grip  # of speeding up and slowing down
        self._friction = self._grip / (gains.share * GRAVITY)
        self._lap, self._fell = 0, False
        self._shown = np.zeros(3)  # in this lap: sideways, forwards, and speed
        self._bends = Bends(path, self._grip)
        self._followed: Cursor | None = None
        self.on_path(path, 0.0)

    @property
    def car(self) -> Car:
        """As measured, and with the limits that it has earned."""
        car = self._handling.applied_to(self._file)
        ramp, rate = car.motor.acceleration, min(self._rate, self._grip)
        limits = replace(
            car.limits,
            top_speed=min(self._top_speed, car.limits.top_speed),
            grip=self._grip,
            acceleration=rate,
            braking=min(rate, _BRAKING * self._grip, _RAMP_LEFT * ramp),
        )
        motor = replace(car.motor, acceleration=max(ramp, min(rate, self.gains.step * ramp)))
        return replace(car, limits=limits, motor=motor)

    def on_path(self, path: Trajectory, now: float) -> None:
        """Take a line that runs round the same loop from the same place."""
        self._cursor = Cursor(path)
        self._place: float | None = None
        self._driven = 0.0
        self._plan(now)

    def on_handling(self, handling: Handling) -> None:
        self._handling = handling
        self.watch.on_handling(handling)

    def on_trajectory(self, trajectory: Trajectory) -> None:
        """Hear what the tracker follows, which leaves the line to get round things."""
        self._followed = Cursor(trajectory) if trajectory.sound else None

    def on_motion(self, motion: MotionEstimate, now: float) -> None:
        watch = self.watch
        watch.on_motion(motion)
        if motion.finite and not motion.slipping:
            self._shown = np.maximum(
                self._shown, (abs(watch.sideways), watch.forward, motion.speed)
            )
        friction = watch.share * self._handling.friction
        if self.gains.share * friction * GRAVITY < _FALLEN * self._grip:
            self._friction, self._fell = friction, True
            self._lower_to(_OVERSHOOT * self.gains.share * friction * GRAVITY)
            self._plan(now)

    def on_state(self, state: CarState, now: float) -> None:
        if not (state.finite and state.sure):
            return
        path = self._cursor.trajectory
        s = self._cursor.locate(state.pose).s
        if self._followed:
            error = abs(self._followed.locate(state.pose).cross_track)
            gap = wall_gap(self._walls, footprint(state.pose, self._file.body), _ROOMY)
            self._bends.note((s - _BLAME * state.speed) / path.length, error / (error + gap + 1e-3))
        if self._place is not None and abs(way := path.ahead(self._place, s)) < Cursor.LEAP:
            self._driven += way
        self._place = s
        if self._driven >= path.length:
            self._driven -= path.length
            self._finish_lap()
            self._plan(now)

    def speeds_on(self, path: Trajectory) -> Trajectory:
        """A line round the same loop, at the pace that has been learnt."""
        shares = self._bends.grips[self._bends.number_at(path.s / path.length)] / self._grip
        return paced(path, self.car, shares)

    def _finish_lap(self) -> None:
        step = 1.0 if self._fell else self.gains.step
        sideways, forward, speed = self._shown.tolist()
        self._friction = self._handling.friction
        most = self.gains.share * self._friction * GRAVITY
        self._grip = max(min(most, _raised(self._grip, sideways, step)), _LEAST_GRIP)
        self._rate = _raised(self._rate, forward, step)
        self._top_speed = _raised(self._top_speed, speed, step)
        self._bends.finish_lap(step, self.gains.first_grip, self._grip)
        self._lap, self._fell, self._shown = self._lap + 1, False, np.zeros(3)

    def _lower_to(self, grip: float) -> None:
        grip = max(grip, _LEAST_GRIP)
        self._bends.grips *= grip / self._grip
        self._grip = grip

    def _plan(self, now: float) -> None:
        car = self.car
        self.line = self.speeds_on(self._cursor.trajectory)
        limits, lap_time = car.limits, float(self.line.times[-1])
        self.learnt = Learnt(
            *(now, self._lap, limits.grip, limits.acceleration, limits.braking),
            *(self._handling.max_acceleration, self._friction, lap_time),
        )


def _raised(limit: float, shown: float, step: float) -> float:
    """A limit that the car did not reach stays where it is."""
    return max(limit, step * min(limit, shown))
