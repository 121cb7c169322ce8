"""A recorded drive, as the tables that a fit needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Iterable, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from tenth_core.geometry import Array
from tenth_core.scan import Scan
from tenth_core.signals import Command, Imu, Odometry
from tenth_identification.lidar_odometry import WINDOW, LidarOdometry

STEP = 0.005  # s between the times at which models are run
MOVING = 0.3  # m/s
_GAP = 1.0  # s without odometry, across which nothing is simulated
_SETTLING = 0.5  # s that a model needs to catch up with a car that is already under way
_ABSURD = 100.0  # m/s, rad/s or rad


@dataclass(frozen=True, eq=False)
class Drive:
    """Each table has one row a message, in order of the stamps in its first column."""

    name: str
    commands: Array  # stamp, steering, speed
    wheels: Array  # stamp, speed as the odometry gives it
    gyro: Array  # stamp, yaw rate; empty without an IMU
    lidar: Array  # as `LidarOdometry.rows`; empty without scans

    @classmethod
    def of(cls, name: str, messages: Iterable[Odometry | Scan | Imu | Command]) -> Drive:
        """The scans are filtered ones, whose stamps `lidar.time_offset` has not changed."""
        commands, wheels, gyro = [], [], []
        matcher = LidarOdometry()
        for message in messages:
            if isinstance(message, Command):
                commands.append(message[:3])
            elif isinstance(message, Odometry):
                wheels.append((message.stamp, message.speed))
            elif isinstance(message, Imu):
                gyro.append((message.stamp, message.yaw_rate))
            else:
                matcher.on_scan(message)
        tables = (
            _table(commands, 3),
            _table(wheels, 2),
            _table(gyro, 2),
            _table(matcher.rows(), 5),
        )
        return cls(name, *tables)

    @cached_property
    def times(self) -> Array:
        """Every `STEP` of the stretches in which odometry came."""
        return np.concatenate([np.arange(first, last + STEP, STEP) for first, last in self._spans])

    @cached_property
    def steering(self) -> Array:
        """The command in force at each of `times`."""
        return self._in_force(1)

    @cached_property
    def commanded_speed(self) -> Array:
        return self._in_force(2)

    @cached_property
    def wheel_speed(self) -> Array:
        return np.interp(self.times, self.wheels[:, 0], self.wheels[:, 1])

    def covers(self, stamps: Array) -> Array:
        """1 where the commands and the odometry let a model be compared with a stamp, else 0."""
        first, last = self._spans[np.maximum(np.searchsorted(self._spans[:, 0], stamps) - 1, 0)].T
        begun = np.maximum(first, self.commands[0, 0]) + _SETTLING
        ended = np.minimum(last, self.commands[-1, 0] + _SETTLING)
        return ((begun < stamps) & (stamps <= ended)).astype(float)

    @cached_property
    def _spans(self) -> Array:
        stamps = self.wheels[:, 0]
        breaks = np.flatnonzero(np.diff(stamps) > _GAP)
        return np.column_stack([stamps[np.r_[0, breaks + 1]], stamps[np.r_[breaks, -1]]])

    def _in_force(self, column: int) -> Array:
        newest = np.searchsorted(self.commands[:, 0], self.times, side="right")
        return np.concatenate([[0.0], self.commands[:, column]])[newest]


def as_scans_show(values: Array) -> Array:
    """A signal at every `STEP`, averaged as the lidar's odometry is."""
    return np.asarray(uniform_filter1d(values, round(WINDOW / STEP) | 1, mode="nearest"))


def _table(rows: Sequence[Sequence[float]] | Array, columns: int) -> Array:
    """Without the rows that are garbage, or repeat a stamp."""
    table = np.array(rows, dtype=float).reshape(-1, columns)
    table = table[np.isfinite(table[:, 0]) & (np.abs(table[:, 1:]) < _ABSURD).all(axis=1)]
    return table[np.unique(table[:, 0], return_index=True)[1]]
