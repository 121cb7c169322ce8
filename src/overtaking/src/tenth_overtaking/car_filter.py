"""An extended Kalman filter on a car that can only drive where it points (Lindauer 2021, 7.1.1).

The state is s, offset, heading against the track, and speed, as in the model of section 2.5.
"""

from __future__ import annotations

import math

from tenth_core.geometry import Array
from tenth_core.jit import leaf_kernel

S, OFFSET, HEADING, SPEED = range(4)


@leaf_kernel
def advance(
    state: Array,
    covariance: Array,
    dt: float,
    bend: float,
    expected: tuple[float, float, float],
    noise: Array,
) -> None:
    """Drive on for `dt` s where the track's curvature is `bend`.

    `expected` is the turn against the track, the change of speed, and the share of an error of
    either that is left afterwards. `noise` is the growth of the variances in a second.
    """
    turn, change, kept = expected
    scale, heading = max(1.0 - bend * state[OFFSET], 0.3), state[HEADING] + 0.5 * turn
    cos, sin, driven = math.cos(heading), math.sin(heading), (state[SPEED] + 0.5 * change) * dt
    state[S] += driven * cos / scale
    state[OFFSET] += driven * sin
    state[HEADING] += turn
    state[SPEED] += change
    for _ in range(2):  # the Jacobian from the left, twice, with a transposition after each
        for j in range(4):
            by_heading, by_speed = driven * covariance[HEADING, j], dt * covariance[SPEED, j]
            covariance[S, j] += (cos * by_speed - sin * by_heading) / scale
            covariance[OFFSET, j] += sin * by_speed + cos * by_heading
            covariance[HEADING, j] *= kept
            covariance[SPEED, j] *= kept
        for i in range(4):
            for j in range(i):
                covariance[i, j], covariance[j, i] = covariance[j, i], covariance[i, j]
    for i in range(4):
        covariance[i, i] += noise[i] * dt


@leaf_kernel
def correct(state: Array, covariance: Array, found: Array, deviations: Array) -> None:
    """Take in a measurement of the whole state, whose parts have independent errors."""
    for part in range(4):
        total, error = covariance[part, part] + deviations[part] ** 2, found[part] - state[part]
        row = covariance[part]
        linked = (row[0], row[1], row[2], row[3])
        for i in range(4):
            state[i] += linked[i] * error / total
            for j in range(4):
                covariance[i, j] -= linked[i] * linked[j] / total
    state[HEADING], state[SPEED] = min(max(state[HEADING], -1.0), 1.0), max(state[SPEED], 0.0)
