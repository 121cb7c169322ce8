"""The prediction step of the motion estimator's Kalman filter.

The speed follows the wheels, as fast as tyres allow. The turn is the gyro's. Without one it is a
mix of the odometry's turn, that turn made late and reduced by understeer, and the car's model. The
weights are states, so scans teach the filter whether its odometry measures the turn or only
repeats the steering command. What the mix gets wrong is a state too, which soon dies away.
"""

from __future__ import annotations

import math

from tenth_core.car_model import Model, Motion, model_from, model_step, slide_step
from tenth_core.geometry import GRAVITY, Array
from tenth_core.jit import leaf_kernel
from tenth_core.prediction import speed_reached, steering_at
from tenth_core.series import row_at, value_at

# The filter's states. MIX is the first of four weights, KEY the pose at the newest keyframe, and
# JITTER by how much later than its stamp the scan in hand was taken.
X, Y, YAW, SPEED, SLIDE_ERROR, TURN_ERROR, SCALE, BIAS, GYRO_SCALE, MIX = range(10)
KEY, JITTER, STATES = MIX + 4, MIX + 7, MIX + 8
# What is carried along with them. NOISE is the first of three factors, one for each of the errors.
(TIME, FOLLOWED, ACCELERATION, FELT, SLIDE, TURN, LAGGED, LAGGED_MORE) = range(STATES, STATES + 8)
MODEL_SLIDE, MODEL_TURN, SLIP = range(STATES + 8, STATES + 11)
BY_GYRO, BY_MIX, BY_ODOMETRY, NOISE = range(STATES + 11, STATES + 15)  # turns so far
JITTER_VARIANCE, SIZE = NOISE + 3, NOISE + 4
# Columns of the odometry. The last two sum up what its poses say beyond its speeds.
WHEELS, WHEELS_TURN, WHEELS_SLIDE, MORE_WAY, MORE_TURN = range(1, 6)
GYRO, FORWARD = 1, 2

_STEP = 0.0126  # s
_MOST_STEPS = 400
_WHEELS_REACH = 0.25  # s; beyond its newest message by more, the odometry says nothing
_GYRO_REACH = 0.08  # s
_MEMORIES = (0.25, 0.3, 0.2)  # s, of the errors of speed, slide and turn
_HINT_LAG = 0.07  # s, twice over
_UNDERSTEER_SPEED = 4.0  # m/s at which a usual car turns half as much as its steering says
_SMOOTHING = 0.06  # s
_FELT_WITHIN = 4.0  # m/s^2 about the accelerometer
_NUDGE = 4.0  # 1/s; draws the model to the estimate, so that it cannot spin away
_DRIFTS = (0.0005, 0.0005, 0.02)  # after 1 s: of the scale at 1 m/s, the gyro's bias, a weight


