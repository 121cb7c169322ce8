"""Checks of direction, from three accounts of one short drive: commands, odometry and scans.

Where one disagrees with the other two, it is the one at fault. But a VESC's odometry repeats the
commands, so some pairs of faults look exactly alike; the finding then asks what the person saw.
"""

from __future__ import annotations

import math
from typing import Iterator, NamedTuple, Sequence

import numpy as np

from tenth_bases.doctor.evidence import FAULT, OK, SKIPPED, WARNING, Finding
from tenth_core.car import Car
from tenth_core.geometry import Array, Pose, wrap
from tenth_core.scan import Scan
from tenth_core.scan_matching import Patch, surfaces
from tenth_core.signals import BASE_TIMEOUT, Command, Odometry

_LEG = 0.19  # s between the scans that are compared
_LEAST_TRAVEL, _LEAST_TURN = 0.25, 0.12  # m and rad in all, to judge by
_MOVING = 0.02  # m in a leg
_ASKEW = 0.45  # rad between the car's axis and the travel that scans show
_SCALE_ERROR, _TURN_ERROR = 0.15, 0.25
_REACH = 0.8  # m between the points that may be paired
_UNKNOWN_MOTION = np.diag(np.square([0.2, 0.2, 0.1]))  # covariance of a leg, m and rad
_WORST_ERROR = 0.03  # m or rad; a match's standard deviation
_LEAST_OVERLAP = 0.5


class _Legs(NamedTuple):
    """Each source's account of each leg. With no commands, the odometry stands in for them."""

    asked: Array  # travel, turn
    counted: Array  # travel, turn
    seen: Array  # forward, sideways, turn
    commanded: bool


def check_motion(
    car: Car, scans: Sequence[Scan], odometry: Sequence[Odometry], commands: Sequence[Command]
) -> Iterator[Finding]:
    """`scans` are the front lidar's."""
    legs, unmatched = _legs(car, scans, odometry, commands)
    asked = np.abs(legs.asked[:, 0]).sum()
    if asked < _LEAST_TRAVEL:
        if unmatched > _LEAST_TRAVEL:
            seen, advice = "the scans do not show the motion", "Try again nearer to a corner."
        else:
            seen = "the car stood still, so directions are not checked"
            advice = "Drive it slowly round a bend while the doctor listens, or add --drive."
        yield Finding(SKIPPED, "motion", seen, advice)
        return
    way = np.sign(legs.asked[:, 0])
    counted, (ahead, aside) = way @ legs.counted[:, 0], way @ legs.seen[:, :2]
    travel = math.hypot(ahead, aside)
    if travel < 0.2 * asked:
        yield Finding(
            FAULT,
            "no_motion",
            f"the scans show no motion, where {asked:.1f} m was expected",
            "Put the car on the floor, and hold the dead-man button (right bumper).",
        )
    elif abs(counted) < 0.2 * travel:
        seen = f"the odometry counted {abs(counted):.2f} m of the {travel:.2f} m that scans show"
        yield Finding(FAULT, "odometry_dead", seen, "Check the motor's sensor and the base's gain.")
    else:
        yield from _directions(car, legs, math.atan2(aside, ahead), counted / travel)


