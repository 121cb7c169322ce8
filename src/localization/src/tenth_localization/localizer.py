"""Feeds the particle filter at each scan's own time, and carries its answer up to the present."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.dead_reckoning import DeadReckoning
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Health, Odometry
from tenth_localization.particle_filter import FilterGains, ParticleFilter

START_DOUBT = (0.2, 0.15)  # m and rad: how well a person puts a car on its mark
_FEWEST_POINTS = 10
_ODOMETRY_REACH = 0.1  # s; a scan is not used when the odometry is older than it by more
_MATCH_MEMORY = 0.15  # s


class Localizer:
    def __init__(
        self, car: Car, grid: Grid, start: Pose, gains: FilterGains, rng: np.random.Generator
    ) -> None:
        self.match = 0.0  # the share of recent scans' points that lie on the map's walls
        self._filter = ParticleFilter(grid, gains, rng)
        self._reckoning = DeadReckoning(car)
        self._car, self._grid = car, grid
        self._guess: tuple[Pose, tuple[float, float]] | None = (start, START_DOUBT)
        self._sure = False
        self._fix_stamp = self._told_at = -math.inf
        self._reckoned_at_fix = Pose()

    @property
    def gains(self) -> FilterGains:
        return self._filter.gains

    @gains.setter
    def gains(self, gains: FilterGains) -> None:
        self._filter.gains = gains

    @property
    def particles(self) -> Array:
        return self._filter.poses

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = Localizer(self._car, self._grid, Pose(), self.gains, np.random.default_rng(0))
        for stamp in (0.0, 0.02):
            twin.on_odometry(Odometry(stamp, Pose(), 0.0, 0.0), stamp)
            twin.on_scan(Scan(stamp, np.ones(20), 0.0, 0.1, 0.0, 9.0), stamp)

    def on_initial_pose(self, pose: Pose, doubt: tuple[float, float] = START_DOUBT) -> None:
        """Look for the car within about `doubt` (m, rad) of `pose`, at the next scan."""
        if math.isfinite(sum(pose) + sum(doubt)):
            least = START_DOUBT
            self._guess = (
                pose,
                (min(max(doubt[0], least[0]), 2.0), min(max(doubt[1], least[1]), 1.0)),
            )
            self._sure = False

    def on_odometry(self, odometry: Odometry, now: float) -> CarState | None:
        """A new state only if scans have not brought one in time, as with a slow lidar."""
        due = now - self._told_at > 1.1 / self._car.control_rate
        if self._car.lidar.rate < self._car.control_rate:
            due = now - self._told_at > 0.4 / self._car.control_rate
        if self._reckoning.add(odometry) and due and math.isfinite(self._fix_stamp):
            return self._state(now)
        return None

    def on_scan(self, scan: Scan, now: float) -> CarState | None:
        odometry = self._reckoning.latest
        if odometry is None or not self._fix_stamp < scan.stamp < odometry.stamp + _ODOMETRY_REACH:
            return None
        points = scan.points(odometry.speed, odometry.yaw_rate)
        if len(points) < _FEWEST_POINTS:
            return None
        reckoned = self._reckoning.pose_at(scan.stamp)
        if self._guess:
            self._filter.search(*self._guess, points)
            self.match, self._guess = self._filter.correct(points), None
        else:
            self._filter.move(self._reckoned_at_fix.relative(reckoned))
            dt = scan.stamp - self._fix_stamp
            self.match += dt / (dt + _MATCH_MEMORY) * (self._filter.correct(points) - self.match)
        self._reckoning.scale = self._filter.scale
        self._fix_stamp, self._reckoned_at_fix = scan.stamp, reckoned
        needed = self.gains.lost_match if self._sure else self.gains.sure_match
        self._sure = self.match >= needed and self._filter.spread <= self.gains.lost_spread
        return self._state(now)

    def odom_in_map(self, state: CarState) -> Pose:
        """The transform from `map` to `odom` that goes with a state."""
        return state.pose.compose(self._reckoning.odom_pose_at(state.stamp).inverse())

    def health(self) -> Health:
        if not math.isfinite(self._fix_stamp):
            return Health(False, "waiting", "for a scan and odometry on the same clock")
        fit = f"{self.match:.0%} of the scan fits the map, spread {self._filter.spread:.2f} m"
        if not self._sure:
            return Health(True, "lost", f"{fit}; give the car's pose on initialpose")
        return Health(True, "", f"{fit}, odometry scale {self._filter.scale:.3f}")

    def _state(self, now: float) -> CarState:
        odometry, estimate = self._reckoning.latest, self._filter
        assert odometry is not None
        self._told_at = now
        pose = estimate.pose.compose(self._reckoned_at_fix.relative(odometry.pose))
        motion = (odometry.speed, odometry.lateral_speed, odometry.yaw_rate)
        return CarState(
            odometry.stamp,
            pose,
            *motion,
            self._fix_stamp,
            estimate.spread,
            self._sure,
            estimate.scale,
        )
