"""Feeds the particle filter at each scan's own time, and carries its answer up to the present.

"Lost" means that scans contradict the pose: their beams pass through the map's walls, or hardly
any end on one. Things that the map lacks do not count against it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.lean import Lean
from tenth_core.motion_history import MotionHistory
from tenth_core.scan import Scan
from tenth_core.scan_queue import ScanQueue
from tenth_core.signals import CarState, Health, MotionEstimate
from tenth_localization.fit import Tally
from tenth_localization.map_search import MapSearch, is_elsewhere
from tenth_localization.particle_filter import FilterGains, ParticleFilter

START_DEVIATION = (0.2, 0.15)  # m and rad: how well a person puts a car on its mark
_WIDEST_DEVIATION = (2.0, 1.0)
_FOUND_DEVIATION = (0.05, 0.02)
_FEWEST_POINTS = 10
_PAUSE = 0.035  # s for which a pose that fits well goes without the filter
_MEMORY = 0.1  # s over which scans' verdicts are averaged
_EXPLAINED = 0.9  # a standing car with less of its scan on the map looks for a better place
_SEARCH_PAUSE = 0.5  # s; a search takes tenths of a second
_STANDING = 0.05  # m/s
_DECISIVE = 0.05  # s for which a whole scan would have to favour one pose over another
_NOTICE = 5.0  # s for which health tells of a refused pose


@dataclass
class _Candidate:
    """A given pose, followed beside the car's own until the scans favour one of them."""

    filter: ParticleFilter
    lead: float = 0.0