def _directions(car: Car, legs: _Legs, course: float, scale: float) -> Iterator[Finding]:
    """`course` and `scale` are the scans' and the odometry's account of going forward."""
    way = np.sign(legs.asked[:, 1])
    counted, seen = float(way @ legs.counted[:, 1]), float(way @ legs.seen[:, 2])
    turned = min(np.abs(legs.asked[:, 1]).sum(), 3.0 * abs(seen)) > _LEAST_TURN
    backwards = abs(course) > math.pi - _ASKEW
    # A lidar that faces backwards still sees a left turn as one; a car that backs turns right.
    backed = legs.commanded and backwards and (seen < 0.0 if turned else scale < 0.0)
    true_sign = -1.0 if backed else 1.0
    faults = [*_travel_faults(car, legs.commanded, backed, course, scale * true_sign, turned)]
    if turned:
        counted_left = bool(counted * scale > 0.0) if abs(counted) > 0.2 * abs(seen) else None
        # With no commands, a turn that disagrees along with the travel is all one reversed sign.
        if legs.commanded or not (backwards and seen < 0.0):
            faults += _turn_faults(car, legs.commanded, seen * true_sign > 0.0, counted_left)
        else:
            faults = [_odometry_reversed(car)]
    elif np.abs(legs.asked[:, 1]).sum() > 3.0 * _LEAST_TURN:
        advice = "Check the servo's plug and power."
        faults.append(Finding(FAULT, "steering_dead", "the car steered but did not turn", advice))
    yield from faults
    if faults:
        return
    yield Finding(OK, "travel", "the scans and the odometry agree on which way is forward")
    if abs(scale - 1.0) > _SCALE_ERROR:
        advice = f"On a VESC, multiply speed_to_erpm_gain in vesc.yaml by {scale:.2f}."
        yield Finding(WARNING, "odometry_scale", f"it counts {scale:.2f} m for each metre", advice)
    if not turned:
        yield Finding(SKIPPED, "turn", "the car went straight", "Drive it round a bend.")
        return
    yield Finding(OK, "turn", "the scans and the odometry agree on which way is left")
    if abs(counted / seen / scale - 1.0) > _TURN_ERROR:
        yield Finding(
            WARNING,
            "turn_scale",
            f"the odometry turns {counted / seen / scale:.2f} times as sharply as the car",
            "Make base.odometry_wheelbase the wheelbase in vesc.yaml, then calibrate "
            "steering_angle_to_servo_gain there.",
        )


def _travel_faults(
    car: Car, commanded: bool, backed: bool, course: float, scale: float, turned: bool
) -> Iterator[Finding]:
    if backed:
        yield Finding(
            FAULT,
            "motor_reversed",
            "told to go forward, the car went backwards by its scans",
            "If it really did, negate speed_to_erpm_gain in vesc.yaml, or swap two motor wires. "
            "If not, the lidar is mounted backwards and upside down: set lidar.yaw and "
            "lidar.upside_down.",
        )
    elif abs(course) > _ASKEW:
        quarters = round(course / (0.5 * math.pi))
        error = quarters * 0.5 * math.pi if abs(wrap(4.0 * course)) < 1.2 else course
        yaw = -wrap(error - car.lidar.yaw)
        advice = f"Set lidar.yaw to {yaw:.4f} in the car file."
        if abs(quarters) < 2:
            seen = f"the scans show the car moving {abs(math.degrees(course)):.0f} degrees askew"
            yield Finding(FAULT, "lidar_turned", seen, advice)
        else:
            if not (commanded and turned):
                advice += " Or the odometry or the motor is reversed: --drive tells them apart."
            seen = "the lidar is mounted backwards: its scans show forward travel as reverse"
            yield Finding(FAULT, "lidar_backwards", seen, advice)
    if scale < 0.0:
        yield _odometry_reversed(car)


def _odometry_reversed(car: Car) -> Finding:
    keys = f"odometry_reversed: {str(not _mends_sign(car)).lower()}"
    advice = f"Put this in the car file: base: {{{keys}}}"
    if not car.base.mend_odometry:
        advice = (
            "Turn the base's own tf off, and put this in the car file: topics: {odom: odom_mended},"
            f" base: {{mend_odometry: true, odom: {car.topics.odom}, {keys}}}"
        )
    seen = "the odometry is reversed: it counts backwards as the car goes forward"
    return Finding(FAULT, "odometry_reversed", seen, advice)


def _mends_sign(car: Car) -> bool:
    return car.base.mend_odometry and car.base.odometry_reversed


