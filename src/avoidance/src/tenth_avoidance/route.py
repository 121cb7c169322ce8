"""The way that the switcher means to drive, and what is wrong with the stretch ahead."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_avoidance.states import ON_LINE, RACING
from tenth_core.local_planning import Situation, in_sight, passing_speeds, rejoined, stations
from tenth_core.stopping import braking_speeds
from tenth_core.trajectory import SPEED, YAW, Trajectory, X

WATCHED = 16.0  # m ahead, at the most
_VIEWED = 5.0  # m ahead, over which the view is checked
# A trajectory is given up only when it is worse than a new one may be, or plans would flutter.
_GAP_SLACK, _SPEED_SLACK = 0.025, 0.4  # m and m/s
_TRACKING_ERROR = 0.12  # m; more than this is not covered by the margins


class Trouble(NamedTuple):
    blocked: float = math.inf  # m to where the body would come too near an obstacle
    tight: float = math.inf  # m to the last place where it would pass one too fast, or off its path
    hidden: bool = False  # whether obstacles hide more of the way than the speed allows
    grazed: float = math.inf  # as `blocked`, without the slack

    @property
    def distance(self) -> float:
        return min(self.blocked, self.tight)

    @property
    def strictly(self) -> Trouble:
        """For a stretch that could not be mended."""
        return Trouble(self.grazed) if self.grazed < self.blocked else self

    def __bool__(self) -> bool:
        return math.isfinite(self.distance) or self.hidden


class Route:
    """The reference, or a trajectory that leads from the situation's start back onto it."""

    def __init__(
        self,
        trajectory: Trajectory,
        situation: Situation,
        state: str = ON_LINE,
        reason: str = "the line ahead is free",
    ) -> None:
        self.state, self.reason = state, reason  # the switcher's, while it is driven
        self.trajectory, self.reference = trajectory, situation.reference
        self.s = self.cross_track = 0.0
        self._joins_at, self._ends_at = 0.0, math.inf
        if not (self.is_reference or state == RACING):  # that one is replaced before it ends
            along, s = stations(trajectory, situation), trajectory.s
            off_line, slower = np.abs(along[:, 1]) > 0.01, trajectory.speed < along[:, 2] - 0.3
            self._joins_at = float(s[off_line].max(initial=0.0))
            slow_until = s[slower & (s < s[-1] - 3.0)].max(initial=0.0)
            self._ends_at = min(max(self._joins_at, slow_until), s[-1] - 0.1)
        self.follow(situation)

    @property
    def is_reference(self) -> bool:
        return self.trajectory is self.reference

    @property
    def joins_in(self) -> float:
        """The distance after which it lies on the reference, m."""
        return max(self._joins_at - self.s, 0.0)

    @property
    def done(self) -> bool:
        """Whether what is left of it is the reference, at the reference's speeds."""
        return self.s >= self._ends_at

    def follow(self, situation: Situation) -> None:
        start = situation.start
        place = situation.place
        self.s, self.cross_track = (
            place if self.is_reference else self.trajectory.project(start.x, start.y, self.s)
        )

    def ahead(self, situation: Situation) -> Trajectory:
        """The stretch that is watched, from the car on: time to swerve, and then to stop."""
        path, start = self.trajectory, situation.start
        line_speeds = self.reference.sample(situation.place.s + np.arange(8.0))[:, SPEED]
        speed = max(start.speed, line_speeds.max())
        length = min(4.5 + max(speed, 0.5 * speed**2 / situation.car.limits.braking), WATCHED)
        if self.is_reference:
            return path.section(self.s, min(length, 0.9 * path.length if path.closed else length))
        ahead = path.section(self.s, max(length, self.joins_in))
        if ahead.length > length - 0.1:
            return ahead
        return rejoined(ahead, situation).section(0.0, length)


def trouble_on(
    ahead: Trajectory, cross_track: float, situation: Situation, check_view: bool = False
) -> Trouble:
    """What the remembered obstacles mean for a stretch that starts `cross_track` m from the car."""
    margins, gaps = situation.margins, situation.clearance.gaps(ahead.table[:, X : YAW + 1])[:, 1]
    near = gaps < margins.least + margins.obstacle_time * ahead.speed - _GAP_SLACK
    tight = (ahead.s < 3.0) & (gaps < abs(cross_track) + margins.least)
    tight &= abs(cross_track) > _TRACKING_ERROR
    check_view &= margins.stop_in_sight and not ahead.reverse
    if not (check_view or near.any() or tight.any()):
        return Trouble()
    # Nothing can be too fast that is as slow as the car can get by then.
    slowest = braking_speeds(ahead, situation.car, situation.start.speed)
    speeds = np.where(ahead.speed > slowest + _SPEED_SLACK, ahead.speed - _SPEED_SLACK, 0.0)
    if near.any():
        allowed = passing_speeds(ahead, situation, _GAP_SLACK)
        if len(blocked := ahead.s[near & (allowed == 0.0)]):
            return Trouble(float(blocked[0]))
        tight |= near & (speeds > allowed)
    if tight.any():
        grazed = ahead.s[gaps < min(margins.least, gaps[0] - _GAP_SLACK)].min(initial=math.inf)
        return Trouble(tight=float(ahead.s[tight][-1]), grazed=float(grazed))
    return Trouble(hidden=check_view and bool((speeds > in_sight(ahead, situation, _VIEWED)).any()))


def stopping_distance(path: Trajectory, situation: Situation) -> float:
    """How far the car gets along a path from the start if it brakes hard, m."""
    speeds = braking_speeds(path, situation.car, situation.start.speed)
    return float(path.s[speeds > 0.0].max(initial=0.0))


def present_arc(situation: Situation, length: float) -> Trajectory:
    """Where the car goes if it holds its curvature, at its speed."""
    start = situation.start
    along = np.linspace(0.0, length, math.ceil(length / 0.05) + 1)
    half = 0.5 * start.curvature * along
    chords = along * np.sinc(half / math.pi)
    points = start.pose.apply(np.column_stack([chords * np.cos(half), chords * np.sin(half)]))
    bends = np.full(len(along), start.curvature)
    path = Trajectory.from_path(
        points, yaw=start.yaw + 2.0 * half, curvature=bends, reverse=situation.reference.reverse
    )
    return path.with_speeds(start.speed)
