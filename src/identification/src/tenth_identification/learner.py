"""Raises the pace lap by lap toward what the car has shown, and lowers it at once when grip falls.

Nothing is asked of the car that is more than a step beyond what it did in the last lap, or more
than a share of the friction that its tyres' curves point to.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from tenth_core.car import Car
from tenth_core.collision import footprint, wall_gap
from tenth_core.geometry import GRAVITY, Pose
from tenth_core.grid import Field
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.parameters import parameter, switch
from tenth_core.signals import CarState, Command, MotionEstimate
from tenth_core.trajectory import Cursor, Trajectory
from tenth_identification.axles import Axles
from tenth_identification.bends import AMPLE, Bends
from tenth_identification.floor import Floor
from tenth_identification.pacing import paced
from tenth_identification.ramp import Ramp
from tenth_identification.tyre_curves import TyreCurves

_LEAST_TRANSFER = 0.25  # of the rear axle's load, which each g of braking takes off it
_RAMP_LEFT = 0.9  # of the base's ramp for braking; the rest is for catching up
_LEAST_GRIP = 1.0  # m/s^2
_RESUME = 0.7  # of an earlier run's limits
_BLAME = 0.3  # s by which running wide comes after its cause
# What the tyres give over what they should, and the share of the grip that is then kept. It is
# less than is left, since a fall may well go on. Above the last, the difference may be noise.
_FLOORS = (0.0, 0.8, 0.9, 0.95)
_KEPT = (0.0, 0.66, 0.82, 1.0)
_FALLEN = 0.92  # at a lap's end; the curves are then scaled to the floor, and not fitted
_NOTICED = 0.96  # of the present grip, below which the speeds are planned again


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
        self.gains, self.axles = gains, Axles(car)
        self._file, self._walls, self._handling = car, walls, Handling.of(car)
        self._grip, self._top_speed = gains.first_grip, gains.first_speed
        if car.learnt:
            self._grip = max(self._grip, _RESUME * car.limits.grip)
            self._top_speed = max(self._top_speed, _RESUME * car.limits.top_speed)
        self.tyres = TyreCurves(self._handling, self._grip / GRAVITY)
        self.floor, self.ramp = Floor(), Ramp()
        self._ramp = 0.0  # that the base is known to give, whatever its handling says
        self._allowed = math.inf  # grip for the rest of this lap
        self._lap = 0
        self._shown = np.zeros(2)  # in this lap: sideways acceleration, and speed
        self._bends = Bends(path, self._grip)
        self._followed: Cursor | None = None
        self._cursor, self._driven = Cursor(path), 0.0
        self._place: float | None = None
        self._plan(0.0)

    @property
    def car(self) -> Car:
        """As measured, and with the limits that it has earned."""
        car = self._handling.applied_to(self._file)
        grip = min(self._grip, self._allowed)
        ramp = max(car.motor.acceleration, self._ramp)
        transfer = max(self.tyres.curves.transfer, _LEAST_TRANSFER)
        limits = replace(
            car.limits,
            top_speed=min(self._top_speed, car.limits.top_speed),
            grip=grip,
            acceleration=grip,
            braking=min(grip / (1.0 + transfer * grip / GRAVITY), _RAMP_LEFT * ramp),
        )
        motor = replace(car.motor, acceleration=max(ramp, min(grip, self.gains.step * ramp)))
        return replace(car, limits=limits, motor=motor)

    def on_path(self, path: Trajectory, now: float, alike: bool = False) -> None:
        """Take another line. Unless it is `alike`, each bend starts as the worst of the old."""
        if not alike:
            self._bends = Bends(path, float(self._bends.grips.min()))
        self._driven *= path.length / self._cursor.trajectory.length
        self._cursor, self._place = Cursor(path), None
        self._plan(now)

    def warm_up(self) -> None:
        self.axles.warm_up()
        self.ramp.warm_up()
        wall_gap(self._walls, footprint(Pose(), self._file.body), AMPLE)

    def on_drive(self, command: Command) -> None:
        self.axles.on_drive(command)
        self.ramp.on_drive(command)

    def on_handling(self, handling: Handling) -> None:
        self._handling = self.axles.handling = handling

    def on_trajectory(self, trajectory: Trajectory) -> None:
        """Hear what the tracker follows, which leaves the line to get round things."""
        self._followed = Cursor(trajectory) if trajectory.valid else None

    def on_motion(self, motion: MotionEstimate, now: float) -> None:
        sample, tyres = self.axles.on_motion(motion), self.tyres
        if sample is None:
            return
        sample = sample._replace(place=(self._place or 0.0) / self._cursor.trajectory.length)
        tyres.add(sample)
        self.ramp.on_speed(motion.stamp, motion.speed)
        self.floor.on_sample(sample, tyres)
        sideways = 0.5 * GRAVITY * abs(sample.front_force + sample.rear_force)
        self._shown = np.maximum(self._shown, (sideways, motion.speed))
        if self.floor.share < _FLOORS[-1]:
            kept = float(np.interp(self.floor.share, _FLOORS, _KEPT))
            allowed = max(kept * self._target, _LEAST_GRIP)
            if allowed < _NOTICED * self.learnt.grip:
                self._allowed = allowed
                self._plan(now)

    def on_state(self, state: CarState, now: float) -> None:
        if not (state.finite and state.sure):
            return
        path = self._cursor.trajectory
        s = self._cursor.locate(state.pose).s
        if self._followed:
            error = abs(self._followed.locate(state.pose).cross_track)
            gap = wall_gap(self._walls, footprint(state.pose, self._file.body), AMPLE)
            self._bends.note((s - _BLAME * state.speed) / path.length, error, gap)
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
        return paced(path, self.car, self.tyres.curves, shares)

    @property
    def _target(self) -> float:
        return self.gains.share * self.tyres.curves.peak * GRAVITY

    def _finish_lap(self) -> None:
        step, (sideways, speed) = self.gains.step, self._shown.tolist()
        floor = self.floor.share
        self.floor.restart()
        if floor < _FALLEN:
            self.tyres.follow_floor(floor)
            grip, step = max(min(self.learnt.grip, self._target), _LEAST_GRIP), 1.0
            self._bends.grips *= grip / self._grip
        else:
            self.tyres.fit(self._handling, min(self._grip, max(sideways, _LEAST_GRIP)) / GRAVITY)
            # Half of the way, since the peak is the better known the nearer the car has come to it.
            most = min(self._target, math.sqrt(self._target * self._grip))
            if self._bends.ran_wide:  # the peak may be overrated
                most = min(most, self._grip)
            if floor < _FLOORS[-1]:  # a fall may have begun
                most = min(most, self._allowed)
            grip = max(min(most, _raised(self._grip, sideways, step)), _LEAST_GRIP)
        self._grip, self._allowed = grip, math.inf
        self.ramp.finish_lap()
        self._ramp = min(self.ramp.least, step * max(self._ramp, self._handling.max_acceleration))
        self._top_speed = _raised(self._top_speed, speed, step)
        self._bends.finish_lap(step, self.gains.first_grip, grip)
        self._lap, self._shown = self._lap + 1, np.zeros(2)

    def _plan(self, now: float) -> None:
        car = self.car
        self.line = self.speeds_on(self._cursor.trajectory)
        limits, lap_time = car.limits, float(self.line.times[-1])
        self.learnt = Learnt(
            *(now, self._lap, limits.grip, limits.acceleration, limits.braking),
            *(
                max(self._handling.max_acceleration, self._ramp),
                self.tyres.curves.peak * min(self.floor.share, 1.0),
                lap_time,
            ),
        )


def _raised(limit: float, shown: float, step: float) -> float:
    """A limit that the car did not reach stays where it is."""
    return max(limit, step * min(limit, shown))
