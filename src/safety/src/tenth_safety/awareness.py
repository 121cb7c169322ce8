"""Safety's own picture of where the car is and what is round it, in the map's frame.

It needs no other part in order to stop. Without localization it goes on by the motion estimator
from the last good pose, and without that by the car's model and the wheels.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Motion
from tenth_core.contingency import looks_like_a_car
from tenth_core.geometry import Array, Pose
from tenth_core.motion_history import MotionHistory
from tenth_core.prediction import Predictor
from tenth_core.scan import Scan
from tenth_core.signals import CarState, MotionEstimate, Odometry
from tenth_core.surroundings import TrackedObject
from tenth_core.zones import Zones
from tenth_safety.collision_monitor import ON_MOVER

_ESTIMATOR_REACH = 0.1  # s by which the odometry is newer, when the estimator is gone
_TELLING = 1.5  # m/s^2 sideways, from where a commanded turn differs from the true one
_MEASURED_TURN = 0.08  # rad/s; odometry that is this near to the estimator measures its turn
_STATE_REACH = 0.05  # s; a pose that is newer than the motion by more is used in its place
_MOVERS_LAST = 0.15  # s from the last hit on a mover, after which its hits count as still
_SIDE_SCANS_LAST = 0.5  # s
_LEAP = (1.5, 0.5, 0.35)  # m along the car, m across it, and rad
_FENCE_REACH = 15.0  # m


class Awareness:
    def __init__(self, car: Car, predictor: Predictor) -> None:
        self.state = CarState(-math.inf, Pose())  # the last good one
        self.anchor = Pose()  # the estimator's frame in the map, as of that state
        self.odometry = Odometry(-math.inf, Pose(), 0.0, 0.0)  # the last good one
        self.zones = Zones()
        self._front, self._predictor, self._history = car.lidar.frame, predictor, MotionHistory()
        self._estimated_at = -math.inf
        self._turn_error = 1.5 * _MEASURED_TURN  # of the odometry in bends, rad/s
        self._scans: dict[str, tuple[float, Array]] = {}
        self._movers: tuple[float, list[TrackedObject]] = (-math.inf, [])  # in `base_link` then
        self._objects: tuple[Pose, Sequence[TrackedObject]] = (Pose(), ())
        self._body = car.body

    @property
    def latest(self) -> MotionEstimate | None:
        return self._history.latest

    def on_motion(self, estimate: MotionEstimate) -> None:
        latest = self.latest
        if latest and latest.stamp > self._estimated_at:  # it may have started again, elsewhere
            self.anchor = self.anchor.compose(self._history.pose_at(estimate.stamp))
            self.anchor = self.anchor.compose(estimate.pose.inverse())
            self._history = MotionHistory()
        self._history.add(estimate)
        self._estimated_at = estimate.stamp

    def on_odometry(self, odometry: Odometry) -> None:
        """It counts only while the estimator is silent. Its turn may be no more than a command."""
        self.odometry, latest, stamp = odometry, self.latest, odometry.stamp
        if latest is None:
            self._history.add(MotionEstimate(*odometry))
        elif stamp > max(self._estimated_at + _ESTIMATOR_REACH, latest.stamp):
            self._history.add(self._reckoned(latest, odometry))
        elif abs(latest.speed * latest.yaw_rate) > _TELLING and abs(stamp - latest.stamp) < 0.03:
            miss = abs(odometry.yaw_rate - latest.yaw_rate)
            self._turn_error += 0.03 * (miss - self._turn_error)

    def _reckoned(self, latest: MotionEstimate, odometry: Odometry) -> MotionEstimate:
        state = CarState(*latest[:3], latest.lateral_speed, latest.yaw_rate)
        moved, dt = self._predictor.predict(state, odometry.stamp), odometry.stamp - latest.stamp
        pose, yaw_rate = moved.pose, moved.yaw_rate
        if self._turn_error < _MEASURED_TURN:
            more = 0.5 * dt * (odometry.yaw_rate - yaw_rate)
            pose, yaw_rate = pose.compose(Pose(0.0, 0.0, more)), odometry.yaw_rate
        speeds = (latest.odometry_scale * odometry.speed, yaw_rate, moved.lateral_speed)
        return MotionEstimate._make((odometry.stamp, pose, *speeds, *latest[5:]))

    def on_scan(self, scan: Scan) -> None:
        latest = self.latest
        points = scan.points(latest.speed, latest.yaw_rate) if latest else scan.points()
        self._scans[scan.lidar.frame] = (scan.stamp, points)

    def on_objects(self, stamp: float, car_pose: Pose, objects: Sequence[TrackedObject]) -> None:
        frame = car_pose.inverse()
        movers = [each.moved(frame) for each in objects if each.moving and math.isfinite(sum(each))]
        self._movers, self._objects = (stamp, movers), (car_pose, objects)

    def on_state(self, state: CarState) -> None:
        if state.finite and state.sure and self.latest:
            self.state = state
            if state.stamp < self.latest.stamp + _STATE_REACH:
                self.anchor = state.pose.compose(self._history.pose_at(state.stamp).inverse())

    def leaps_to(self, state: CarState) -> bool:
        """Whether a state that is called sure lies where no small correction would put it."""
        if not (state.finite and state.sure and math.isfinite(self.state.stamp) and self.latest):
            return False
        along, across, turn = self._frame_at(state.stamp).relative(state.pose)
        return abs(along) > _LEAP[0] or abs(across) > _LEAP[1] or abs(turn) > _LEAP[2]

    def motion(self, until: float) -> Motion:
        """The car at a time to come. Needs odometry."""
        latest = self.latest
        assert latest is not None, "the watchdog releases no car without odometry"
        if latest.stamp + _STATE_REACH <= self.state.stamp <= until:
            return self._predictor.predict(self.state, until)
        pose = self.anchor.compose(latest.pose)
        state = CarState(latest.stamp, pose, latest.speed, latest.lateral_speed, latest.yaw_rate)
        return self._predictor.predict(state, until)

    def points(self, now: float) -> Array:
        """What the lidars last saw, and the edges of the zones that are kept out of."""
        clouds = [
            self._frame_at(stamp).apply(points)
            for frame, (stamp, points) in self._scans.items()
            if frame == self._front or now - stamp < _SIDE_SCANS_LAST
        ]
        if self.zones and math.isfinite(self.state.stamp):
            clouds.append(self.state.pose.apply(self.zones.fence(self.state.pose, _FENCE_REACH)))
        return clouds[0] if len(clouds) == 1 else np.vstack([np.empty((0, 2)), *clouds])

    def still_points(self, now: float) -> Array:
        points = self.points(now)
        for mover in self.movers(now):
            points = points[np.hypot(*(points - mover[1:3]).T) > mover.radius + ON_MOVER]
        return points

    def movers(self, now: float) -> list[TrackedObject]:
        """Where the movers were at the last scan. `unseen` is that scan's age."""
        stamp, movers = self._movers
        if not movers or self._front not in self._scans:
            return []
        scanned, frame = self._scans[self._front][0], self._frame_at(stamp)
        dt, age = scanned - stamp, min(max(now - scanned, 0.0), _MOVERS_LAST)
        return [
            each._replace(x=each.x + dt * each.vx, y=each.y + dt * each.vy, unseen=age).moved(frame)
            for each in movers
            if abs(dt) + each.unseen < _MOVERS_LAST
        ]

    def gaps_to_people(self, still_too: bool) -> list[float]:
        """From the rear axle to each thing ahead that is not known to be a car, m."""
        pose, objects = self._objects
        return [
            math.hypot(x, y) - each.radius
            for each in objects
            if (still_too or each.moving) and not looks_like_a_car(each, self._body)
            for x, y, _ in [pose.relative(Pose(each.x, each.y))]
            if x > 0.0
        ]

    def _frame_at(self, stamp: float) -> Pose:
        return self.anchor.compose(self._history.pose_at(stamp))