@leaf_kernel
def reckon(
    state: Array,
    covariance: Array,
    until: float,
    signals: tuple[Array, Array, Array],
    numbers: Array,
    trust: tuple[bool, bool, bool],
) -> None:
    """Advance to `until` on the odometry, IMU and commands. An empty covariance is left out.

    `trust` is whether the gyro is believed, and whether the odometry is known to measure its
    turn or to repeat the steering command.
    """
    use_gyro, measures, repeats = trust
    model, span = model_from(numbers), until - state[TIME]
    odometry, imu, commands = signals
    steps = min(math.ceil(span / _STEP - 1e-6), _MOST_STEPS)
    for _ in range(steps):
        dt, before = span / steps, state[TIME]
        time = state[TIME] = before + dt
        row, earlier = row_at(odometry, time), row_at(odometry, before)
        age = max(time - odometry[-1, 0], 0.0)
        wheeled = age < _WHEELS_REACH
        commanded = commands[row_at(commands, time), 0] > time - 0.5
        gyro, felt = _inertial(imu, time - 0.5 * dt), math.nan
        if use_gyro and not math.isnan(gyro):
            felt = value_at(imu, row_at(imu, time), FORWARD, time)

        wheels = value_at(odometry, row, WHEELS, time)
        if age > 0.0 and commanded:
            then = speed_reached(commands, numbers, odometry[-1, 0])
            if abs(then - wheels) < 1.0 or not wheeled:
                wheels += (speed_reached(commands, numbers, time) - then) / state[SCALE]
        start = state[SPEED]
        pull = min(dt / _MEMORIES[0], 1.0) if wheeled or commanded else 0.0
        pull *= 1.0 if wheeled else 0.2
        change = _follow_wheels(state, model, wheels, felt, dt)
        state[SPEED] += state[SCALE] * change
        state[SPEED] += pull * (state[SCALE] * state[FOLLOWED] - state[SPEED])
        speed = 0.5 * (start + state[SPEED])

        middle = time - 0.5 * dt
        reported = value_at(odometry, row_at(odometry, middle), WHEELS_TURN, middle)
        modelled = _run_model(state, model, steering_at(commands, numbers, middle)[1], dt)
        hints = _hints(state, reported, modelled if commanded else reported, dt)
        state[BY_ODOMETRY] += reported * dt
        as_reported = 1.0 - state[MIX] * commanded - state[MIX + 1]
        if measures:
            hints, as_reported = (0.0, 0.0, 0.0, hints[3]), 1.0
        elif repeats and commanded:  # or each command would come straight back to the tracker
            reported, as_reported = modelled, 0.0
            hints = (0.0, hints[3] - modelled, hints[2], hints[3])
        if commanded and age > 0.03:  # the model carries on from where the odometry ends
            fresh = max(1.0 - (age - 0.03) / 0.1, 0.0)
            reported = modelled + fresh * (reported - modelled)
            hints = (fresh * hints[0], fresh * hints[1], fresh * hints[2], fresh * hints[3])
        elif not wheeled:
            reported, hints = 0.0, (0.0, 0.0, 0.0, 0.0)
        mixed = reported
        for k in range(4):
            mixed += state[MIX + k] * hints[k]
        by_gyro = use_gyro and not math.isnan(gyro)
        gyro = 0.0 if math.isnan(gyro) else gyro - state[BIAS]
        rate = state[TURN_ERROR] + (state[GYRO_SCALE] * gyro if by_gyro else mixed)
        way = value_at(odometry, row, MORE_WAY, time) - value_at(
            odometry, earlier, MORE_WAY, before
        )
        turn = value_at(odometry, row, MORE_TURN, time)
        turn -= value_at(odometry, earlier, MORE_TURN, before)
        state[BY_GYRO] += gyro * dt
        state[BY_MIX] += mixed * dt + turn
        turn = rate * dt + (0.0 if by_gyro else turn * max(as_reported, 0.0))

        slide = state[SLIDE]
        measured = value_at(odometry, row, WHEELS_SLIDE, time) if age < 0.03 else 0.0
        state[SLIDE] = measured or slide_step(
            model, slide, speed, (state[TURN], rate), state[ACCELERATION], dt
        )
        state[TURN] = rate
        forward = speed * dt + state[SCALE] * way
        sideways = (0.5 * (slide + state[SLIDE]) + state[SLIDE_ERROR]) * dt
        cos, sin = math.cos(state[YAW] + 0.5 * turn), math.sin(state[YAW] + 0.5 * turn)
        dx, dy = cos * forward - sin * sideways, sin * forward + cos * sideways
        state[X], state[Y], state[YAW] = state[X] + dx, state[Y] + dy, state[YAW] + turn
        kept = (1.0 - pull, math.exp(-dt / _MEMORIES[1]), math.exp(-dt / _MEMORIES[2]))
        state[SLIDE_ERROR] *= kept[1]
        state[TURN_ERROR] *= kept[2]
        if len(covariance) == 0:
            continue

        for across in (False, True):  # F P, and then (F P) F'
            add_row(covariance, across, X, YAW, -dy)
            add_row(covariance, across, Y, YAW, dx)
            add_row(covariance, across, X, SPEED, cos * dt)
            add_row(covariance, across, Y, SPEED, sin * dt)
            add_row(covariance, across, X, SLIDE_ERROR, -sin * dt)
            add_row(covariance, across, Y, SLIDE_ERROR, cos * dt)
            add_row(covariance, across, YAW, TURN_ERROR, dt)
            if by_gyro:
                add_row(covariance, across, YAW, BIAS, -dt)
                add_row(covariance, across, YAW, GYRO_SCALE, gyro * dt)
            for k in range(0 if by_gyro else 4):
                add_row(covariance, across, YAW, MIX + k, hints[k] * dt)
            for k in range(3):
                add_row(covariance, across, SPEED + k, SPEED + k, kept[k] - 1.0)
            add_row(covariance, across, SPEED, SCALE, change * kept[0] + pull * state[FOLLOWED])
        pace, blind = abs(speed), min(age, _WHEELS_REACH)
        errors = (
            0.02 + 0.01 * pace + 0.02 * abs(state[ACCELERATION]) + abs(state[SLIP]) + 1.5 * blind,
            0.01 + 0.01 * pace + 0.4 * abs(state[SLIDE]) + 0.01 * abs(speed * rate),
            (0.015 + 0.02 * abs(rate) + 0.5 * abs(rate - gyro))
            if by_gyro
            else 0.04 + 0.02 * pace + 0.1 * abs(rate) + 0.3 * abs(hints[1]) + blind,
        )
        for k in range(3):
            growth = 2.0 * dt / _MEMORIES[k] * state[NOISE + k] * errors[k] ** 2
            covariance[SPEED + k, SPEED + k] += growth
            covariance[k, k] += 1e-3 * dt * _MEMORIES[k] * state[NOISE + k] * errors[k] ** 2
        covariance[SCALE, SCALE] += _DRIFTS[0] ** 2 * pace * dt
        covariance[BIAS, BIAS] += _DRIFTS[1] ** 2 * dt
        for k in range(4):
            if covariance[MIX + k, MIX + k] < 0.05:
                covariance[MIX + k, MIX + k] += _DRIFTS[2] ** 2 * dt
    if span > 0.0:
        state[TIME] = until


