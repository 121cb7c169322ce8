"""Places each new keyframe on the submap of those just before it.

Odometry only says where to look. Its distance and its turn may each have the wrong sign, for a
whole drive or for a few metres, so every reading of it is tried, and the scans choose. The reading
that they chose lately decides where they cannot, as in a plain corridor.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array, Pose, wrap
from tenth_localization.mapping.correlative import Correlation
from tenth_localization.mapping.pose_graph import Edge, of_a_match
from tenth_localization.mapping.submap import Fit, Submap

EVIDENCE = 60.0  # log likelihood of a whole score: a scan's beams are far from independent
_SIGNS = ((1, 1), (-1, 1), (1, -1), (-1, -1))  # of the odometry's distance and turn
_UNSEEN = 0.8  # less would hold the car back, where all has been seen
# The most log odds for the sign of the distance, which some bases get wrong only in reverse, and
# for that of the turn, which is a matter of wiring.
_SUREST = np.array([4.0, 12.0])
_WINDOW = (0.5, 0.6)  # m and rad that are searched beyond every reading
_CORRIDOR_TRUST = 3.0
_WIDEST = 15.0  # m; odometry that restarts may claim any distance
_WHEELS = np.array([0.04, 0.1, 0.05])  # odometry's error for each metre: along, across, heading
_MOST_TRIED = 4
_LEAST_OVERLAP = 0.2
_UNMATCHED_LENGTH = 100.0  # m of matched driving that drift as much as a metre unmatched


class Step(NamedTuple):
    move: Pose  # from the last keyframe
    edges: list[Edge]
    matched: bool


class LocalSlam:
    def __init__(self) -> None:
        self._odds = np.array([2.5, 2.5])  # logarithms, that each sign is right

    def track(
        self, index: int, scan: Submap, recent: Submap, estimate: Pose, odometry: Pose, scale: float
    ) -> Step:
        """`recent` is in the last keyframe's frame, and so are both accounts of the move since."""
        x, y, turn = odometry
        readings = [Pose(a * scale * x, a * b * scale * y, b * turn) for a, b in _SIGNS]
        beliefs = -np.logaddexp(0.0, -self._odds * np.array(_SIGNS)).sum(axis=1)
        prior = _Prior([estimate, *readings], np.append(beliefs[0], beliefs))
        fit = self._best_fit(scan, recent, prior)
        matched = fit.overlap >= max(_LEAST_OVERLAP, fit.conflict)
        move = fit.match.pose if matched else prior.likeliest
        likelihoods = prior.log_likelihoods(move)[1:]
        if matched and fit.match.firm:
            right = np.array(_SIGNS).T > 0
            news = [likelihoods[each].max() - likelihoods[~each].max() for each in right]
            self._odds = np.clip(self._odds + np.clip(news, -3.0, 3.0), -_SUREST, _SUREST)

        # Wheels measure how far the car went. Which way is known better by now.
        x, y, turn = readings[int((beliefs + likelihoods).argmax())]
        x, y, _ = Pose(yaw=0.5 * (move.yaw - turn)).compose(Pose(x / scale, y / scale))
        length = math.hypot(move.x, move.y)
        deviations = np.array([0.005, 0.02, 0.05 + 0.3 * abs(turn)]) + length * _WHEELS
        wheels = Edge(index - 1, index, Pose(x, y, move.yaw), np.diag(deviations**-2), scaled=True)
        if not matched:
            return Step(move, [wheels._replace(length=(1.0 + length) * _UNMATCHED_LENGTH)], False)
        misfit = max(fit.conflict / fit.overlap - 0.2, 0.0) + max(0.4 - fit.overlap, 0.0)
        length += abs(move.yaw) + (0.0 if fit.match.firm else length) + misfit * _UNMATCHED_LENGTH
        scans = Edge(index - 1, index, move, of_a_match(fit.match.information, misfit), length)
        return Step(move, [wheels, scans], True)

    def _best_fit(self, scan: Submap, recent: Submap, prior: _Prior) -> Fit:
        def settled(guess: Pose) -> Fit:
            match = recent.match(scan, guess)
            if not match.firm:  # it stayed wherever it was put along the corridor
                match = recent.match(scan, prior.fused(match.pose, match.information))
            return recent.fit(scan, match)

        def merit(fit: Fit) -> float:
            # Along a plain corridor, a better score is chance and no reason to doubt the wheels.
            trust = 1.0 if fit.match.firm else _CORRIDOR_TRUST
            surprise = prior.log_density(fit.match.pose) - prior.log_density(prior.likeliest)
            return EVIDENCE * fit.score(_UNSEEN) + trust * surprise

        fits = [settled(prior.likeliest)]
        if merit(fits[0]) > EVIDENCE - np.abs(self._odds).min():  # no other place could do better
            return fits[0]
        radius = max(math.hypot(each.x, each.y) for each in prior.readings) + _WINDOW[0]
        turn = max(abs(each.yaw) for each in prior.readings) + _WINDOW[1]
        scores = Correlation(recent.outline, scan.sparse, Pose(), min(radius, _WIDEST), turn)
        peaks = [scores.best_near(each, 0.15, _WINDOW[1]) for each in prior.readings]
        peaks += scores.peaks(3)
        peaks.sort(key=lambda peak: -0.6 * EVIDENCE * peak.score - prior.log_density(peak.pose))
        best, tried = max(peak.score for peak in peaks), [fits[0].match.pose]
        for pose, score in peaks:
            is_new = all(
                pose.distance(each) > 0.2 or abs(wrap(pose.yaw - each.yaw)) > 0.06 for each in tried
            )
            if is_new and score > 0.7 * best and len(fits) < _MOST_TRIED:
                fits.append(settled(pose))
                tried += [pose, fits[-1].match.pose]
        return max(fits, key=merit)


class _Prior:
    """Where the car may have gone: a mixture of heavy-tailed (Student) bumps."""

    def __init__(self, readings: list[Pose], log_beliefs: Array) -> None:
        self.readings, self.likeliest = readings, readings[int(log_beliefs.argmax())]
        self._means, self._log_beliefs = np.array(readings), log_beliefs
        length, turn = np.hypot(*self._means[:, :2].T).max(), np.abs(self._means[:, 2]).max()
        shift = 0.04 + 0.08 * length + 0.05 * turn
        self._deviations = np.array([shift, shift, 0.05 + 0.05 * length + 0.2 * turn])

    def log_likelihoods(self, pose: Pose) -> Array:
        squares = (((self._means - pose) / self._deviations) ** 2).sum(axis=1)
        return np.asarray(-3.5 * np.log1p(squares / 4.0))

    def log_density(self, pose: Pose) -> float:
        return float((self._log_beliefs + self.log_likelihoods(pose)).max())

    def fused(self, pose: Pose, information: Array) -> Pose:
        """A match, moved towards the nearest reading in whatever direction it says nothing of."""
        nearest = self.readings[int((self._log_beliefs + self.log_likelihoods(pose)).argmax())]
        weights = np.diag(self._deviations**-2)
        shift = np.linalg.solve(information + weights, weights @ np.array(pose.relative(nearest)))
        return pose.compose(Pose(*shift.tolist()))
