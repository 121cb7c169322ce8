"""Fits a car file to recorded drives: the sensors first, then the steering and tyres, the motor.

Each fit is of the output's error: the model is run through the whole drive on the commands alone,
and never corrected by a measurement.
"""

from __future__ import annotations

import math
from typing import Mapping, NamedTuple, Sequence

import numpy as np

from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import GRAVITY, Array
from tenth_core.parameters import describe, updated
from tenth_identification.drive import MOVING, STEP, Drive, as_scans_show
from tenth_identification.estimation import (
    Estimate,
    Problem,
    Solution,
    Unknown,
    Values,
    seconds_of,
)
from tenth_identification.lidar_odometry import STAMP, YAW_RATE
from tenth_identification.response import Replay
from tenth_identification.sensors import SCALE, TIME_OFFSET, YAW, fit_sensors

_FRICTION, _LIMIT = "chassis.friction", "steering.limit"
_FRONT, _REAR = "chassis.front_stiffness", "chassis.rear_stiffness"
_FLICKS = "flick the steering from lock to lock at 2 to 3 m/s"
_BENDS = "take bends both ways, slowly and then fast"
_STEPS = "step the speed up and down by 2 m/s or more"
_SCANS = "record scans, and drive near corners or furniture"
# Each number's uncertainty before a fit, and what to drive to show it.
_HANDLING = {
    "steering.gain": (0.25, "take bends both ways at a walking pace"),
    "steering.offset": (0.04, "drive straight, and take bends both ways"),
    "steering.delay": (0.06, _FLICKS),
    "steering.lag": (0.06, _FLICKS),
    "steering.rate": (2.0, _FLICKS),
    "steering.backlash": (0.015, "weave gently along a straight"),
    _LIMIT: (0.1, "hold full lock each way at a walking pace"),
    _FRICTION: (0.3, "circle at full lock, and speed up until the car runs wide"),
    _FRONT: (4.0, _BENDS),
    _REAR: (8.0, _FLICKS),
    "chassis.inertia": (0.03, _FLICKS),
    "chassis.mass_height": (0.05, "brake and speed up in fast bends"),
}
_MOTOR = {
    "motor.acceleration": (4.0, _STEPS),
    "motor.lag": (0.1, _STEPS),
    "motor.braking_lag": (0.1, _STEPS),
}
_ADVICE = {
    **{name: advice for name, (_, advice) in {**_HANDLING, **_MOTOR}.items()},
    SCALE: _SCANS,
    YAW: _SCANS,
    TIME_OFFSET: "record scans and an IMU, and weave",
}
# A second start, since the model of a car that spins has no slope to lead a solver home.
_UNDERSTEERING = {_FRONT: 6.0, _REAR: 14.0, "chassis.mass_height": 0.02, "steering.lag": 0.08}
_LEAST_DRIVE = 3.0  # s of moving
_LEAST_STEERING = (0.04, 1.0)  # rad away from the usual command, for so many s
_SLIPPING = 3.0  # m/s^2 of the wheels at which a sample counts half, since they may spin or lock
_AS_GOOD = 1.05  # fits whose errors are within this factor are not told apart
_LEAST_EXPLAINED = 0.5  # share of the yaw rate's variance


class Comparison(NamedTuple):
    """One signal of one drive while the car moves, as measured and as two cars would give it."""

    stamps: Array
    measured: Array
    before: Array
    after: Array


class Fit(NamedTuple):
    car: Car
    estimates: list[Estimate]
    understeer: Estimate  # s^2/m, which follows from the tyres' numbers
    yaw_rates: list[Comparison]  # one for each drive
    speeds: list[Comparison]


def rms_errors(comparisons: Sequence[Comparison]) -> tuple[float, float]:
    """Before and after the fit."""
    _, measured, before, after = np.hstack(comparisons)
    return math.sqrt(np.mean((before - measured) ** 2)), math.sqrt(np.mean((after - measured) ** 2))


def check_drive(drive: Drive) -> None:
    """Raises an `InputError` for a drive with no commands or no odometry to run a model on."""
    if not len(drive.commands):
        raise InputError(f"{drive.name}: it has no commands that are numbers")
    if len(drive.wheels) < 2:
        raise InputError(f"{drive.name}: it has no odometry to tell the wheels' speed")
    if not drive.covers(drive.times).any():
        raise InputError(f"{drive.name}: it has no commands at the time of its odometry")


