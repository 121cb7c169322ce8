"""Other cars: one that keeps to a line whatever happens, and one with a driver of its own."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Callable, NamedTuple, Protocol

import numpy as np
from scipy import ndimage

from tenth.host import Host
from tenth.parts import setup_of
from tenth.plant_settings import PlantSettings
from tenth.scenario_actors import Manner, Role, WalkerRole
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.car import Car
from tenth_core.collision import Shape, footprint, wall_gap
from tenth_core.errors import InputError
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import Command, Odometry
from tenth_core.trajectory import Trajectory
from tenth_simulator.actors import Actor, Boxed, Walker
from tenth_simulator.plants import Plant
from tenth_simulator.ray_casting import RayCaster
from tenth_simulator.sensors import ExactOdometry, SimulatedLidar

_WAVELENGTHS = (8.0, 14.0)  # m; a weave's is drawn from this range
_WALL_GAP = 0.12  # m that a weaving car keeps
_NOISE_PERIODS = (1.5, 6.0)  # s
_CHORD = 0.05  # m
_MIRROR = 4.0  # m behind, within which a blocker watches us
_BLOCKING = (0.25, 0.25)  # s in which it answers, and its steepest course across its line
_BRAKE_TEST = (0.6, 3.0, 8.0)  # s for which one lasts, and the least and the most until the next


class Driver(Protocol):
    """Steers an opponent by that car's own sensors."""

    def warm_up(self) -> None: ...

    def on_odometry(self, odometry: Odometry) -> None: ...

    def on_scan(self, scan: Scan, now: float) -> Command | None: ...

    def on_drive(self, command: Command) -> None: ...


class Stage(NamedTuple):
    """The world that an actor is cast into."""

    car: Car
    grid: Grid
    caster: RayCaster
    line: Trajectory  # ours
    start: Pose
    rng: np.random.Generator
    seen_by: Callable[[Actor], list[Shape]]  # all else that is not on the map; our car last
    driver: Callable[[Car], Driver] | None = None


def cast(role: Role, stage: Stage) -> Actor:
    """The actor who plays a scenario's role."""
    if isinstance(role, WalkerRole):
        return Walker(role.path, role.speed, role.radius, role.leaves)
    line = role.line.for_car(stage.car) if role.line else stage.line
    s = line.project(stage.start.x, stage.start.y).s + role.ahead
    car: Actor
    if role.driver == "line":
        car = LineCar(stage, line, s, role.pace, role.manner)
    else:
        if role.driver == "tenth":
            paced = line.with_speeds(role.pace * line.speed)
            stage = stage._replace(driver=partial(Twin, stage.grid, paced, line.at(s).pose))
        car = DrivenCar(stage, line.at(s).pose, role.pace, role.manner)
    return Boxed(car, role.box) if role.box else car


class Twin:
    """Tenth itself, with its default settings, as an opponent's driver."""

    def __init__(self, grid: Grid, line: Trajectory, start: Pose, car: Car) -> None:
        self._host = Host(setup_of(Settings(car), grid=grid, start=start, line=line))

    def warm_up(self) -> None:
        self._host.warm_up()

    def on_odometry(self, odometry: Odometry) -> None:
        self._host.hear(odometry, odometry.stamp)

    def on_scan(self, scan: Scan, now: float) -> Command | None:
        self._host.hear(scan, now)
        self._host.step(now)
        command: Command | None = self._host.latest.get(wiring.DRIVE)
        return command

    def on_drive(self, command: Command) -> None:
        """It has heard its own."""


class _Noise:
    """A smooth random signal with a standard deviation of one."""

    def __init__(self, rng: np.random.Generator) -> None:
        rates, phases = math.tau / rng.uniform(*_NOISE_PERIODS, 3), rng.uniform(0.0, math.tau, 3)
        self._waves = list(zip(rates.tolist(), phases.tolist()))

    def __call__(self, x: float) -> float:
        return math.sqrt(2.0 / 3.0) * sum(math.sin(rate * x + phase) for rate, phase in self._waves)


