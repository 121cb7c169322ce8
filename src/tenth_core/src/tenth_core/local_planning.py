"""What the switcher and its planners share: the situation, and the checks.

A planner draws a path from `situation.start`. `rejoined` continues it along the reference, and
`paced` gives it speeds or refuses it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenth_core.car import Car
from tenth_core.clearance import Clearance
from tenth_core.geometry import Array
from tenth_core.grid import Grid
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.parameters import parameter, switch
from tenth_core.speed_profile import profiled
from tenth_core.stopping import RESERVE, braking_speeds, sight_speeds
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import (
    CURVATURE,
    SPEED,
    YAW,
    Projection,
    S,
    Trajectory,
    Waypoint,
    X,
    Y,
    project_near,
    waypoint_at,
)
from tenth_core.zones import Zones

_TAIL = 14.0  # m of the reference that follow a detour: more than the lidar sees
_TAIL_SPACING = 0.15  # m
_SHORT_OF_A_LAP = 2.0  # m; an open trajectory that met itself would confuse its tracker
_CRAWL = 0.5  # m/s
_ON_LINE = 0.02  # m
_VIEW_AFTER = 5.0  # m after a detour, from where the reference's own speeds allow for the view
# A car that starts too near something may lose this much gap (m), and must gain this in each metre.
_GRACE, _LEAVING = 0.01, 0.05


@dataclass(frozen=True)
class Margins:
    """Gaps are between an obstacle and the circles that cover the body."""

    least: float = parameter(0.04, 0.0, 0.5, "Gap that is needed even at a crawl, m")
    obstacle_time: float = parameter(0.03, 0.001, 0.3, "More gap to obstacles for each m/s, s")
    wall_time: float = parameter(0.018, 0.001, 0.3, "More gap to mapped walls for each m/s, s")
    turning: float = parameter(0.1, 0.0, 0.5, "More gap for each rad/s of turning, if more, m s")
    stop_in_sight: bool = switch(True, "Whether to keep to a speed that stops within the view")
    reaction: float = parameter(0.1, 0.0, 1.0, "From a thing coming into view to braking, s")


@dataclass(frozen=True, eq=False)
class Situation:
    """Everything is in the map frame, at `time`: when a plan made now takes effect."""

    time: float
    car: Car
    start: Waypoint  # the car: `yaw`, `curvature` and `speed` are along the reference's travel
    reference: Trajectory  # at the speeds that the switcher drives it on a clear track
    place: Projection  # of `start` on the reference
    grid: Grid
    clearance: Clearance
    objects: tuple[TrackedObject, ...] = ()
    margins: Margins = Margins()
    sight: float = 10.0  # the lidar's range, m
    zones: Zones = Zones()

    @property
    def movers(self) -> list[TrackedObject]:
        return [each for each in self.objects if each.moving]


def rejoined(path: Trajectory, situation: Situation) -> Trajectory:
    """`path`, which leads from the start onto the reference, and the reference from there on."""
    reference = situation.reference
    end = float(stations(path, situation)[-1, 0])
    left = reference.length - end
    if reference.closed:
        left = reference.length - (end - situation.place.s) % reference.length - _SHORT_OF_A_LAP
    if left < 0.02:
        return path
    count = math.ceil(min(left, _TAIL) / _TAIL_SPACING)
    along = np.arange(1.0, count + 1.0) * (min(left, _TAIL) / count)
    tail = reference.sample(end + along)
    if reference.closed and tail[-1, S] < tail[0, S]:  # the heading jumps at a loop's seam
        tail[:, YAW] = np.unwrap(tail[:, YAW])
    tail[:, S] = path.length + along
    tail[:, YAW] += math.tau * round((path.yaw[-1] - tail[0, YAW]) / math.tau)
    return Trajectory(np.concatenate([path.table, tail]), False, reference.reverse)


def stations(path: Trajectory, situation: Situation) -> Array:
    """For each point of a path from the start, the reference's s, cross track and speed (n, 3)."""
    reference = situation.reference
    return _stations(path.table, reference.table, reference.closed, float(situation.place.s))


def passing_speeds(path: Trajectory, situation: Situation, slack: float = 0.0) -> Array:
    """The speed that the gaps allow at each point of a path from the start; zero where too tight.

    Mapped walls count only off the reference, which is trusted to pass them. A car that starts
    too near something may leave. `slack` (m) is added to every gap.
    """
    return _passing(path, stations(path, situation), situation, slack)


