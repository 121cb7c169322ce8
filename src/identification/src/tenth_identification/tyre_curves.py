"""Each axle's force against its slip angle, from which the peak is told before it is reached.

A tyre's curve bends over well below its peak: at four fifths of it, the slip is a third more than a
straight line would give. The curves are fitted once a lap. In between, each sample is compared with
them, which shows a floor that changes.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.handling import Handling
from tenth_identification.axles import Sample

_KEPT = 0.8  # of a sample's weight, from one lap to the next
_MOST_SAMPLES = 4000
_NOISES = np.array([0.004, 0.006])  # rad, of the understeer and of the rear slip
_LEAN_NOISES = np.array([0.0, 0.02])  # more for each g: scans of the floor feign a slide
_FORCE_NOISE = 0.02  # of the force
_STEEPEST = 0.95  # share of the peak, beyond which the slip is taken to grow in a straight line
_CORRELATED = 0.4  # s for which such an error lasts
_PLACES = 200  # into which a lap is cut
_FORCES = slice(4, 7)  # of a sample's fields
_NUDGE = 0.02
_ROUNDS = 4
_UNBENT = 0.62  # share of its peak at which a curve is taken to be, until it is seen to bend
_USUAL_MOST = 0.9  # a higher peak is believed only as far as the curve shows it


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
        self._usual = np.zeros((2, _PLACES))  # what the curves miss by, lap after lap
        self._most = 0.0  # sideways force that they were fitted up to

    def add(self, sample: Sample) -> None:
        if len(self._new) < _MOST_SAMPLES:
            self._new.append(sample)

    def surprise(self, sample: Sample, floor: float) -> tuple[float, float]:
        """By how much a sample says that the logarithm of `floor` is too low, and its weight.

        `floor` is the grip over that of `curves`. The weight is the inverse of a variance.
        """
        table = np.array([sample, sample])
        table[:, _FORCES] /= np.array([[floor], [floor * math.exp(_NUDGE)]])
        misses, noises = _slip_errors(self.curves, table)
        slopes = (misses[:, 1] - misses[:, 0]) / _NUDGE / noises[:, 0]
        unusual = (misses[:, 0] - self._usual[:, _number(sample.place)]) / noises[:, 0]
        told, force = float(slopes @ slopes) + 1e-9, float(_sideways(table)[0]) + 1e-6
        variance = 1.0 / told + _FORCE_NOISE**2 + max(force / self._most - 1.0, 0.0) ** 2
        weight = float(_trust(table)[0]) * sample.seconds / _CORRELATED / variance
        return -float(slopes @ unusual) / told, weight

    def follow_floor(self, share: float) -> None:
        """In place of a fit to a lap in which the floor changed: scale all that is known to it."""
        old, change = self.curves, math.log(share)
        self._table[:, _FORCES] *= share
        self.curves = old._replace(
            front_slope=old.front_slope + change,
            front_peak=old.front_peak + change,
            rear_slope=old.rear_slope + change,
        )
        self._new, self._most = [], share * self._most

    def fit(self, handling: Handling, grip: float) -> None:
        """By Gauss-Newton with a Cauchy loss. `grip` is the most that the lap asked for, in g."""
        self._table[:, 0] *= _KEPT
        new = np.array(self._new).reshape(-1, self._table.shape[1])
        self._table, self._new = np.vstack([self._table, new])[-_MOST_SAMPLES:], []
        table, guess = self._table, np.array(_guess(handling, grip))
        if not len(table):
            return
        values = np.array(self.curves) if self.fitted else guess
        weights = np.tile(table[:, 0] * _trust(table), 2) / _CORRELATED
        nudges = 1e-3 * np.diag(_SPREAD)

        def errors(numbers: Array) -> Array:
            return np.ravel(np.divide(*_slip_errors(Curves(*numbers), table)))

        def cost(numbers: Array, misses: Array) -> float:
            losses = 4.0 * np.log1p(0.25 * misses**2)
            return float(weights @ losses + np.sum(((numbers - guess) / _SPREAD) ** 2))

        misses = errors(values)
        for _ in range(_ROUNDS):
            slopes = 1e3 * (misses - np.array([errors(each) for each in values + nudges]))
            weighted = slopes * weights / (1.0 + 0.25 * misses**2)
            pull = weighted @ misses + (guess - values) / _SPREAD
            step = np.linalg.solve(weighted @ slopes.T + np.eye(len(values)), pull)
            for share in (1.0, 0.4, 0.1):
                tried = values + share * _SPREAD * step / max(np.abs(step).max(), 1.0)
                if cost(tried, its_misses := errors(tried)) < cost(values, misses):
                    values, misses = tried, its_misses
                    break
        if np.isfinite(values).all():
            self.curves, self.fitted = Curves(*values.tolist()), True
            self._note_misses()

    def _note_misses(self) -> None:
        """Errors that come back at the same place are the model's or the lidar's, and no news."""
        table = self._table
        numbers, weights = _number(table[:, -1]), table[:, 0] ** 2  # the last laps count the most
        most = 4.0 * _NOISES[:, None]
        misses = np.clip(_slip_errors(self.curves, table)[0], -most, most)
        sums = [np.bincount(numbers, weights * each, _PLACES) for each in (1.0, *misses)]
        total, *missed = gaussian_filter1d(np.array(sums), 1.0, mode="wrap")
        self._usual = np.array(missed) / (total + 0.1 * total.mean())
        self._most = max(float(_sideways(table).max()), 0.01)


def _guess(handling: Handling, grip: float) -> Curves:
    peak = math.log(min(grip / _UNBENT, max(grip, _USUAL_MOST)))
    return Curves(handling.steer_gain, handling.steer_offset, 0.0, 1.8, peak, 2.5, 0.1, 0.3)


def _number(place: Array | float) -> Array:
    return np.asarray(np.floor(place * _PLACES) % _PLACES, int)


def _sideways(table: Array) -> Array:
    return np.asarray(0.5 * np.abs(table[:, 4] + table[:, 5]))


def _trust(table: Array) -> Array:
    """Less when the tyres push or brake too: how they share their grip is known only roughly."""
    return np.asarray(1.0 / (1.0 + 2.0 * table[:, 6] ** 2 / (_sideways(table) ** 2 + 0.01)))


def _slip(force: Array, total: Array, slope: float, peak: float) -> Array:
    """The slip angle that a sideways force takes, as a part of the `total` force on the tyre."""
    used = np.abs(total) / math.exp(peak) + 1e-6
    within = np.minimum(used, _STEEPEST)
    stretched = np.arctanh(within) + (used - within) / (1.0 - _STEEPEST**2)
    return np.asarray(force / math.exp(slope) * stretched / used)


def _slips(curves: Curves, table: Array) -> tuple[Array, Array, Array]:
    """Both axles' slip angles and forces across the wheels (2, n), and the force along them."""
    _, command, front_course, rear_course, front, rear, push, _ = table.T
    wheels = curves.gain * command + curves.offset
    slips = np.array([wheels - front_course, -rear_course]) + curves.crab
    along = push + 0.5 * front * np.sin(wheels)  # the motor also makes up for the front's drag
    shift = np.clip(curves.transfer * push, -0.5, 0.5)
    front = (front / (1.0 - shift) - along * np.sin(wheels)) / np.cos(wheels)
    return slips, np.array([front, rear / (1.0 + shift)]), along


def _slip_errors(curves: Curves, table: Array) -> tuple[Array, Array]:
    """In the front slip angle less the rear, and in the rear (2, n); and their noises, rad.

    That difference is the understeer, which needs no sideways speed, and so is measured far better
    than either angle. Near the peak a little noise in a force makes much in the slip that it takes.
    Left out, it would push the fitted peak above every force that was measured.
    """
    slips, forces, along = _slips(curves, table)
    slopes, peaks = np.exp(curves.axles).T[:, :, None]
    totals = np.hypot(forces, along)
    front, rear = slips - [
        _slip(forces[k], totals[k], *axle) for k, axle in enumerate(curves.axles)
    ]
    give = _FORCE_NOISE * totals / (slopes * (1.0 - np.minimum(totals / peaks, _STEEPEST) ** 2))
    give[0] -= give[1]
    noises = _NOISES[:, None] + _LEAN_NOISES[:, None] * _sideways(table)
    return np.array([front - rear, rear]), np.hypot(noises, give)