@leaf_kernel
def _inertial(imu: Array, time: float) -> float:
    """The gyro's reading, or NaN where there is none."""
    if len(imu) == 0:
        return math.nan
    row = row_at(imu, time)
    return value_at(imu, row, GYRO, time) if abs(time - imu[row, 0]) < _GYRO_REACH else math.nan


@leaf_kernel
def _follow_wheels(state: Array, model: Model, wheels: float, felt: float, dt: float) -> float:
    """The change of the wheels' speed that the body can have followed. The rest is slip."""
    most, blend = max(1.1 * model.friction, 1.0) * GRAVITY, dt / (dt + _SMOOTHING)
    low, high = -most, most
    if abs(felt) > 0.0:  # neither NaN, nor the zero of an IMU that has only a gyro
        state[FELT] += blend * (felt - state[FELT])
        low = min(max(low, min(felt, state[FELT]) - _FELT_WITHIN), -1.0)
        high = max(min(high, max(felt, state[FELT]) + _FELT_WITHIN), 1.0)
    change = min(max(wheels - state[FOLLOWED], low * dt), high * dt)
    state[FOLLOWED] += change
    state[ACCELERATION] += blend * (change / dt - state[ACCELERATION])
    state[SLIP] = wheels - state[FOLLOWED]
    return change


@leaf_kernel
def _run_model(state: Array, model: Model, steer: float, dt: float) -> float:
    """The yaw rate that the commands lead to, at the estimated speed."""
    now = Motion(0.0, 0.0, 0.0, state[SPEED], state[MODEL_SLIDE], state[MODEL_TURN], steer)
    after, nudge = model_step(model, now, steer, state[ACCELERATION], dt), min(_NUDGE * dt, 1.0)
    slide = state[SLIDE] + state[SLIDE_ERROR]
    state[MODEL_SLIDE] = after.lateral_speed + nudge * (slide - after.lateral_speed)
    state[MODEL_TURN] = after.yaw_rate + nudge * (state[TURN] - after.yaw_rate)
    return 0.5 * (now.yaw_rate + after.yaw_rate)


@leaf_kernel
def _hints(
    state: Array, reported: float, modelled: float, dt: float
) -> tuple[float, float, float, float]:
    """What each weight of the mix adds to the odometry's turn."""
    blend = dt / (dt + _HINT_LAG)
    state[LAGGED] += blend * (reported - state[LAGGED])
    state[LAGGED_MORE] += blend * (state[LAGGED] - state[LAGGED_MORE])
    late, squared = state[LAGGED_MORE], state[SPEED] ** 2
    understeer = -late * squared / (squared + _UNDERSTEER_SPEED**2)
    return modelled - reported, late - reported, understeer, late


@leaf_kernel
def add_row(matrix: Array, across: bool, target: int, source: int, factor: float) -> None:
    """Add a multiple of one row to another, or `across`, of one column."""
    if across:
        for i in range(STATES):
            matrix[i, target] += factor * matrix[i, source]
    else:
        for i in range(STATES):
            matrix[target, i] += factor * matrix[source, i]