def identify(drives: Sequence[Drive], start: Car) -> Fit:
    """`start`, with what the drives show of the car. Their odometry must have the right sign."""
    _check(drives)
    old = {each.name: each.value for each in describe(start)}
    found = {name: Estimate(name, old[name], old[name], math.inf) for name in _ADVICE}
    found.update(fit_sensors(drives, start))
    car = _with(start, {name: each.value for name, each in found.items()})
    replays = [Replay(drive, car.base.odometry_scale) for drive in drives]
    turns = [_measured_turn(drive, car) for drive in drives]

    handling, understeer = _fit_handling(replays, turns, car)
    motor, gain, delay = _fit_motor(replays, car)
    found.update({**handling, **motor})
    car = _with(car, {name: each.value for name, each in found.items()})

    yaw_rates, speeds = [], []
    for replay, turn in zip(replays, turns):
        drive = replay.drive
        before = Replay(drive, start.base.odometry_scale).yaw_rate(start)
        yaw_rates.append(_compared(drive, turn, before, replay.yaw_rate(car)))
        answers = (replay.wheel_speed(start), replay.wheel_speed(car, gain, delay))
        speeds.append(_compared(drive, drive.wheels, *answers))
    _check_explained(drives, yaw_rates)
    estimates = [
        each if each.shown or each.note else each._replace(note=_ADVICE[name])
        for name, each in found.items()
    ]
    return Fit(car, estimates, understeer, yaw_rates, speeds)


def _check(drives: Sequence[Drive]) -> None:
    steering = []
    for drive in drives:
        check_drive(drive)
        moving = (np.abs(drive.wheel_speed) > MOVING) & (drive.covers(drive.times) > 0.0)
        if moving.sum() * STEP < _LEAST_DRIVE:
            raise InputError(
                f"{drive.name}: no motion to fit: the car moves under commands for "
                f"{moving.sum() * STEP:.1f} s, and {_LEAST_DRIVE:g} s is the least"
            )
        if _moving_seconds(drive, _measured_turn(drive, Car())[:, 0]).sum() < 0.5 * _LEAST_DRIVE:
            raise InputError(
                f"{drive.name}: nothing in it measures the car's turn; record an IMU, or scans "
                "with walls in sight (a VESC's odometry only repeats the steering command)"
            )
        steering.append(drive.steering[moving])
    commands = np.concatenate(steering)
    varied = np.abs(commands - np.median(commands)) > _LEAST_STEERING[0]
    if varied.sum() * STEP < _LEAST_STEERING[1]:
        raise InputError(
            f"{_names(drives)}: too little steering: the command hardly changes while the car "
            f"moves; {_BENDS}"
        )


def _check_explained(drives: Sequence[Drive], yaw_rates: Sequence[Comparison]) -> None:
    variance = float(np.var(np.concatenate([each.measured for each in yaw_rates])))
    if not rms_errors(yaw_rates)[1] ** 2 < (1.0 - _LEAST_EXPLAINED) * variance:
        raise JobError(
            f"{_names(drives)}: the steering commands do not explain how the car turned. Are they "
            "the ones that the base got (--drive), and is left positive for them and the sensors?"
        )


def _names(drives: Sequence[Drive]) -> str:
    return ", ".join(drive.name for drive in drives)


def _measured_turn(drive: Drive, car: Car) -> Array:
    """Rows of stamp and yaw rate: the gyro's, unless it was silent for most of the drive."""
    scans = drive.lidar[:, [STAMP, YAW_RATE]] + [car.lidar.time_offset, 0.0]
    by_gyro, by_scans = (_moving_seconds(drive, each[:, 0]).sum() for each in (drive.gyro, scans))
    return drive.gyro if by_gyro > 0.5 * by_scans else scans


def _moving_seconds(drive: Drive, stamps: Array) -> Array:
    moving = np.abs(np.interp(stamps, drive.times, drive.wheel_speed)) > MOVING
    return seconds_of(stamps) * drive.covers(stamps) * moving


def _compared(drive: Drive, measured: Array, before: Array, after: Array) -> Comparison:
    stamps, values = measured[_moving_seconds(drive, measured[:, 0]) > 0.0].T
    answers = (np.interp(stamps, drive.times, each) for each in (before, after))
    return Comparison(stamps, values, *answers)


def _with(car: Car, values: Mapping[str, float]) -> Car:
    return updated(car, {name: value for name, value in values.items() if name in _ADVICE})


def _unknowns(car: Car, table: Mapping[str, tuple[float, str]]) -> list[Unknown]:
    settings = {each.name: each for each in describe(car)}
    return [
        Unknown(name, settings[name].value, spread, settings[name].low, settings[name].high)
        for name, (spread, _) in table.items()
    ]


