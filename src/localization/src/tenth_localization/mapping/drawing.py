"""The occupancy grid that the placed keyframes show, cleaned so that a car can race on it.

Each keyframe has one vote on each cell: that it hit it, or saw through it. A wall is hit by most
that look at it. Someone walking past is seen through far more often, and leaves no trace. Free
space is what the car could reach, so a ray that slipped through a gap leaves none either.
"""

from __future__ import annotations

import math
from typing import Callable, Iterator

import numpy as np
import numpy.typing as npt
from scipy import ndimage

from tenth_core.errors import JobError
from tenth_core.files.maps import MAX_CELLS
from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid, Mask
from tenth_core.jit import leaf_kernel
from tenth_core.scan_matching import moved
from tenth_localization.mapping.atlas import Atlas
from tenth_localization.mapping.gains import MappingGains
from tenth_localization.mapping.outline import filled

_BORDER = 0.5  # m of unknown space round the map
_HITS, _MISSES, _MISSES_SINCE, _ENTERED, _VOTER = range(5)
_INTERLEAVED = 0.3  # weight of a miss between two hits: a cone is often missed, and is still there
_CLOSE = 5.0  # m from the way driven, beyond which free space must be seen from three places
_LEAST_HITS = 4  # on a cell and its neighbours; a wall that one keyframe saw has three
_SPECK = 0.5  # m; anything smaller must be hit from `_SPECK_HITS` places
_SPECK_HITS = 3
_GAP = 0.2  # m; the widest hole in a wall that is closed, and the widest ray that is dropped
_SHADOW = 0.1  # m^2; the largest patch in the open that may have fallen between the beams
_ALL_ROUND = np.ones((3, 3), bool)
_Votes = npt.NDArray[np.uint16]


def draw(
    atlas: Atlas, gains: MappingGains, half_width: float, progress: Callable[[float], None]
) -> Grid:
    """`half_width` is the car's, m: where it drove is free."""
    size = gains.resolution
    extremes = np.vstack(
        [atlas.graph.poses[:, :2]]
        + [[rows[:, :2].min(axis=0), rows[:, :2].max(axis=0)] for _, rows in _placed(atlas)]
    )
    border = _BORDER + half_width + size
    corner = size * np.floor((extremes.min(axis=0) - border) / size)
    columns, height = np.ceil((extremes.max(axis=0) + border - corner) / size).astype(int)
    if int(columns) * int(height) > MAX_CELLS:
        raise JobError(f"the map would have {columns} by {height} cells; raise mapping.resolution")
    votes = np.zeros((height, columns, 5), np.uint16)
    for number, (lidar, rows) in enumerate(_placed(atlas)):
        progress(number / len(atlas))
        rows = filled(rows, 0.9 * size)
        rows[:, :2] = (rows[:, :2] - corner) / size
        _vote(votes, number % 65_535 + 1, rows, *((lidar[:2] - corner) / size).tolist())

    driven = _driven(votes.shape[:2], (atlas.graph.poses[:, :2] - corner) / size)
    driven = _grown(driven, int(0.7 * half_width / size))
    walls = _walls(votes, driven, gains, len(atlas))
    needed = np.where(_grown(driven, round(_CLOSE / size)), np.uint8(1), np.uint8(3))
    free = _free(votes[..., _ENTERED] >= needed, walls, driven, size)
    walls &= ~_parts(walls, lambda labels: _is_small(labels, size) & ~_touch(labels, _grown(free)))
    cells = np.full(walls.shape, UNKNOWN, np.int8)
    cells[free], cells[walls] = FREE, OCCUPIED
    return _cropped(cells, corner, size)


def _placed(atlas: Atlas) -> Iterator[tuple[Pose, Array]]:
    """Each keyframe's lidar and surfaces, in the map."""
    for index, keyframe in enumerate(atlas.keyframes):
        pose = atlas.graph.pose(index)
        yield pose.compose(keyframe.lidar), moved(keyframe.surfaces.astype(float), pose)


def _walls(votes: _Votes, driven: Mask, gains: MappingGains, voters: int) -> Mask:
    hits, entered = votes[..., _HITS], votes[..., _ENTERED]
    misses = np.float32(_INTERLEAVED) * votes[..., _MISSES] + votes[..., _MISSES_SINCE]
    share = hits / np.maximum(hits + misses, 1.0)
    walls = (share >= gains.wall_share) & ~(driven & (misses > 0))
    # The few hits that noise puts in front of a wall would narrow the track.
    walls &= (3.0 * hits.astype(np.float32) >= ndimage.maximum_filter(hits, 3)) | (entered < hits)
    crowd = ndimage.convolve(np.minimum(hits, _LEAST_HITS) * walls, _ALL_ROUND.astype(np.uint16))
    walls &= crowd >= min(_LEAST_HITS, voters)

    def is_speck(labels: npt.NDArray[np.int32]) -> Mask:
        proven = _touch(labels, hits >= min(_SPECK_HITS, voters)) & ~_touch(labels, driven)
        return _is_small(labels, gains.resolution) & ~proven

    # Beams that pass over a wall or between two ducts outvote a cell here and there.
    steps = math.ceil(0.5 * _GAP / gains.resolution)
    walls |= (hits > 0) & (share >= 0.3 * gains.wall_share) & _closed(walls, steps) & ~driven
    return walls & ~_parts(walls, is_speck)


