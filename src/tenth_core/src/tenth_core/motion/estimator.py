"""Fuses wheel speed, commands, the IMU and scan matching into the car's motion. It needs no map.

The filter stands at the newest scan's stamp. Each estimate is reckoned on from there, so messages
may come late and in any order between sensors.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array, Pose, arc, wrap
from tenth_core.handling import Handling
from tenth_core.motion import reckoning as at
from tenth_core.motion.correction import (
    correct,
    from_scan_time,
    next_keyframe,
    to_scan_time,
    variances,
)
from tenth_core.motion.handling_fit import HandlingFit
from tenth_core.motion.turn_sources import GyroCheck, OdometryCheck
from tenth_core.parameters import parameter, switch
from tenth_core.prediction import STAMP, STEER, Predictor
from tenth_core.scan import Scan
from tenth_core.scan_matching import Patch, moved, surfaces
from tenth_core.series import Series, row_at
from tenth_core.signals import WHEELS_SLIPPING, Command, Health, Imu, MotionEstimate, Odometry

_KEY_AFTER = (0.12, 0.1)  # s, and m or twice as many rad; by then what moves has left its place
_KEYS = 3
_BEHIND = 0.4  # s that the filter waits for a scan
_LONGEST_GAP = 5.0  # s of silence, after which it starts again where it is
_STANDING = (0.02, 0.05, 0.06)  # m/s or rad/s by the wheels; m/s by the filter; rad/s by the gyro
_SLIPPING = 0.5  # m/s
_FEWEST_SURFACES = 8
_LEAST_OVERLAP = 0.2
_MIX = ((0.5, 0.5), (0.0, 0.5), (0.0, 0.4), (0.0, 0.15))  # each weight, and its standard deviation
_NO_COVARIANCE = np.zeros((0, 0))


@dataclass(frozen=True)
class MotionGains:
    use_imu: bool = switch(True, "Whether to use the IMU when its messages come")
    match_scans: bool = switch(True, "Whether to correct the motion by matching scan to scan")
    learn_handling: bool = switch(True, "Whether to measure how the car answers its commands")
    scale_error: float = parameter(0.06, 0.0, 0.3, "Standard deviation of the odometry's scale")
    gyro_bias: float = parameter(0.02, 0.0, 0.2, "Standard deviation of the gyro's bias, rad/s")


class MotionEstimator:
    def __init__(self, car: Car, gains: MotionGains = MotionGains()) -> None:
        self.gains = gains
        self._car, self._predictor, self._fit = car, Predictor(car), HandlingFit(car)
        self._odometry, self._imu, self._gyro = Series(6, 256), Series(3, 512), GyroCheck()
        self._reported: deque[Odometry] = deque(maxlen=32)
        self._turn = OdometryCheck()
        self._more_way = self._more_turn = 0.0
        self._state, deviations = np.zeros(at.SIZE), np.full(at.STATES, 1e-3)
        self._state[[at.SCALE, at.GYRO_SCALE]] = car.base.odometry_scale, 1.0
        self._state[at.NOISE :] = 1.0, 1.0, 1.0, 0.003**2
        self._state[at.MIX : at.KEY], deviations[at.MIX : at.KEY] = zip(*_MIX)
        deviations[at.SPEED : at.MIX] = 0.1, 0.1, 0.2, gains.scale_error, gains.gyro_bias, 0.02
        self._covariance = np.diag(deviations**2)
        self._keyframes: deque[Array] = deque(maxlen=_KEYS)
        self._patch: Patch | None = None
        self._next_key: tuple[float, Array] | None = None
        self._fix = (-math.inf, Pose())
        self._drift = (0.0, 0.0, 0.0)
        self._told = -math.inf
        self._wheels_run_away = False

    @property
    def handling(self) -> Handling:
        """The car as measured so far. It is the same object until there is news."""
        return self._fit.handling

    @property
    def odometry_scale(self) -> float:
        return float(self._state[at.SCALE])

    @property
    def gyro_bias(self) -> float:
        return float(self._state[at.BIAS])

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = MotionEstimator(self._car)
        for step in range(4):
            twin.on_drive(Command(0.2 * step, 0.0, 1.0))
            twin.on_odometry(Odometry(0.2 * step, Pose(0.2 * step), 1.0, 0.0))
            twin.on_scan(Scan(0.2 * step, np.full(40, 2.0), 0.0, 0.1, 0.0, 9.0))
        twin._fit.warm_up()

    def health(self) -> Health:
        if not self._reported:
            return Health(False, "waiting", "for odometry")
        if not self._gyro.trusted:
            return Health(True, "imu_ignored", "its turn contradicts the scans; try tenth doctor")
        car = self.handling
        detail = f"odometry scale {self.odometry_scale:.3f}, steering gain {car.steer_gain:.2f}"
        detail += (
            f", offset {car.steer_offset:.3f} rad, {car.steer_delay + car.steer_lag:.2f} s late"
        )
        return Health(True, "", detail)

    def on_drive(self, command: Command) -> None:
        """Hear what the base was sent."""
        self._predictor.on_drive(command)

    def on_safety(self, health: Health) -> None:
        """Wheels that turn faster than they were told to are as good as silent."""
        runs_away, rows = health.fault == WHEELS_SLIPPING, self._odometry.rows
        if runs_away and not self._wheels_run_away and len(rows):
            reached = self._predictor.speed_reached(self._odometry.newest)
            rows[-1, at.WHEELS] = reached / self._state[at.SCALE]  # it was too high already
        self._wheels_run_away = runs_away

    def on_imu(self, imu: Imu) -> None:
        if self.gains.use_imu and imu.finite and imu.stamp > self._imu.newest:
            self._imu.add(imu.stamp, imu.yaw_rate, imu.forward)

    def on_odometry(self, odometry: Odometry) -> MotionEstimate | None:
        """None for a message that is no number or out of order, or no newer than the last scan."""
        last = self._reported[-1] if self._reported else None
        if not odometry.finite or (last and odometry.stamp <= last.stamp):
            return None
        self._reported.append(odometry)
        if last is None:
            self._state[:3] = odometry.pose
        if last is None or odometry.stamp > max(last.stamp, self._told) + _LONGEST_GAP:
            self._start_at(odometry)
        elif self._wheels_run_away:
            return None
        elif last.stamp == self._odometry.newest >= self._told - _BEHIND:
            self._note_pose(last, odometry)
            self._hold_against_commands(odometry, odometry.stamp - last.stamp)
        speeds = (odometry.speed, odometry.yaw_rate, odometry.lateral_speed)
        self._odometry.add(odometry.stamp, *speeds, self._more_way, self._more_turn)
        if odometry.stamp > self._state[at.TIME] + 1.5 * _BEHIND:
            self._advance(odometry.stamp - _BEHIND)
        return self._estimate() if odometry.stamp > self._told else None

    def on_scan(self, scan: Scan) -> MotionEstimate | None:
        """None before any odometry, out of order, and for any but the front lidar."""
        state, front = self._state, scan.lidar.frame == self._car.lidar.frame
        in_step = self._fix[0] < scan.stamp < self._told + _LONGEST_GAP
        if not (front and in_step and scan.stamp >= state[at.TIME]):
            return None
        before, spread = state.copy(), variances(state, self._covariance)
        self._advance(scan.stamp)
        grown, matched = variances(state, self._covariance), False
        dt = scan.stamp - float(before[at.TIME])
        follows_a_scan = self._fix[0] == before[at.TIME]
        if self._is_standing(dt, before):
            self._stand(before, dt)
            left, self._fix = variances(state, self._covariance), (scan.stamp, _pose_of(state))
        else:
            seen = surfaces(scan.points(state[at.SPEED], state[at.TURN]), scan.lidar.pose)
            rates = to_scan_time(state, self._covariance)
            matched = self.gains.match_scans and self._match(seen)
            left, self._fix = variances(state, self._covariance), (scan.stamp, _pose_of(state))
            self._keep(scan.stamp, seen)
            from_scan_time(state, self._covariance, rates)
        along, across, heading = (
            total + max(min(now - then, rest), 0.0)
            for total, then, now, rest in zip(self._drift, spread, grown, left)
        )
        self._drift = (along, across, heading)
        if follows_a_scan:
            self._learn(before, dt, matched)
        return self._estimate()

    def _start_at(self, odometry: Odometry) -> None:
        state = self._state
        state[at.TIME], state[at.FOLLOWED] = odometry.stamp, odometry.speed
        state[at.SPEED] = state[at.SCALE] * odometry.speed
        state[[at.TURN, at.LAGGED, at.LAGGED_MORE, at.MODEL_TURN]] = odometry.yaw_rate
        self._keyframes.clear()
        self._patch = self._next_key = None

    def _note_pose(self, last: Odometry, new: Odometry) -> None:
        """An odometry's poses are exact where its speeds are only samples."""
        dt, (x, y, turn) = new.stamp - last.stamp, last.pose.relative(new.pose)
        # No car moves like that: the base has restarted its odometry.
        if math.hypot(x, y) < 0.5 + 3.0 * dt * max(abs(new.speed), abs(last.speed), 1.0):
            way = x * math.cos(0.5 * turn) + y * math.sin(0.5 * turn)
            self._more_way += way / (1.0 - turn * turn / 24.0) - 0.5 * dt * (last.speed + new.speed)
            self._more_turn += wrap(turn - 0.5 * dt * (last.yaw_rate + new.yaw_rate))

    def _hold_against_commands(self, odometry: Odometry, dt: float) -> None:
        rows = self._predictor.history.rows
        row = row_at(rows, float(odometry.stamp))
        if rows[row, STAMP] > odometry.stamp - 0.5:
            rate = odometry.speed / self._car.chassis.wheelbase
            recent = rows[max(row - 2, 0) : row + 1, STEER].tolist()  # the base is a little behind
            miss = min(abs(odometry.yaw_rate - rate * math.tan(steer)) for steer in recent)
            self._turn.on_commands(miss, dt)

    def _reckon(self, state: Array, covariance: Array, until: float) -> None:
        signals = (self._odometry.rows, self._imu.rows, self._predictor.history.rows)
        trust = (self._gyro.trusted, self._turn.measures, self._turn.repeats)
        at.reckon(state, covariance, float(until), signals, self._predictor.numbers, trust)

    def _advance(self, until: float) -> None:
        self._reckon(self._state, self._covariance, until)

    def _is_standing(self, dt: float, before: Array) -> bool:
        state, wheels = self._state, self._reported[-1]
        by_gyro = abs(state[at.BY_GYRO] - before[at.BY_GYRO]) * self._gyro.trusted
        return bool(
            self._next_key is not None
            and wheels.stamp > state[at.TIME] - _BEHIND
            and wheels.pose.distance(self._odom_pose_at(before[at.TIME])) <= _STANDING[0] * dt
            and abs(state[at.BY_MIX] - before[at.BY_MIX]) <= _STANDING[0] * dt
            and max(abs(state[at.SPEED]), abs(before[at.SPEED])) < _STANDING[1]
            and by_gyro <= _STANDING[2] * dt
        )

    def _stand(self, before: Array, dt: float) -> None:
        """People who walk about must not move a standing car, and its gyro shows its bias."""
        state = self._state
        state[at.BIAS] += (state[at.BY_GYRO] - before[at.BY_GYRO]) / (dt + 2.0)
        state[at.YAW] = before[at.YAW] + state[at.BY_MIX] - before[at.BY_MIX]
        correct(state, self._covariance, state[:3].copy(), 1e5 * np.eye(3))

    def _match(self, seen: Array) -> bool:
        state, covariance = self._state, self._covariance
        if self._next_key is None or len(seen) < _FEWEST_SURFACES:
            return False
        if self._patch is None:
            self._patch = Patch(moved(self._next_key[1], Pose(*state[at.KEY : at.JITTER].tolist())))
        match = self._patch.match(seen, Pose(*state[:3].tolist()), covariance[:3, :3].copy())
        if match.overlap > _LEAST_OVERLAP:
            correct(state, covariance, np.array(match.pose), match.information)
            state[at.SCALE] = min(max(state[at.SCALE], 0.5), 2.0)
        return match.overlap > _LEAST_OVERLAP

    def _keep(self, stamp: float, seen: Array) -> None:
        """Make a keyframe of the scan if it is time, and match against the one before from now."""
        state, key = self._state, Pose(*self._state[at.KEY : at.JITTER].tolist())
        if self._next_key:
            x, y, turn = key.relative(_pose_of(state))
            way = math.hypot(x, y) + 2.0 * abs(turn)
            if stamp < self._next_key[0] + _KEY_AFTER[0] or way < _KEY_AFTER[1]:
                return
            self._keyframes.append(moved(self._next_key[1], key))
            self._patch = Patch(np.concatenate(self._keyframes))
        else:
            next_keyframe(state, self._covariance)  # so that the error is counted from here
        next_keyframe(state, self._covariance)
        self._next_key = (stamp, seen)

    def _learn(self, before: Array, dt: float, matched: bool) -> None:
        state = self._state
        step = _pose_of(before).relative(_pose_of(state))
        by_gyro, by_mix, by_odometry = (state - before)[at.BY_GYRO : at.NOISE].tolist()
        if matched:
            self._turn.on_scans((by_odometry - step.yaw) / dt, dt)
        if self._imu.newest > before[at.TIME] - 0.1:
            self._gyro.judge(step.yaw if matched else None, by_gyro, by_mix, dt)
        if matched and self.gains.learn_handling:
            slide = step.y * math.cos(0.5 * step.yaw) - step.x * math.sin(0.5 * step.yaw)
            sample = (float(state[at.SPEED]), step.yaw / dt, slide / dt)
            if self._fit.add(self._fix[0], dt, *sample, self._predictor.history.rows):
                self._predictor.on_handling(self.handling)

    def _estimate(self) -> MotionEstimate:
        now = self._state.copy()
        self._told = max(self._odometry.newest, float(now[at.TIME]), self._told)
        self._reckon(now, _NO_COVARIANCE, self._told)
        values = now.tolist()
        speed, scale, wheels = values[at.SPEED], values[at.SCALE], self._reported[-1]
        late = 10.0 * (self._told - wheels.stamp)
        return MotionEstimate(
            self._told,
            _pose_of(now),
            speed,
            values[at.TURN],
            values[at.SLIDE] + values[at.SLIDE_ERROR],
            self._odom_pose_at(self._told),
            scale,
            abs(scale * wheels.speed - speed) > _SLIPPING + late,
            self._drift,
            *self._fix,
        )

    def _odom_pose_at(self, stamp: float) -> Pose:
        for known in reversed(self._reported):
            if known.stamp <= stamp:
                break
        dt = min(max(stamp - known.stamp, -_BEHIND), _BEHIND)
        if dt == 0.0:
            return known.pose
        return known.pose.compose(arc(known.speed * dt, known.yaw_rate * dt))


def _pose_of(state: Array) -> Pose:
    x, y, yaw = state[:3].tolist()
    return Pose(x, y, wrap(yaw))
