"""The simulated world: it takes commands and gives sensor messages, as the hardware does."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from tenth.plant_settings import PlantSettings
from tenth.scenario import Scenario
from tenth_core.car import Car
from tenth_core.collision import Shape, footprint, shape_gap, wall_gap
from tenth_core.geometry import Pose
from tenth_core.grid import Grid, cell_of, sample_field
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_core.trajectory import Trajectory
from tenth_simulator.actors import Actor, visible
from tenth_simulator.faults import Link, wheel_slip
from tenth_simulator.opponents import Driver, Stage, cast
from tenth_simulator.ray_casting import RayCaster
from tenth_simulator.sensors import ExactOdometry, SimulatedLidar, WheelOdometry
from tenth_simulator.stock_car import StockCar
from tenth_simulator.stock_plant import StockPlant, make_plant
from tenth_simulator.stock_sensors import Jitter, SimulatedImu, StockLidar, VescOdometry

EPOCH = 1.0  # s on the clock at the start; ROS takes zero to mean that there is no clock yet
_ODOMETRY_PERIOD = 0.02
_IMU_PERIOD = 0.02


class Simulator:
    """The same seed and the same commands give the same run.

    The lidar sees, and the body touches, occupied cells, obstacles and actors. Leaving the map
    also counts as contact. `driver` makes the driver of an opponent that has no line to keep to.
    """

    def __init__(
        self,
        car: Car,
        settings: PlantSettings,
        grid: Grid,
        line: Trajectory,
        start: Pose,
        scenario: Scenario = Scenario(),
        seed: int = 0,
        driver: Callable[[Car], Driver] | None = None,
    ) -> None:
        self.plant = make_plant(car, settings, start, seed)
        self.now = EPOCH
        self.truth = self.plant.truth(self.now)
        self.released_at: float | None = None
        self._body, self._grid, self._scenario = car.body, grid, scenario
        self._settings = settings
        self._ticks = 0
        self._reach = math.hypot(max(car.body.front, car.body.rear), 0.5 * car.body.width)
        self._free = (start, 0.0)  # `base_link` may go so far from here, and touch no wall

        rng, caster = np.random.default_rng(seed), RayCaster(grid)
        whims = np.random.default_rng([seed, 3])
        stage = Stage(car, grid, caster, line, start, whims, self._seen_by, driver)
        self._actors = [cast(role, stage) for role in scenario.actors]
        self.faults = faults = scenario.faults
        self._scan_ticks = [self._in_ticks(1.0 / mount.rate) for mount in car.lidars]
        self._scan_links = [Link[Scan]("scan", faults, seed) for _ in car.lidars]
        self._odometry_link = Link[Odometry]("odom", faults, seed)
        self._imu_link = Link[Imu]("imu", faults, seed)
        self._drive_link = Link[Command]("drive", faults, seed)
        self._fit_sensors(car, caster, rng)

    def _fit_sensors(self, car: Car, caster: RayCaster, rng: np.random.Generator) -> None:
        plant, settings = self.plant, self._settings
        self._odometry: ExactOdometry | WheelOdometry | VescOdometry
        self.lidars: list[SimulatedLidar]
        if isinstance(plant, StockPlant):
            drawn = plant.drawn
            self.lidars = [StockLidar(mount, settings, caster, rng, plant) for mount in car.lidars]
            self._odometry = VescOdometry(plant, settings, self.truth, rng)
            self._odometry_ticks = self._in_ticks(drawn.odometry_period)
            self._odometry_delay = drawn.odometry_delay
            self._imu = SimulatedImu(plant, rng) if drawn.has_imu else None
            self._jitter = Jitter(drawn.jitter, rng)
            return
        self.lidars = [SimulatedLidar(mount, settings, caster, rng) for mount in car.lidars]
        exact = settings.kind == "benchmark"
        self._odometry = (
            ExactOdometry(self.truth) if exact else WheelOdometry(settings, self.truth, rng)
        )
        self._odometry_ticks = self._scan_ticks[0] if exact else self._in_ticks(_ODOMETRY_PERIOD)
        self._odometry_delay = 0.0
        self._imu = None
        self._jitter = Jitter(0.0, rng)

    @property
    def drawn(self) -> StockCar | None:
        """The truth about a `stock` car, for scoring and debugging."""
        return self.plant.drawn if isinstance(self.plant, StockPlant) else None

    def release(self) -> None:
        """Start the run's time, and with it the actors and the faults."""
        if self.released_at is None:
            self.released_at = self.now

    @property
    def run_time(self) -> float:
        return 0.0 if self.released_at is None else self.now - self.released_at

    @property
    def fault_time(self) -> float:
        """The run's time, which is below zero before the release."""
        return -1.0 if self.released_at is None else self.now - self.released_at

    @property
    def actors(self) -> list[Shape]:
        return [actor.shape for actor in self._actors]

    def command(self, command: Command) -> None:
        self._drive_link.send(command, self.now, self.fault_time, self._jitter())

    def step(self) -> list[Odometry | Imu | Scan]:
        """Advance by one tick, and return the messages that arrive at its end."""
        tick = self.plant.tick
        for command in self._drive_link.receive(self.now):
            self.plant.command(Command(self.now, command.steer, command.speed))
        if self._settings.grip_fall:
            self.plant.grip_share = self._settings.grip_share(self.run_time)
        self.plant.step(self.now)
        self._ticks += 1
        self.now = EPOCH + self._ticks * tick
        self.truth = self.plant.truth(self.now)
        if self.released_at is not None:
            for actor in self._actors:
                actor.advance(tick)

        time = self.fault_time
        if self._ticks % self._odometry_ticks == 0:
            odometry = self._odometry.read(self.truth, wheel_slip(self.faults, time))
            self._odometry_link.send(
                odometry, self.now, time, self._odometry_delay + self._jitter()
            )
        arrived: list[Odometry | Imu | Scan] = [*self._odometry_link.receive(self.now)]
        if self._imu:
            if self._ticks % self._in_ticks(_IMU_PERIOD) == 1:
                self._imu_link.send(self._imu.read(self.truth), self.now, time, self._jitter())
            arrived += self._imu_link.receive(self.now)
        for lidar, period, link in zip(self.lidars, self._scan_ticks, self._scan_links):
            if self._ticks % period == 0:
                shapes = [*self._scenario.obstacles, *map(visible, self._actors)]
                scan = lidar.scan(self.now, self.truth.pose, shapes)
                age = self._settings.scan_delay * self._settings.delay
                wait = max(age - lidar.sweep_time, 0.0) + self._jitter()
                link.send(scan, self.now, time, wait - 0.4 * tick)
            arrived += link.receive(self.now)
        return arrived

    def contact(self) -> str:
        """What the body is touching; empty for nothing."""
        pose, (checked, slack) = self.truth.pose, self._free
        if not pose.distance(checked) < slack and (touched := self._map_contact(pose)):
            return touched
        for kind, shapes in (("obstacle", self._scenario.obstacles), ("actor", self.actors)):
            for number, shape in enumerate(shapes, start=1):
                x, y, _, length, width, radius = shape
                size = 0.5 * (length + width) + radius
                near = size > 0.0 and math.hypot(x - pose.x, y - pose.y) < self._reach + size
                if near and shape_gap(footprint(pose, self._body), shape) == 0.0:
                    return f"{kind} {number}"
        return ""

    def _map_contact(self, pose: Pose) -> str:
        body, walls = footprint(pose, self._body), self._grid.wall_distance
        (column, row), (rows, columns) = cell_of(walls, body.x, body.y), walls.values.shape
        if not (0.0 <= row < rows and 0.0 <= column < columns):
            return "the edge of the map"
        to_edge = min(row, column, rows - row, columns - column) * walls.resolution
        to_wall = sample_field(walls, pose.x, pose.y) - walls.resolution
        self._free = (pose, min(to_wall, to_edge - self._reach) - self._reach)
        return "a wall" if self._free[1] <= 0.0 and wall_gap(walls, body, 0.001) == 0.0 else ""

    def _seen_by(self, actor: Actor) -> list[Shape]:
        others = [visible(each) for each in self._actors if each.shape is not actor.shape]
        return [*self._scenario.obstacles, *others, footprint(self.truth.pose, self._body)]

    def _in_ticks(self, period: float) -> int:
        return max(round(period / self.plant.tick), 1)
