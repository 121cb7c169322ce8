"""A stock car's odometry, IMU and lidar, with what the recordings show of them."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from tenth.plant_settings import PlantSettings
from tenth_core.car import Lidar
from tenth_core.collision import Shape
from tenth_core.geometry import GRAVITY, Array, Pose, arc
from tenth_core.grid import Mask
from tenth_core.jit import kernel
from tenth_core.scan import Scan, beam_directions
from tenth_core.signals import CarState, Imu, Odometry
from tenth_simulator.ray_casting import Fan, RayCaster, shorten_by_shapes
from tenth_simulator.sensors import SimulatedLidar
from tenth_simulator.stock_plant import StockPlant

_RANGE_MIN = 0.02  # m, as a Hokuyo states it
_RPLIDAR_RATE = 15.0  # Hz; a lidar this slow stores its beams in reverse order of time
_MARGIN = 0.3  # rad cast beyond each end of the view, into which the sweep may turn
_DUCT = 1.5  # m; the side of the squares within which walls are black, or not
_BLACK_REACH = 0.4  # m; a black wall returns every beam from this near, and fewer from further
_HICCUPS = 0.005  # share of the messages that a busy computer holds up
_HICCUP = (0.02, 0.06)  # s
# Standard deviations at rest, and their growth with each m/s.
_GYRO_NOISE = (0.003, 0.02)
_ACCELEROMETER_NOISE = (0.03, 0.35)


class Jitter:
    """The irregular part of a message's delay."""

    def __init__(self, mean: float, rng: np.random.Generator) -> None:
        self._mean, self._rng = mean, rng

    def __call__(self) -> float:
        if not self._mean:
            return 0.0
        if self._rng.random() < _HICCUPS:
            return self._rng.uniform(*_HICCUP)
        return self._rng.exponential(self._mean)


class VescOdometry:
    """The wheels' speed, and the turn that the steering command would give a kinematic car."""

    def __init__(
        self, plant: StockPlant, settings: PlantSettings, start: CarState, rng: np.random.Generator
    ) -> None:
        self._plant, self._noise, self._rng = plant, settings.speed_noise, rng
        self._stamp, self._pose = start.stamp, Pose()

    def read(self, truth: CarState, slip: float = 0.0) -> Odometry:
        plant = self._plant
        speed = (1.0 + slip) * plant.wheel_speed / plant.drawn.odometry_scale
        speed = speed + self._rng.normal(0.0, self._noise) if abs(speed) > 0.01 else 0.0
        yaw_rate = speed * math.tan(plant.commanded_steer) / plant.wheelbase
        dt, self._stamp = truth.stamp - self._stamp, truth.stamp
        self._pose = self._pose.compose(arc(speed * dt, yaw_rate * dt))
        return Odometry(truth.stamp, self._pose, speed, yaw_rate)


class SimulatedImu:
    """Biased, shaken by the floor, and reading some gravity when the body leans."""

    def __init__(self, plant: StockPlant, rng: np.random.Generator) -> None:
        self._plant, self._rng = plant, rng

    def read(self, truth: CarState) -> Imu:
        drawn = self._plant.drawn
        roll, pitch = self._plant.tilt
        forward, sideways = self._plant.acceleration
        shaking = drawn.vibration * abs(truth.speed)
        gyro = _GYRO_NOISE[0] + _GYRO_NOISE[1] * shaking
        accelerometer = _ACCELEROMETER_NOISE[0] + _ACCELEROMETER_NOISE[1] * shaking
        noise = self._rng.standard_normal(3).tolist()
        return Imu(
            truth.stamp,
            drawn.gyro_scale * truth.yaw_rate + drawn.gyro_bias + gyro * noise[0],
            forward - GRAVITY * pitch + drawn.forward_bias + accelerometer * noise[1],
            sideways + GRAVITY * roll + drawn.sideways_bias + accelerometer * noise[2],
        )


