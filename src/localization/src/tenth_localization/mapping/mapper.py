"""Graph SLAM: builds a map as the car drives. The map's frame is the car's first pose.

A scan is kept every few decimetres and placed on those just before it (`local_slam`). That drifts,
so the last few metres are also looked for among all older scans (`loop_closure`), and the pose
graph spreads the drift over the loop.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np

from tenth_core.car import Car
from tenth_core.errors import JobError
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.motion_history import MotionHistory
from tenth_core.scan import Scan
from tenth_core.signals import Health, MotionEstimate
from tenth_localization.mapping.atlas import RECENT, Atlas
from tenth_localization.mapping.consistency import Verdict, judge
from tenth_localization.mapping.drawing import draw
from tenth_localization.mapping.gains import MappingGains
from tenth_localization.mapping.local_slam import LocalSlam
from tenth_localization.mapping.loop_closure import LoopCloser
from tenth_localization.mapping.refinement import refine
from tenth_localization.mapping.submap import Keyframe, Submap

_LOOP_EVERY = 4  # keyframes between two searches for a loop
_MOTION_REACH = 0.25  # s
_FEWEST_SURFACES = 10
_CEILING_BEAMS = 3
_TURN_LEVER = 1.5  # m of travel that a radian counts as
_WELL_KNOWN = 10  # older keyframes within a step or two, at which the steps get longer
_LONGEST_STEP = 1.0  # m
_CLOSURES_A_LAP = 3  # before a lap is believed
Progress = Callable[[float], None]  # is told the share that is done


def _quietly(share: float) -> None:
    """For a caller that shows no progress."""


def _without_ceiling(scan: Scan) -> Scan:
    """Some lidars send one fixed range for no return, whatever `range_max` says."""
    furthest = scan.ranges[scan.hits].max(initial=0.0)
    if np.count_nonzero(scan.ranges == furthest) < _CEILING_BEAMS:
        return scan
    return replace(scan, range_max=float(furthest))


class Mapper:
    def __init__(self, car: Car, gains: MappingGains) -> None:
        self.gains = gains
        self._car, self._history, self._atlas = car, MotionHistory(), Atlas()
        self._local, self._closer = LocalSlam(), LoopCloser(self._atlas)
        self._estimated = self._reported = Pose()  # the estimator's and odometry's last keyframe
        self._ways: list[float] = []  # m travelled, at each keyframe
        self._stamps: list[float] = []
        self._returns: list[tuple[float, float]] = []  # m travelled: at a closure, and when before
        self._unmatched = 0
        self._well_known = False

    @property
    def travelled(self) -> float:
        return self._ways[-1] if self._ways else 0.0

    @property
    def laps(self) -> int:
        """How many times the car has come round to its own track, going the same way."""
        if len(self._returns) < _CLOSURES_A_LAP:
            return 0
        now, then = self._returns[0]
        return 1 + int((self.travelled - self._returns[_CLOSURES_A_LAP - 1][0]) / (now - then))

    @property
    def path(self) -> Array:
        """The keyframes' poses (n, 3)."""
        return self._atlas.graph.poses.copy()

    @property
    def stamps(self) -> Array:
        """The keyframes' stamps."""
        return np.array(self._stamps)

    def warm_up(self) -> None:
        twin = Mapper(self._car, MappingGains())
        for step in range(3):
            twin.on_motion(MotionEstimate(float(step), Pose(0.5 * step)))
            twin.on_scan(Scan(float(step), np.linspace(2.0, 3.0 + step, 200), 0.0, 0.01, 0.0, 9.0))
        twin.grid()

    def health(self) -> Health:
        if not self._ways:
            return Health(False, "waiting", "for a scan and odometry on the same clock")
        if self._unmatched > 3:
            return Health(True, "unmatched", "the scans do not fit each other; drive more slowly")
        return Health(True, "", f"{self.travelled:.0f} m mapped, {self.laps} laps closed")

    def on_motion(self, estimate: MotionEstimate) -> None:
        self._history.add(estimate)

    def on_scan(self, scan: Scan) -> None:
        """Give the motion estimator the scan first."""
        motion, index = self._history.latest, len(self._atlas)
        if motion is None or abs(scan.stamp - motion.stamp) > _MOTION_REACH:
            return
        if scan.lidar.frame != self._car.lidar.frame or (index and scan.stamp <= self._stamps[-1]):
            return
        poses = self._history.pose_at(scan.stamp), self._history.odom_pose_at(scan.stamp)
        moves = self._estimated.relative(poses[0]), self._reported.relative(poses[1])
        if index and not self._is_due(*moves):
            return
        points = _without_ceiling(scan).points(motion.speed, motion.yaw_rate)
        points = points[np.hypot(*points.T) < self.gains.reach]
        keyframe = Keyframe.of(points, scan.lidar.pose, scan.angle_increment)
        if len(keyframe.surfaces) < _FEWEST_SURFACES:
            return
        self._add(keyframe, *moves)
        self._stamps.append(scan.stamp)
        self._estimated, self._reported = poses
        if index > RECENT and index % _LOOP_EVERY == 0:
            self._well_known = False
            if self._closer.close(index, self.gains.drift):
                self._note_return(index)

    def pose_at(self, stamp: float) -> Pose | None:
        """`base_link` in the map, once there is one."""
        if not self._ways:
            return None
        since = self._estimated.relative(self._history.pose_at(stamp))
        return self._atlas.graph.pose(-1).compose(since)

    def odom_in_map(self, stamp: float) -> Pose | None:
        pose = self.pose_at(stamp)
        return pose and pose.compose(self._history.odom_pose_at(stamp).inverse())

    def finish(self, progress: Progress = _quietly) -> Verdict:
        """Do what is too slow for a moving car, and judge the result. Call it once, at the end."""
        self._require_a_map()
        self._closer.close_the_rest(self.gains.drift, lambda share: progress(0.5 * share))
        refine(self._atlas, lambda share: progress(0.5 + 0.5 * share))
        return judge(self._atlas)

    def grid(self, progress: Progress = _quietly) -> Grid:
        """The map so far."""
        self._require_a_map()
        self._atlas.graph.solve()
        return draw(self._atlas, self.gains, 0.5 * self._car.body.width, progress)

    def _require_a_map(self) -> None:
        if not self._ways:
            raise JobError("there is nothing to map: no scan of a wall came with odometry")

    def _is_due(self, estimate: Pose, odometry: Pose) -> bool:
        """Lap after lap adds little, so the graph then grows more slowly."""
        spacing = self.gains.spacing
        spacing = max(spacing, min(3.0 * spacing, _LONGEST_STEP)) if self._well_known else spacing
        way = max(math.hypot(each.x, each.y) for each in (estimate, odometry))
        return way + _TURN_LEVER * abs(estimate.yaw) >= spacing

    def _add(self, keyframe: Keyframe, estimate: Pose, odometry: Pose) -> None:
        atlas, graph, index = self._atlas, self._atlas.graph, len(self._atlas)
        if index == 0:
            graph.add_pose(Pose())
            self._ways.append(0.0)
        else:
            last, scan = graph.pose(-1), Submap([keyframe], np.zeros((1, 3)))
            recent = atlas.submap(np.arange(max(index - RECENT, 0), index), last)
            step = self._local.track(index, scan, recent, estimate, odometry, graph.scale)
            graph.add_pose(last.compose(step.move))
            for edge in step.edges:
                graph.add_edge(edge)
            self._ways.append(self.travelled + math.hypot(step.move.x, step.move.y))
            self._unmatched = 0 if step.matched else self._unmatched + 1
        atlas.keyframes.append(keyframe)

    def _note_return(self, index: int) -> None:
        """After a closure: whether the car is back on its own track, going the same way."""
        pose, older = self._atlas.graph.pose(index), slice(index - RECENT)
        turned = 1.0 - np.cos(self._atlas.graph.poses[older, 2] - pose.yaw)
        apart = self._atlas.apart(pose)[older] + 2.0 * turned
        self._well_known = np.count_nonzero(apart < 2.0 * self.gains.spacing) >= _WELL_KNOWN
        if apart.min() < 1.5:
            first = int(np.argmax(apart < apart.min() + 0.3))
            self._returns.append((self.travelled, self._ways[first]))
