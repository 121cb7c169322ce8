"""From a rough loop to the racing line: least curvature first, then least time.

Each round finds the gaps that bind the current line, shifts it sideways, and spaces its points
evenly again. So the normals are always the line's own, and they cannot cross.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree

from tenth_core.car import Car
from tenth_core.curves import SPACING, distances_along
from tenth_core.geometry import Array
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory, X, Y
from tenth_planning.racing_line.contacts import ContactFinder, Contacts
from tenth_planning.racing_line.gains import RacingLineGains
from tenth_planning.racing_line.space import Space
from tenth_planning.racing_line.steering import Steering
from tenth_planning.racing_line.step import TENSION, Step

_SPARE = 0.005  # m added to the margin, for what a step's linear model misses
_NEAR_MISS = 0.06  # m short of the margin, which finer knots may make up
_COARSE, _FINE = 4, 2  # points from knot to knot; fine is slow, but gets through tighter places
_LONG, _MIDDLING, _SHORT = 0.8, 0.4, 0.1  # m; the most that a step moves in each stage


class Draft(NamedTuple):
    line: Trajectory
    contacts: Contacts  # with the walls
    gaps: Array  # between body and wall at each contact, m
    steerable: bool
    moved: float = math.inf  # the most that the last step moved a point, m

    @property
    def gap(self) -> float:
        """The least gap, m. A line that the car cannot steer has none."""
        return float(self.gaps.min(initial=math.inf)) if self.steerable else -math.inf

    @property
    def spare(self) -> float:
        """By how much it keeps the margin that was asked for, m."""
        return float(self.contacts.slack.min(initial=0.0)) + _SPARE if self.steerable else -math.inf

    @property
    def worst_place(self) -> Array:
        if not self.steerable:
            return self.line.points[np.abs(self.line.curvature).argmax()]
        return np.array(self.line.at(self.contacts.s[self.gaps.argmin()]).pose[:2])


class Optimiser:
    """Improves loops in one space. With `guide` points (n, 2), they stay near those."""

    def __init__(self, space: Space, car: Car, gains: RacingLineGains, guide: Array | None) -> None:
        self._car, self._gains, self._stride = car, gains, _COARSE
        self._squeezes = np.zeros((0, 3))  # x, y, and the margin that is asked for there
        self._finder, self._steering = (
            ContactFinder(space, car.body),
            Steering(car, gains.steering_share),
        )
        self._guide = None if guide is None else cKDTree(guide)

    def optimised(self, rough: Array) -> Draft:
        """The best line that passes everything on the same side as `rough` (n, 2) does.

        Where the margin cannot be kept, a line that strains for it would weave at full lock for
        the sake of millimetres. So less is asked for there, and the search begins again.
        """
        draft = self._attempt(rough, _COARSE)
        if -_NEAR_MISS < draft.spare < 0.0:
            draft = max(draft, self._attempt(rough, _FINE), key=lambda each: each.spare)
        best = draft
        for stride, relief in ((_COARSE, 0.03), (_FINE, 0.06), (_FINE, math.inf)):
            if draft.spare >= 0.0:
                break
            self._give_way(draft, relief)
            draft = self._attempt(rough, stride)
            best = max(draft, best, key=lambda each: min(each.gap, self._gains.least_margin))
        return best

    def _attempt(self, rough: Array, stride: int) -> Draft:
        self._stride = stride
        smooth = self._least_curvature(self._draft(rough, _LONG))
        quick = self._settled(self._least_time(smooth))
        if quick.spare >= 0.0 and quick.line.times[-1] <= smooth.line.times[-1]:
            return quick
        drafts = (quick, self._settled(smooth))
        return max(drafts, key=lambda draft: (min(draft.spare, 0.0), -draft.line.times[-1]))

    def _give_way(self, draft: Draft, relief: float) -> None:
        """Where `draft` fails, ask from now on for `relief` less than it has."""
        places = draft.line.sample(draft.contacts.s)[:, X : Y + 1]
        failing = draft.contacts.slack < -_SPARE
        if not draft.steerable:
            failing |= np.hypot(*(places - draft.worst_place).T) < 1.0
        least = min(self._gains.least_margin, self._gains.margin)
        found = np.column_stack([places, np.maximum(draft.gaps - relief, least)])
        self._squeezes = np.vstack([self._squeezes, found[failing]])

    def _margins(self, line: Trajectory, s: Array) -> Array:
        """The margin that is asked for at each of `s`. It recovers gradually beside a squeeze."""
        margins, points = np.full(len(s), self._gains.margin), line.sample(s)[:, X : Y + 1]
        for x, y, margin in self._squeezes:
            beyond = np.maximum(np.hypot(*(points - (x, y)).T) - 0.7, 0.0)
            margins = np.minimum(margins, margin + 0.1 * beyond)
        return margins

    def _least_curvature(self, draft: Draft) -> Draft:
        for _ in range(60):
            before = _energy(draft.line)
            knots = self._step(draft, _LONG).least_curvature(self._steering.preferred)
            draft = self._moved(draft, knots, _LONG)
            if draft.moved < 0.4 * _LONG or _energy(draft.line) > 0.998 * before:
                break
        return draft

    def _least_time(self, draft: Draft) -> Draft:
        reach = _MIDDLING
        for _ in range(self._gains.refinements):
            before, cap = draft.line.times[-1], self._steering.speed_cap(draft.line)
            knots = self._step(draft, reach).least_time(
                self._steering.preferred, self._car, cap, self._gains.smoothness
            )
            draft = self._moved(draft, knots, reach)
            if draft.moved < 0.8 * reach or draft.line.times[-1] > 0.999 * before:
                reach *= 0.4
            if reach < _SHORT:
                break
        return draft

    def _settled(self, draft: Draft) -> Draft:
        """`draft` with what is left of its faults taken out, if that can be done."""
        best = draft
        for _ in range(8):
            if best.spare >= 0.0:
                break
            knots = self._step(draft, _SHORT).least_change(self._steering.utmost)
            draft = self._moved(draft, knots, _SHORT)
            best = max(draft, best, key=lambda each: each.spare)
        return best

    def _step(self, draft: Draft, reach: float) -> Step:
        step = Step(draft.line, self._stride, reach)
        step.keep_off(draft.contacts)
        if self._guide is not None:
            step.keep_off(self._leash(draft.line, self._guide))
        return step

    def _leash(self, line: Trajectory, guide: cKDTree) -> Contacts:
        """The leeway round the guide, as if it were a wall."""
        knots = np.s_[: -1 : self._stride]
        distance, nearest = guide.query(line.points[knots])
        dx, dy = (line.points[knots] - guide.data[nearest]).T
        side = np.copysign(1.0, dy * np.cos(line.yaw[knots]) - dx * np.sin(line.yaw[knots]))
        leeway, s = self._gains.leeway, np.tile(line.s[knots], 2)
        slack = np.concatenate([np.maximum(leeway - distance, 0.0), leeway + distance])
        return Contacts(s, slack, np.concatenate([side, -side]), np.zeros(len(s)))

    def _moved(self, draft: Draft, knots: Array | None, reach: float) -> Draft:
        if knots is None:
            return draft._replace(moved=0.0)
        moved = np.hypot(*(knots - draft.line.points[: -1 : self._stride]).T).max()
        return self._draft(knots, reach)._replace(moved=moved)

    def _draft(self, points: Array, reach: float) -> Draft:
        ring = np.vstack([points, points[:1]])
        along = distances_along(ring)
        count = self._stride * max(round(along[-1] / SPACING / self._stride), 8)
        even = np.linspace(0.0, along[-1], count, endpoint=False)
        path = Trajectory.from_path(CubicSpline(along, ring, bc_type="periodic")(even), closed=True)
        line = profiled(path, self._car, self._steering.speed_cap(path))
        slip, margin = self._steering.slip(line), self._gains.margin + _SPARE
        contacts = self._finder.contacts(line, slip, self._stride, margin, reach)
        steerable = np.abs(line.curvature).max() <= self._steering.tightest
        gaps = contacts.slack + margin
        slack = gaps - self._margins(line, contacts.s) - _SPARE
        return Draft(line, contacts._replace(slack=slack), gaps, steerable)


def _energy(line: Trajectory) -> float:
    return float(np.mean(line.curvature**2 + TENSION) * line.length)