def _fit_handling(
    replays: Sequence[Replay], turns: Sequence[Array], car: Car
) -> tuple[dict[str, Estimate], Estimate]:
    def errors(values: Values) -> Array:
        trial = _with(car, values)
        parts = []
        for number, (replay, turn) in enumerate(zip(replays, turns)):
            drive, answer = replay.drive, replay.yaw_rate(trial)
            answer = answer if turn is drive.gyro else as_scans_show(answer)
            answer = np.interp(turn[:, 0], drive.times, answer)
            parts.append(answer + values[f"bias {number}"] - turn[:, 1])
        return np.concatenate(parts)

    seconds = []
    for replay, turn in zip(replays, turns):
        stamps, drive = turn[:, 0], replay.drive
        pushing = np.interp(stamps, drive.times, replay.acceleration) / _SLIPPING
        seconds.append(seconds_of(stamps) * drive.covers(stamps) / (1.0 + pushing**2))
    # The drive cannot speak against a limit beyond the commands that it holds.
    steered = [each.drive.steering[np.abs(each.speed) > MOVING] for each in replays]
    reached = float(np.clip(np.percentile(np.abs(np.concatenate(steered)), 99.5), 0.05, 1.0))
    unknowns = [
        each._replace(old=max(each.old, reached)) if each.name == _LIMIT else each
        for each in _unknowns(car, _HANDLING)
    ]
    unknowns += [Unknown(f"bias {number}", 0.0, 0.02, -0.3, 0.3) for number in range(len(turns))]
    problem = Problem(errors, np.concatenate(seconds), unknowns, 0.03)
    whole = problem.solve({}, {**_UNDERSTEERING, _LIMIT: 0.9 * reached})
    modest = _with_modest_friction(problem, whole)
    final = problem.without_the_unshown(modest, list(_HANDLING))
    found = problem.estimates(whole, final)

    friction = found[_FRICTION]
    best, sure = whole.values[_FRICTION], whole.deviation(_FRICTION)
    if sure < 0.5 * _HANDLING[_FRICTION][0] and abs(friction.value - best) > sure:
        deviation = math.hypot(sure, friction.value - best)
        note = f"+/- {deviation:.2g}; {best:.2f} fits a little better"
        found[_FRICTION] = friction._replace(deviation=deviation, note=note)
    limit = found[_LIMIT]._replace(old=car.steering.limit)
    if limit.value >= reached > limit.old:
        limit = limit._replace(value=reached, deviation=0.0, note="or more: the largest command")
    found[_LIMIT] = limit
    understeer = _understeer(problem.old, whole, final)
    return {name: found[name] for name in _HANDLING}, understeer


def _with_modest_friction(problem: Problem, best: Solution) -> Solution:
    """The fit whose friction is nearest the old one, of those that are as good as the best.

    Friction trades against stiffness, and is seen only in the moments, and on the patches of floor,
    where the car slid. The best fit to those tells less about another drive than it seems to.
    """
    others = [name for name in best.free if name != _FRICTION]
    good, bad = best, problem.old[_FRICTION]
    for share in (1.0, 0.5, 0.5, 0.5, 0.5):
        friction = bad + (1.0 - share) * (good.values[_FRICTION] - bad)
        values = {**good.values, _FRICTION: friction}
        for name in (_FRONT, _REAR):  # the tyres' slopes stay
            values[name] *= good.values[_FRICTION] / friction
        trial = problem.refit(values, others)
        if trial.cost > _AS_GOOD**2 * best.cost:
            bad = friction
        elif share == 1.0:
            well_known = best.deviation(_FRICTION) < 0.25 * problem.unknowns[_FRICTION].spread
            near = abs(best.values[_FRICTION] - friction) < 2.0 * best.deviation(_FRICTION)
            return best if well_known and near else trial
        else:
            good = trial
    return good


def _understeer(old: Values, whole: Solution, final: Solution) -> Estimate:
    def gradient(values: Values) -> float:
        return (1.0 / values[_FRONT] - 1.0 / values[_REAR]) / (values[_FRICTION] * GRAVITY)

    at = whole.values
    slopes = np.array([gradient({**at, name: at[name] + 1e-6}) for name in whole.free])
    slopes = (slopes - gradient(at)) / 1e-6
    shown = _FRONT in final.free or _REAR in final.free
    deviation = math.sqrt(slopes @ whole.covariance @ slopes) if shown else math.inf
    note = "" if shown else _BENDS
    return Estimate("understeer", gradient(old), gradient(final.values), deviation, note)


def _fit_motor(replays: Sequence[Replay], car: Car) -> tuple[dict[str, Estimate], float, float]:
    """Also the speed loop's gain and delay, for which the car file has no place."""

    def errors(values: Values) -> Array:
        trial, parts = _with(car, values), []
        for replay in replays:
            answer = replay.wheel_speed(trial, values["gain"], values["delay"])
            stamps, speeds = replay.drive.wheels.T
            parts.append(np.interp(stamps, replay.drive.times, answer) - speeds)
        return np.concatenate(parts)

    drives = [each.drive for each in replays]
    seconds = np.concatenate([_moving_seconds(each, each.wheels[:, 0]) for each in drives])
    unknowns = _unknowns(car, _MOTOR)
    unknowns += [Unknown("gain", 1.0, 0.1, 0.5, 2.0), Unknown("delay", 0.0, 0.01, 0.0, 0.2)]
    problem = Problem(errors, seconds, unknowns, 0.02)
    whole = problem.solve({}, {"motor.acceleration": 2.0}, {"motor.acceleration": 10.0})
    final = problem.without_the_unshown(whole, list(_MOTOR))
    found = problem.estimates(whole, final)
    return {name: found[name] for name in _MOTOR}, final.values["gain"], final.values["delay"]
