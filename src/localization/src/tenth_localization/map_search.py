"""Finds a standing car anywhere on its map, from one scan, or says that the scan cannot tell.

Every place and heading on a lattice is scored against a blurred map. The best are settled onto
the walls and judged in full. The answer counts the other places that come close to it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose, wrap
from tenth_core.grid import Grid
from tenth_core.jit import leaf_kernel
from tenth_core.scan_matching import surfaces
from tenth_localization.fit import settled, tally
from tenth_localization.particle_filter import spaced

_SPACING = 0.2  # m between the lattice's places
_MOST_PLACES = 60_000  # a larger map gets a wider lattice
_HEADINGS = 96
_CLEARANCE = 0.1  # m from a wall, at the least, for `base_link`
_CANDIDATES = 200
_ELSEWHERE = (0.9, 0.4)  # m or rad between two poses that are not the same answer
_MOST_SLACK = 1.5  # m that the filter can still narrow down as the car drives on
_SHARPER = 0.5  # of the filter's tolerance, for telling places apart
_CLEAR_LEAD = (3.0, 0.4)  # of the misfit: in points, and as a share


class Finding(NamedTuple):
    pose: Pose
    match: float
    misfit: float
    rivals: int = 0  # other places that fit about as well
    slack: float = 0.0  # m that it can slide, as along a bend, and fit about as well

    def beats(self, misfit: float) -> bool:
        return misfit > self.misfit + max(_CLEAR_LEAD[0], _CLEAR_LEAD[1] * self.misfit)


class MapSearch:
    def __init__(self, grid: Grid, lidar: Pose) -> None:
        self._grid, self._lidar, self._walls = grid, lidar, grid.wall_distance
        wide = grid.free & (self._walls.values > _CLEARANCE)
        stride = max(
            round(_SPACING / grid.resolution), math.ceil(math.sqrt(wide.sum() / _MOST_PLACES)), 1
        )
        self._places = np.ascontiguousarray(stride * np.argwhere(wide[::stride, ::stride]))

    def find(self, points: Array, tolerance: float) -> Finding | None:
        """The best pose for a scan's points (n, 2) in `base_link`; None on a map with no room."""
        grid, some, many = self._grid, spaced(points, 60), self._denoised(points)
        few = spaced(points, 32)
        angles = np.arange(_HEADINGS) * math.tau / _HEADINGS
        turned = np.array([Pose(yaw=angle).apply(few)[:, ::-1] for angle in angles])
        offsets = np.round(turned / grid.resolution).astype(np.int64)
        # Half a step of the lattice moves a far point more than a near one.
        blurs = 0.75 * _SPACING + 0.5 * math.tau / _HEADINGS * np.hypot(*few.T)
        costs = np.empty((len(self._places), _HEADINGS), np.float32)
        _score_lattice(self._walls.values, self._places, offsets, 0.5 / blurs, costs)

        # A place has a heading or two that fit; each quarter turn offers its best.
        quarters = costs.reshape(-1, _HEADINGS // 4)
        judged = []
        for row in np.argsort(quarters.min(axis=1))[:_CANDIDATES]:
            place, heading = divmod(
                int(row * quarters.shape[1] + quarters[row].argmin()), _HEADINGS
            )
            x, y = grid.to_map(self._places[place : place + 1, ::-1] + 0.5)[0].tolist()
            pose = settled(
                self._walls, Pose(x, y, angles[heading] + grid.origin.yaw), some, tolerance
            )
            pose, misfit = self._sharpened(pose, many, tolerance)
            match = tally(self._walls, pose, some, self._lidar, tolerance).share
            judged.append(Finding(pose._replace(yaw=wrap(pose.yaw)), match, misfit))
        if not judged:
            return None
        best = min(judged, key=lambda finding: finding.misfit)
        ties = [each.pose for each in judged if not best.beats(each.misfit)]
        # Along a gentle bend the ties form one unbroken run, which is one place with some slack.
        run = [best.pose]
        rivals: list[Pose] = []
        for other in sorted(ties, key=best.pose.distance):
            joins = not all(is_elsewhere(other, each) for each in run)
            if joins and other.distance(best.pose) <= _MOST_SLACK:
                run.append(other)
            elif all(is_elsewhere(other, each) for each in rivals):
                rivals.append(other)
        return best._replace(rivals=len(rivals), slack=run[-1].distance(best.pose))

    def misfit(self, pose: Pose, points: Array, tolerance: float) -> float:
        """Of a known pose, on the scale of a `Finding`'s."""
        return self._sharpened(pose, self._denoised(points), tolerance)[1]

    def _sharpened(self, pose: Pose, points: Array, tolerance: float) -> tuple[Pose, float]:
        """The pose settled at the tolerance that tells places apart, and its misfit there."""
        pose = settled(self._walls, pose, points, _SHARPER * tolerance)
        return pose, tally(self._walls, pose, points, self._lidar, _SHARPER * tolerance).misfit

    def _denoised(self, points: Array) -> Array:
        """Two bends of a track may differ by less than the lidar's noise."""
        return spaced(surfaces(points, self._lidar)[:, :2].copy(), 200)


def is_elsewhere(first: Pose, second: Pose) -> bool:
    return (
        first.distance(second) > _ELSEWHERE[0] or abs(wrap(first.yaw - second.yaw)) > _ELSEWHERE[1]
    )


@leaf_kernel
def _score_lattice(
    distances: npt.NDArray[np.float32],
    places: npt.NDArray[np.int64],
    offsets: npt.NDArray[np.int64],
    sharpness: Array,
    costs: npt.NDArray[np.float32],
) -> None:
    rows, columns = distances.shape
    hopeless = 0.4 * len(sharpness)
    for place in range(len(places)):
        for heading in range(len(offsets)):
            cost = 0.0
            for k in range(len(sharpness)):
                i = min(max(places[place, 0] + offsets[heading, k, 0], 0), rows - 1)
                j = min(max(places[place, 1] + offsets[heading, k, 1], 0), columns - 1)
                cost += min((distances[np.uint32(i), np.uint32(j)] * sharpness[k]) ** 2, 1.0)
                if cost > hopeless:
                    cost = 2.0 * len(sharpness) - k
                    break
            costs[place, heading] = cost
