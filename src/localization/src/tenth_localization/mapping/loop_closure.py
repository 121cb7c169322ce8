"""Recognises places where the car has been, and ties them together in the pose graph.

The last few metres are searched for among all older keyframes that the drift along the graph could
have carried them from. A match must overlap well, conflict little, and beat every other place in
the window. One that would move the map far must then be borne out by later ones, and must leave
the map agreeing with itself no worse than before.
"""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose, wrap
from tenth_core.grid import Mask
from tenth_localization.mapping.atlas import RECENT, Atlas, Indices
from tenth_localization.mapping.consistency import disputes
from tenth_localization.mapping.correlative import Correlation
from tenth_localization.mapping.local_slam import EVIDENCE
from tenth_localization.mapping.pose_graph import Edge, of_a_match
from tenth_localization.mapping.submap import ENDED, SPACING, Fit, Submap

_PIECE = 8  # keyframes that are searched for together
_AROUND = 10  # keyframes to each side of an old one, in the submap that a match is verified on
_TIED = 20.0  # m along the graph, within which keyframes are searched apart from the rest
_WIDEST = (25.0, 60.0)  # m; of a search while driving, and of the last
_LEAST_OVERLAP = (0.3, 5.0)  # as a share, and in m of wall
_MOST_CONFLICT = 0.2  # of the overlap
_CLEAR_LEAD = 4.0  # log likelihood over the next best place
_UNSEEN = 0.5
_PEAKS = 5
_SUPPORT = 3  # closures that must agree before the map moves far
_PATIENCE = 100  # keyframes for which a closure waits for them
_SMALL = (0.4, 0.06)  # m and rad; a false match is unlikely to fall this near to the guess
_SOLVED_LOCALLY = 60  # newest poses that a small correction is spread over
_TOLERATED = 0.05
_MOST_RETRIES = 500
_MOST_REPAIRS = 12
_REPAIR_RADIUS = 3.0  # m


class _Candidate(NamedTuple):
    edge: Edge
    fit: Fit
    merit: float


