"""Turns what an IMU's driver sends into SI units along `base_link`'s axes.

REP 145 asks for rad/s, m/s^2 and a frame. The VESC's driver sends deg/s and g with no frame, and
its board lies whichever way it fitted. Gravity tells the accelerometer's unit and which way is up.
The first bends tell the gyro's unit and sign, and which way is forward.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import Any, NamedTuple, Tuple

import numpy as np

from tenth_core.geometry import GRAVITY, Array
from tenth_core.signals import Imu, Odometry

Vector = Tuple[float, float, float]
_RATE_UNITS = {"rad/s": 1.0, "deg/s": math.pi / 180.0}
_FORCE_UNITS = {"m/s^2": 1.0, "g": GRAVITY}
_SAMPLES = 10  # over which gravity is looked for
_GRAVITY_RANGE = (0.7, 1.6)  # g, of a car that may be cornering
_TURNING = 0.15  # rad/s
_TURN = 1.0  # rad; at speed, the car's turn lags well behind a commanded one
_SHARE_RANGE = (0.12, 4.0)  # of that turn; a commanded turn can be several times the true one
_FASTEST = 20.0  # rad/s; more than a car spins at
_SMOOTHING = 0.2  # s, of the accelerations that are compared
_EXCITATION = 1.0  # m^2/s^3 of squared acceleration, after which the forward axis is known
_STALE = 0.5  # s


class RawImu(NamedTuple):
    """A sensor_msgs/Imu as it came, in its own frame and its driver's units."""

    stamp: float
    angular_velocity: Vector
    linear_acceleration: Vector
    frame: str = ""

    @classmethod
    def of(cls, message: Any, stamp: float) -> RawImu:
        """From the message of either ROS, or of a bag."""
        rate, force = message.angular_velocity, message.linear_acceleration
        frame = message.header.frame_id.strip().lstrip("/")
        return cls(stamp, (rate.x, rate.y, rate.z), (force.x, force.y, force.z), frame)


class ImuConverter:
    """Give it the odometry too. `mount` is the IMU's rotation (3, 3) in `base_link`, if tf has it.

    While `problem` says what is wrong with the IMU, it gives nothing. With no mount, the
    accelerations are zero until the car's own have shown which way the IMU faces. The gyro is
    judged over each `turn` of the odometry, rad.
    """

    def __init__(self, mount: Array | None = None, turn: float = _TURN) -> None:
        self.mount, self._turn = mount, turn
        self.rate_unit = self.force_unit = self.problem = ""
        self.checked = False  # whether the gyro has been seen to turn with the odometry
        self._first: deque[Vector] = deque(maxlen=_SAMPLES)
        self._level: Array | None = None  # a rotation that puts gravity along z
        self._odometry: Odometry | None = None
        self._stamp = -math.inf
        self._turns = np.zeros(3)  # the odometry's, and the gyro's with that one and either way
        self._heading = _Heading()

    @property
    def settled(self) -> bool:
        """Whether there is nothing left to find out."""
        placed = self.mount is not None or not self.force_unit or self._heading.turn is not None
        return self.checked and placed

    @property
    def description(self) -> str:
        """What the messages are taken to mean, for the user."""
        units = f"{self.rate_unit or 'a unit that the first bend will tell'} and "
        units += self.force_unit or "no accelerations"
        if self.mount is not None:
            return f"{units}, mounted as tf says"
        if self._level is None or not self.force_unit:
            return units
        up, turn = self._level[2], self._heading.turn
        facing = "" if turn is None else f", {_axis((turn * _plane(self._level)).real)} forward"
        return f"{units}, with {_axis(up)} up{facing}"

    def on_odometry(self, odometry: Odometry) -> None:
        if odometry.finite:
            self._odometry = odometry

    def convert(self, raw: RawImu) -> Imu | None:
        if not math.isfinite(raw.stamp + sum(raw.angular_velocity)):
            return None
        given = math.isfinite(sum(raw.linear_acceleration))
        force = raw.linear_acceleration if given else (0.0, 0.0, 0.0)
        if self._level is None:
            self._first.append(force)
            self._find_gravity(raw.frame)
        if self._level is None:
            return None
        rotation = self._level if self.mount is None else self.mount
        rate = float(rotation[2] @ raw.angular_velocity)
        dt, self._stamp = raw.stamp - self._stamp, raw.stamp
        odometry = self._odometry
        if not (odometry and 0.0 < dt < _STALE and abs(raw.stamp - odometry.stamp) < _STALE):
            odometry = None
        if odometry and not self.checked:
            self._check_gyro(rate, odometry.yaw_rate, dt, bool(raw.frame))
        if self.problem or not self.rate_unit:
            return None
        yaw_rate = rate * _RATE_UNITS[self.rate_unit]
        planar = complex(_plane(rotation) @ force) * _FORCE_UNITS.get(self.force_unit, 0.0)
        if self.mount is None:
            if odometry and self.checked and self._heading.turn is None:
                self._heading.add(planar, odometry.speed, yaw_rate, dt)
            planar *= self._heading.turn or 0.0
        most = _FASTEST
        if odometry and not self.checked:  # it may yet turn out to be in deg/s
            most = _SHARE_RANGE[1] * (abs(odometry.yaw_rate) + 1.0)
        return Imu(raw.stamp, yaw_rate, planar.real, planar.imag) if abs(yaw_rate) < most else None

    def _find_gravity(self, frame: str) -> None:
        if len(self._first) < _SAMPLES:
            return
        force = np.median(np.array(self._first), axis=0)
        size = float(np.linalg.norm(force))
        for name, unit in _FORCE_UNITS.items():
            if _GRAVITY_RANGE[0] < size * unit / GRAVITY < _GRAVITY_RANGE[1]:
                self.force_unit = name
        if size and not self.force_unit:
            self.problem = (
                f"its units are unknown: linear_acceleration measures {size:.3g}, where gravity "
                "alone gives 9.81 in m/s^2 or 1 in g"
            )
            return
        self.problem, self._level = "", _levelling(force if size else np.eye(3)[2])
        # Drivers that send g and name a frame differ: some send rad/s, and some deg/s.
        self.rate_unit = "rad/s" if self.force_unit != "g" else "" if frame else "deg/s"

    def _check_gyro(self, rate: float, expected: float, dt: float, framed: bool) -> None:
        if abs(expected) < _TURNING:
            return
        self._turns += dt * np.array([abs(expected), math.copysign(1, expected) * rate, abs(rate)])
        turn, along, either_way = self._turns.tolist()
        if turn < self._turn:
            return
        self._turns[:] = 0.0
        # On a stand, a VESC's bias in deg/s would pass for a turn in rad/s.
        vesc = self.force_unit == "g" and not framed
        fitting = [
            name
            for name in (["deg/s"] if vesc else _RATE_UNITS)
            if _SHARE_RANGE[0] < either_way * _RATE_UNITS[name] / turn < _SHARE_RANGE[1]
        ]
        if not fitting:
            self.problem = (
                f"its units are unknown, or the car is on a stand: angular_velocity adds up to "
                f"{either_way / turn:.3g} for each radian that the odometry turns"
            )
        elif along < -0.7 * either_way:
            self.problem = (
                "it turns left when the odometry turns right: check its mount in tf, and "
                "base.odometry_reversed"
            )
        elif along > 0.5 * either_way:
            self.problem, self.rate_unit, self.checked = "", fitting[0], True