def _turn_faults(
    car: Car, commanded: bool, seen_left: bool, counted_left: bool | None
) -> Iterator[Finding]:
    """Which way each source has the car curve when it is steered left; None for not at all."""
    servo = "negate steering_angle_to_servo_gain in vesc.yaml"
    if not seen_left and counted_left is False and commanded:
        seen = "the steering is reversed: told to go left, the car went right"
        yield Finding(FAULT, "steering_reversed", seen, f"On a VESC, {servo}.")
    elif not seen_left:
        yield Finding(
            FAULT,
            "lidar_upside_down",
            "scans show left turns as right: the lidar is upside down, or the steering reversed",
            "If the car turned the way that it was steered (--drive steers left), set "
            f"lidar.upside_down to {str(not car.lidar.upside_down).lower()}. If not, {servo}.",
        )
    elif not counted_left:
        how = "no turn" if counted_left is None else "a right turn"
        advice = "Mend the yaw rate in the base's driver: left is positive. Is its IMU inverted?"
        yield Finding(FAULT, "odometry_turn", f"the odometry shows a left turn as {how}", advice)


def _legs(
    car: Car, scans: Sequence[Scan], odometry: Sequence[Odometry], commands: Sequence[Command]
) -> tuple[_Legs, float]:
    """The legs in which the car should have moved, and the travel that scans could not follow."""
    ends: list[Scan] = []
    for scan in scans:
        if not ends or scan.stamp > ends[-1].stamp + _LEG:
            ends.append(scan)
    stamps = [scan.stamp for scan in ends]
    rates = [(each.speed, each.speed * math.tan(each.steer)) for each in commands]
    asked = _summed(stamps, commands, np.reshape(rates, (-1, 2)) / (1.0, car.chassis.wheelbase))
    steps = [a.pose.relative(b.pose) for a, b in zip(odometry, odometry[1:])]
    totals = np.cumsum([(0.0, 0.0), *((step.x, step.yaw) for step in steps)], axis=0)
    counted = _between(stamps, [each.stamp for each in odometry], totals)
    commanded = bool(np.abs(asked[:, 0]).sum() > _LEAST_TRAVEL)
    asked = asked if commanded else counted
    kept, seen, unmatched = [], [], 0.0
    for i in np.flatnonzero(np.abs(asked[:, 0]) > _MOVING):
        step = motion_between(ends[i], ends[i + 1])
        if step is None:
            unmatched += abs(asked[i, 0])
        else:
            kept.append(i)
            seen.append((*Pose(yaw=0.5 * step.yaw).relative(step)[:2], step.yaw))
    return _Legs(asked[kept], counted[kept], np.reshape(seen, (-1, 3)), commanded), unmatched


def motion_between(before: Scan, after: Scan) -> Pose | None:
    """The car's motion by scan matching; None if they do not fit, or slide, as in a corridor.

    It starts from rest, never from the odometry, since that is what is being checked.
    """
    old, new = (surfaces(scan.points(), scan.lidar.pose) for scan in (before, after))
    patch, pose = Patch(old, _REACH), Pose()
    for _ in range(3):
        pose, information, overlap = patch.match(new, pose, _UNKNOWN_MOTION)
    held = np.linalg.eigvalsh(information)[0] > _WORST_ERROR**-2
    return pose if held and overlap > _LEAST_OVERLAP else None


def _summed(stamps: Sequence[float], commands: Sequence[Command], rates: Array) -> Array:
    """The integral of the commands' rates (n, 2) over each leg, as a base obeys them."""
    times = [each.stamp for each in commands]
    held = np.minimum(np.diff(times), BASE_TIMEOUT)[:, None]
    return _between(stamps, times, np.cumsum(np.vstack([(0.0, 0.0), rates[:-1] * held]), axis=0))


def _between(stamps: Sequence[float], times: Sequence[float], totals: Array) -> Array:
    if len(times) < 2 or len(stamps) < 2:
        return np.zeros((max(len(stamps) - 1, 0), 2))
    return np.diff([np.interp(stamps, times, column) for column in totals.T]).T