class StockLidar(SimulatedLidar):
    """Sweeps while the car moves, leans with it, sees a bit of it, and misses black walls."""

    def __init__(
        self,
        mount: Lidar,
        settings: PlantSettings,
        caster: RayCaster,
        rng: np.random.Generator,
        plant: StockPlant,
    ) -> None:
        super().__init__(mount, settings, caster, rng)
        self._plant = plant
        fan, drawn = self._fan, plant.drawn
        self.sweep_time = settings.field_of_view / math.tau / mount.rate
        spare = max(min(_MARGIN, 0.5 * (math.tau - settings.field_of_view)), 0.0)
        extra = int(spare / fan.increment)
        self._wide = Fan(
            fan.first - extra * fan.increment, fan.increment, fan.beams + 2 * extra, fan.reach
        )
        self._directions = beam_directions(*fan[:3])
        middle, halves = caster.bounds
        self._hall = (middle, [half + drawn.hall_depth for half in halves])
        self._mounted = Pose(mount.x, mount.y, mount.yaw + drawn.lidar_yaw)
        clockwise = mount.upside_down != (mount.rate <= _RPLIDAR_RATE)
        self._beam_time = (-1.0 if clockwise else 1.0) * self.sweep_time / (fan.beams - 1)
        hidden = max(round(drawn.body_angle / fan.increment), 1)
        self._body = slice(-hidden, None) if drawn.body_side > 0.0 else slice(hidden)
        self._luck = rng.random(4096 + fan.beams)
        self._black = rng.random((64, 64)) < drawn.black_walls

    def scan(self, now: float, pose: Pose, shapes: Sequence[Shape]) -> Scan:
        """The sweep that ends `now`, with the car at `pose`. Its stamp is the first beam's."""
        fan, drawn, mounted = self._fan, self._plant.drawn, self._mounted
        truth, half = self._plant.truth(now), 0.5 * self.sweep_time
        back = arc(-half * truth.speed, -half * truth.yaw_rate, -half * truth.lateral_speed)
        origin = pose.compose(back).compose(mounted)
        still = self._caster.cast(origin, self._wide)
        walls = still.copy()
        shorten_by_shapes(still, origin, self._wide, shapes)

        cos, sin = math.cos(mounted.yaw), math.sin(mounted.yaw)
        forward = truth.speed - truth.yaw_rate * mounted.y
        left = truth.lateral_speed + truth.yaw_rate * mounted.x
        velocity = (cos * forward + sin * left, cos * left - sin * forward, truth.yaw_rate)
        ranges = _swept(still, self._directions, fan.increment, *velocity, self._beam_time)

        roll, pitch = self._plant.tilt
        pitch += drawn.lidar_pitch
        slope = (sin * roll - cos * pitch, cos * roll + sin * pitch)
        level, heights = ranges.copy(), (drawn.lidar_height, drawn.wall_height, float(fan.reach))
        inside = self._hall[0].relative(origin)
        _lean(ranges, self._directions, *slope, *heights, *inside, *self._hall[1])
        if drawn.black_walls:
            on_wall = (walls == still)[(len(still) - fan.beams) // 2 :][: fan.beams]
            luck = self._luck[int(self._rng.random() * 4096) :][: fan.beams]
            luck = luck * (on_wall & (ranges == level))
            x, y, yaw = map(float, origin)
            _blacken(ranges, self._directions, x, y, yaw, self._black, luck)

        errors = self._range_errors()
        ranges += errors
        ranges[self._body] = drawn.body_range + 0.3 * errors[self._body]
        ranges[ranges < _RANGE_MIN] = -math.inf
        if self.mount.upside_down:
            ranges = ranges[::-1].copy()
        stamp = now - self.sweep_time - drawn.lidar_time_offset
        step = abs(self._beam_time)
        return Scan(
            stamp, ranges, fan.first, fan.increment, _RANGE_MIN, fan.reach, step, self.mount
        )


@kernel
def _blacken(
    ranges: Array, directions: Array, x: float, y: float, yaw: float, black: Mask, luck: Array
) -> None:
    """Take away most of the returns from the squares of the map that `black` marks."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(ranges)):
        if _BLACK_REACH < ranges[i] * luck[i] < math.inf:
            column = (x + ranges[i] * (cos * directions[i, 0] - sin * directions[i, 1])) / _DUCT
            row = (y + ranges[i] * (sin * directions[i, 0] + cos * directions[i, 1])) / _DUCT
            if black[math.floor(row) & 63, math.floor(column) & 63]:
                ranges[i] = math.inf


@kernel
def _swept(
    still: Array,
    directions: Array,
    increment: float,
    forward: float,
    left: float,
    yaw_rate: float,
    beam_time: float,
) -> Array:
    """What a moving lidar reads, from a wider scan taken at the middle of its sweep.

    Each beam starts a little aside, so it meets the surface at another bearing of that scan.
    """
    count, last = len(directions), len(still) - 1
    ranges = np.empty(count)
    for i in range(count):
        time = beam_time * (i - 0.5 * (count - 1))
        along = time * (forward * directions[i, 0] + left * directions[i, 1])
        across = time * (left * directions[i, 0] - forward * directions[i, 1])
        aimed = i + 0.5 * (len(still) - count) + time * yaw_rate / increment
        reach = still[min(max(int(aimed + 0.5), 0), last)]
        for _ in range(2):
            where = min(max(aimed + across / (max(reach, 0.1) * increment), 0.0), last - 1e-6)
            below, share = int(where), where - int(where)
            step = still[below + 1] - still[below]
            # Across an edge there is no surface to interpolate along.
            reach = still[below] + share * step if abs(step) < 0.2 else still[int(where + 0.5)]
        ranges[i] = math.sqrt(max(reach * reach - across * across, 0.0)) - along
    return ranges


@kernel
def _lean(
    ranges: Array,
    directions: Array,
    rise_ahead: float,
    rise_left: float,
    height: float,
    wall_height: float,
    reach: float,
    x: float,
    y: float,
    yaw: float,
    half_length: float,
    half_width: float,
) -> None:
    """End the beams that point down at the floor, and those that clear the walls at the hall's.

    The lidar's pose is given from the middle of the hall.
    """
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(ranges)):
        rise = rise_ahead * directions[i, 0] + rise_left * directions[i, 1]
        if rise * ranges[i] < -height:
            ranges[i] = -height / rise
        elif rise * ranges[i] > wall_height - height:
            dx = cos * directions[i, 0] - sin * directions[i, 1] + 1e-30
            dy = sin * directions[i, 0] + cos * directions[i, 1] + 1e-30
            to_hall = min(half_length / abs(dx) - x / dx, half_width / abs(dy) - y / dy)
            ranges[i] = max(to_hall, ranges[i])
        if ranges[i] > reach:
            ranges[i] = math.inf