class LoopCloser:
    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._waiting: list[Edge] = []

    def close(self, index: int, drift: float, last_chance: bool = False) -> bool:
        """Look for loops at one keyframe, and say whether the graph took any."""
        atlas, closed = self._atlas, False
        self._waiting = [each for each in self._waiting if abs(each.end - index) < _PATIENCE]
        piece = atlas.submap(
            np.arange(max(index - _PIECE + 1, 0), index + 1), atlas.graph.pose(index)
        )
        view = np.percentile(np.hypot(piece.sparse[:, 0], piece.sparse[:, 1]), 40)
        others = np.abs(np.arange(len(atlas)) - index) > RECENT
        ways = atlas.graph.distances(index)
        radii = np.minimum(_SMALL[0] + drift * ways, _WIDEST[last_chance])
        near = others & (atlas.apart(atlas.graph.pose(index)) < radii + max(view, 3.0))
        # Else what is already tied to the car would hide what is not.
        for group in (near & (ways < _TIED) & (not last_chance), near & (ways >= _TIED)):
            if group.any():
                edge = self._search(index, piece, np.flatnonzero(group), ways, radii)
                closed |= edge is not None and self._accept(edge, _SUPPORT - last_chance)
        return closed

    def close_the_rest(self, drift: float, progress: Callable[[float], None]) -> None:
        """At the end, try again wherever a loop is open: the windows are narrower by now."""
        self._atlas.graph.solve()
        self._waiting = []
        count = len(self._atlas)
        for index in range(count - 1, 0, -max(_PIECE, count // _MOST_RETRIES)):
            progress(1.0 - index / count)
            self.close(index, drift, last_chance=True)
        grave = [each.stretch for each in disputes(self._atlas) if each.is_grave]
        for stretch in grave[:_MOST_REPAIRS]:
            self._repair(stretch, ~np.isin(np.arange(count), stretch))

    def _search(
        self, index: int, piece: Submap, group: Indices, ways: Array, radii: Array
    ) -> Edge | None:
        atlas, guess, radius = self._atlas, self._atlas.graph.pose(index), radii[group].max()
        group = atlas.distinct(group, 1.0)
        region = atlas.submap(group)
        submaps: dict[int, Submap] = {}

        def verified(start: Pose) -> _Candidate:
            shared = (region.sightings(start.apply(piece.sparse[::4, :2].copy())) == ENDED).sum(1)
            anchor = int(group[np.argmax(shared >= 0.8 * shared.max())])  # the oldest is surest
            if anchor not in submaps:
                around = np.arange(max(anchor - _AROUND, 0), min(anchor + _AROUND + 1, len(atlas)))
                submaps[anchor] = atlas.submap(around[np.abs(around - index) > RECENT])
            fit = submaps[anchor].fit(piece, submaps[anchor].match(piece, start))
            x, y, turn = guess.relative(fit.match.pose)
            squares = (x * x + y * y) / radii[anchor] ** 2 + (turn / _turn(radii[anchor])) ** 2
            move = atlas.graph.pose(anchor).relative(fit.match.pose)
            length = 1.0 if fit.match.firm else 0.9 * ways[anchor]
            edge = Edge(anchor, index, move, of_a_match(fit.match.information), length)
            merit = EVIDENCE * fit.score(_UNSEEN) - 3.5 * math.log1p(9.0 * squares)
            return _Candidate(edge, fit, merit if squares < 2.0 else -math.inf)

        def is_good(fit: Fit) -> bool:
            enough = max(_LEAST_OVERLAP[0], _LEAST_OVERLAP[1] / SPACING / len(piece.sparse))
            return fit.overlap >= enough and fit.conflict <= _MOST_CONFLICT * fit.overlap

        here = verified(guess)
        confirmed = is_good(here.fit) and _is_near(guess, here.fit.match.pose)
        if confirmed and (here.fit.match.firm or ways[here.edge.start] < _TIED):
            return here.edge
        peaks = Correlation(region.outline, piece.sparse, guess, radius, _turn(radius)).peaks(
            _PEAKS
        )
        enough = max(0.7 * peaks[0].score, 0.7 * _LEAST_OVERLAP[0])
        found = [here, *(verified(peak.pose) for peak in peaks if peak.score >= enough)]
        found = [each for each in found if each.fit.overlap >= 0.7 * _LEAST_OVERLAP[0]] or [here]
        best = max(found, key=lambda each: each.merit)
        rivals = [each for each in found if not _is_near(each.fit.match.pose, best.fit.match.pose)]
        clear = all(best.merit > each.merit + _CLEAR_LEAD for each in rivals)
        if clear and is_good(best.fit) and best.fit.match.firm and math.isfinite(best.merit):
            return best.edge
        # One plain corridor looks like the next, so it may only confirm where the car already is.
        return here.edge if confirmed else None

    def _accept(self, edge: Edge, support: int) -> bool:
        graph = self._atlas.graph
        now, target = graph.pose(edge.end), self._target(edge)
        if _is_near(now, target):
            if now.distance(target) > 0.08 or abs(wrap(now.yaw - target.yaw)) > 0.015:
                graph.solve([edge], max(edge.end - _SOLVED_LOCALLY, 1))
            else:
                graph.add_edge(edge)
            return True
        correction = target.compose(now.inverse())
        agreeing = [
            each
            for each in self._waiting
            if _is_near(correction.compose(graph.pose(each.end)), self._target(each))
        ]
        self._waiting.append(edge)
        if len(agreeing) + 1 < support:
            return False
        self._waiting = [each for each in self._waiting if not any(each is a for a in agreeing)]
        return self._try([*agreeing, edge], _TOLERATED)

    def _try(self, closures: list[Edge], tolerated: float) -> bool:
        """Keep closures if the shares of disputed walls, summed, rise by less than `tolerated`."""
        trial = self._atlas.copy()
        trial.graph.solve(closures)
        before, after = (sum(one.share for one in disputes(each)) for each in (self._atlas, trial))
        if after < before + tolerated:
            self._atlas.graph, self._waiting = trial.graph, []
        return after < before + tolerated

    def _repair(self, stretch: Indices, trusted: Mask) -> None:
        """Look for each keyframe of a disputed stretch by itself, among the undisputed."""
        atlas, closures = self._atlas, []
        for index in range(max(stretch[0] - 2, 0), min(stretch[-1] + 3, len(atlas))):
            pose = atlas.graph.pose(index)
            others = trusted & (np.abs(np.arange(len(atlas)) - index) > RECENT)
            group = np.flatnonzero(others & (atlas.apart(pose) < 3.0 * _REPAIR_RADIUS))
            if len(group):
                scan, ways = atlas.submap(np.array([index]), pose), np.full(len(atlas), _TIED)
                edge = self._search(index, scan, group, ways, np.full(len(atlas), _REPAIR_RADIUS))
                closures += [edge] if edge else []
        if closures:
            self._try(closures, -_TOLERATED)

    def _target(self, edge: Edge) -> Pose:
        """Where a closure would have its keyframe."""
        return self._atlas.graph.pose(edge.start).compose(edge.move)


def _turn(radius: float) -> float:
    """The heading's drift, rad, that goes with a drift of `radius` m."""
    return min(0.1 + 0.15 * radius, 0.7 + 0.015 * radius)


def _is_near(first: Pose, second: Pose) -> bool:
    return first.distance(second) < _SMALL[0] and abs(wrap(first.yaw - second.yaw)) < _SMALL[1]
