"""What every planner obeys on one trip: the gap round the whole body, and what driving costs.

Costs are times, given as the distance that they would cover at top speed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.car import Body, Car
from tenth_core.clearance import Circles
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel, leaf_kernel
from tenth_planning.routes.arcs import Place, advance, place
from tenth_planning.routes.floor import FAR, Floor, Goal
from tenth_planning.routes.gains import RouteGains

_OUTLINE_SPACING = 0.07  # m
_HEADINGS = 48  # that are tried at a goal which has none
_GRACE = 0.015  # m of gap that a car may lose in leaving a tight place: its tail swings out
_LEAVING = 0.04  # m of gap that it must then gain in each metre
_STRIDE = 0.08  # m between checks near walls


class Pace(NamedTuple):
    top_speed: float
    reverse_speed: float
    grip: float
    crawl: float
    gap_time: float
    least_gap: float

    @classmethod
    def of(cls, car: Car, gains: RouteGains) -> Pace:
        pace, limits = gains.pace, car.limits
        top = min(pace.top_speed, limits.top_speed)
        reverse = min(pace.reverse_speed, limits.reverse_speed, top)
        rest = (min(pace.grip, limits.grip), min(pace.crawl, top), pace.gap_time, gains.least_gap)
        return cls(*map(float, (top, reverse, *rest)))

    @property
    def ample_gap(self) -> float:
        """The gap that allows top speed, m."""
        return self.least_gap + (self.top_speed - self.crawl) * self.gap_time


class Rules(NamedTuple):
    distance: Field
    circles: Circles  # cover the body, and are enough of a check away from walls
    outline: Array  # points (n, 2) round the body
    half_width: float
    curvature: float  # the tightest that is planned, 1/m
    pace: Pace
    gap: float  # needed all along, except near an end that has less
    start: Place  # x, y, and the gap needed there
    goal: Place

    @classmethod
    def of(cls, floor: Floor, car: Car, gains: RouteGains, start: Pose, goal: Goal) -> Rules:
        body, anywhere = car.body, (0.0, 0.0, FAR)
        shape = (Circles.covering(body), _outline(body), 0.5 * body.width)
        limits = (gains.lock * car.max_curvature, Pace.of(car, gains))
        rules = cls(floor.distance, *shape, *limits, FAR, anywhere, anywhere)
        at_start, at_goal = rules.gaps(np.array([start]))[0], rules.gaps(poses_at(goal)).max()
        if math.isnan(goal.yaw):  # the car should not have to back in for the sake of a centimetre
            alongside = sample_field(floor.distance, goal.x, goal.y) - rules.half_width
            at_goal = min(at_goal, max(alongside - _GRACE, gains.least_gap))
        ends = [
            place((end.x, end.y, max(gap - _GRACE, min(0.5 * gap, gap))))
            for end, gap in ((start, at_start), (goal, at_goal))
        ]
        return rules._replace(
            gap=float(max(gains.gap, gains.least_gap)), start=ends[0], goal=ends[1]
        )

    @property
    def relaxed(self) -> Rules:
        """The rules for when there is no other way."""
        return self._replace(gap=self.pace.least_gap)

    def gaps(self, poses: Array) -> Array:
        """The body's gap at each pose (n, 3); above `gap` it may read some centimetres low."""
        return _measure(self, np.ascontiguousarray(poses, dtype=np.float64))[:, 0]

    def spare(self, poses: Array) -> Array:
        """By how much the gap at each pose exceeds what is needed there."""
        measured = _measure(self, np.ascontiguousarray(poses, dtype=np.float64))
        return measured[:, 0] - measured[:, 1]

    def arrivals(self, goal: Goal) -> Array:
        """The poses (n, 3) in which the car may stand at the goal."""
        poses = poses_at(goal)
        return poses[self.spare(poses) >= 0.0]


