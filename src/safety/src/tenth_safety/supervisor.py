"""Passes on a command when all is well, slows it for what is in the way, or stops the car.

A stop follows the last trajectory that was checked, since braking straight in a corner would hit
the wall.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Sequence

import numpy as np

from tenth_core.car import Car, DeadMan, Lidar
from tenth_core.geometry import Pose
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.plausibility import FUTURE, INVALID, SensorCheck
from tenth_core.prediction import Predictor
from tenth_core.scan import Scan
from tenth_core.signals import (
    WHEELS_SLIPPING,
    CarState,
    Command,
    Health,
    Joystick,
    MotionEstimate,
    Odometry,
)
from tenth_core.stopping import urgency
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Cursor, Trajectory
from tenth_core.zones import Zones
from tenth_safety.awareness import Awareness
from tenth_safety.collision_monitor import braking_in_turn
from tenth_safety.dead_man import DeadManSwitch
from tenth_safety.gains import SafetyGains
from tenth_safety.lapses import SLOWED, Overload, is_lapse, patient
from tenth_safety.mux import AVOIDANCE, TELEOP, TRACKER, Mux
from tenth_safety.speed_guard import SpeedGuard
from tenth_safety.watchdog import Watchdog
from tenth_safety.way_out import Backup, WayOut
from tenth_safety.wheels import Wheels

_FEWEST_POINTS = 10  # a scan with fewer comes from a lidar that is covered or broken
_ODOMETRY_REACH = 0.05  # s
_AT_REST = 0.03  # m/s
# A part that has started again knows nothing of the commands so far, so it gets a standing car.
# So does a tracker that has begun to shake it.
_TO_REST = ("node_silent", "node_not_ready", "command_erratic")
_DRIVING = ("", "obstacle", SLOWED.fault)
_SLIDING_ON = 0.5  # m/s; a car whose wheels have locked must still be steered
_WAY_OUT_FROM = 1.0  # m/s; a slower car stops before its steering matters
_OFF_PLAN = Health(True, "off_plan", "the car or its trajectory was heading off the track")
_POSE_JUMP = Health(True, "pose_jump", "the pose has leapt while the car moved")


class Supervisor:
    def __init__(self, car: Car, gains: SafetyGains, required: Sequence[str] = ()) -> None:
        self.gains = gains
        self.latched = False  # the stop latch: while it is set, nobody drives
        self._car, self._mux, self._watchdog = car, Mux(car), Watchdog(car, required)
        self._check, self._wheels, self._overload = SensorCheck(), Wheels(), Overload()
        self._limited, self._handling = car, Handling.of(car)  # `_car` is made of these two
        self._predictor, self._dead_man = Predictor(car), DeadManSwitch(car)
        self._aware = Awareness(car, self._predictor)
        self._guard = SpeedGuard(car, gains, self._predictor, self._aware)
        self._offered: Cursor | None = None
        self._checked: Cursor | None = None
        self._way_out = WayOut()
        self._until_rest: Health | None = None
        self._sent, self._now = Command(-math.inf), math.inf
        self._health = Health(False, "waiting", "for the first messages")

    @property
    def released(self) -> bool:
        """Whether every part has been ready, so that the car may move."""
        return self._watchdog.released

    @property
    def _slipping(self) -> bool:
        return self._wheels.slipping and self.gains.check_wheels

    def health(self) -> Health:
        return self._health

    def at_rest(self, now: float) -> bool:
        """Whether the commands so far have left the car standing."""
        return abs(self._predictor.speed_reached(now)) < _AT_REST

    def resting_pose(self, now: float) -> Pose | None:
        """Where the car has come to rest in the map, by dead reckoning from the last good pose."""
        known = self.at_rest(now) and math.isfinite(self._aware.state.stamp)
        return Pose(*self._aware.motion(now)[:3]) if known else None

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin that meets an obstacle and then stops."""
        twin = Supervisor(replace(self._car, dead_man=DeadMan()), self.gains)
        twin.on_trajectory(Trajectory.from_path(np.array([[0.0, 0.0], [9.0, 0.0]])))
        wall = np.full(20, self._car.body.front + self.gains.stop_gap + 0.3)
        frame = self._car.lidar.frame
        twin._predictor.on_drive(Command(-1.0, 0.0, 2.0))
        for now in (0.0, 0.02, 0.04):
            twin.on_odometry(Odometry(now, Pose(2.0 * now), 2.0, 0.0))
            scan = Scan(now, wall - Scan.lidar.x, -0.1, 0.01, 0.0, 9.0, lidar=Lidar(frame=frame))
            twin.on_raw_scan(scan)
            twin.on_scan(scan)
            twin.on_state(CarState(now, Pose(), fix_stamp=now))
            twin.on_command(TRACKER, Command(now, 0.0, 1.0), now)
        twin._way_out.warm_up(twin._car, twin._predictor.numbers)
        twin.latched = True
        twin.on_timer(0.08)

    def on_health(self, name: str, health: Health, now: float) -> None:
        self._watchdog.on_health(name, health, now)

    def on_handling(self, handling: Handling) -> None:
        self._handling = handling
        self._measure()

    def on_learnt(self, learnt: Learnt) -> None:
        if learnt.valid:
            self._limited = learnt.applied_to(self._limited)
            self._measure()

    def on_zones(self, zones: Zones) -> None:
        self._aware.zones = zones

    def on_joystick(self, joystick: Joystick, now: float) -> Command | None:
        """A release is answered at once."""
        drove = self._dead_man.check(now) is None
        self._dead_man.on_joystick(joystick, now)
        return self._decide(now) if drove and self._dead_man.check(now) else None

    def on_motion(self, estimate: MotionEstimate) -> None:
        if estimate.finite:
            self._aware.on_motion(estimate)

    def on_odometry(self, odometry: Odometry) -> None:
        """As the base sent it, flaws and all."""
        if odometry.stamp > self._now + FUTURE:  # it would put all that follow out of order
            self._watchdog.on_signal("odometry", odometry.stamp, "")
            return
        flaw = self._check.odometry(odometry)
        if not flaw and odometry.stamp <= self._aware.odometry.stamp:
            return
        self._watchdog.on_signal("odometry", odometry.stamp, flaw)
        if not flaw and self.gains.check_wheels:
            reached = self._predictor.speed_reached(odometry.stamp)
            self._wheels.on_odometry(odometry, reached, self._sent.speed)
        if not (flaw or self._slipping):
            self._aware.on_odometry(odometry)

    def on_clock_jump(self, now: float) -> None:
        self._watchdog.on_clock_jump(now)

    def on_raw_scan(self, scan: Scan) -> None:
        """As the lidar sent it. The scan filter drops a flawed one, and this names the flaw."""
        flaw = self._check.scan(scan)
        if flaw and scan.lidar.frame == self._car.lidar.frame:
            self._watchdog.on_signal("scan", scan.stamp, flaw)

    def on_scan(self, scan: Scan) -> None:
        """A filtered scan."""
        flaw = "" if len(scan.points()) >= _FEWEST_POINTS else INVALID
        if not flaw:
            self._aware.on_scan(scan)
        if scan.lidar.frame == self._car.lidar.frame:
            self._watchdog.on_signal("scan", scan.stamp, flaw)

    def on_objects(self, stamp: float, car_pose: Pose, objects: Sequence[TrackedObject]) -> None:
        """What was tracked in the scan of `stamp`, in a frame where the car was at `car_pose`."""
        self._aware.on_objects(stamp, car_pose, objects)

    def on_state(self, state: CarState) -> None:
        self._watchdog.on_state(state)
        if self._aware.leaps_to(state) and self._way_out.backup and not self.at_rest(state.stamp):
            self._until_rest = _POSE_JUMP  # and the stop goes by the pose as it was
        else:
            self._aware.on_state(state)

    def on_trajectory(self, trajectory: Trajectory) -> None:
        self._offered = Cursor(trajectory) if trajectory.valid else None
        self._mux.on_trajectory()

    def on_command(self, source: str, command: Command, now: float) -> Command | None:
        """What to send to the base now; None when another source is in charge."""
        self._mux.on_command(source, command, now)
        return self._decide(now) if self._mux.choose(now, self.gains)[0] == source else None

    def on_timer(self, now: float) -> Command | None:
        """Call this often. It keeps commands flowing when no source does."""
        patience = 0.75 if self._health.fault not in _DRIVING else 1.3  # control periods
        due = now - self._sent.stamp > patience / self._car.control_rate
        return self._decide(now) if due else None

    def _measure(self) -> None:
        self._car = self._guard.car = self._handling.applied_to(self._limited)
        self._predictor.on_handling(self._handling)

    def _decide(self, now: float) -> Command:
        self._now = now
        most = self.gains.overload_speed if self._overload.short_of_time else math.inf
        source, wanted, fault = self._judge(now)
        if fault is None:
            self._checked = self._offered if source == TRACKER else None
            self._health, guarded = self._guard.limited(source, wanted, self._checked, now, most)
            if most < math.inf and not self._health.fault:
                self._health = SLOWED
            allowed, guarded = self._with_a_way_out(guarded, now)
            if not allowed:
                fault = self._until_rest = _OFF_PLAN
        elif fault is _OFF_PLAN and self._aware.latest and self._aware.latest.speed > _WAY_OUT_FROM:
            motion = self._aware.motion(now + self._car.steering.delay)
            numbers, points = self._predictor.numbers, self._aware.still_points(now)
            self._way_out.reconsider(self._car, numbers, motion, points)
        self._health, self._sent = (fault, self._stop(now)) if fault else (self._health, guarded)
        self._predictor.on_drive(self._sent)
        return self._sent

    def _judge(self, now: float) -> tuple[str, Command, Health | None]:
        """Who is in charge, their command, and the fault that forbids it, if any."""
        source, wanted, strict = self._offer(now, self.gains, False)
        fault, self._guard.gains, slow = strict, self.gains, False
        if self._overload.short_of_time:
            self._guard.gains = patient(self.gains)
            # Old signals will do only once the car has slowed down.
            slow = abs(self._predictor.speed_reached(now)) < 1.2 * self.gains.overload_speed
            if slow and is_lapse(strict):
                fault = self._offer(now, self._guard.gains, True)[2]
        if fault is None and source == TRACKER and self._offered is None:
            fault = Health(True, "trajectory_invalid", "there is none, or it is not valid")
        unsteady = self._overload.check(now, strict, fault if slow else None)
        if fault and fault.fault in _TO_REST:
            self._until_rest = fault
        elif unsteady and source != TELEOP:  # a person may fetch a car that is held
            self._until_rest = unsteady
        elif self._until_rest and self.at_rest(now):
            self._until_rest = None
        fault = fault or self._until_rest
        if self.released:
            fault = self._dead_man.check(now) or fault
        if self.latched:
            fault = Health(self.released, "stop_latched", "clear it through the stop service")
        if self._slipping:  # last, since localization must hear of it whatever else is wrong
            fault = Health(True, WHEELS_SLIPPING, "they turn faster than they were told to")
        return source, wanted, fault

    def _offer(
        self, now: float, gains: SafetyGains, is_patient: bool
    ) -> tuple[str, Command, Health | None]:
        source, wanted, bad_command = self._mux.choose(now, gains, is_patient)
        # Follow-the-gap also drives a car that has no localization at all.
        needs_pose = source == TRACKER or (source == AVOIDANCE and self._watchdog.has_heard_pose)
        return source, wanted, self._watchdog.check(now, gains, needs_pose) or bad_command

    def _with_a_way_out(self, command: Command, now: float) -> tuple[bool, Command]:
        cursor, latest = self._checked, self._aware.latest
        if not (cursor and latest and latest.speed > _WAY_OUT_FROM) or cursor.trajectory.reverse:
            self._way_out.backup = Backup(cursor) if cursor else None
            return True, command
        motion = self._aware.motion(now + self._car.steering.delay)
        numbers, points = self._predictor.numbers, partial(self._aware.still_points, now)
        steer = self._way_out.confine(numbers, motion, cursor, float(command.steer))
        offer = (cursor, steer, self._health.fault == "obstacle")
        allowed = self._way_out.allows(self._car, numbers, motion, offer, points)
        return allowed, Command(now, steer, command.speed)

    def _stop(self, now: float) -> Command:
        car, predictor = self._car, self._predictor
        latest = self._aware.latest
        slides_on = latest and now - latest.stamp < 0.2 and abs(latest.speed) > _SLIDING_ON
        if self.at_rest(now) and not slides_on:
            return Command(now)
        motion = self._aware.motion(now + car.steering.delay + car.steering.lag)
        braking = braking_in_turn(car, motion.speed, motion.yaw_rate)
        if self._dead_man.check(now):  # a person has seen danger, so more than plans may use
            braking *= urgency(car)
        braking = self._way_out.eased(car, predictor.model, motion, braking)
        angle = self._way_out.steering(predictor.model, motion, braking)
        steer = self._sent.steer if angle is None else predictor.steering_command(angle)
        speed, odometry = predictor.ramp(now, 0.0, 0.0, (0.0, braking)), self._aware.odometry
        if now - odometry.stamp < _ODOMETRY_REACH:
            # A car that has been held or picked up is slower than its model, and must not be urged.
            speed = math.copysign(min(abs(speed), abs(odometry.speed)), speed)
        return Command(now, steer, speed)
