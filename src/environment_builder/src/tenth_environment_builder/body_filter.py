"""An extended Kalman filter for a moving box or disc of unknown size.

The size is part of the state, and every measurement says how far the body reaches in some
direction. So when another side comes into view the size and the centre change, and the velocity
does not, as it does when the hits' centroid is tracked (Veszelovszki 2019, section 2.5.2).
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.jit import kernel
from tenth_environment_builder.sweep import Records

# The state. (AX, AY) is the acceleration beyond that of turning; a disc's diameter is WIDTH.
X, Y, VX, VY, AX, AY, YAW, TURN, LENGTH, WIDTH = range(10)
STATES = 10
TRACK = np.dtype(
    [
        ("state", "f8", (STATES,)),
        ("covariance", "f8", (STATES, STATES)),
        ("offset_x", "f8"),  # from the centre to the centroid of the last hits
        ("offset_y", "f8"),
        ("roundness", "f8"),  # running evidence for a disc over a box
        ("gait", "f8"),  # the same for two legs over one body
        ("unseen", "f8"),  # s
        ("evidence", "f8"),  # running count of scans that proved it to have changed place
        ("suspicion", "f8"),  # the same, counting weak proof too
        ("surprise", "f8"),  # running mean of the squared innovations, in standard deviations
        ("followed", "f8"),  # s for which it has been seen to move
        ("first_x", "f8"),  # the centroid of its first hits
        ("first_y", "f8"),
        ("trail", "f8", (2, 3)),  # two running means, quick and slow, of the centroid and its age
        ("proofs", "i4"),  # hits that prove a change of place in this scan
        ("hints", "i4"),
        ("id", "i4"),  # 0 for an empty slot
        ("name", "i4"),  # the id that others see, given when it first becomes an object
        ("sightings", "i4"),
        ("hits", "i4"),  # in this scan
        ("walled", "i4"),  # those of them that touch a wall
        ("misses", "i4"),  # scans that saw its place empty since it was last seen
        ("unmapped", "i4"),  # running count of scans that saw it where the map is free
        ("round", "?"),
        ("walker", "?"),
        ("oriented", "?"),  # LENGTH lies along the way that it goes
        ("moving", "?"),
        ("has_moved", "?"),
    ],
    align=True,
)

SMALLEST = 0.04  # m
_FADING = 1.5  # 1/s; how fast a manoeuvre is expected to end
# Densities of the process noise, at an agility of 1.
_JERK, _RACING_JERK = 3.0, 1.5  # m^2/s^5; the second along the way, per (m/s)^2
_SLIPPING, _SWERVING = (0.02, 0.15), (2.0, 0.3)  # m^2/s^3 and rad^2/s^3, for a box and a disc
_WANDERING = 0.25  # m^2/s^3, for a walker
_RESIZING = (1e-4, 2e-3)  # m^2/s, for a box and a disc
_WOBBLING = 0.005  # rad^2/s
_REAR_AXLE = 0.25  # a car turns about a point this share of its length behind its centre
_SLIDE, _SLIP = 0.15, 0.04  # m/s and rad; how far that point's motion is from straight ahead
_BROADSIDE = 0.87  # the sine of an angle to its way at which no car drives
_OUTLIER = 3.0  # standard deviations, beyond which a measurement counts for less


@kernel
def start(track: Records, x: float, y: float, size: float) -> None:
    """A body near (x, y) about which little is known."""
    for i in range(STATES):
        track.state[i] = 0.0
        forget(track, i, (0.5, 0.5, 4.0, 4.0, 1.5, 1.5, 1.0, 0.8, 0.3, 0.3)[i])
    track.state[X], track.state[Y], track.state[LENGTH], track.state[WIDTH] = x, y, size, size


@kernel
def forget_outline(track: Records) -> None:
    """Let the next scan place and size the body anew, without disturbing its velocity."""
    for part, deviation in ((X, 0.3), (Y, 0.3), (LENGTH, 0.3), (WIDTH, 0.3), (YAW, 1.0)):
        forget(track, part, deviation)
    track.oriented = False


@kernel
def forget(track: Records, part: int, deviation: float) -> None:
    """Drop all that is known about one part of the state, but for its value."""
    for i in range(STATES):
        track.covariance[part, i] = track.covariance[i, part] = 0.0
    track.covariance[part, part] = deviation * deviation


@kernel
def predict(track: Records, dt: float, agility: float) -> None:
    """Move the body on along an arc."""
    state, covariance = track.state, track.covariance
    vx, vy, turn = state[VX], state[VY], state[TURN]
    fade = math.exp(-_FADING * dt)
    cos, sin = math.cos(turn * dt), math.sin(turn * dt)
    change = np.zeros((STATES, STATES))
    for i in range(STATES):
        change[i, i] = 1.0
    for i in range(2):
        change[X + i, VX + i], change[X + i, AX + i] = 0.5 * dt * (1.0 + cos), 0.5 * dt * dt
        change[VX + i, VX + i], change[VX + i, AX + i] = cos, dt
        change[AX + i, AX + i] = fade * cos
    change[X, VY], change[Y, VX] = -0.5 * dt * sin, 0.5 * dt * sin
    change[VX, VY], change[VY, VX] = -sin, sin
    change[AX, AY], change[AY, AX] = -fade * sin, fade * sin
    change[YAW, TURN], change[TURN, TURN] = dt, math.sqrt(fade)
    before = state.copy()
    for i in range(STATES):
        state[i] = 0.0
        for j in range(STATES):
            state[i] += change[i, j] * before[j]
    change[X, TURN], change[Y, TURN] = -0.5 * dt * dt * vy, 0.5 * dt * dt * vx
    change[VX, TURN], change[VY, TURN] = -dt * vy, dt * vx
    _transform(covariance, change)

    if track.walker:
        covariance[VX, VX] += _WANDERING * agility * dt
        covariance[VY, VY] += _WANDERING * agility * dt
        return
    speed = math.hypot(vx, vy) if track.has_moved else 0.0
    push, kind = agility * dt, int(track.round)
    for i in range(2):
        covariance[VX + i, VX + i] += _SLIPPING[kind] * push
        covariance[AX + i, AX + i] += _JERK * push
        covariance[LENGTH + i, LENGTH + i] += _RESIZING[kind] * dt
        for j in range(2 if speed > 0.0 else 0):
            covariance[AX + i, AX + j] += _RACING_JERK * push * state[VX + i] * state[VX + j]
    covariance[YAW, YAW] += _WOBBLING * push
    covariance[TURN, TURN] += _SWERVING[kind] * push


@kernel
def update(track: Records, gradient: Records, innovation: float, noise: float) -> None:
    """Take in one measurement, whose derivative by the state is `gradient`."""
    state, covariance = track.state, track.covariance
    gain = np.zeros(STATES)
    variance = noise * noise
    for i in range(STATES):
        for j in range(STATES):
            gain[i] += covariance[i, j] * gradient[j]
        variance += gradient[i] * gain[i]
    track.surprise += 0.1 * (min(innovation**2 / variance, _OUTLIER**2) - track.surprise)
    variance *= max(1.0, abs(innovation) / (_OUTLIER * math.sqrt(variance)))
    for i in range(STATES):
        state[i] += gain[i] * innovation / variance
        for j in range(STATES):
            covariance[i, j] -= gain[i] * gain[j] / variance
    state[LENGTH], state[WIDTH] = max(state[LENGTH], SMALLEST), max(state[WIDTH], SMALLEST)


@kernel
def steer_like_a_car(track: Records, aspect: float) -> None:
    """Take it that the body points the way it goes, and that its width suggests its length."""
    state, gradient = track.state, np.zeros(STATES)
    across = abs(math.sin(math.atan2(state[VY], state[VX]) - state[YAW]))
    if track.oriented and across > _BROADSIDE and math.hypot(state[VX], state[VY]) > 1.0:
        _face_forwards(track)  # its sides have been mixed up, as after a hairpin out of sight
    if not track.oriented:
        _face_forwards(track)
        gradient[LENGTH], gradient[WIDTH] = 1.0, -aspect
        update(track, gradient, aspect * state[WIDTH] - state[LENGTH], 0.08)
        track.oriented = True
    elif state[LENGTH] > 1.3 * state[WIDTH]:
        cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
        ahead, sideways = cos * state[VX] + sin * state[VY], cos * state[VY] - sin * state[VX]
        lever = math.copysign(_REAR_AXLE * state[LENGTH], ahead)
        gradient[VX], gradient[VY], gradient[YAW], gradient[TURN] = -sin, cos, -ahead, -lever
        if abs(sideways) < abs(ahead):
            update(track, gradient, lever * state[TURN] - sideways, _SLIDE + _SLIP * abs(ahead))


@kernel
def _face_forwards(track: Records) -> None:
    """Rename the box's sides, so that its length lies along its velocity."""
    state, covariance = track.state, track.covariance
    quarters = math.floor((math.atan2(state[VY], state[VX]) - state[YAW]) / (0.5 * math.pi) + 0.5)
    state[YAW] += 0.5 * math.pi * quarters
    if quarters % 2:
        state[LENGTH], state[WIDTH] = state[WIDTH], state[LENGTH]
        for i in range(STATES):
            covariance[i, LENGTH], covariance[i, WIDTH] = (
                covariance[i, WIDTH],
                covariance[i, LENGTH],
            )
        for i in range(STATES):
            covariance[LENGTH, i], covariance[WIDTH, i] = (
                covariance[WIDTH, i],
                covariance[LENGTH, i],
            )


