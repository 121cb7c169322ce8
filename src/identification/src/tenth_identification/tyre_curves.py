"""Each axle's force against its slip angle, from which the peak is told before it is reached.

A tyre's curve bends over well below its peak: at four fifths of it, the slip is a third more than a
straight line would give. The curves are fitted once a lap. In between, the forces of the last
moments are compared with them, which shows a floor that changes.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.handling import Handling
from tenth_identification.axles import Sample

_KEPT = 0.8  # of a sample's weight, from one lap to the next
_MOST_SAMPLES = 4000
_NOISE = 0.006  # rad of slip
_STEEPEST = 0.95  # share of the peak, beyond which the slip is taken to grow in a straight line
_CORRELATED = 0.4  # s for which such an error lasts
_MEMORY = 0.5  # s over which the floor is judged
_TELLING = 0.4  # share of the peak below which a force says little about the floor
_ROUNDS = 4
_UNBENT = 0.62  # share of its peak at which a curve is taken to be, until it is seen to bend


class Curves(NamedTuple):
    """Force over load is peak * tanh(slope * slip / peak). Slopes and peaks are logarithms.

    They are fitted with the steering's gain and offset, since the front slip depends on those.
    """

    gain: float
    offset: float
    crab: float  # by how much the lidar's idea of straight ahead is off, rad
    front_slope: float
    front_peak: float
    rear_slope: float
    rear_over_front: float  # of the peaks
    transfer: float  # share of an axle's load that moves to the other for each g of push

    @property
    def peak(self) -> float:
        """The weaker axle's, as a share of its load."""
        return math.exp(self.front_peak + min(self.rear_over_front, 0.0))

    @property
    def axles(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The slope and the peak of the front, and of the rear."""
        rear_peak = self.front_peak + self.rear_over_front
        return (self.front_slope, self.front_peak), (self.rear_slope, rear_peak)

    def applied_to(self, car: Car) -> Car:
        """`car` with these tyres, and steering whose commands are the wheels' angles."""
        steering, front, rear = car.steering, math.exp(self.front_slope), math.exp(self.rear_slope)
        lock = self.gain * (steering.limit + 0.5 * steering.more_left)
        chassis = replace(
            car.chassis,
            friction=self.peak,
            front_stiffness=front / self.peak,
            rear_stiffness=rear / self.peak,
        )
        steering = replace(steering, gain=1.0, offset=0.0, limit=lock, more_left=0.0)
        return replace(car, chassis=chassis, steering=steering)

    def steering(self, curvature: Array, sideways: Array, wheelbase: float) -> Array:
        """The command that holds each turn, at a sideways acceleration in g."""
        front, rear = (_slip(sideways, sideways, *axle) for axle in self.axles)
        angle = np.arctan(wheelbase * curvature - rear) + front
        return np.asarray((angle - self.offset) / self.gain)


_SPREAD = np.array(Curves(0.15, 0.03, 0.02, 0.5, 0.4, 0.6, 0.12, 0.12))


class TyreCurves:
    def __init__(self, handling: Handling, grip: float) -> None:
        self.curves = _guess(handling, grip)
        self.fitted = False
        self._table = np.empty((0, len(Sample._fields)))
        self._new: list[Sample] = []
        self._agreed = self._weight = 0.0
        self._last_floor = 1.0  # as the last bends showed it, however long ago

    @property
    def floor(self) -> float:
        """The grip of the last moments over that of `curves`; 1 while the tyres do little."""
        doubt = 0.5 * (_TELLING * self.curves.peak) ** 2
        return (self._agreed + doubt) / (self._weight + doubt)

    def add(self, sample: Sample) -> None:
        if len(self._new) < _MOST_SAMPLES:
            self._new.append(sample)
        if not self.fitted:
            return
        table = np.array([sample])
        expected, measured = _forces(self.curves, table)
        weight = float(_trust(table)[0]) ** 2 * (abs(expected) > _TELLING * self.curves.peak)
        gain = -math.expm1(-sample.seconds / _MEMORY)
        self._agreed += gain * (weight * expected * measured - self._agreed)
        self._weight += gain * (weight * expected**2 - self._weight)
        if weight:
            share = min(max(measured / expected, 0.3), 1.2)
            self._last_floor += 0.5 * gain * weight * (share - self._last_floor)

    def follow_floor(self) -> None:
        """In place of a fit to a lap in which the floor changed: scale all that is known to it."""
        share, old = min(self._last_floor, 1.0), self.curves
        self._table[:, -3:] *= share
        change = math.log(share)
        self.curves = old._replace(
            front_slope=old.front_slope + change,
            front_peak=old.front_peak + change,
            rear_slope=old.rear_slope + change,
        )
        self._new, self._last_floor = [], 1.0
        self._agreed = self._weight = 0.0

    def fit(self, handling: Handling, grip: float) -> None:
        """By Gauss-Newton with a Cauchy loss. `grip` is the most that the lap asked for, in g."""
        self._table[:, 0] *= _KEPT
        new = np.array(self._new).reshape(-1, self._table.shape[1])
        self._table, self._new = np.vstack([self._table, new])[-_MOST_SAMPLES:], []
        table, guess = self._table, np.array(_guess(handling, grip))
        values = np.array(self.curves) if self.fitted else guess
        weights = np.tile(table[:, 0] * _trust(table), 2) / _CORRELATED
        nudges = 1e-3 * np.diag(_SPREAD)
        for _ in range(_ROUNDS):
            misses = _slip_errors(Curves(*values), table)
            nudged = np.array([_slip_errors(Curves(*each), table) for each in values + nudges])
            slopes = 1e3 * (misses - nudged)
            weighted = slopes * weights / (_NOISE**2 + 0.25 * misses**2)
            pull = weighted @ misses + (guess - values) / _SPREAD
            step = np.linalg.solve(weighted @ slopes.T + np.eye(len(values)), pull)
            values = values + _SPREAD * step / max(np.abs(step).max(), 1.0)
        if np.isfinite(values).all():
            self.curves, self.fitted = Curves(*values.tolist()), True


def _guess(handling: Handling, grip: float) -> Curves:
    peak = math.log(grip / _UNBENT)
    return Curves(handling.steer_gain, handling.steer_offset, 0.0, 1.8, peak, 2.5, 0.1, 0.3)


def _trust(table: Array) -> Array:
    """Less when the tyres push or brake too: how they share their grip is known only roughly."""
    sideways, push = 0.5 * (table[:, 4] + table[:, 5]), table[:, 6]
    return np.asarray(1.0 / (1.0 + 2.0 * push**2 / (sideways**2 + 0.01)))


def _slip(force: Array, total: Array, slope: float, peak: float) -> Array:
    """The slip angle that a sideways force takes, as a part of the `total` force on the tyre."""
    used = np.abs(total) / math.exp(peak) + 1e-6
    within = np.minimum(used, _STEEPEST)
    stretched = np.arctanh(within) + (used - within) / (1.0 - _STEEPEST**2)
    return np.asarray(force / math.exp(slope) * stretched / used)


def _slips(curves: Curves, table: Array) -> tuple[Array, Array, Array]:
    """Both axles' slip angles and forces across the wheels (2, n), and the force along them."""
    _, command, front_course, rear_course, front, rear, push = table.T
    wheels = curves.gain * command + curves.offset
    slips = np.array([wheels - front_course, -rear_course]) + curves.crab
    along = push + 0.5 * front * np.sin(wheels)  # the motor also makes up for the front's drag
    shift = np.clip(curves.transfer * push, -0.5, 0.5)
    front = (front / (1.0 - shift) - along * np.sin(wheels)) / np.cos(wheels)
    return slips, np.array([front, rear / (1.0 + shift)]), along


def _slip_errors(curves: Curves, table: Array) -> Array:
    """The angles are the noisier, so it is they that are fitted to the forces."""
    slips, forces, along = _slips(curves, table)
    totals = np.hypot(forces, along)
    needed = [_slip(forces[k], totals[k], *axle) for k, axle in enumerate(curves.axles)]
    return np.asarray(slips - needed).ravel()


def _forces(curves: Curves, table: Array) -> tuple[float, float]:
    """The first sample's sideways force as the curves have it, and as it was."""
    slips, forces, along = _slips(curves, table)
    slopes, peaks = np.exp(curves.axles).T[:, :, None]
    combined = np.sqrt(1.0 + along**2 / (forces.mean() ** 2 + 0.01))
    expected = peaks * np.tanh(combined * slopes * slips / peaks) / combined
    return float(expected.mean()), float(forces.mean())
