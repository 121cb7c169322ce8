"""Splits each scan into moving objects and what stands still (Veszelovszki 2019, chapter 2)."""

from __future__ import annotations

import bisect
import math
from dataclasses import replace

import numpy as np

from tenth_core.car import Car
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, Grid, Mask, sample_field
from tenth_core.jit import kernel
from tenth_core.lean import Lean, Slopes, mark_over_walls, over_walls
from tenth_core.motion import MotionEstimator, MotionGains
from tenth_core.motion_history import MotionHistory
from tenth_core.scan import UNSEEN, Scan
from tenth_core.scan_queue import ScanQueue
from tenth_core.signals import CarState, Health, MotionEstimate, Odometry
from tenth_core.surroundings import Surroundings
from tenth_environment_builder.floor_hits import drop_possible_floor
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.grids import StaticGrid, diff_grid
from tenth_environment_builder.grouping import mark_walls
from tenth_environment_builder.scan_merger import ScanMerger
from tenth_environment_builder.sweep import Records, Sweep
from tenth_environment_builder.tracker import Tracker

_AGES = (0.3, 0.02, 0.1, 0.9)  # s; of the scans compared with. Walls meet only the first.
_HISTORY = 2.0  # s
_SILENCE = 0.5  # s; an input this old has stopped
_GUESSED = 0.5  # m of travel past the last odometry, beyond which walls would seem to move
_REWIND = 1.0  # s; a stamp this far back is a new start, not a late message
_MAP_SWAY = 0.015  # rad; error of the heading on the map that is put up with
_PLACING = 0.09  # s between placings of the still frame on the map, where it hardly moves
_ON_MAP = (0.6, 0.25)  # share of hits on mapped walls that bears the pose out; among furniture
_THROUGH = 0.05  # share of beams that may pass through mapped walls among furniture
_ANY_WALL = Slopes(*[1e3] * 4)


