"""Feeds the particle filter at each scan's own time, and carries its answer up to the present.

When the odometry falls silent the car must stop, and cannot do so blind. The car's model then
stands in for the odometry, and the scans correct its yaw rate and slide.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tenth_core.car import Car
from tenth_core.car_model import Motion
from tenth_core.dead_reckoning import DeadReckoning
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.prediction import Predictor
from tenth_core.scan import Scan
from tenth_core.signals import WHEELS_SLIPPING, CarState, Command, Health, Odometry
from tenth_localization.map_search import MapSearch, is_elsewhere
from tenth_localization.particle_filter import FilterGains, ParticleFilter

START_DOUBT = (0.2, 0.15)  # m and rad: how well a person puts a car on its mark
_FOUND_DOUBT = (0.05, 0.02)
_FEWEST_POINTS = 10
_ODOMETRY_REACH = 0.05  # s past the newest odometry, beyond which the model takes over
_YAW_RATE_GAIN, _SLIDE_GAIN = 0.7, 0.3  # shares of a scan's correction put down to a wrong rate
_MATCH_MEMORY = 0.1  # s
_BEYOND_DOUBT = 0.9  # a standing car with a worse match than this looks for a better place
_SEARCH_PAUSE = 0.5  # s; a search takes tenths of a second


class Localizer:
    def __init__(
        self, car: Car, grid: Grid, start: Pose, gains: FilterGains, rng: np.random.Generator
    ) -> None:
        self.match = 0.0  # how well recent scans bear the pose out: see `fit.judge`
        self._filter = ParticleFilter(grid, gains, rng)
        self._reckoning = DeadReckoning(car)
        self._car, self._grid = car, grid
        self._guess: tuple[Pose, tuple[float, float]] | None = (start, START_DOUBT)
        self._sure = False
        self._fix_stamp = self._told_at = -math.inf
        self._reckoned_at_fix = Pose()
        self._map_search = MapSearch(grid, car.lidar.pose)
        self._searched = (-math.inf, Pose(), math.inf)  # when, where, and with what match
        self._rivals = 0  # other places that fit the last search's scan as well
        self._predictor = Predictor(car)
        self._last = CarState(-math.inf, start)
        self._slipping = self._coasted_last = False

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
        twin = Localizer(
            self._car,
            self._grid,
            Pose(),
            replace(self.gains, search_map=False),
            np.random.default_rng(0),
        )
        twin.on_drive(Command(0.0))
        for stamp in (0.0, 0.02):
            twin.on_odometry(Odometry(stamp, Pose(), 0.0, 0.0), stamp)
        for stamp in (0.0, 0.02, 0.2):
            twin.on_scan(Scan(stamp, np.ones(20), 0.0, 0.1, 0.0, 9.0), stamp)
        small = Grid(np.zeros((9, 9), np.int8), 0.1)
        MapSearch(small, Pose()).find(np.ones((20, 2)), self.gains.tolerance)

    def on_drive(self, command: Command) -> None:
        self._predictor.on_drive(command)

    def on_safety(self, health: Health) -> None:
        """Wheels that slip are as good as silent, and their last speed was too high already."""
        slipping = health.fault == WHEELS_SLIPPING
        if slipping and not self._slipping and math.isfinite(self._last.stamp):
            self._last = self._last._replace(speed=self._predictor.speed_reached(self._last.stamp))
        self._slipping = slipping

    def on_initial_pose(self, pose: Pose, doubt: tuple[float, float] = START_DOUBT) -> None:
        """Look for the car within about `doubt` (m, rad) of `pose`, at the next scan."""
        if math.isfinite(sum(pose) + sum(doubt)):
            least = START_DOUBT
            self._guess = (
                pose,
                (min(max(doubt[0], least[0]), 2.0), min(max(doubt[1], least[1]), 1.0)),
            )
            self._sure, self._rivals = False, 0

    def on_odometry(self, odometry: Odometry, now: float) -> CarState | None:
        """A new state only if scans have not brought one in time, as with a slow lidar."""
        if self._slipping or not self._reckoning.add(odometry):
            return None
        periods = 0.4 if self._car.lidar.rate < self._car.control_rate else 1.1
        due = now - self._told_at > periods / self._car.control_rate
        in_step = math.isfinite(self._fix_stamp) and not self._coasted_last
        return self._tell(self._reckoned(), now) if due and in_step else None

    def on_scan(self, scan: Scan, now: float) -> CarState | None:
        odometry, estimate, dt = self._reckoning.latest, self._filter, scan.stamp - self._fix_stamp
        if odometry is None or not (dt > 0.0 and scan.stamp < now + 1.0):
            return None
        silent = self._slipping or scan.stamp > odometry.stamp + _ODOMETRY_REACH
        coasting = silent or (self._coasted_last and not self._guess)
        points = scan.points(odometry.speed, odometry.yaw_rate)
        if len(points) < _FEWEST_POINTS or (coasting and self._guess):
            return None
        reckoned = self._reckoning.pose_at(scan.stamp)
        if self._guess:
            self._start_again(*self._guess, points)
            self._guess, dt = None, math.inf
        elif coasting:
            expected = self._predictor.predict(self._last, scan.stamp)
            estimate.move(estimate.pose.relative(expected.pose), guessed=True)
        else:
            estimate.move(self._reckoned_at_fix.relative(reckoned))
        self.match += (estimate.correct(points, scan.lidar.pose) - self.match) / (
            1.0 + _MATCH_MEMORY / dt
        )
        if not coasting and self._should_search(odometry, scan.stamp):
            self._search_map(points, scan)
        self._reckoning.scale = estimate.scale
        self._fix_stamp, self._reckoned_at_fix, self._coasted_last = scan.stamp, reckoned, silent
        needed = self.gains.lost_match if self._sure else self.gains.sure_match
        self._sure = (
            self.match >= needed and estimate.spread <= self.gains.lost_spread and not self._rivals
        )
        return self._tell(self._coasted(expected, dt) if coasting else self._reckoned(), now)

    def odom_in_map(self, state: CarState) -> Pose:
        """The transform from `map` to `odom` that goes with a state."""
        return state.pose.compose(self._reckoning.odom_pose_at(state.stamp).inverse())

    def health(self) -> Health:
        if not math.isfinite(self._fix_stamp):
            return Health(False, "waiting", "for a scan and odometry on the same clock")
        if self._guess:
            return Health(True, "waiting", "for a scan to try the given pose on")
        fit = f"match {self.match:.2f}, spread {self._filter.spread:.2f} m"
        if self._rivals:
            mend = "drive on by hand, or give the car's pose on initialpose"
            return Health(True, "lost", f"{self._rivals + 1} places fit the scan alike; {mend}")
        if not self._sure:
            return Health(True, "lost", f"{fit}; give the car's pose on initialpose")
        return Health(True, "", f"{fit}, odometry scale {self._filter.scale:.3f}")

    def _should_search(self, odometry: Odometry, stamp: float) -> bool:
        """Only while standing, and not again until the car or what it sees has changed."""
        in_doubt = (
            self.match < _BEYOND_DOUBT
            or self._rivals
            or self._filter.spread > self.gains.lost_spread
        )
        if not (self.gains.search_map and in_doubt and abs(odometry.speed) < 0.05):
            return False
        when, where, match = self._searched
        changed = is_elsewhere(where, self._filter.pose) or abs(self.match - match) > 0.1
        return changed and stamp > when + _SEARCH_PAUSE

    def _search_map(self, points: Array, scan: Scan) -> None:
        """Move to a place that fits clearly better. If several do, the car stays unsure."""
        estimate, tolerance = self._filter, self.gains.tolerance
        found = self._map_search.find(points, tolerance)
        if found and found.match >= self.gains.sure_match:
            better = found.beats(self._map_search.misfit(estimate.pose, points, tolerance))
            if better or self._rivals or estimate.spread > self.gains.lost_spread:
                doubt = (_FOUND_DOUBT[0] + 0.3 * found.slack, _FOUND_DOUBT[1] + 0.1 * found.slack)
                self._start_again(found.pose, doubt, points)
                self.match, self._rivals = estimate.correct(points, scan.lidar.pose), found.rivals
        self._searched = (scan.stamp, estimate.pose, self.match)

    def _start_again(self, guess: Pose, doubt: tuple[float, float], points: Array) -> None:
        """A scale that was learnt at a wrong pose is wrong too, and would lose the car again."""
        before = self._filter.pose
        self._filter.search(guess, doubt, points)
        if is_elsewhere(before, self._filter.pose):
            self._filter.forget_scale()

    def _reckoned(self) -> CarState:
        """The filter's pose, carried by the odometry to its newest message."""
        odometry = self._reckoning.latest
        assert odometry is not None
        pose = self._filter.pose.compose(self._reckoned_at_fix.relative(odometry.pose))
        return CarState(
            odometry.stamp, pose, odometry.speed, odometry.lateral_speed, odometry.yaw_rate
        )

    def _coasted(self, expected: Motion, dt: float) -> CarState:
        """The filter's pose, with the model's speeds mended by how far off its pose was."""
        _, sideways, turn = expected.pose.relative(self._filter.pose)
        lateral_speed = expected.lateral_speed + _SLIDE_GAIN * sideways / dt
        yaw_rate = expected.yaw_rate + _YAW_RATE_GAIN * turn / dt
        return CarState(self._fix_stamp, self._filter.pose, expected.speed, lateral_speed, yaw_rate)

    def _tell(self, state: CarState, now: float) -> CarState:
        estimate, self._told_at = self._filter, now
        self._last = CarState(
            *state[:5], self._fix_stamp, estimate.spread, self._sure, estimate.scale
        )
        return self._last
