"""Judges a map by its own scans, with no reference.

A wall is disputed when one stretch of the drive saw it stand and another saw through it. Doors,
glass and furniture account for a few such walls; a stretch that is misplaced has many. What no
loop crosses cannot be disputed, so the pose graph is also asked how far the map could be bent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array
from tenth_localization.mapping.atlas import Atlas
from tenth_localization.mapping.submap import ENDED, PASSED

_STRETCH = 12  # keyframes
_MOST_STRETCHES = 400
_MOST_SURFACES = 200  # of a stretch
_MOST_WITNESSES = 150
_MOST_DISPUTED = 0.22  # share of a stretch's walls
_MOST_ERROR = 0.5  # m that nine tenths of the walls must be known to
_SAMPLES = 24


class Verdict(NamedTuple):
    """What the mapper thinks of its map. The places are points (n, 2) in it."""

    disputed: float  # share of the walls, in the worst stretch of the drive
    error: float  # m; as far as nine tenths of the walls may be off, after one rigid fit
    disputed_walls: Array  # of the stretches that have too many
    loose_places: Array  # on the way, where the map may be off by too much

    @property
    def faults(self) -> list[str]:
        """None for a good map."""
        faults = []
        if len(self.disputed_walls):
            x, y = self.disputed_walls[0]
            faults.append(
                f"it disagrees with itself, worst near {x:.1f},{y:.1f}, where {self.disputed:.0%} "
                "of the walls were seen through at another time"
            )
        if self.error > _MOST_ERROR:
            faults.append(f"its scans hold it too loosely, so walls may be {self.error:.1f} m off")
        return faults


def judge(atlas: Atlas) -> Verdict:
    shares, walls = disputes(atlas)
    worst_first = [walls[each] for each in np.argsort(-shares) if shares[each] > _MOST_DISPUTED]
    errors = _likely_errors(atlas)
    error = float(np.percentile(errors, 90))
    loose = atlas.graph.poses[(errors > _MOST_ERROR) & (error > _MOST_ERROR), :2]
    return Verdict(float(shares.max()), error, np.vstack([*worst_first, np.zeros((0, 2))]), loose)


def _likely_errors(atlas: Atlas) -> Array:
    """RMS error of what each keyframe saw, m, over maps drawn from the graph's uncertainty."""
    poses, samples = (
        atlas.graph.poses,
        atlas.graph.sample_errors(_SAMPLES, np.random.default_rng(0)),
    )
    arms = np.array([each.surfaces[:, :2].mean(axis=0) for each in atlas.keyframes]) @ [1.0, 1.0j]
    arms = arms * np.exp(1.0j * poses[:, 2])
    places = poses[:, :2] @ [1.0, 1.0j] + arms
    shifts = samples[..., :2] @ [1.0, 1.0j] + 1.0j * samples[..., 2] * arms
    places, shifts = places - places.mean(), shifts - shifts.mean(axis=1, keepdims=True)
    turns = (shifts @ places.conj()).imag / (np.sum(np.abs(places) ** 2) + 1e-9)
    return np.asarray(
        np.sqrt(np.mean(np.abs(shifts - 1.0j * np.outer(turns, places)) ** 2, axis=0))
    )


class Disputes(NamedTuple):
    shares: Array  # of each stretch's walls that are disputed
    walls: list[Array]  # those walls (n, 2), for each stretch

    @property
    def share(self) -> float:
        return float(self.shares.mean())


def disputes(atlas: Atlas) -> Disputes:
    everyone, shares, places = np.arange(len(atlas)), [], []
    stride = max(_STRETCH, len(atlas) // _MOST_STRETCHES)
    for first in range(0, max(len(atlas) - _STRETCH // 2, 1), stride):
        own = everyone[first : first + _STRETCH]
        stretch, middle = atlas.submap(own), int(own[len(own) // 2])
        walls = stretch.walls[:, :2]
        walls = walls[:: len(walls) // _MOST_SURFACES + 1]
        seen = stretch.sightings(walls)
        walls = walls[((seen == ENDED).sum(axis=0) > 1) & ~(seen == PASSED).any(axis=0)]
        apart = atlas.apart(atlas.graph.pose(middle))
        reach = np.hypot(*(walls - atlas.graph.poses[middle, :2]).T).mean() if len(walls) else 0.0
        others = everyone[(apart < 3.0 + 2.0 * reach) & (np.abs(everyone - middle) > _STRETCH)]
        disputed = np.zeros(len(walls), bool)
        if len(others):
            seen = atlas.submap(others[:: len(others) // _MOST_WITNESSES + 1]).sightings(walls)
            passed, ended = (seen == PASSED).sum(axis=0), (seen == ENDED).sum(axis=0)
            disputed = (passed > 1) & (passed > 0.5 * ended)
        shares.append(np.count_nonzero(disputed) / max(len(walls), 50))
        places.append(walls[disputed])
    return Disputes(np.array(shares), places)