class Decomposer:
    """Give it either `on_motion`, from the car's motion estimator, or `on_odometry`.

    It works in the estimator's frame, which stays still over the ground as `odom` does not.
    """

    def __init__(self, car: Car, gains: DecomposerGains, grid: Grid | None = None) -> None:
        self.gains = gains
        self._car = car
        self.grid = grid
        self._tracker = Tracker(car.body)
        self.reset()

    def reset(self) -> None:
        """Start afresh, as when time has jumped back."""
        self._history, self._scans = MotionHistory(), ScanQueue()
        self._estimator: MotionEstimator | None = None  # its own, if it is given raw odometry
        self._merger = ScanMerger(self._car, self._history)
        self._lean = Lean()
        self._tracker.clear()
        self._sweeps: list[Sweep] = []
        self._stamps: list[float] = []
        self._state: CarState | None = None
        self._odometry: Odometry | None = None
        self._to_odom = Pose()  # the still frame in the odometry frame, at the last scan
        self._to_map, self._placed_at = Pose(), -math.inf  # and in the map
        self._static = StaticGrid()

    def warm_up(self) -> None:
        """Prepare the map, and compile every kernel by running a twin of this decomposer."""
        if self.grid:
            self.grid.wall_distance.at(np.zeros((1, 2)))
        self._merger.warm_up()
        MotionEstimator(self._car).warm_up()
        grid = Grid(np.eye(4, dtype=np.int8) * 100, 1.0)
        twin = Decomposer(Car(), DecomposerGains(), grid)
        for stamp in (0.0, 0.1):
            twin.on_odometry(Odometry(stamp, Pose(stamp), 1.0, 0.0))
            twin.on_state(CarState(stamp, Pose()))
            twin.on_scan(scan := Scan(stamp, np.ones(16), 0.0, 0.1, 0.1, 5.0))
        drop_possible_floor(scan, scan.hits, Slopes())
        over_walls(grid.wall_distance, Pose(), scan.points(), Pose(), _ANY_WALL)
        twin.static_grid()
        twin.diff_grid()

    def on_odometry(self, odometry: Odometry) -> None:
        """For a decomposer that runs alone, and so has to estimate the motion itself."""
        if odometry.finite:
            self._follow_clock(odometry.stamp)
        if self._estimator is None:
            self._estimator = MotionEstimator(self._car, MotionGains(learn_handling=False))
        if estimate := self._estimator.on_odometry(odometry):
            self._history.add(estimate)
            self._lean.on_motion(estimate)
        if odometry.finite:
            self._odometry = odometry

    def on_motion(self, estimate: MotionEstimate) -> Surroundings | None:
        """Answers for a scan that was waiting for this estimate."""
        self._follow_clock(estimate.stamp)
        self._history.add(estimate)
        self._lean.on_motion(estimate)
        return self._answer(self._scans.take(estimate))

    def on_state(self, state: CarState) -> None:
        """Optional: the car's place on the map, so that the map's walls can be subtracted."""
        if state.finite:
            self._state = state

    def on_scan(self, scan: Scan) -> Surroundings | None:
        """Takes the scans of both lidars, and answers once for each scan of the front one.

        None also for a scan that is malformed, out of order, or has no motion near its stamp.
        """
        whole = self._merger.on_scan(scan) if self._car.has_rear_lidar else scan
        if whole is None or not self._usable(whole):
            return None
        if self._estimator is None:
            self._scans.add(whole)
            return self._answer(self._scans.take(self._history.latest))
        self._estimator.gains = replace(self._estimator.gains, match_scans=self.gains.match_scans)
        if estimate := self._estimator.on_scan(whole):
            self._history.add(estimate)
        return self._decompose(whole)

    def static_grid(self) -> Grid | None:
        """What stands still around the car, in the odometry frame as it lay at the last scan.

        The work is done here, not in `on_scan`. Ask at least every two seconds to miss no scan.
        """
        if not self._sweeps:
            return None
        return self._in_odom(self._static.updated(self._sweeps, self.gains))

    def diff_grid(self) -> Grid | None:
        """Where the last scan differs from those before it, in the same frame."""
        if not self._sweeps:
            return None
        earlier = self._earlier(self._stamps[-1])
        return self._in_odom(diff_grid(self._sweeps[-1], earlier, self.gains))

    def health(self, now: float) -> Health:
        odometry = self._odometry or self._history.latest
        if odometry is None or not self._stamps:
            return Health(False, "waiting", "for a scan and odometry on the same clock")
        if now - odometry.stamp > _SILENCE:
            return Health(False, "no_odometry", "no odometry is arriving")
        if now - self._stamps[-1] > _SILENCE:
            return Health(False, "no_scan", "no usable scan is arriving")
        return Health()

    def _follow_clock(self, stamp: float) -> None:
        if self._history.latest and stamp < self._history.latest.stamp - _REWIND:
            self.reset()

    def _answer(self, scan: Scan | None) -> Surroundings | None:
        return self._decompose(scan) if scan and self._usable(scan) else None

    def _decompose(self, scan: Scan) -> Surroundings:
        gains, pose, motion = self.gains, self._history.pose_at(scan.stamp), self._history.latest
        assert motion is not None
        grid = self._place_on_map(scan.stamp)
        if grid:
            scan = self._without_lean(scan, grid, self._to_map.compose(pose))
        sweep = Sweep.of(scan, pose, Pose(motion.speed, motion.lateral_speed, motion.yaw_rate))
        mapped = grid is not None and self._subtract_map(sweep, scan, grid, pose)
        mark_walls(sweep, gains)
        earlier = self._earlier(scan.stamp)
        for past in earlier:
            sweep.compare(past, gains.change_margin, walls_too=past is earlier[0])
        self._tracker.update(sweep, earlier, gains, mapped)
        self._remember(sweep)

        odom_pose = self._history.odom_pose_at(scan.stamp)
        self._to_odom = odom_pose.compose(pose.inverse())
        objects = tuple(each.moved(self._to_odom) for each in self._tracker.objects())
        ranges = np.array(scan.ranges, dtype=np.float64)
        still = _take_out_movers(sweep.beams, self._tracker.tracks, ranges)
        static_scan = scan.changed(ranges=ranges)
        return Surroundings(scan.stamp, odom_pose, objects, self._to_odom.apply(still), static_scan)

    def _usable(self, scan: Scan) -> bool:
        odometry = self._odometry or self._history.latest
        return (
            odometry is not None
            and scan.well_formed
            and -_REWIND < scan.stamp - odometry.stamp < _SILENCE
            and (scan.stamp - odometry.stamp) * abs(odometry.speed) < _GUESSED
            and (not self._stamps or scan.stamp > self._stamps[-1])
        )

    def _place_on_map(self, stamp: float) -> Grid | None:
        """The map, if the car knows where it is on it."""
        state = self._state
        if state is None or not state.sure or abs(stamp - state.stamp) > _SILENCE:
            return None
        if state.stamp - self._placed_at >= _PLACING:
            self._placed_at = state.stamp
            self._to_map = state.pose.compose(self._history.pose_at(state.stamp).inverse())
        return self.grid

    def _without_lean(self, scan: Scan, grid: Grid, pose: Pose) -> Scan:
        """Leave out what only a leaning car may see: things behind walls, and the floor.

        The scan filter has to keep a floor line that stands still for a moment. Safety still sees
        it, and one that is real shows once the car is level, or nearer than the floor can be.
        """
        ranges, unmapped = np.array(scan.ranges, dtype=np.float64), np.zeros(len(scan.ranges), bool)
        view = (pose, scan.lidar.pose, self._lean.slopes(at_rest=0.0))
        beams, margin = (ranges, scan.limits, scan.points()), float(self.gains.map_margin)
        scan = scan.changed(ranges=ranges)
        if _drop_over_walls(grid.wall_distance, *beams, *view, margin, unmapped):
            drop_possible_floor(scan, unmapped, self._lean.slopes())
        return scan

    def _subtract_map(self, sweep: Sweep, scan: Scan, grid: Grid, pose: Pose) -> bool:
        """Mark the hits on the map's walls. False, and none marked, unless the pose fits."""
        to_grid = (*grid.origin.relative(self._to_map), float(grid.resolution))
        walls = grid.wall_distance
        share = _mark_mapped(sweep.beams, walls.values, to_grid, float(self.gains.map_margin))
        if share >= _ON_MAP[0]:
            return True
        if share >= _ON_MAP[1]:
            on_map, points = self._to_map.compose(pose), scan.points()[::8].copy()
            if over_walls(walls, on_map, points, scan.lidar.pose, _ANY_WALL).mean() < _THROUGH:
                return True
        sweep.beams["mapped"] = False
        return False

    def _earlier(self, stamp: float) -> list[Sweep]:
        """The sweeps that are just over each of `_AGES` old, or else the oldest."""
        indices = (max(bisect.bisect(self._stamps, stamp - age) - 1, 0) for age in _AGES)
        return [self._sweeps[i] for i in dict.fromkeys(indices) if self._sweeps]

    def _remember(self, sweep: Sweep) -> None:
        self._sweeps.append(sweep)
        self._stamps.append(sweep.stamp)
        old = bisect.bisect(self._stamps, sweep.stamp - _HISTORY)
        del self._sweeps[:old], self._stamps[:old]

    def _in_odom(self, grid: Grid) -> Grid:
        return Grid(grid.cells, grid.resolution, self._to_odom.compose(grid.origin))