def paced(path: Trajectory, situation: Situation, cap: float = math.inf) -> Trajectory | None:
    """An open path from the start, as fast as the reference, the gaps, the view and `cap` allow.

    None when it is too tight somewhere, cannot be steered, or bends more than the car can hold
    even if it brakes from now on.
    """
    car, start = situation.car, situation.start
    bends, slowest = np.abs(path.curvature), braking_speeds(path, car, start.speed)
    along = stations(path, situation)
    off_line = np.abs(along[:, 1]) > _ON_LINE
    held = max(RESERVE * car.limits.grip, 1.05 * start.speed**2 * bends[0])
    if (off_line & ((bends > 1.01 * car.max_curvature) | (slowest**2 * bends > held))).any():
        return None
    allowed = _passing(path, along, situation, 0.0)
    if not allowed.all():
        return None
    # A reference that starts from rest must not hold back a car that is already moving.
    allowed = np.minimum(allowed, np.maximum(np.minimum(along[:, 2], cap), _CRAWL))
    if situation.margins.stop_in_sight:
        within = path.s[off_line].max(initial=0.0) + _VIEW_AFTER
        allowed = np.minimum(allowed, in_sight(path, situation, within))
    speeds = profiled(path, car, allowed, max(start.speed, _CRAWL), along[-1, 2]).speed
    return path.with_speeds(np.maximum(speeds, slowest))


def in_sight(path: Trajectory, situation: Situation, within: float = math.inf) -> Array:
    """The speed at each point of `path` from which the car can stop in what it will have seen."""
    walls, obstacles = situation.grid.wall_distance, situation.clearance.obstacles
    reaction = situation.margins.reaction
    return sight_speeds(path, situation.car, walls, obstacles, situation.sight, reaction, within)


def stopping(path: Trajectory, situation: Situation, distance: float) -> Trajectory:
    """An open trajectory from the start, cut to end at rest after `distance` m or soon after."""
    car, speed = situation.car, situation.start.speed
    moving = int(np.count_nonzero(braking_speeds(path, car, speed)[:-1]))
    cut = path.section(0.0, max(distance, float(path.s[moving]), 0.02))
    speeds = profiled(cut, car, cut.speed if distance > 0.02 else 0.0).speed
    speeds = np.maximum(speeds, braking_speeds(cut, car, speed if distance > 0.02 else 0.0))
    speeds[-1] = 0.0
    return cut.with_speeds(speeds)


def _passing(path: Trajectory, along: Array, situation: Situation, slack: float) -> Array:
    margins, gaps = situation.margins, situation.clearance.gaps(path.table[:, X : YAW + 1])
    numbers = (margins.least, margins.wall_time, margins.obstacle_time, margins.turning)
    return _speeds_for_gaps(path.table, gaps + slack, along, numbers)


@leaf_kernel
def needed_gap(least: float, at_start: float, driven: float) -> float:
    """For kernels: the gap below which `passing_speeds` is zero, `driven` m from the start."""
    return min(least, at_start - _GRACE + _LEAVING * driven)


@kernel
def _speeds_for_gaps(
    table: Array, gaps: Array, along: Array, numbers: tuple[float, float, float, float]
) -> Array:
    least, wall_time, obstacle_time, turning = numbers
    speeds, at_start = np.zeros(len(table)), min(gaps[0, 0], gaps[0, 1])
    for i in range(len(table)):
        wall = gaps[i, 0] if abs(along[i, 1]) > _ON_LINE else math.inf
        obstacle = gaps[i, 1]
        if min(wall, obstacle) >= needed_gap(least, at_start, table[i, S]):
            spare = min((wall - least) / wall_time, (obstacle - least) / obstacle_time)
            # In a turn the nose points inwards, and most trackers cut the corner.
            bend = turning * abs(table[i, CURVATURE]) + 1e-9
            spare = min(spare, (min(wall, obstacle) - least) / bend)
            speeds[i] = _CRAWL + max(spare, 0.0)
    return speeds


@kernel
def _stations(table: Array, reference: Array, closed: bool, near: float) -> Array:
    result = np.empty((len(table), 3))
    for i in range(len(table)):
        near, result[i, 1] = project_near(reference, closed, table[i, X], table[i, Y], near)
        result[i, 0], result[i, 2] = near, waypoint_at(reference, closed, near)[SPEED]
    return result
