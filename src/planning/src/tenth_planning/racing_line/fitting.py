"""Fits somebody else's line to this map and this car, and changes it as little as that allows.

Where the body comes too near a wall for its speed, or the line bends more than the car can, that
stretch is shifted by the optimiser's steps. What cannot be mended so is driven slowly.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree

from tenth_core.car import Car
from tenth_core.curves import SPACING, distances_along
from tenth_core.geometry import Array
from tenth_core.grid import Grid, Mask
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import CURVATURE, SPEED, Trajectory, X, Y
from tenth_planning.racing_line.contacts import ContactFinder, Contacts
from tenth_planning.racing_line.detour import REACH, corridor
from tenth_planning.racing_line.gains import RacingLineGains
from tenth_planning.racing_line.space import Space, place
from tenth_planning.racing_line.steering import Steering
from tenth_planning.racing_line.step import Step

_STRIDE = 2  # points from knot to knot
_SETTLED = 0.005  # m; a round that moves less is the last
_STEP = 0.4  # m; the most that one round moves
_LEAST_GAP, _GAP_TIME = 0.02, 0.022  # m and s: a gap of less than that, and this a m/s, is too near
_NEAR_ENOUGH = 0.75  # of the margin, at any speed
_CRAWL = 0.5  # m/s
_AROUND = 1.5  # m before and after a flaw that are mended with it
_FADE_TIME = 0.35  # s of driving over which a shift fades
_ROUNDS = (15, 8)  # for the steering's preferred limit, and then for its utmost


class Flaw(NamedTuple):
    """A stretch of a line, by its worst place."""

    point: Array
    gap: float = math.inf  # m between the body and a wall
    curvature: float = 0.0  # 1/m

    @property
    def passable(self) -> bool:
        """Whether the car can follow the line there, if it crawls."""
        return self.gap > _LEAST_GAP and not self.curvature

    def __str__(self) -> str:
        if self.curvature:
            return f"bends at {self.curvature:.2f} 1/m at {place(self.point)}"
        how = f"comes within {self.gap:.2f} m of" if self.gap >= 0.005 else "touches"
        return f"{how} a wall at {place(self.point)}"


class Fit(NamedTuple):
    line: Trajectory
    found: tuple[Flaw, ...] = ()
    left: tuple[Flaw, ...] = ()  # those that the line still has, and is slowed for
    moved: float = 0.0  # m, at most


class _Draft(NamedTuple):
    line: Trajectory
    given_s: Array  # for each row, where on the given line it comes from
    contacts: Contacts  # with the whole gap as their slack
    gaps: Array  # the least near each row, m
    moved: float = math.inf  # by the last round, m


class Fitter:
    """For one line. With `own_speeds` it never goes faster than that does."""

    def __init__(
        self, line: Trajectory, grid: Grid, car: Car, gains: RacingLineGains, own_speeds: bool
    ) -> None:
        self._given, self._car, self._gains, self._own_speeds = line, car, gains, own_speeds
        self._space, self._steering = Space(grid), Steering(car, gains.steering_share)
        body = replace(car.body, centre=-car.body.centre) if line.reverse else car.body
        self._finder = ContactFinder(self._space, body)

    def fit(self) -> Fit:
        """Raises `NoWayError` where the line runs through something that has no way round."""
        given = self._given
        if given.length < 4.0 * _STRIDE * SPACING:  # too few knots to bend
            return Fit(given)
        first = self._draft(given.points, given.s)
        near, tight = self._flawed(first)
        at_lock = np.abs(first.line.curvature) > self._steering.utmost
        if not (near.any() or tight.any()):
            cap = np.minimum(given.speed, self._steering.speed_cap(given))
            return Fit(profiled(given, self._car, cap) if at_lock.any() else given)
        last = first if self._gains.keep_given else self._mended(first, near | at_lock)
        moved = cKDTree(given.sample(np.arange(0.0, given.length, 0.01))[:, X : Y + 1])
        farthest = float(moved.query(last.line.points)[0].max())
        return Fit(self._slowed(last), self._flaws(first), self._flaws(last), farthest)

    def _flawed(self, draft: _Draft) -> tuple[Mask, Mask]:
        needed = _LEAST_GAP + _GAP_TIME * draft.line.speed
        near = draft.gaps < np.minimum(needed, _NEAR_ENOUGH * self._gains.margin)
        return near, np.abs(draft.line.curvature) > self._car.max_curvature

    def _flaws(self, draft: _Draft) -> tuple[Flaw, ...]:
        line, (near, tight) = draft.line, self._flawed(draft)
        bends = np.abs(line.curvature)
        close = (Flaw(line.points[i], draft.gaps[i]) for i in self._worst(near, -draft.gaps))
        return (
            *close,
            *(Flaw(line.points[i], curvature=bends[i]) for i in self._worst(tight, bends)),
        )

    def _worst(self, flawed: Mask, badness: Array) -> list[int]:
        """The worst row of each stretch."""
        labels, count = ndimage.label(self._spread(flawed, 0.5))
        if self._given.closed and labels[0] and labels[-1]:
            labels[labels == count] = 1
        stretches = (np.flatnonzero(flawed & (labels == k)) for k in np.unique(labels[flawed]))
        worst = (rows[badness[rows] == badness[rows].max()] for rows in stretches)
        return [int(rows[len(rows) // 2]) for rows in worst]

    def _spread(self, values: Array | Mask, reach: float) -> Array:
        """For each row, the greatest of `values` within `reach` m."""
        mode = "wrap" if self._given.closed else "nearest"
        return np.asarray(
            ndimage.maximum_filter1d(values, 2 * round(reach / SPACING) + 1, mode=mode)
        )

    def _mended(self, first: _Draft, flawed: Mask) -> _Draft:
        steering, margin = self._steering, self._gains.margin
        draft = self._round_walls(first)
        changed = (
            np.hypot(*(draft.line.points - self._given.sample(draft.given_s)[:, X : Y + 1]).T)
            > 0.05
        )
        flawed = flawed | (np.interp(first.given_s, draft.given_s, changed) > 0.0)
        mending = self._spread(flawed, _AROUND)
        # Elsewhere the line may stay as near to the walls, and as tight, as it was.
        wanted = np.where(mending, margin, np.minimum(-self._spread(-first.gaps, 0.3), margin))
        bends = np.where(mending, 0.0, self._spread(np.abs(first.line.curvature), 0.3))
        best = draft
        for rounds, limit in zip(_ROUNDS, (steering.preferred, steering.utmost)):
            for turn in range(rounds):
                contacts, s = draft.contacts, draft.given_s
                asked = np.interp(np.interp(contacts.s, draft.line.s, s), first.given_s, wanted)
                limits = np.maximum(np.interp(s, first.given_s, bends), limit)
                contacts = contacts._replace(slack=contacts.slack - asked)
                reach, firm = max(_STEP * 0.8**turn, 0.1), limit == steering.utmost
                draft = self._stepped(draft, contacts, reach, limits, firm)
                best = max(draft, best, key=self._merit)
                if draft.moved < _SETTLED:
                    break
            if best is draft and self._merit(best) >= self._gains.least_margin:
                break
        return best

    def _merit(self, draft: _Draft) -> float:
        excess = max(np.abs(draft.line.curvature).max() - self._steering.tightest, 0.0)
        return float(min(draft.gaps.min(), self._gains.least_margin) - excess)

    def _round_walls(self, draft: _Draft) -> _Draft:
        """Gaps tell which way to move only once the line's middle is clear of the walls."""
        clearance, half_width = self._space.clearance, 0.5 * self._car.body.width
        for _ in range(4):
            if clearance.at(draft.line.points).min() > 0.3 * half_width:
                break
            bounds = corridor(draft.line, _STRIDE, clearance, half_width + _LEAST_GAP)
            draft = self._stepped(draft, bounds, REACH, np.full(len(draft.gaps), 1e3), False)
        return draft

    def _stepped(
        self, draft: _Draft, contacts: Contacts, reach: float, limits: Array, firm: bool
    ) -> _Draft:
        line, knots = draft.line, np.s_[:-1:_STRIDE]
        step = Step(line, _STRIDE, reach)
        step.keep_off(contacts)
        if not line.closed:
            step.keep_ends()
        given, yaw = self._given.sample(draft.given_s[knots]), line.yaw[knots]
        dx, dy = (line.points[knots] - given[:, X : Y + 1]).T
        curvature = np.clip(given[:, CURVATURE], -limits[knots], limits[knots])
        span = np.maximum(_FADE_TIME * given[:, SPEED], 1.0)
        points = step.most_like(
            dy * np.cos(yaw) - dx * np.sin(yaw), curvature, span, limits[knots], firm
        )
        if points is None:
            return draft._replace(moved=0.0)
        end = points[0] if line.closed else line.points[-1]
        moved = float(np.abs(points - line.points[knots]).max())
        return self._draft(np.vstack([points, end]), draft.given_s[::_STRIDE])._replace(moved=moved)

    def _draft(self, points: Array, given_s: Array) -> _Draft:
        """Through points that end, on a loop, with the first again."""
        given, along = self._given, distances_along(points)
        even = np.linspace(0.0, along[-1], _STRIDE * round(along[-1] / SPACING / _STRIDE) + 1)
        spline = CubicSpline(along, points, bc_type="periodic" if given.closed else "not-a-knot")
        points, given_s = (
            spline(even[: -1 if given.closed else None]),
            np.interp(even, along, given_s),
        )
        path = Trajectory.from_path(points, given.closed, reverse=given.reverse)
        cap = self._steering.speed_cap(path)
        if self._own_speeds:
            cap = np.minimum(cap, np.sqrt(np.interp(given_s, given.s, given.speed**2)))
        line = profiled(path, self._car, cap, end_speed=given.speed[-1])
        reach = self._gains.margin + _STEP
        contacts = self._finder.contacts(line, self._steering.slip(line), _STRIDE, 0.0, reach)
        gaps = np.full(len(line.s), reach)
        np.minimum.at(gaps, np.searchsorted(line.s, contacts.s), contacts.slack)
        gaps[self._space.clearance.at(line.points) < 0.0] = -self._car.body.width
        return _Draft(line, given_s, contacts, gaps)

    def _slowed(self, draft: _Draft) -> Trajectory:
        """To half the speed that a gap just allows, since nothing is in hand there."""
        near, tight = self._flawed(draft)
        cap = np.where(
            near, np.maximum(0.5 * (draft.gaps - _LEAST_GAP) / _GAP_TIME, _CRAWL), np.inf
        )
        cap[tight] = np.minimum(cap[tight], 2.0 * _CRAWL)
        cap = np.minimum(-self._spread(-cap, 0.5), draft.line.speed)
        return profiled(draft.line, self._car, cap, end_speed=math.inf)
