"""The tracker and the plant alone: no walls, lidar or safety, so that many drives are cheap."""

from __future__ import annotations

import math

import numpy as np

from tenth.settings import Settings
from tenth_core.geometry import Pose, wrap
from tenth_core.motion.handling_fit import HandlingFit
from tenth_core.prediction import Predictor
from tenth_core.signals import CarState
from tenth_core.trajectory import Cursor, Trajectory
from tenth_evaluation.tuning.loss import Errors
from tenth_simulator.stock_plant import make_plant
from tenth_tracking.follower import Follower

_LOST = 1.5  # m from the line
_ARRIVED = 0.3  # m from an open end
# Standard deviations of x, y, yaw, speed, lateral speed and yaw rate: about the localizer's jitter.
_NOISE = np.array([0.004, 0.004, 0.002, 0.03, 0.015, 0.02])


class TrackerRollout:
    """The tracker is given the true state, as old as a scan, with noise if there is a `seed`.

    The car's handling is measured from that state, as the motion estimator would from its own.
    """

    def __init__(self, settings: Settings, start: Pose, seed: int | None = None) -> None:
        car, world = settings.car, settings.plant
        self.plant = make_plant(car, world, start, seed or 0)
        self.follower = Follower(car, settings.tracking)
        self._fit, self._commands = HandlingFit(car), Predictor(car)
        self.now = 0.0
        self.truth = self.plant.truth(self.now)
        self._ticks = max(round(1.0 / (car.control_rate * self.plant.tick)), 1)
        self.period = self._ticks * self.plant.tick
        self._past = [self.truth] * (1 + round(world.scan_delay * world.delay / self.period))
        self._last = self.truth
        self._rng = None if seed is None else np.random.default_rng(seed)

    def step(self) -> None:
        """One command, and the time for which it holds."""
        sensed = self._sensed(self._past[0])
        self._measure(sensed)
        if command := self.follower.on_state(sensed, self.now):
            self._commands.on_drive(command)
            self.follower.on_drive(command)
            self.plant.command(command)
        for _ in range(self._ticks):
            self.plant.step(self.now)
            self.now += self.plant.tick
        self.truth = self.plant.truth(self.now)
        self._past = [*self._past[1:], self.truth]

    def drive(self, line: Trajectory, distance: float = math.inf, shove: float = 0.0) -> Errors:
        """Follow `line` for a lap or `distance`. Half way, the car is put `shove` m to the left."""
        self.follower.on_trajectory(line)
        cursor, rows = Cursor(line), []
        s = cursor.locate(self.truth.pose).s
        whole = line.length if line.closed else max(line.length - s - _ARRIVED, 1e-3)
        distance, covered = min(distance, whole), 0.0
        timeout = self.now + 10.0 + 3.0 * float(line.times[-1])
        while covered < distance and self.now < timeout:
            if shove and covered > 0.5 * distance:
                self.plant.place(self.truth.pose.compose(Pose(0.0, shove)))
                shove = 0.0
            steer = self.plant.steer
            self.step()
            truth, place = self.truth, cursor.locate(self.truth.pose)
            covered, s = covered + line.ahead(s, place.s), place.s
            course = truth.pose.yaw + math.atan2(truth.lateral_speed, truth.speed)
            turned = (self.plant.steer - steer) / self.period
            rows.append((place.cross_track, wrap(course - line.at(s).yaw), turned))
            if not abs(place.cross_track) < _LOST:
                break
        cross_track, off_course, steering_rate = np.array(rows).T
        return Errors(cross_track, off_course, steering_rate, min(covered / distance, 1.0))

    def _measure(self, state: CarState) -> None:
        last, self._last = self._last, state
        if dt := state.stamp - last.stamp:
            turn = 0.5 * (state.yaw_rate + last.yaw_rate)
            slide = 0.5 * (state.lateral_speed + last.lateral_speed)
            commands = self._commands.history.rows
            if self._fit.add(state.stamp, dt, state.speed, turn, slide, commands):
                self.follower.on_handling(self._fit.handling)

    def _sensed(self, truth: CarState) -> CarState:
        if self._rng is None:
            return truth
        exact = (*truth.pose, truth.speed, truth.lateral_speed, truth.yaw_rate)
        x, y, yaw, *speeds = (exact + _NOISE * self._rng.standard_normal(6)).tolist()
        return CarState(truth.stamp, Pose(x, y, yaw), *speeds)
