"""The odometry's sign and scale, and the lidar's yaw and time offset."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array, wrap
from tenth_identification.drive import MOVING, Drive, as_scans_show
from tenth_identification.estimation import Estimate, Problem, Unknown, Values, seconds_of
from tenth_identification.lidar_odometry import DEVIATION, FORWARD, SIDEWAYS, STAMP, YAW_RATE
from tenth_identification.response import Replay

SCALE, YAW, TIME_OFFSET = "base.odometry_scale", "lidar.yaw", "lidar.time_offset"
_SURE = 1.5  # m/s; matches that are less sure of the speed than this are left out
_ENOUGH = 2.0  # s of such matches


def odometry_is_reversed(drive: Drive) -> bool:
    """Whether the wheels count against the speed commands or, with none, against the scans."""
    agreement = drive.commanded_speed * drive.wheel_speed
    if not agreement.any():
        rows = drive.lidar[drive.lidar[:, DEVIATION] < _SURE]
        agreement = rows[:, FORWARD] * np.interp(rows[:, STAMP], drive.times, drive.wheel_speed)
    return bool(agreement.sum() < -0.5 * np.abs(agreement).sum())


def fit_sensors(drives: Sequence[Drive], car: Car) -> dict[str, Estimate]:
    """What the scans show. Numbers that they do not are left out."""
    found = _against_the_gyro(drives, car)
    known = found.get(TIME_OFFSET)
    return {**_against_the_wheels(drives, car, known if known and known.shown else None), **found}


def _against_the_gyro(drives: Sequence[Drive], car: Car) -> dict[str, Estimate]:
    both = [drive for drive in drives if len(drive.gyro) > 1 and len(drive.lidar) > 1]
    if not both:
        return {}

    def errors(values: Values) -> Array:
        late = values[TIME_OFFSET]
        gyro = [np.interp(d.lidar[:, STAMP] + late, d.times, turn) for d, turn in zip(both, turns)]
        return values["gain"] * np.concatenate(gyro) + values["bias"] - rows[:, YAW_RATE]

    turns = [as_scans_show(np.interp(each.times, *each.gyro.T)) for each in both]
    rows = np.vstack([each.lidar for each in both])
    seconds = np.concatenate([seconds_of(each.lidar[:, STAMP]) for each in both])
    unknowns = [
        Unknown(TIME_OFFSET, car.lidar.time_offset, 0.05, -0.3, 0.3),
        Unknown("gain", 1.0, 0.05, 0.5, 2.0),
        Unknown("bias", 0.0, 0.05, -1.0, 1.0),
    ]
    return _shown(Problem(errors, seconds, unknowns, 0.02), [TIME_OFFSET])


def _against_the_wheels(
    drives: Sequence[Drive], car: Car, time_offset: Estimate | None
) -> dict[str, Estimate]:
    """Tyres slip as they push and as they corner, so each slip has a term of its own."""
    tables, spans = [], []
    for drive in drives:
        rows = drive.lidar
        moving = np.abs(np.interp(rows[:, STAMP], drive.times, drive.wheel_speed)) > MOVING
        used = moving & (rows[:, DEVIATION] < _SURE) & (drive.covers(rows[:, STAMP]) > 0.0)
        tables.append(rows[used])
        spans.append(seconds_of(rows[:, STAMP])[used])
    rows, seconds = np.vstack(tables), np.concatenate(spans)
    if seconds.sum() < _ENOUGH:
        return {}

    speeds = [as_scans_show(each.wheel_speed) for each in drives]
    accelerations = [as_scans_show(Replay(each, 1.0).acceleration) for each in drives]

    def at_scans(late: float, signals: Sequence[Array]) -> Array:
        each = zip(tables, drives, signals)
        return np.concatenate([np.interp(t[:, STAMP] + late, d.times, s) for t, d, s in each])

    def errors(values: Values) -> Array:
        late = time_offset.value if time_offset else values[TIME_OFFSET]
        speed = at_scans(late, speeds)
        pushing = at_scans(late, accelerations)
        cornering = speed * rows[:, YAW_RATE]
        slip = values["push"] * np.sign(speed) * pushing + values["scrub"] * cornering**2
        forward = values[SCALE] * speed * (1.0 - slip)
        sideways = values["lever"] * rows[:, YAW_RATE] - values["slide"] * abs(speed) * cornering
        cos, sin = math.cos(values["turn"]), math.sin(values["turn"])
        along = cos * rows[:, FORWARD] - sin * rows[:, SIDEWAYS]
        across = sin * rows[:, FORWARD] + cos * rows[:, SIDEWAYS]
        return np.concatenate([weights * (along - forward), weights * (across - sideways)])

    weights = np.minimum(np.median(rows[:, DEVIATION]) / rows[:, DEVIATION], 1.0)
    way = at_scans(0.0, speeds)
    turn = -math.atan2(way @ rows[:, SIDEWAYS], way @ rows[:, FORWARD])
    gross = turn if abs(turn) > 0.3 else 0.0  # a lidar that faces another way altogether
    unknowns = [
        Unknown(SCALE, car.base.odometry_scale, 0.1, 0.5, 2.0),
        Unknown("turn", gross, 0.05, gross - 0.5, gross + 0.5),
        Unknown("push", 0.008, 0.008, 0.0, 0.05),
        Unknown("scrub", 0.0, 0.003, -0.01, 0.02),
        Unknown("slide", 0.01, 0.02, 0.0, 0.1),
        Unknown("lever", 0.0, 1.0 if gross else 0.03, -2.0, 2.0),
    ]
    if not time_offset:
        unknowns.append(Unknown(TIME_OFFSET, car.lidar.time_offset, 0.05, -0.3, 0.3))
    problem = Problem(errors, np.tile(seconds, 2), unknowns, 0.02)
    found = _shown(problem, [SCALE, "turn", TIME_OFFSET])
    turned, old = found.pop("turn"), car.lidar.yaw
    value = wrap(old + turned.value) if turned.shown else old
    return {**found, YAW: Estimate(YAW, old, value, turned.deviation)}


def _shown(problem: Problem, names: Sequence[str]) -> dict[str, Estimate]:
    whole = problem.solve()
    found = problem.estimates(whole, problem.without_the_unshown(whole, names))
    return {name: found[name] for name in names if name in found}
