"""Turns the car's state and a trajectory into commands, with whichever tracker is chosen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Pose
from tenth_core.parameters import switch, text
from tenth_core.prediction import Predictor
from tenth_core.signals import CarState, Command, Health
from tenth_core.trajectory import Cursor, Trajectory
from tenth_tracking import mpc, pure_pursuit
from tenth_tracking.mpc import MpcGains
from tenth_tracking.pure_pursuit import PursuitGains
from tenth_tracking.situation import Situation
from tenth_tracking.speed_control import SpeedGains, off_line_share, ramp_rates

TRACKERS = ("pure_pursuit", "mpc")


@dataclass(frozen=True)
class TrackingGains:
    tracker: str = text("mpc", "The steering law", TRACKERS)
    predict: bool = switch(True, "Steer from where the car will be when the command acts")
    speed: SpeedGains = SpeedGains()
    pure_pursuit: PursuitGains = PursuitGains()
    mpc: MpcGains = MpcGains()


class Follower:
    def __init__(self, car: Car, gains: TrackingGains) -> None:
        self.gains = gains
        self._car, self._predictor = car, Predictor(car)
        self._cursor: Cursor | None = None
        self._cross_track = 0.0

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = Follower(self._car, self.gains)
        twin.on_trajectory(Trajectory.from_path(np.array([[0.0, 0.0], [1.0, 0.0]])))
        twin.on_drive(Command(0.0))
        twin.on_state(CarState(0.0, Pose()), 0.0)

    def on_trajectory(self, trajectory: Trajectory) -> None:
        self._cursor = Cursor(trajectory)

    def on_drive(self, command: Command) -> None:
        """Hear what the base was really sent, which safety may have changed."""
        self._predictor.on_drive(command)

    def on_state(self, state: CarState, now: float) -> Command | None:
        if self._cursor is None or not state.finite:
            return None
        car, gains, trajectory = self._car, self.gains, self._cursor.trajectory
        lead = (
            car.steering.delay + car.steering.lag * (gains.tracker != "mpc")
            if gains.predict
            else 0.0
        )
        motion = self._predictor.predict(state, now + lead if gains.predict else state.stamp)
        s, self._cross_track = self._cursor.locate(Pose(*motion[:3]))
        steer = pure_pursuit.steer(self._predictor.model, motion, trajectory, s, gains.pure_pursuit)

        # The motor has no delay, so its reference lies behind the steering's. The centimetre
        # lets the car leave a start whose speed is zero.
        reference = trajectory.at(s + 0.01 + abs(motion.speed) * (0.5 / car.control_rate - lead))
        share = off_line_share(self._cross_track, gains.speed)
        if gains.tracker == "mpc":
            steer = mpc.steer(
                Situation(
                    car, self._predictor.model, motion, trajectory, s, self._cross_track, 0.0, share
                ),
                gains.mpc,
            )
        sign = -1.0 if trajectory.reverse else 1.0
        speed = self._predictor.ramp(
            now,
            sign * share * reference.speed,
            sign * share**2 * reference.acceleration,
            ramp_rates(motion.speed, motion.yaw_rate, car.limits),
        )
        return Command(now, min(max(steer, -car.steering.limit), car.steering.limit), speed)

    def health(self) -> Health:
        if self._cursor is None:
            return Health(False, "waiting", "for a trajectory")
        return Health(
            True, "", f"{self.gains.tracker}, {abs(self._cross_track):.2f} m off the line"
        )