@kernel
def _drop_over_walls(
    walls: Field,
    ranges: Array,
    limits: tuple[float, float],
    points: Array,
    pose: Pose,
    lidar: Pose,
    slopes: Slopes,
    margin: float,
    unmapped: Mask,
) -> int:
    """Also marks and counts the other hits that are `unmapped`."""
    over = np.zeros(len(points), np.bool_)
    mark_over_walls(walls, pose, points, lidar, slopes, over)
    cos, sin, k, count = math.cos(pose.yaw), math.sin(pose.yaw), 0, 0
    known, slack = 0, 0.0  # all within `slack` of this point is on the map
    for i in range(len(ranges)):
        if not (limits[0] < ranges[i] < limits[1] and k < len(points)):
            continue
        x, y = points[k, 0], points[k, 1]
        if over[k]:
            ranges[i] = UNSEEN
        elif abs(x - points[known, 0]) + abs(y - points[known, 1]) >= slack:
            to_wall = sample_field(walls, pose.x + cos * x - sin * y, pose.y + sin * x + cos * y)
            known, slack, unmapped[i] = k, margin - to_wall, to_wall > margin
            count += to_wall > margin
        k += 1
    return count


@kernel
def _mark_mapped(
    beams: Records, distances: Records, to_grid: tuple[float, float, float, float], margin: float
) -> float:
    """Gives the share of the hits that it has marked."""
    x, y, yaw, resolution = to_grid
    x, y = x / resolution, y / resolution
    cos, sin = math.cos(yaw) / resolution, math.sin(yaw) / resolution
    hits = mapped = 0
    for beam in beams:
        if beam.hit:
            column = min(max(x + cos * beam.x - sin * beam.y, 0.0), distances.shape[1] - 1.0)
            row = min(max(y + sin * beam.x + cos * beam.y, 0.0), distances.shape[0] - 1.0)
            beam.mapped = distances[int(row), int(column)] < margin + _MAP_SWAY * beam.range
            hits, mapped = hits + 1, mapped + beam.mapped
    return mapped / hits if hits else 1.0


@kernel
def _take_out_movers(beams: Records, tracks: Records, ranges: Array) -> Array:
    """Mark the hits on moving objects, blank them in `ranges`, and give the others (n, 2)."""
    for track in tracks:
        for i in range(len(beams) if track.id != 0 and track.moving and track.hits else 0):
            if beams[i].track == track.id:
                beams[i].moving, ranges[i] = True, math.nan
    still, count = np.empty((len(beams), 2)), 0
    for beam in beams:
        if beam.hit and not beam.moving:
            still[count, 0], still[count, 1] = beam.x, beam.y
            count += 1
    return still[:count]
