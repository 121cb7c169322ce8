"""Which of a map's loops is the track.

The minimum spanning tree of the pieces of wall joins them across their narrowest gaps, so it
closes holes in walls and ties each speck to the nearer side. Cutting one of its links frees an
island, and the loop round that island takes the wider way wherever there is a choice. The main
loop is the one with the largest island, unless it only runs round the outside of a track.
"""

from __future__ import annotations

import math
from typing import Iterator, NamedTuple

import numpy as np
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from tenth_core.errors import JobError
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Mask
from tenth_planning.racing_line.pieces import OUTSIDE, Pieces
from tenth_planning.racing_line.space import place

_SPECK = 0.4  # m; a smaller island is never a track's
_PILLAR = 1.5  # m; a smaller one is a track's only in a small space
_AMPLE = 1.5  # m; more width than this makes a loop no better
_END_ON = 0.65  # see `Pieces.end_on`
_LONG_WALL = 12.0  # m round a piece
_WIDEST_GAP = 2.0  # m
_THROUGH_A_GAP = 0.7  # what a loop is worth for each gap in a wall that it takes
_ELSEWHERE = 0.3  # what a loop is worth that does not pass the start


class _Loop(NamedTuple):
    island: Mask  # of pieces
    lanes: Mask
    size: float  # the island's longer side, m
    width: float  # at the narrowest place, m; less if that is a break in a wall
    passes_start: bool
    gaps: int

    @property
    def worth(self) -> float:
        share = _THROUGH_A_GAP**self.gaps * (1.0 if self.passes_start else _ELSEWHERE)
        return share * self.size * math.sqrt(min(self.width, _AMPLE))

    def surrounds(self, other: _Loop) -> bool:
        """Whether `other` is a track inside this loop, and apart from it."""
        inside = not (other.island & ~self.island).any() and not (other.lanes & self.lanes).any()
        return (
            inside and other.size > 0.3 * self.size and other.width > 0.25 * min(self.width, _AMPLE)
        )


def main_islands(pieces: Pieces, start: Pose | None, body: float, needed: float) -> Iterator[Mask]:
    """The pieces inside the main loop, then inside each loop that is nearly as good.

    The car is `body` wide, and needs a lane that is `needed` wide.
    """
    space = pieces.space
    if start is None:
        home = int(space.clearance.values.argmax())
        reachable = space.grid.free.ravel()
        passing = np.zeros(len(pieces.cells), bool)
    else:
        home = space.open_cell_near(start, 0.5 * body)
        reachable = space.reachable(home, 0.5 * body)
        away = np.hypot(*(space.points(pieces.cells) - start[:2]).T)
        passing = away < pieces.clearances
    extent = np.ptp(space.points(np.flatnonzero(reachable)[::7]), axis=0).max()
    least = np.clip(0.12 * extent, _SPECK, _PILLAR)
    gaps = _wall_gaps(pieces)
    openness = _openness(pieces, gaps, needed)
    lane_reached = pieces.lane_totals(reachable[pieces.cells])
    lane_passing = pieces.lane_totals(passing)
    lane_open = pieces.lane_totals(pieces.clearances > 0.5 * body)

    def found(closed: Mask) -> Iterator[_Loop]:
        for island, size in _islands(pieces, np.where(closed, 1e-7, openness), least):
            lanes = pieces.lanes_round(island)
            steps = pieces.lane_steps[lanes].sum()
            walled = pieces.lane_unwalled[lanes].sum() < 0.3 * steps and not closed[lanes].any()
            if walled and lane_reached[lanes].any() and lane_open[lanes].sum() > 0.8 * steps:
                width, passes = openness[lanes].min(), bool(lane_passing[lanes].any())
                yield _Loop(island, lanes, size, width, passes, int(gaps[lanes].sum()))

    # Lanes along the map's edge are the outside, unless the edge has cut off a track's wall.
    outside = pieces.lane_unwalled > 0.5 * pieces.lane_steps
    loops = list(found(outside)) or list(found(np.zeros_like(outside)))
    if not loops:
        here = start or space.points(np.array([home]))[0]
        raise JobError(
            f"there is no loop between walls: the free space at {place(here)} "
            f"comes to an end at {place(space.dead_end(home, 0.5 * body))}"
        )
    return (_straightened(pieces, loop.island) for loop in _ranked(loops))