class _Heading:
    """Finds the quarter turn that lays a level IMU's accelerations on the car's own.

    Planar vectors are complex numbers here, x + iy.
    """

    def __init__(self) -> None:
        self.turn: complex | None = None
        self._speed: float | None = None
        self._measured = self._product = 0j
        self._centripetal = self._expected_power = self._measured_power = 0.0

    def add(self, measured: complex, speed: float, yaw_rate: float, dt: float) -> None:
        share = dt / (_SMOOTHING + dt)
        before = speed if self._speed is None else self._speed
        self._speed = before + share * (speed - before)
        self._centripetal += share * (speed * yaw_rate - self._centripetal)
        self._measured += share * (measured - self._measured)
        expected = complex((self._speed - before) / dt, self._centripetal)
        if abs(expected) < 0.3:  # m/s^2; a slight tilt gives as much
            return
        self._product += dt * expected * self._measured.conjugate()
        self._expected_power += dt * abs(expected) ** 2
        self._measured_power += dt * abs(self._measured) ** 2
        turn = 1j ** round(cmath.phase(self._product) / (0.5 * math.pi))
        agreement = (self._product / turn).real
        perfect = math.sqrt(self._expected_power * self._measured_power)
        if self._expected_power > _EXCITATION and agreement > 0.85 * perfect:
            self.turn = turn


def _levelling(force: Array) -> Array:
    """The rotation by quarter turns that makes z the axis nearest to `force`.

    Hard cornering rivals gravity, so the IMU's own z is preferred.
    """
    axis = int(np.argmax(np.abs(force) * (1.0, 1.0, 2.0)))
    up, ahead = math.copysign(1.0, force[axis]) * np.eye(3)[axis], np.eye(3)[(axis + 1) % 3]
    return np.array([ahead, np.cross(up, ahead), up])


def _plane(rotation: Array) -> Any:
    """The row (3,) that takes a vector to its rotated x + iy."""
    return rotation[0] + 1j * rotation[1]


def _axis(direction: Array) -> str:
    index = int(np.argmax(np.abs(direction)))
    return ("-" if direction[index] < 0.0 else "") + "xyz"[index]