@kernel
def radius_of(track: Records) -> float:
    length, width = track.state[LENGTH], track.state[WIDTH]
    return 0.5 * (width if track.round else math.hypot(length, width))


@kernel
def gap_to(track: Records, x: float, y: float, sigmas: float) -> float:
    """How far a point lies outside the body, grown by `sigmas` standard deviations."""
    state, covariance = track.state, track.covariance
    dx, dy = x - state[X], y - state[Y]
    if track.round:
        deviation = math.sqrt(covariance[X, X] + covariance[Y, Y] + covariance[WIDTH, WIDTH])
        return math.hypot(dx, dy) - 0.5 * state[WIDTH] - sigmas * deviation
    cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
    gap = -math.inf
    for nx, ny, size in ((cos, sin, LENGTH), (-sin, cos, WIDTH)):
        variance = nx * nx * covariance[X, X] + ny * ny * covariance[Y, Y]
        variance += 2.0 * nx * ny * covariance[X, Y] + 0.25 * covariance[size, size]
        gap = max(gap, abs(nx * dx + ny * dy) - 0.5 * state[size] - sigmas * math.sqrt(variance))
    return gap


@kernel
def _transform(covariance: Records, change: Records) -> None:
    """covariance = change @ covariance @ change.T, skipping the many zeros."""
    half = np.zeros((STATES, STATES))
    for i in range(STATES):
        for k in range(STATES):
            for j in range(STATES if change[i, k] != 0.0 else 0):
                half[i, j] += change[i, k] * covariance[k, j]
    for i in range(STATES):
        for j in range(i + 1):
            total = 0.0
            for k in range(STATES):
                total += half[i, k] * change[j, k]
            covariance[i, j] = covariance[j, i] = total