def _straightened(pieces: Pieces, island: Mask) -> Mask:
    """Pass pillars and specks on their shorter side, where that is as wide as the track."""
    lanes = pieces.lanes_round(island)
    wide = min(1.8 * np.median(pieces.clearances[lanes[pieces.lane_of]]), 2.0 * _AMPLE)
    groups = pieces.groups(~lanes & (pieces.lane_width < wide))
    outlines = np.bincount(groups, pieces.outlines)
    small = np.flatnonzero(outlines < 4.0 * _PILLAR).tolist()
    for group in small + small:  # twice, since changing sides at one may pay only after another
        other = island ^ (groups == group)
        others = pieces.lanes_round(other)
        shorter = 0.0 < pieces.lane_steps[others].sum() < pieces.lane_steps[lanes].sum()
        is_wide = (pieces.lane_width[others & ~lanes] >= wide).all()
        if shorter and is_wide and not other[OUTSIDE] and pieces.groups(~others).max() == 1:
            island, lanes = other, others
    return island


def _ranked(loops: list[_Loop]) -> list[_Loop]:
    """The best loops that do not run round the outside of another."""
    loops = sorted(loops, key=lambda loop: -loop.worth)[:50]
    tracks = [
        loop
        for loop in loops
        if loop.passes_start or not any(loop.surrounds(other) for other in loops)
    ]
    return [loop for loop in tracks if loop.worth >= 0.4 * tracks[0].worth]


def _islands(pieces: Pieces, openness: Array, least: float) -> Iterator[tuple[Mask, float]]:
    """Each island that one cut of the spanning tree frees, with its size, from `least` up."""
    tree = minimum_spanning_tree(pieces.graph(openness))
    order, parents = depth_first_order(tree, OUTSIDE, directed=False)
    faces = np.column_stack(np.divmod(pieces.space.faces, pieces.space.width))
    bounds = np.full((pieces.count, 4), -np.inf)  # the highest row and column, and minus the lowest
    np.maximum.at(bounds, pieces.face_owner, np.hstack([faces + 1, -faces]).astype(float))
    members = np.ones(pieces.count, int)
    for rank in range(len(order) - 1, 0, -1):
        piece = order[rank]
        size = (bounds[piece, :2] + bounds[piece, 2:]).max() * pieces.space.grid.resolution
        if size >= least:
            island = np.zeros(pieces.count, bool)
            island[order[rank : rank + members[piece]]] = True
            yield island, size
        members[parents[piece]] += members[piece]
        bounds[parents[piece]] = np.maximum(bounds[parents[piece]], bounds[piece])


def _wall_gaps(pieces: Pieces) -> Mask:
    """The lanes that lie between two ends of wall which point at one another."""
    end_on = pieces.end_on
    return (end_on.min(axis=0) > 0.45) & (end_on.mean(axis=0) > _END_ON)


def _openness(pieces: Pieces, gaps: Mask, needed: float) -> Array:
    """The order in which lanes are closed: by width, with two corrections for those that fit.

    A break in one wall counts for less: one of `gaps`, or a short neck between two long walls. A
    speck does not make a track narrow, so the lane on its narrow side is added to its other lanes.
    """
    width, sides = pieces.lane_width + 1e-6, pieces.lane_sides
    # A dashed wall is one wall, and all the lanes between two walls are one.
    walls = np.sort(pieces.groups(gaps & (width < _WIDEST_GAP))[sides], axis=0).astype(np.int64)
    between = np.unique(walls[0] * pieces.count + walls[1], return_inverse=True)[1]
    steps = np.bincount(between, pieces.lane_steps * (walls[0] != walls[1]))[between]
    steps = np.maximum(steps, pieces.lane_steps)
    longest, narrowest = np.zeros(pieces.count), np.full(pieces.count, np.inf)
    for side in sides:
        np.maximum.at(longest, side, steps)
        np.minimum.at(narrowest, side, width)
    is_speck = pieces.outlines[sides] < 4.0 * _SPECK
    beyond = np.where(is_speck & (narrowest[sides] < width), narrowest[sides], 0.0).max(axis=0)
    neck = pieces.lane_totals(pieces.clearances < 0.55 * width[pieces.lane_of])
    is_break = steps < 0.35 * longest[sides].min(axis=0)
    is_break &= neck * pieces.space.grid.resolution < width
    long_walls = pieces.outlines[sides].min(axis=0) > _LONG_WALL
    is_break &= long_walls | (pieces.end_on.max(axis=0) > _END_ON)
    spare = np.where(is_break, 0.4, 1.0) * (width - needed) + beyond
    spare = np.where(gaps, 0.3 * (width - needed), spare)
    return np.where(width < needed, width, needed + spare)