class LineCar:
    """A car like ours on a line, from rest up to a share of its speeds. It never yields."""

    def __init__(
        self, stage: Stage, line: Trajectory, s: float, pace: float, manner: Manner = Manner()
    ) -> None:
        self._car, self._line, self._pace, self._manner = stage.car, line, pace, manner
        self._waypoint, self._speed, self._time, self._driven = line.at(s), 0.0, 0.0, 0.0
        self._surge, self._wander = _Noise(stage.rng), _Noise(stage.rng)
        self._wave = (math.tau / stage.rng.uniform(*_WAVELENGTHS), stage.rng.uniform(0.0, math.tau))
        self._stage, self._tested_at, self._test_from = stage, -math.inf, _BRAKE_TEST[1]
        self._block = self._block_slope = 0.0
        self._reach = manner.weave + 2.5 * manner.noise + manner.blocks
        if self._reach:
            self._clearances = [
                _clearance_beside(line, stage, side * self._reach) for side in (1.0, -1.0)
            ]
        self.shape = self._placed()

    def advance(self, dt: float) -> None:
        car, manner = self._car, self._manner
        self._time += dt
        wanted = self._pace * self._waypoint.speed
        if manner.noise:
            wanted *= max(1.0 + manner.noise * self._surge(self._time), 0.0)
        if manner.blocks or manner.brake_test:
            self._watch_us(dt)
        if manner.braking(self._time) or self._time - self._tested_at < _BRAKE_TEST[0]:
            wanted = min(wanted, max(self._speed - car.motor.acceleration * dt, 0.0))
        self._speed = min(wanted, self._speed + self._pace**2 * car.limits.acceleration * dt)
        self._driven += self._speed * dt
        self._waypoint = self._line.at(self._waypoint.s + self._speed * dt)
        self.shape = self._placed()

    def _watch_us(self, dt: float) -> None:
        """Cover our side while we are behind, and hold the lane while we are alongside."""
        manner, us, body = self._manner, self._stage.seen_by(self)[-1], self._car.body
        s, offset = self._line.project(us.x, us.y, self._waypoint.s)
        gap = self._line.ahead(s, self._waypoint.s + body.centre) - body.length
        if 0.0 < gap < manner.brake_test and self._time >= self._test_from:
            self._tested_at = self._time
            self._test_from = self._time + self._stage.rng.uniform(*_BRAKE_TEST[1:])
        aim = min(max(offset, -manner.blocks), manner.blocks) if 0.0 < gap < _MIRROR else 0.0
        aim = self._block if -3.0 * body.length < gap <= 0.0 else aim
        delay, steepest = _BLOCKING
        slope = (aim - self._block) / (3.0 * delay * max(self._speed, 1.0))
        self._block_slope += (min(max(slope, -steepest), steepest) - self._block_slope) * dt / delay
        self._block += self._block_slope * self._speed * dt

    def _placed(self) -> Shape:
        pose = self._waypoint.pose
        if self._reach:
            offset = self._offset(0.0)
            turn = math.atan2(self._offset(_CHORD) - offset, _CHORD)
            pose = pose.compose(Pose(0.0, offset, turn))
        return footprint(pose, self._car.body)

    def _offset(self, ahead: float) -> float:
        manner, driven = self._manner, self._driven + ahead
        sway = manner.weave * math.sin(self._wave[0] * driven + self._wave[1])
        sway += manner.noise * self._wander(0.2 * driven)
        sway += self._block + self._block_slope * ahead
        s = self._waypoint.s + ahead
        left, right = (
            float(np.interp(s, self._line.s, clearance)) for clearance in self._clearances
        )
        return 0.5 * (left + right + (left - right) * min(max(sway / self._reach, -1.0), 1.0))


def _clearance_beside(line: Trajectory, stage: Stage, reach: float) -> Array:
    """At each point, the offset up to `reach` that keeps the body off the walls, smoothed."""
    normals = np.column_stack([-np.sin(line.yaw), np.cos(line.yaw)])
    clearance, free = np.zeros(len(normals)), np.ones(len(normals), bool)
    for offset in np.linspace(0.0, reach, 21)[1:]:
        gaps = stage.grid.wall_distance.at(line.points + offset * normals)
        free &= gaps > 0.5 * stage.car.body.width + _WALL_GAP
        clearance[free] = abs(offset)
    metre, mode = max(round(len(clearance) / line.length), 1), "wrap" if line.closed else "nearest"
    clearance = ndimage.minimum_filter1d(clearance, 3 * metre, mode=mode)
    return math.copysign(1.0, reach) * ndimage.gaussian_filter1d(clearance, 0.7 * metre, mode=mode)


class DrivenCar:
    """A car like ours on the realistic plant, whose limits give it a share of our pace.

    Its lidar sees us too. It stays where it is once it has touched a wall.
    """

    def __init__(self, stage: Stage, start: Pose, pace: float, manner: Manner = Manner()) -> None:
        if stage.driver is None:
            raise InputError("an opponent asks for a driver, and the simulator was given none")
        limits, share = stage.car.limits, max(pace, 0.05)
        slower = replace(limits, top_speed=pace * limits.top_speed, grip=share**2 * limits.grip)
        car, settings = replace(stage.car, limits=slower), PlantSettings(beams=361)
        self._stage, self._manner, self._plant = stage, manner, Plant(car, settings, start)
        self._lidar = SimulatedLidar(car.lidar, settings, stage.caster, stage.rng)
        self._odometry, self._driver = ExactOdometry(self._plant.truth(0.0)), stage.driver(car)
        self._driver.warm_up()
        self._time, self._scan_at, self._wrecked = 0.0, 0.0, False
        self.shape = footprint(start, car.body)

    def advance(self, dt: float) -> None:
        plant = self._plant
        for _ in range(0 if self._wrecked else max(round(dt / plant.tick), 1)):
            if self._time >= self._scan_at - 1e-9:
                self._drive()
            plant.step(self._time)
            self._time += plant.tick
        self.shape = footprint(plant.truth(self._time).pose, self._stage.car.body)

    def _drive(self) -> None:
        now, stage, truth = self._time, self._stage, self._plant.truth(self._time)
        self._scan_at += 1.0 / stage.car.lidar.rate
        self._wrecked = wall_gap(stage.grid.wall_distance, self.shape, 0.001) == 0.0
        self._driver.on_odometry(self._odometry.read(truth))
        command = self._driver.on_scan(self._lidar.scan(now, truth.pose, stage.seen_by(self)), now)
        if command:
            if self._manner.braking(now):  # as hard as it can without spinning
                lead = stage.car.motor.braking_lag * stage.car.limits.braking
                command = command._replace(speed=max(min(command.speed, truth.speed - lead), 0.0))
            self._driver.on_drive(command)
            self._plant.command(command)