class Localizer:
    def __init__(
        self, car: Car, grid: Grid, start: Pose, gains: FilterGains, rng: np.random.Generator
    ) -> None:
        self.match = 0.0  # how well recent scans bear the pose out: see `fit.Tally`
        self._share = 0.0
        self._car, self._grid, self._rng = car, grid, rng
        self._filter = ParticleFilter(grid, gains, rng)
        self._history, self._scans = MotionHistory(), ScanQueue()
        self._guess: tuple[Pose, tuple[float, float]] | None = (start, START_DEVIATION)
        self._candidate: _Candidate | None = None
        self._sure = self._blind = False
        self._fix_stamp = self._told_at = self._refused_at = -math.inf
        self._motion_at_fix = MotionEstimate(-math.inf, Pose())
        self._lean = Lean()
        self._map_search = MapSearch(grid, car.lidar.pose)
        self._searched = (-math.inf, Pose(), math.inf)  # when, where, and with what share
        self._rivals = 0  # other places that fit the last search's scan as well

    @property
    def gains(self) -> FilterGains:
        return self._filter.gains

    @gains.setter
    def gains(self, gains: FilterGains) -> None:
        self._filter.gains = gains

    @property
    def particles(self) -> Array:
        return self._filter.particles

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        gains = replace(self.gains, search_map=False)
        twin = Localizer(self._car, self._grid, Pose(), gains, np.random.default_rng(0))
        for stamp in (0.0, 0.5):
            twin.on_motion(MotionEstimate(stamp, Pose(stamp)), stamp)
            twin.on_scan(Scan(stamp, np.ones(20), 0.0, 0.1, 0.0, 9.0), stamp)
        small = Grid(np.zeros((9, 9), np.int8), 0.1)
        MapSearch(small, Pose()).find(np.ones((20, 2)), self.gains.tolerance)

    def on_initial_pose(self, pose: Pose, deviation: tuple[float, float] = START_DEVIATION) -> None:
        """Look for the car within about `deviation` (m, rad) of `pose`, at the next scan.

        A moving car that is sure of its pose takes the new one only if the scans favour it.
        """
        if math.isfinite(sum(pose) + sum(deviation)):
            metres, radians = np.clip(deviation, START_DEVIATION, _WIDEST_DEVIATION).tolist()
            self._guess = (pose, (metres, radians))
            if not self._under_way():
                self._sure, self._rivals = False, 0

    def on_motion(self, estimate: MotionEstimate, now: float) -> CarState | None:
        """A new state if a scan was waiting, or if scans have not brought one in time."""
        self._history.add(estimate)
        self._lean.on_motion(estimate)
        if self._correct():
            return self._tell(now)
        periods = 0.4 if self._car.lidar.rate < self._car.control_rate else 1.1
        due = now - self._told_at > periods / self._car.control_rate
        return self._tell(now) if due and math.isfinite(self._fix_stamp) else None

    def on_scan(self, scan: Scan, now: float) -> CarState | None:
        """A new state, unless the scan has to wait for the estimate of its motion."""
        if scan.stamp < now + 1.0:
            self._scans.add(scan)
        return self._tell(now) if self._correct() else None

    def odom_in_map(self, state: CarState) -> Pose:
        """The transform from `map` to `odom` that goes with a state."""
        return state.pose.compose(self._history.odom_pose_at(state.stamp).inverse())

    def health(self) -> Health:
        started = math.isfinite(self._fix_stamp)
        if self._blind and not self._sure:
            return Health(
                started, "no_walls", "the lidar sees no walls, so it cannot place the car"
            )
        if not started:
            return Health(False, "waiting", "for a scan and odometry on the same clock")
        if self._guess and not self._sure:
            return Health(True, "waiting", "for a scan to try the given pose on")
        fit = f"match {self.match:.2f}, spread {self._filter.spread:.2f} m"
        if self._rivals:
            mend = "drive on by hand, or give the car's pose on initialpose"
            return Health(True, "lost", f"{self._rivals + 1} places fit the scan alike; {mend}")
        if not self._sure:
            return Health(True, "lost", f"{fit}; give the car's pose on initialpose")
        if self._blind:
            return Health(True, "", "the lidar sees no walls")
        if self._candidate:
            return Health(True, "", f"{fit}; holding the given pose against the scans")
        if self._fix_stamp < self._refused_at + _NOTICE:
            return Health(True, "", f"{fit}; the scans contradict the given pose, so it is refused")
        return Health(True, "", f"{fit}, odometry scale {self._motion_at_fix.odometry_scale:.3f}")

    def _under_way(self) -> bool:
        motion = self._history.latest
        return self._sure and motion is not None and abs(motion.speed) > _STANDING

    def _correct(self) -> bool:
        """Take in the scan that is ready, if there is one."""
        motion = self._history.latest
        scan = self._scans.take(motion)
        if motion is None or scan is None or not scan.stamp > self._fix_stamp:
            return False
        points = scan.points(motion.speed, motion.yaw_rate)
        self._blind = len(points) < _FEWEST_POINTS
        if self._blind:
            return False
        self._fix_stamp, last = scan.stamp, self._motion_at_fix
        dt = scan.stamp - last.stamp
        if dt < _PAUSE and self._is_settled():  # the scan has corrected the motion already
            return True
        motion = MotionEstimate(scan.stamp, self._history.pose_at(scan.stamp), *motion[2:])
        self._motion_at_fix = motion
        drift = [max(now - then, 0.0) for now, then in zip(motion.drift, last.drift)]
        for each in (self._filter, self._candidate and self._candidate.filter):
            if each:
                each.move(last.pose.relative(motion.pose), drift)

        if self._guess:
            self._candidate = _Candidate(ParticleFilter(self._grid, self.gains, self._rng))
            self._candidate.filter.search(*self._guess, points)
            self._guess = None
        slopes = self._lean.slopes()
        fit = self._filter.correct(points, scan.lidar.pose, slopes)
        self._believe(fit, dt / (dt + _MEMORY) if math.isfinite(dt) else 1.0)
        if self._candidate:
            other = self._candidate.filter.correct(points, scan.lidar.pose, slopes)
            self._try_candidate(self._candidate, other, fit, dt)
        if self._should_search(motion):
            self._search_map(points, scan)
        needed = self.gains.lost_match if self._sure else self.gains.sure_match
        tight = self._filter.spread <= self.gains.lost_spread
        self._sure = self.match >= needed and tight and not self._rivals
        return True

    def _is_settled(self) -> bool:
        return self._sure and self.match > _EXPLAINED and not (self._guess or self._candidate)

    def _believe(self, fit: Tally, weight: float) -> None:
        self.match += weight * (fit.match - self.match)
        self._share += weight * (fit.share - self._share)

    def _try_candidate(self, candidate: _Candidate, fit: Tally, own: Tally, dt: float) -> None:
        """A car that is lost or stands has nothing better than the pose that it was given."""
        if self._under_way():
            candidate.lead += min(dt, _MEMORY) * (own.misfit - fit.misfit) / max(own.points, 1)
            favoured = candidate.lead > _DECISIVE and fit.match >= self.gains.sure_match
            if candidate.lead < -_DECISIVE:
                self._candidate, self._refused_at = None, self._fix_stamp
            elif candidate.filter.pose.distance(self._filter.pose) < self.gains.tolerance:
                same = not is_elsewhere(candidate.filter.pose, self._filter.pose)
                self._candidate = None if same else candidate
            if not favoured:
                return
        else:
            self._sure = False
        self._filter, self._candidate, self._rivals = candidate.filter, None, 0
        self._believe(fit, 1.0)

    def _should_search(self, motion: MotionEstimate) -> bool:
        """Only while standing, and not again until the car or what it sees has changed."""
        wide = self._filter.spread > self.gains.lost_spread
        in_question = self._share < _EXPLAINED or self._rivals or wide
        if not (self.gains.search_map and in_question and abs(motion.speed) < _STANDING):
            return False
        when, where, share = self._searched
        changed = is_elsewhere(where, self._filter.pose) or abs(self._share - share) > 0.1
        return changed and self._fix_stamp > when + _SEARCH_PAUSE

    def _search_map(self, points: Array, scan: Scan) -> None:
        """Move to a place that fits clearly better. If several do, the car stays unsure."""
        estimate, gains = self._filter, self.gains
        found = self._map_search.find(points, gains.tolerance)
        # Furniture makes a room look like a smaller one. So a pose that no beam contradicts is
        # left only for a place that explains the whole scan.
        if found and self.match >= _EXPLAINED and not self._rivals:
            found = found if found.match >= _EXPLAINED else None
        if found and found.match >= gains.lost_match:
            better = found.beats(self._map_search.misfit(estimate.pose, points, gains.tolerance))
            if better or self._rivals or estimate.spread > gains.lost_spread:
                metres, radians = _FOUND_DEVIATION
                deviation = (metres + 0.3 * found.slack, radians + 0.1 * found.slack)
                estimate.search(found.pose, deviation, points)
                self._believe(estimate.correct(points, scan.lidar.pose), 1.0)
                self._sure, self._rivals = False, found.rivals
        self._searched = (scan.stamp, estimate.pose, self._share)

    def _tell(self, now: float) -> CarState:
        """The filter's pose, carried by the motion to its newest estimate."""
        motion, estimate, self._told_at = self._history.latest, self._filter, now
        assert motion is not None
        pose = estimate.pose.compose(self._motion_at_fix.pose.relative(motion.pose))
        speeds = (motion.speed, motion.lateral_speed, motion.yaw_rate)
        belief = (self._fix_stamp, estimate.spread, self._sure, motion.odometry_scale)
        return CarState._make((motion.stamp, pose, *speeds, *belief))