def _free(entered: Mask, walls: Mask, driven: Mask, size: float) -> Mask:
    seen = (_closed(entered | walls, 1) | driven) & ~walls
    small = _SHADOW / size**2
    seen |= _parts(
        ~seen & ~walls,
        lambda labels: (np.bincount(labels.ravel()) <= small) & ~_touch(labels, _grown(walls)),
    )
    steps = round(0.5 * _GAP / size)
    wide = ~_grown(~seen, steps) | (driven & seen)
    reached = _parts(wide, lambda labels: _touch(labels, driven))
    # Growing it back along what was seen fills the corners, and crosses no wall.
    return np.asarray(ndimage.binary_dilation(reached, iterations=2 * steps + 1, mask=seen))


def _driven(shape: tuple[int, ...], places: Array) -> Mask:
    """The cells under a path (n, 2), which is given in cells."""
    ways = np.append(0.0, np.cumsum(np.hypot(*np.diff(places, axis=0).T)))
    along = np.arange(0.0, ways[-1] + 0.5, 0.5)
    columns, rows = (np.interp(along, ways, each).astype(int) for each in places.T)
    result = np.zeros(shape, bool)
    result[rows, columns] = True
    return result


def _grown(mask: Mask, steps: int = 1) -> Mask:
    return np.asarray(ndimage.maximum_filter(mask, 2 * steps + 1))


def _closed(mask: Mask, steps: int) -> Mask:
    return ~_grown(~_grown(mask, steps), steps)


def _parts(mask: Mask, chosen: Callable[[npt.NDArray[np.int32]], Mask]) -> Mask:
    """The connected parts of `mask` that are `chosen`, which answers for each label."""
    labels = ndimage.label(mask, _ALL_ROUND)[0]
    return mask & chosen(labels)[labels]


def _touch(labels: npt.NDArray[np.int32], mask: Mask) -> Mask:
    return np.bincount(labels[mask], minlength=labels.max() + 1) > 0


def _is_small(labels: npt.NDArray[np.int32], size: float) -> Mask:
    sides = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(labels)]
    return size * np.array([0, *sides]) < _SPECK


def _cropped(cells: npt.NDArray[np.int8], corner: Array, size: float) -> Grid:
    known, border = cells != UNKNOWN, math.ceil(_BORDER / size)
    rows, columns = (np.flatnonzero(known.any(axis=axis)) for axis in (1, 0))
    low, left = max(rows[0] - border, 0), max(columns[0] - border, 0)
    part = cells[low : rows[-1] + border + 1, left : columns[-1] + border + 1].copy()
    return Grid(part, size, Pose(*np.round(corner + size * np.array([left, low]), 6).tolist()))


@leaf_kernel
def _vote(votes: _Votes, voter: int, rows: Array, x: float, y: float) -> None:
    """All in cells. A wall's cell lies behind its surface, so that the cell's face is on it."""
    for k in range(len(rows)):
        i, j = int(rows[k, 1] - 0.5 * rows[k, 3]), int(rows[k, 0] - 0.5 * rows[k, 2])
        if votes[i, j, _VOTER] != voter:
            votes[i, j, _VOTER] = voter
            # Misses before the first hit count in full, as do those after the last.
            weight = 1.0 if votes[i, j, _HITS] else 1.0 / _INTERLEAVED
            misses = votes[i, j, _MISSES] + weight * votes[i, j, _MISSES_SINCE]
            votes[i, j, _MISSES], votes[i, j, _MISSES_SINCE] = min(int(misses + 0.5), 65_535), 0
            votes[i, j, _HITS] += 1
    for k in range(len(rows)):
        length = math.hypot(rows[k, 0] - x, rows[k, 1] - y) + 1e-9
        dx, dy = (rows[k, 0] - x) / length, (rows[k, 1] - y) / length
        # A slanting beam runs through its own wall's cells on the way, and must not erase them.
        is_flat = rows[k, 2] != 0.0 or rows[k, 3] != 0.0
        squareness = max(abs(dx * rows[k, 2] + dy * rows[k, 3]), 0.1) if is_flat else 0.5
        clear = length - 1.2 / squareness
        for step in range(int(length - 0.5)):
            row, column = np.uint32(y + step * dy), np.uint32(x + step * dx)
            if votes[row, column, _VOTER] != voter:
                votes[row, column, _VOTER] = voter
                votes[row, column, _ENTERED] += 1
                votes[row, column, _MISSES_SINCE] += step < clear
