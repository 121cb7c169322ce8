"""The update step of the motion estimator's Kalman filter, for a scan laid on earlier ones.

Such a match says where the car is relative to a keyframe. So the filter carries the next
keyframe's pose as a state (stochastic cloning, Roumeliotis and Burdick 2002), and once scans are
matched against that one, it keeps the covariance of the pose relative to it.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel
from tenth_core.motion.reckoning import (
    JITTER,
    JITTER_VARIANCE,
    KEY,
    NOISE,
    SPEED,
    STATES,
    TURN,
    TURN_ERROR,
    YAW,
    X,
    Y,
    add_row,
)
from tenth_core.scan_matching import inverse

_NOISE_RANGE = (0.3, 60.0)
_JITTER_RANGE = (0.001, 0.02)  # s
_ADAPTING = 0.08  # by how much one scan's surprise changes the logarithm of a noise


@kernel
def to_scan_time(state: Array, covariance: Array) -> tuple[float, float, float]:
    """Make the pose that of the moment of scanning, which a stamp gives to some milliseconds.

    Returns the rates that `from_scan_time` takes.
    """
    state[JITTER] = 0.0
    for i in range(STATES):
        covariance[JITTER, i] = covariance[i, JITTER] = 0.0
    covariance[JITTER, JITTER] = state[JITTER_VARIANCE]
    rates = (state[SPEED] * math.cos(state[YAW]), state[SPEED] * math.sin(state[YAW]), state[TURN])
    for across in (False, True):
        for a in range(3):
            add_row(covariance, across, a, JITTER, rates[a])
    return rates


@kernel
def from_scan_time(state: Array, covariance: Array, rates: tuple[float, float, float]) -> None:
    """Make the pose that of the stamp again, and learn how much stamps jitter."""
    for a in range(3):
        state[a] -= rates[a] * state[JITTER]
    for across in (False, True):
        for a in range(3):
            add_row(covariance, across, a, JITTER, -rates[a])
    variance = state[JITTER_VARIANCE]
    surprise = (state[JITTER] ** 2 + covariance[JITTER, JITTER]) / variance - 1.0
    variance *= math.exp(2.0 * _ADAPTING * min(surprise, 4.0))
    state[JITTER_VARIANCE] = min(max(variance, _JITTER_RANGE[0] ** 2), _JITTER_RANGE[1] ** 2)


@kernel
def correct(state: Array, covariance: Array, matched: Array, information: Array) -> None:
    """Take a pose that already weighs a scan's `information` against the filter's own."""
    prior = covariance[:3, :3].copy()
    weights = inverse(prior)
    total = weights.copy()
    for a in range(3):
        for b in range(3):
            total[a, b] += information[a, b]
    learnt, gain, shift = inverse(total), np.zeros((STATES, 3)), np.zeros(3)
    for a in range(3):
        shift[a] = matched[a] - state[a]
        for b in range(3):
            learnt[a, b] = prior[a, b] - learnt[a, b]
            for i in range(STATES):
                gain[i, a] += covariance[i, b] * weights[b, a]
    _adapt(state, shift, learnt, prior)
    state[TURN] -= state[TURN_ERROR]
    for i in range(STATES):
        for a in range(3):
            state[i] += gain[i, a] * shift[a]
            part = gain[i, 0] * learnt[0, a] + gain[i, 1] * learnt[1, a] + gain[i, 2] * learnt[2, a]
            for j in range(STATES):
                covariance[i, j] -= part * gain[j, a]
    state[TURN] += state[TURN_ERROR]
    for i in range(STATES):
        for j in range(i):
            covariance[i, j] = covariance[j, i] = 0.5 * (covariance[i, j] + covariance[j, i])


@kernel
def variances(state: Array, covariance: Array) -> tuple[float, float, float]:
    """Of the pose: along the car, across it, and of the heading."""
    cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
    along = cos * cos * covariance[X, X] + sin * sin * covariance[Y, Y]
    along += 2.0 * cos * sin * covariance[X, Y]
    return along, covariance[X, X] + covariance[Y, Y] - along, covariance[YAW, YAW]


@kernel
def next_keyframe(state: Array, covariance: Array) -> None:
    """Count the pose's error from the keyframe that was carried, and carry the present pose."""
    dx, dy = state[X] - state[KEY + X], state[Y] - state[KEY + Y]
    for matrix in range(2):
        for i in range(STATES):
            row = covariance[i]
            row[X] -= row[KEY + X] - dy * row[KEY + YAW]
            row[Y] -= row[KEY + Y] + dx * row[KEY + YAW]
            row[YAW] -= row[KEY + YAW]
            row[KEY + X], row[KEY + Y], row[KEY + YAW] = row[X], row[Y], row[YAW]
        for i in range(STATES * (1 - matrix)):
            for j in range(i):
                covariance[i, j], covariance[j, i] = covariance[j, i], covariance[i, j]
    for a in range(3):
        state[KEY + a] = state[a]
        covariance[a, a] += 1e-7


@kernel
def _adapt(state: Array, shift: Array, expected: Array, prior: Array) -> None:
    """Raise the noise of an axis along which corrections are larger than expected, or lower it."""
    cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
    moves = (cos * shift[X] + sin * shift[Y], cos * shift[Y] - sin * shift[X], shift[YAW])
    usual, whole = variances(state, expected), variances(state, prior)
    for k in range(3):
        surprise = min(moves[k] ** 2 / (usual[k] + 1e-12), 12.0) - 1.0
        told = math.sqrt(max(usual[k], 0.0) / whole[k])
        noise = state[NOISE + k] * math.exp(_ADAPTING * told * surprise)
        state[NOISE + k] = min(max(noise, _NOISE_RANGE[0]), _NOISE_RANGE[1])
