"""Judges a map by its own scans, with no reference.

A wall is disputed when one stretch of the drive saw it stand and another saw through it. Doors,
glass and furniture account for a few such walls; a stretch that is misplaced has many. What no
loop crosses cannot be disputed, so the pose graph is also asked how far the map could be bent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array
from tenth_localization.mapping.atlas import Atlas, Indices
from tenth_localization.mapping.submap import ENDED, PASSED, SPACING

_STRETCH = 12  # keyframes
_MOST_STRETCHES = 400
_FEWEST_SURFACES, _MOST_SURFACES = 100, 400  # of a stretch
_RUN = 1.5  # m
_MOST_WITNESSES = 150
_MOST_DISPUTED = 0.1  # share of a stretch's walls
_MOST_ERROR = 0.5  # m that nine tenths of the walls must be known to
_OPTIMISM = 1.7  # of the graph, which knows nothing of errors that repeat from scan to scan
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
    found = disputes(atlas)
    walls = np.vstack([np.zeros((0, 2)), *(each.walls for each in found if each.is_grave)])
    errors = _OPTIMISM * _likely_errors(atlas)
    error = float(np.percentile(errors, 90))
    loose = atlas.graph.poses[(errors > _MOST_ERROR) & (error > _MOST_ERROR), :2]
    return Verdict(found[0].share, error, walls, loose)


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


class Dispute(NamedTuple):
    stretch: Indices  # of keyframes
    share: float  # of its walls
    walls: Array  # those that are disputed (n, 2)

    @property
    def is_grave(self) -> bool:
        return self.share > _MOST_DISPUTED


def disputes(atlas: Atlas) -> list[Dispute]:
    """One for each stretch of the drive, or for an even sample of them, the worst first."""
    stride = max(_STRETCH, len(atlas) // _MOST_STRETCHES)
    firsts = range(0, max(len(atlas) - _STRETCH // 2, 1), stride)
    found = (_dispute(atlas, np.arange(each, min(each + _STRETCH, len(atlas)))) for each in firsts)
    return sorted(found, key=lambda each: -each.share)


def _dispute(atlas: Atlas, own: Indices) -> Dispute:
    stretch, middle = atlas.submap(own), int(own[len(own) // 2])
    seen = stretch.sightings(stretch.walls)
    walls = stretch.walls[(seen == ENDED).any(axis=0) & ~(seen == PASSED).any(axis=0)]
    ranges = np.hypot(*(walls[:, :2] - atlas.graph.poses[middle, :2]).T)
    walls = walls[np.argsort(ranges)[:_MOST_SURFACES]]
    near = atlas.apart(atlas.graph.pose(middle)) < 3.0 + 2.0 * ranges.sum() / max(len(ranges), 1)
    near[own] = False
    others = np.flatnonzero(near)
    if not len(others):
        return Dispute(own, 0.0, np.zeros((0, 2)))
    seen = atlas.submap(others[:: len(others) // _MOST_WITNESSES + 1]).sightings(walls)
    passed, ended = (seen == PASSED).sum(axis=0), (seen == ENDED).sum(axis=0)
    disputed = _in_long_runs(walls[(passed > 1) & (passed > 0.5 * ended)])
    return Dispute(own, len(disputed) / max(len(walls), _FEWEST_SURFACES), disputed[:, :2])


def _in_long_runs(walls: Array) -> Array:
    """Those that line up with others for longer than a door or a chair is wide."""
    offsets = walls[None, :, :2] - walls[:, None, :2]
    across = np.abs((offsets * walls[:, None, 2:4]).sum(axis=2))
    alike = walls[:, 2:4] @ walls[:, 2:4].T > 0.9
    in_line = alike & (across < 0.15) & (np.linalg.norm(offsets, axis=2) < _RUN)
    return walls[in_line.sum(axis=1) * 2.0 * SPACING > _RUN]
