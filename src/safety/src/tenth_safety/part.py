"""Safety, as a part of the car: the only one that gives `drive`."""

from __future__ import annotations

import math
from dataclasses import replace

from tenth_core import wiring
from tenth_core.car import DeadMan
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.part import Outputs, Part, takes
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, Joystick, MotionEstimate, Odometry
from tenth_core.surroundings import Surroundings
from tenth_core.trajectory import Trajectory
from tenth_core.wiring import Report, StampedPose
from tenth_core.zones import Zones
from tenth_safety.gains import SafetyGains
from tenth_safety.mux import AVOIDANCE, TELEOP, TRACKER
from tenth_safety.supervisor import Supervisor

_POSE_PERIOD = 0.25  # s


class SafetyPart(Part):
    name = "safety"
    gives = (wiring.DRIVE, wiring.RESTING_POSE, wiring.HEALTH)
    settings = {"safety": SafetyGains()}
    period = 0.0

    def reset(self) -> None:
        car = self.car if self.setup.joystick else replace(self.car, dead_man=DeadMan())
        self.supervisor = Supervisor(car, self.gains, self.setup.required)
        self.supervisor.latched = self.setup.memory.get("latched", False)
        self._told, self._told_pose_at = Health(False), -math.inf

    def warm_up(self) -> None:
        self.supervisor.warm_up()

    def configure(self, section: str, gains: SafetyGains) -> None:
        self.supervisor.gains = gains

    def health(self, now: float) -> Health:
        return self.supervisor.health()

    def tick(self, now: float) -> Outputs:
        if command := self.supervisor.on_timer(now):
            yield from self._drive(command)
        if abs(now - self._told_pose_at) >= _POSE_PERIOD:  # for a localization that starts again
            self._told_pose_at, pose = now, self.supervisor.resting_pose(now)
            yield wiring.RESTING_POSE, pose and StampedPose(now, pose)

    @takes(wiring.STOP)
    def _on_stop(self, stop: bool, now: float) -> None:
        self.supervisor.latched = self.setup.memory["latched"] = stop

    @takes(wiring.CLOCK_JUMP)
    def _on_clock_jump(self, time: float, now: float) -> None:
        self.supervisor.on_clock_jump(time)

    @takes(wiring.HEALTH)
    def _on_health(self, report: Report, now: float) -> None:
        self.supervisor.on_health(*report, now)

    @takes(wiring.HANDLING)
    def _on_handling(self, handling: Handling, now: float) -> None:
        self.supervisor.on_handling(handling)

    @takes(wiring.LEARNT)
    def _on_learnt(self, learnt: Learnt, now: float) -> None:
        self.supervisor.on_learnt(learnt)

    @takes(wiring.ZONES)
    def _on_zones(self, zones: Zones, now: float) -> None:
        self.supervisor.on_zones(zones)

    @takes(wiring.JOYSTICK)
    def _on_joystick(self, joystick: Joystick, now: float) -> Outputs:
        return self._drive(self.supervisor.on_joystick(joystick, now))

    @takes(wiring.MOTION)
    def _on_motion(self, estimate: MotionEstimate, now: float) -> None:
        self.supervisor.on_motion(estimate)

    @takes(wiring.ODOMETRY)
    def _on_odometry(self, odometry: Odometry, now: float) -> None:
        self.supervisor.on_odometry(odometry)

    @takes(wiring.SCAN)
    def _on_raw_scan(self, scan: Scan, now: float) -> None:
        self.supervisor.on_raw_scan(scan)

    @takes(wiring.FILTERED_SCAN)
    def _on_scan(self, scan: Scan, now: float) -> None:
        self.supervisor.on_scan(scan)

    @takes(wiring.SURROUNDINGS)
    def _on_surroundings(self, seen: Surroundings, now: float) -> None:
        self.supervisor.on_objects(seen.stamp, seen.pose, seen.objects)

    @takes(wiring.STATE)
    def _on_state(self, state: CarState, now: float) -> None:
        self.supervisor.on_state(state)

    @takes(wiring.CURRENT_TRAJECTORY)
    def _on_trajectory(self, trajectory: Trajectory, now: float) -> None:
        self.supervisor.on_trajectory(trajectory)

    @takes(wiring.TELEOP_COMMAND)
    def _on_teleop(self, command: Command, now: float) -> Outputs:
        return self._drive(self.supervisor.on_command(TELEOP, command, now))

    @takes(wiring.AVOIDANCE_COMMAND)
    def _on_avoidance(self, command: Command, now: float) -> Outputs:
        return self._drive(self.supervisor.on_command(AVOIDANCE, command, now))

    @takes(wiring.TRACKER_COMMAND)
    def _on_tracker(self, command: Command, now: float) -> Outputs:
        return self._drive(self.supervisor.on_command(TRACKER, command, now))

    def _drive(self, command: Command | None) -> Outputs:
        yield wiring.DRIVE, command
        if (health := self.supervisor.health())[:2] != self._told[:2]:
            self._told = health
            yield wiring.HEALTH, Report(self.name, health)
