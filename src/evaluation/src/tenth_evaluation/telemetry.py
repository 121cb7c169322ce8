"""Each sample of a run set against the plan: what was asked for, and what held the car below it.

A planned speed passes through the zones, the switcher, the tracker, safety and the motor, and each
may lower it. The limit is whichever took the most. No part is asked: it all follows from the
signals that pass between them, so it is the same in a simulator, a replay and a real run.
"""

from __future__ import annotations

import math

import numpy as np

from tenth.settings import Settings
from tenth_avoidance import states
from tenth_core.collision import footprint, wall_gap
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.signals import CarState, Command
from tenth_core.trajectory import Cursor, Trajectory
from tenth_core.zones import Zones
from tenth_evaluation.referee import Reading

STANDING_START = "standing_start"
FURTHEST_WALL = 1.5  # m; a wider gap reads as this
_SHORTFALL = (0.05, 0.02)  # m/s and share of the planned speed, within which the car keeps to it
_SPEEDING_UP = 0.3  # m/s^2
_SMOOTHING = 0.08  # s; of the acceleration, which is a difference of speeds
_ROLLING = 0.5  # m/s, below which a slip angle is noise
_FROM_THE_CARS_SPEED = (states.RETURNING, states.DETOUR)  # their plans begin as slowly as the car


class _Place:
    """The car on one trajectory."""

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory, self._cursor = trajectory, Cursor(trajectory)
        self.s = self.cross_track = math.nan

    def speed_at(self, pose: Pose) -> float:
        self.s, self.cross_track = self._cursor.locate(pose)
        return self.trajectory.at(self.s).speed


class Telemetry:
    """The host keeps the attributes current, which costs nothing until a sample is read."""

    def __init__(self, settings: Settings, grid: Grid | None) -> None:
        self.settings, self.grid, self.zones = settings, grid, Zones()
        self.line: Trajectory | None = None  # as planned, before any zone
        self.reference: Trajectory | None = None  # what the switcher is given
        self.plan: Trajectory | None = None  # and what it hands on
        self.switcher_state, self.safety_fault = states.IDLE, ""
        self.drive: Command | None = None
        self._places: dict[str, _Place] = {}
        self._timed: tuple[Trajectory, Array, Array] | None = None
        self._last: tuple[float, CarState] | None = None
        self._acceleration = self._lost = self._driven = 0.0
        self._held_by = STANDING_START

    def read(self, t: float, car: CarState, distance: float | None = None) -> Reading:
        """`distance` is along the line on which laps are timed; without it, that driven."""
        then, before = self._last or (t, car)
        self._last, dt, speed = (t, car), t - then, abs(car.speed)
        self._driven += speed * dt
        self._acceleration += (speed - abs(before.speed) - dt * self._acceleration) / (
            _SMOOTHING + dt
        )
        planned, limit = math.nan, ""
        if line := self._place("line", self.line or self.reference):
            s, planned = line.s, line.speed_at(car.pose)
            if planned > 0.0 and math.isfinite(s):
                self._lost += dt - self._planned_time(line.trajectory, s, line.s)
            if speed < planned - max(_SHORTFALL[0], _SHORTFALL[1] * planned):
                limit = self._limit(car, planned, line.cross_track)
            if speed > _ROLLING:  # what it waits for at rest is not what it then makes up for
                self._held_by = limit
        gap = math.nan
        if self.grid:
            body = footprint(car.pose, self.settings.car.body)
            gap = wall_gap(self.grid.wall_distance, body, FURTHEST_WALL)
        return Reading(
            planned_speed=planned,
            distance=self._driven if distance is None else distance,
            time_lost=self._lost,
            slip=math.atan(car.lateral_speed / speed) if speed > _ROLLING else 0.0,
            grip_used=math.hypot(self._acceleration, speed * car.yaw_rate),
            wall_gap=gap,
            limit=limit,
        )

    def _limit(self, car: CarState, planned: float, cross_track: float) -> str:
        if self.safety_fault:
            return self.safety_fault
        settings, state, speed = self.settings, self.switcher_state, abs(car.speed)
        on_line = state in (states.ON_LINE, states.IDLE)
        reference, plan = self._place("reference", self.reference), self._place("plan", self.plan)
        zoned = reference.speed_at(car.pose) if reference else planned
        handed_on = plan.speed_at(car.pose) if plan else zoned
        scaled = handed_on * settings.tracking.speed_scale
        capped = min(scaled, settings.safety.pace * settings.car.limits.top_speed)
        taken = {
            "zone": planned - zoned,
            "sight" if on_line else state: zoned - handed_on,
            "speed_scale": handed_on - scaled,
            "pace": scaled - capped,
            "": capped - speed,
        }
        most = max(taken, key=taken.__getitem__)
        making_up = self._acceleration > _SPEEDING_UP or speed < _ROLLING
        if making_up and self._held_by == STANDING_START:
            no_plan_yet = state == states.IDLE and not handed_on
            if no_plan_yet or not most or most in _FROM_THE_CARS_SPEED:
                return STANDING_START
        if most:
            return self._nearest_slow_zone(car.pose) if most == "zone" else most
        if not on_line:
            return state
        if settings.tracking.speed.law == "mit":
            return "steering"
        if abs(cross_track) > settings.tracking.speed.on_line:
            return "off_line"
        if making_up and self._held_by:
            return self._held_by
        if self.drive is None:
            return "unknown"
        return "motor" if abs(self.drive.speed) > 0.5 * (speed + capped) else "tracker"

    def _nearest_slow_zone(self, pose: Pose) -> str:
        """The car brakes before a zone and gathers speed after it, so it need not be inside."""
        slow = [zone for zone in self.zones.zones if zone.speed < math.inf or zone.pace < 1.0]
        for reach in (0.0, 1.0, 2.0, 4.0, 8.0, math.inf):
            near = [z for z in slow if len(slow) == 1 or z.covers(np.array([pose[:2]]), reach)[0]]
            if near:
                return f"zone {min(near, key=lambda zone: (zone.speed, zone.pace)).name}"
        return "zone"

    def _place(self, role: str, trajectory: Trajectory | None) -> _Place | None:
        if role not in self._places or self._places[role].trajectory is not trajectory:
            self._places.pop(role, None)
            if trajectory and trajectory.valid:
                self._places[role] = _Place(trajectory)
        return self._places.get(role)

    def _planned_time(self, line: Trajectory, start: float, end: float) -> float:
        if self._timed is None or self._timed[0] is not line:
            self._timed = line, line.s.copy(), line.times
        _, s, times = self._timed
        first, last = np.interp((start, end), s, times)
        laps = round((start + line.ahead(start, end) - end) / line.length)  # across the seam
        return float(last - first + laps * times[-1])
