"""Tells messages that a working sensor could have sent from those of a hung or garbled one."""

from __future__ import annotations

import math

from tenth_core.geometry import Array, wrap
from tenth_core.jit import leaf_kernel
from tenth_core.scan import Scan
from tenth_core.signals import Odometry

FROZEN, INVALID = "frozen", "invalid"
FUTURE = 0.5  # s; a stamp further ahead than this comes from another clock
_MOVING = 0.05  # m/s
_FASTEST = (40.0, 30.0)  # m/s and rad/s
_SUDDEN = (1.0, 2.5)  # m/s and rad/s that one message may add, beyond `_STEEPEST`
_STEEPEST = (30.0, 100.0)  # m/s^2 and rad/s^2
_LOCK_TO_LOCK = 3.0  # 1/m by which a turn leaps that is worked out from the steering command
_JITTER = 0.05  # s by which a stamp may be off
_PROBATION = 2  # messages that must agree with each other, after two in a row that did not
_LEAST_SMOOTH = 0.45  # of a scan's neighbouring hits that lie on one surface; rooms have over 0.9


class SensorCheck:
    """Each method gives a message's flaw, FROZEN or INVALID, or "" for none."""

    def __init__(self) -> None:
        self._first_copies: dict[str, Scan] = {}
        self._odometry: Odometry | None = None
        self._moved_at = -math.inf
        self._suspect_for = 0

    def scan(self, scan: Scan) -> str:
        """A lidar without noise repeats itself too, but only while the car stands."""
        first = self._first_copies.get(scan.lidar.frame)
        if first is not None and _alike(first.ranges, scan.ranges):
            if self._moved_at > first.stamp and len(scan.points()):
                return FROZEN
        else:
            self._first_copies[scan.lidar.frame] = scan
        smooth = _smooth_share(scan.ranges, abs(float(scan.angle_increment)), *scan.limits)
        return INVALID if smooth < _LEAST_SMOOTH else ""

    def odometry(self, new: Odometry) -> str:
        """A leap of the pose alone costs one message, since a base may restart its count."""
        speed = max(abs(new.speed), abs(new.lateral_speed))
        if not (new.finite and speed < _FASTEST[0] and abs(new.yaw_rate) < _FASTEST[1]):
            return INVALID
        old, self._odometry = self._odometry, new
        if old and new[1:] == old[1:] and speed > _MOVING:
            return FROZEN
        if old and not _follows(old, new):
            self._suspect_for = _PROBATION + 1 if self._suspect_for else 1
            return INVALID
        self._suspect_for = max(self._suspect_for - 1, 0)
        if self._suspect_for:
            return INVALID
        if speed > _MOVING:
            self._moved_at = new.stamp
        return ""


def _follows(old: Odometry, new: Odometry) -> bool:
    dt = abs(new.stamp - old.stamp)
    reach = (dt + _JITTER) * max(abs(old.speed), abs(new.speed)) + 0.5 * _STEEPEST[0] * dt * dt
    turn = (dt + _JITTER) * min(abs(old.yaw_rate), abs(new.yaw_rate)) + _STEEPEST[1] * dt * dt
    swerve = _LOCK_TO_LOCK * min(abs(old.speed), abs(new.speed))
    turn += swerve * dt
    step = old.pose.relative(new.pose)
    return (
        abs(new.speed - old.speed) < _SUDDEN[0] + _STEEPEST[0] * dt
        and abs(new.yaw_rate - old.yaw_rate) < _SUDDEN[1] + swerve + _STEEPEST[1] * dt
        and abs(step.x) < 0.1 + reach
        and abs(step.y) < 0.1 + reach * min(0.2 + turn, 1.0)
        and abs(wrap(step.yaw)) < 0.1 + turn
    )


@leaf_kernel
def _alike(a: Array, b: Array) -> bool:
    if len(a) != len(b):
        return False
    for i in range(len(a)):
        if a[i] != b[i] and not (math.isnan(a[i]) and math.isnan(b[i])):
            return False
    return True


@leaf_kernel
def _smooth_share(ranges: Array, increment: float, nearest: float, furthest: float) -> float:
    """One where there are too few pairs to tell."""
    pairs = smooth = 0
    for i in range(1, len(ranges)):
        a, b = ranges[i - 1], ranges[i]
        if nearest < a < furthest and nearest < b < furthest:
            pairs += 1
            smooth += abs(a - b) < 0.15 + (0.02 + 5.0 * increment) * min(a, b)
    return smooth / pairs if pairs >= 30 else 1.0
