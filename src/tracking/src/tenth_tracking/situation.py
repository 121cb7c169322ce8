"""What every tracker is given. A tracker is a function from this and its gains to an angle.

Errors and curvatures are along the direction of travel and positive to its left, so one law
serves forward and in reverse.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tenth_core.car import Limits
from tenth_core.car_model import Model, Motion
from tenth_core.geometry import Array, wrap
from tenth_core.pursuit import course_of, echo_gain, steer_for_arc
from tenth_core.trajectory import Trajectory
from tenth_tracking.speed_control import fill_forecast

STEEPEST = 0.8  # rad; the steepest angle at which a car far from the line heads back to it
SLOWEST = 0.5  # m/s; a slower car is steered as if it drove this fast


@dataclass(frozen=True)
class Situation:
    model: Model
    limits: Limits
    time: float  # when the command takes effect
    motion: Motion  # as it will be then
    trajectory: Trajectory
    s: float  # where `base_link` then is along the trajectory, m
    cross_track: float  # and how far left of it, m
    speed_share: float = 1.0  # of the trajectory's speeds, that the car aims for
    speed_cap: float = math.inf  # m/s
    held: float = math.nan  # the last command's angle, if `motion` has it held for the servo's lag

    @property
    def speed(self) -> float:
        """Along the direction of travel, and never below `SLOWEST`."""
        return max(-self.motion.speed if self.trajectory.reverse else self.motion.speed, SLOWEST)

    @property
    def acceleration(self) -> float:
        """What the speed controller will be doing, which shifts load between the axles."""
        return float(self.speed_forecast(1, (0.05, 0.0))[0, 1])

    @cached_property
    def heading_error(self) -> float:
        """Of the direction of travel, which at speed is not the way that the car points."""
        course = course_of(self.motion, self.trajectory.reverse)
        return wrap(course - self.trajectory.at(self.s).yaw)

    def curvature_in(self, time: float) -> float:
        """The trajectory's curvature where the car will be `time` later."""
        return self.trajectory.at(self.s + time * self.speed).curvature

    def steer_for(self, curvature: float, damping: float) -> float:
        """The steering angle with which the real car drives the arc that a law asks for."""
        reverse = self.trajectory.reverse
        steer = steer_for_arc(
            self.model, self.motion, float(curvature), reverse, self.acceleration, float(damping)
        )
        if reverse or math.isnan(self.held):
            return steer
        # The damping answers the predicted turn, and so the last command. With a slow servo the
        # answer is larger than its cause, and commands would swing from side to side.
        share = 1.4 / (1.0 + echo_gain(self.model, self.motion.speed, damping))
        return self.held + min(share, 1.0) * (steer - self.held)

    def steer_like(self, angle: float, damping: float) -> float:
        """The same, for a law that gives the angle for a car whose tyres do not slip."""
        return self.steer_for(math.tan(clipped(angle, 1.0)) / self.model.wheelbase, damping)

    def speed_forecast(self, steps: int, least_step: tuple[float, float]) -> Array:
        """Rows of a duration and a signed acceleration. A step is at least `least_step` (s, m)."""
        limits, forecast = self.limits, np.empty((steps, 2))
        aim = (float(self.speed_share), float(self.speed_cap), SLOWEST)
        tyres = (limits.grip, limits.acceleration, limits.braking)
        fill_forecast(forecast, self.path, float(self.speed), aim, least_step, tyres)
        if self.trajectory.reverse:
            forecast[:, 1] *= -1.0
        return forecast

    @property
    def path(self) -> tuple[Array, bool, float]:
        """For kernels: the trajectory's table, whether it is closed, and `s`."""
        return self.trajectory.table, bool(self.trajectory.closed), float(self.s)


def clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