def poses_at(goal: Goal) -> Array:
    free = math.isnan(goal.yaw)
    yaws = np.linspace(0.0, math.tau, _HEADINGS, endpoint=False) if free else [goal.yaw]
    return np.array([(goal.x, goal.y, yaw) for yaw in yaws], dtype=np.float64)


@leaf_kernel
def needed_gap(rules: Rules, x: float, y: float) -> float:
    needed = rules.gap
    for end_x, end_y, gap in (rules.start, rules.goal):
        if gap < needed:
            needed = min(needed, gap + _LEAVING * math.sqrt((x - end_x) ** 2 + (y - end_y) ** 2))
    return needed


@leaf_kernel
def body_gap(rules: Rules, pose: Place) -> float:
    x, y, cos, sin = pose[0], pose[1], math.cos(pose[2]), math.sin(pose[2])
    circles, nearest = rules.circles, math.inf
    for k in range(circles.number):
        ahead = circles.first + k * circles.spacing
        nearest = min(nearest, sample_field(rules.distance, x + ahead * cos, y + ahead * sin))
    if nearest - circles.radius >= rules.gap or nearest < 0.5 * circles.spacing:
        return nearest - circles.radius
    gap = rules.gap
    for k in range(len(rules.outline)):
        ahead, left = rules.outline[k, 0], rules.outline[k, 1]
        at_x, at_y = x + ahead * cos - left * sin, y + ahead * sin + left * cos
        gap = min(gap, sample_field(rules.distance, at_x, at_y))
    return gap


@leaf_kernel
def gap_speed(pace: Pace, gap: float) -> float:
    return min(pace.crawl + max(gap - pace.least_gap, 0.0) / pace.gap_time, pace.top_speed)


@leaf_kernel
def drive(
    rules: Rules, start: Place, length: float, curvature: float, cap: float
) -> tuple[float, float]:
    """How far the body gets along an arc, unsigned, and what that costs at up to `cap` m/s."""
    pace, total = rules.pace, abs(length)
    cap = min(cap, math.sqrt(pace.grip / max(abs(curvature), 1e-9)))
    swing = 1.0 + abs(curvature) * rules.circles.number * rules.circles.spacing
    gone, cost, stride = 0.0, 0.0, _STRIDE
    while gone < total:
        next_stop = min(gone + stride, total)
        pose = advance(start, math.copysign(next_stop, length), curvature)
        gap = body_gap(rules, pose)
        if gap < rules.gap and gap < needed_gap(rules, pose[0], pose[1]):
            break
        cost += (next_stop - gone) * pace.top_speed / min(cap, gap_speed(pace, gap))
        gone, stride = next_stop, max((gap - rules.gap) / swing, _STRIDE)
    return gone, cost


@leaf_kernel
def cost_of(rules: Rules, start: Place, arcs: Array, cap: float) -> float:
    """The cost of a path of arcs, or inf if the body does not get through."""
    total = 0.0
    for k in range(len(arcs)):
        gone, cost = drive(rules, start, arcs[k, 0], arcs[k, 1], cap)
        if gone < abs(arcs[k, 0]):
            return math.inf
        start, total = advance(start, arcs[k, 0], arcs[k, 1]), total + cost
    return total


@kernel
def _measure(rules: Rules, poses: Array) -> Array:
    result = np.empty((len(poses), 2))
    for i in range(len(poses)):
        result[i, 0] = body_gap(rules, (poses[i, 0], poses[i, 1], poses[i, 2]))
        result[i, 1] = needed_gap(rules, poses[i, 0], poses[i, 1])
    return result


def _outline(body: Body) -> Array:
    side = 0.5 * body.width
    corners = [(body.front, side), (-body.rear, side), (-body.rear, -side), (body.front, -side)]
    edges = [
        np.linspace(a, b, math.ceil(math.dist(a, b) / _OUTLINE_SPACING), endpoint=False)
        for a, b in zip(corners, corners[1:] + corners[:1])
    ]
    return np.vstack(edges)
