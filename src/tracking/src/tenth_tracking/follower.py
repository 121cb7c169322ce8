"""Turns the car's state and a trajectory into commands, with whichever tracker is chosen.

The choice and the gains may change at any time.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Motion, wheel_angle
from tenth_core.geometry import Pose
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.parameters import parameter, switch, text
from tenth_core.prediction import Predictor
from tenth_core.signals import CarState, Command, Health
from tenth_core.trajectory import Cursor, Trajectory
from tenth_core.zones import Zones
from tenth_tracking import lateral_speed, look_forward, map_pursuit, pure_pursuit, slalom, stanley
from tenth_tracking.governor import governed_speed
from tenth_tracking.lateral_speed import LateralSpeedGains
from tenth_tracking.look_forward import LookForwardGains
from tenth_tracking.map_pursuit import MapGains
from tenth_tracking.mpc import Mpc, MpcGains
from tenth_tracking.own import OWN, TRACKER_FAILED, LawError, OwnTracker
from tenth_tracking.pure_pursuit import PursuitGains
from tenth_tracking.situation import SLOWEST, Situation
from tenth_tracking.slalom import SlalomGains
from tenth_tracking.speed_control import (
    SpeedGains,
    arrival_speed,
    mit_speed,
    off_line_share,
    ramp_rates,
)
from tenth_tracking.stanley import StanleyGains

TRACKERS = ("pure_pursuit", "stanley", "lateral_speed", "look_forward", "slalom", "map", "mpc")
_NUDGE = 0.01  # m; reading the speed this far ahead lets the car leave a start whose speed is zero
_CREEP = 0.2  # m/s
_HELD_BACK = 0.05  # m/s below all recent commands, from which safety is slowing the car


@dataclass(frozen=True)
class TrackingGains:
    tracker: str = text("mpc", "The steering law", (*TRACKERS, OWN))
    predict: bool = switch(True, "Steer from where the car will be when the command acts")
    learn_grip: bool = switch(True, "Steer the car as it is measured, not as its file has it")
    speed: SpeedGains = SpeedGains()
    pure_pursuit: PursuitGains = PursuitGains()
    stanley: StanleyGains = StanleyGains()
    lateral_speed: LateralSpeedGains = LateralSpeedGains()
    look_forward: LookForwardGains = LookForwardGains()
    slalom: SlalomGains = SlalomGains()
    mpc: MpcGains = MpcGains()
    own: OwnTracker = OwnTracker()
    map: MapGains = MapGains()
    speed_scale: float = parameter(1.0, 0.1, 1.5, "Share of every planned speed, in bends too")


class Follower:
    def __init__(self, car: Car, gains: TrackingGains) -> None:
        self.gains = gains
        self.law: Callable[[Situation], float] | None = None  # in place of `gains.tracker`
        self.zones = Zones()
        self.fallbacks = 0  # how often pure pursuit has stood in for a solve that failed
        self._car, self._predictor = car, Predictor(car)
        self._laws: dict[str, Callable[[Situation, Any], float]] = {
            "pure_pursuit": pure_pursuit.steer,
            "stanley": stanley.steer,
            "lateral_speed": lateral_speed.steer,
            "look_forward": look_forward.steer,
            "slalom": slalom.steer,
            "map": map_pursuit.steer,
            "mpc": Mpc().steer,
        }
        if gains.own.path or gains.tracker == OWN:
            self._laws[OWN] = gains.own.load()
        self._failure = ""  # of a user's law, which is not called again
        self._cursor: Cursor | None = None
        self._cross_track, self._uncertainty = 0.0, 0.0
        self._governed = (math.inf, 0.0)  # a speed, and its rate of change
        self._last = Command(-math.inf)
        self._asked: deque[float] = deque([0.0], maxlen=3)  # the base's echo may come late
        self._held_to = self._mit_speed = math.inf
        self._sent_steer = 0.0

    @property
    def grip(self) -> float:
        """The friction that the car steers by, over the car file's."""
        return self._predictor.model.friction / self._car.chassis.friction

    def warm_up(self) -> None:
        """Make the first call of every kernel of every tracker, on a twin."""
        twin = Follower(self._car, replace(self.gains, tracker="mpc", own=OwnTracker()))
        twin.on_trajectory(Trajectory.from_path(np.array([[0.0, 0.0], [1.0, 0.0]])))
        twin.on_drive(Command(0.0))
        for tracker in (*TRACKERS, "mpc"):  # its second call starts from its first
            twin.gains = replace(self.gains, tracker=tracker)
            twin.on_state(CarState(0.0, Pose()), 0.0)

    def on_trajectory(self, trajectory: Trajectory) -> None:
        """One that is not valid ends the commands, so that safety stops the car."""
        if self._cursor is None or trajectory is not self._cursor.trajectory:
            self._cursor = Cursor(trajectory) if trajectory.valid else None

    def on_handling(self, handling: Handling) -> None:
        """Steer the car as it has been measured, unless `learn_grip` is off."""
        if not self.gains.learn_grip:
            handling = Handling.of(self._car)._replace(uncertainty=0.0)
        self._predictor.on_handling(handling)
        self._uncertainty = handling.uncertainty

    def on_learnt(self, learnt: Learnt) -> None:
        if learnt.valid:
            self._car = replace(self._car, limits=learnt.applied_to(self._car).limits)

    def on_drive(self, command: Command) -> None:
        """Hear what the base was really sent, which safety may have changed."""
        self._predictor.on_drive(command)
        if command.finite:
            self._sent_steer = float(command.steer)
        speed = abs(command.speed)
        self._held_to = speed if speed < min(self._asked) - _HELD_BACK else math.inf

    def on_state(self, state: CarState, now: float) -> Command | None:
        if self._cursor is None or not state.finite:
            return None
        if self._failure and self.gains.tracker == OWN:
            return None
        situation, self._failure = self._situation(self._cursor, state, now), ""
        try:
            steer = self._steer(situation)
        except LawError as error:
            self._failure = str(error)
            return None
        self._last = Command(now, steer, self._speed(situation, state, now))
        self._asked.append(abs(self._last.speed))
        return self._last

    def health(self) -> Health:
        if self._cursor is None:
            return Health(False, "waiting", "for a trajectory")
        if self._failure:
            return Health(True, TRACKER_FAILED, self._failure)
        detail = f"{self.gains.tracker}, {abs(self._cross_track):.2f} m off the line"
        detail += f", {self.grip:.0%} of the car file's grip"
        return Health(True, "", detail + f", {self.fallbacks} fallbacks" * (self.fallbacks > 0))

    def _situation(self, cursor: Cursor, state: CarState, now: float) -> Situation:
        gains, model = self.gains, self._predictor.model
        # The MPC has the servo's lag in its model; for the others it is as good as more delay.
        models_lag = gains.tracker == "mpc" and self.law is None
        acts_at = now + model.steer_delay + (0.0 if models_lag else model.steer_lag)
        time = acts_at if gains.predict else state.stamp
        motion = self._predictor.predict(state, time)
        s, self._cross_track = cursor.locate(motion.pose)
        if gains.speed.law == "mit":
            lock, dt = self._last.steer / model.steer_limit, now - self._last.stamp
            share, self._mit_speed = 1.0, mit_speed(self._mit_speed, lock, dt, gains.speed)
        else:
            share, self._mit_speed = off_line_share(self._cross_track, gains.speed), math.inf
        share *= self._speed_scale(motion)
        path = (cursor.trajectory.table, bool(cursor.trajectory.closed), float(s))
        numbers, limits = self._predictor.numbers, self._car.limits
        self._governed = governed_speed(
            numbers, limits, path, (motion.speed, share), self._uncertainty
        )
        cap = min(self._held_to, self._mit_speed, self._governed[0])
        return Situation(
            model,
            self._car.limits,
            time,
            motion,
            cursor.trajectory,
            s,
            self._cross_track,
            share,
            cap,
            wheel_angle(model, self._sent_steer) if gains.predict and not models_lag else math.nan,
        )

    def _speed_scale(self, motion: Motion) -> float:
        """A zone's speed always holds, so nothing is lifted within braking distance of one."""
        scale = self.gains.speed_scale
        if scale <= 1.0:
            return scale
        here = np.array([[motion.x, motion.y]])
        reach = 1.0 + 0.5 * motion.speed**2 / self._car.limits.braking
        slow = (each for each in self.zones.zones if "speed" in each.rules)
        return 1.0 if any(each.covers(here, reach)[0] for each in slow) else scale

    def _steer(self, situation: Situation) -> float:
        gains, speed = self.gains, situation.motion.speed
        if (speed if situation.trajectory.reverse else -speed) > SLOWEST:
            return self._last.steer  # still rolling the other way, where every law is backwards
        if gains.tracker not in self._laws:
            raise LawError(f"the tracker is {OWN}, which needs --tracker FILE.py")
        law, its_gains = self._laws[gains.tracker], getattr(gains, gains.tracker)
        steer = self.law(situation) if self.law else law(situation, its_gains)
        if not math.isfinite(steer):
            self.fallbacks += 1
            steer = pure_pursuit.steer(situation, gains.pure_pursuit)
        return self._predictor.steering_command(steer)

    def _speed(self, situation: Situation, state: CarState, now: float) -> float:
        """The motor has no delay, so its reference is where the car is while the command holds."""
        car, trajectory, share = self._car, situation.trajectory, situation.speed_share
        sign = -1.0 if trajectory.reverse else 1.0
        pace = max(sign * state.speed, 0.0)
        s = trajectory.project(state.pose.x, state.pose.y, situation.s).s
        s += pace * max(now - state.stamp, 0.0)
        reference = trajectory.at(s + _NUDGE + 0.5 * pace / car.control_rate)
        speed, acceleration = share * reference.speed, share**2 * reference.acceleration
        if trajectory.closed:
            # A base that ramps its commands cannot leap from leading the plan to trailing it.
            lead = self._predictor.model.speed_lag
            later = share * trajectory.at(s + _NUDGE + pace * (lead + 0.5 / car.control_rate)).speed
            acceleration = min(acceleration, (later - speed) / lead)
        if speed > self._mit_speed:
            speed, acceleration = self._mit_speed, 0.0
        if speed > self._governed[0]:
            speed, acceleration = self._governed
        # An end that is to be passed at speed is expected to be replaced before it is reached.
        left = math.inf if trajectory.closed else trajectory.length - s
        if left < _NUDGE or (not trajectory.closed and trajectory.speed[-1] < SLOWEST):
            model = self._predictor.model
            lag = model.braking_lag if acceleration < 0.0 else model.speed_lag
            # A car that is slower than its braking plan still has to get there.
            command = max(speed + lag * acceleration, min(speed, _CREEP))
            most = arrival_speed(left, abs(self._predictor.speed_reached(now)), car)
            speed, acceleration = min(command, most), 0.0
        rates = ramp_rates(state.speed, state.yaw_rate, car.limits)
        return self._predictor.ramp(now, sign * speed, sign * acceleration, rates)
