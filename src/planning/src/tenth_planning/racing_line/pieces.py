"""A map as separate pieces of wall, and the lanes that run between them.

Each cell belongs to the piece that is nearest (a Voronoi diagram), and a lane is the border of
two pieces' cells. Any loop parts the pieces into an island and the rest, and the lanes between
these two sides are its centre line. Side corridors and dead ends hold no such lane.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from tenth_core.geometry import Array
from tenth_core.grid import Mask
from tenth_planning.racing_line.space import Indices, Space

OUTSIDE = 0  # the piece that frames the map
_STUB = 0.6  # m of wall that tell its direction
_POST = 0.1  # m^2; a piece with less spread than this has no direction


class Pieces:
    """The pieces of a space. Arrays named `lane_...` have a row for each lane."""

    def __init__(self, space: Space) -> None:
        self.space = space
        labels, self.count = ndimage.label(~space.grid.free, np.ones((3, 3)))
        self.owner = labels.ravel()[space.nearest] - 1
        self.face_owner = self.owner[space.faces]
        self.outlines = np.bincount(self.face_owner) * space.grid.resolution  # m round each piece

        # A lane is made of steps from a cell to its neighbour, which has another owner.
        strides = (1, space.width)
        found = [np.flatnonzero(self.owner[:-each] != self.owner[each:]) for each in strides]
        self.cells = np.concatenate(found)
        across = np.concatenate([cells + each for cells, each in zip(found, strides)])
        sides = np.sort([self.owner[self.cells], self.owner[across]], axis=0).astype(np.int64)
        pairs, self.lane_of = np.unique(sides[0] * self.count + sides[1], return_inverse=True)
        self.lane_sides: Indices = np.array(np.divmod(pairs, self.count))

        near, far = space.nearest[self.cells], space.nearest[across]
        apart = np.abs(np.array(np.divmod(near, space.width)) - np.divmod(far, space.width))
        self.clearances = space.clearance.values.flat[self.cells]
        widths = np.hypot(*np.maximum(apart - 1, 0)) * space.grid.resolution
        self.lane_width = np.full(len(pairs), np.inf)  # at its narrowest
        np.minimum.at(self.lane_width, self.lane_of, widths)
        order = np.lexsort((self.clearances, self.lane_of))
        necks = order[np.searchsorted(self.lane_of[order], np.arange(len(pairs)))]
        self._necks = np.array([near[necks], far[necks]])  # each lane's nearest cells of wall
        self.lane_steps = self.lane_totals(np.ones(len(near), bool))
        self.lane_unwalled = self.lane_totals(space.off_map.flat[near] | space.off_map.flat[far])

    def lane_totals(self, chosen: Mask) -> Indices:
        """How many of the chosen steps each lane has."""
        return np.bincount(self.lane_of[chosen], minlength=len(self.lane_width))

    @cached_property
    def end_on(self) -> Array:
        """How squarely each lane's two walls (2, lanes) point at one another, at its narrowest.

        It is 1 across a gap in a straight wall, 0 across a corridor, and 0.5 at a round post.
        """
        faces = self.space.points(self.space.faces)
        ends = self.space.points(self._necks.ravel())
        axes = ends - np.roll(ends, len(ends) // 2, axis=0)
        axes /= np.maximum(np.hypot(*axes.T), 1e-9)[:, None]
        pairs = cKDTree(ends).sparse_distance_matrix(cKDTree(faces), _STUB, output_type="ndarray")
        end, face = pairs["i"], pairs["j"]
        own = self.face_owner[face] == self.owner[self._necks.ravel()][end]
        end, offsets = end[own], faces[face[own]] - ends[end[own]]
        along = np.bincount(end, (offsets * axes[end]).sum(axis=1) ** 2, len(ends))
        whole = np.bincount(end, (offsets**2).sum(axis=1), len(ends))
        return ((along + 0.5 * _POST) / (whole + _POST)).reshape(2, -1)

    def lanes_round(self, island: Mask) -> Mask:
        """The lanes between the pieces of `island` and the others."""
        return island[self.lane_sides[0]] != island[self.lane_sides[1]]

    def narrowest(self, island: Mask) -> tuple[Array, float]:
        """Where the loop round `island` is narrowest, and its width there."""
        lane = np.where(self.lanes_round(island), self.lane_width, np.inf).argmin()
        step = np.where(self.lane_of == lane, self.clearances, np.inf).argmin()
        return self.space.points(self.cells[[step]])[0], float(self.lane_width[lane])

    def graph(self, weights: Array) -> sparse.csr_matrix:
        """The pieces, linked by the lanes whose weight is not zero."""
        used = weights > 0.0
        return sparse.csr_matrix(
            (weights[used], tuple(self.lane_sides[:, used])), (self.count, self.count)
        )

    def groups(self, joined: Mask) -> Indices:
        """A number for each piece, shared by those on both sides of a `joined` lane."""
        return connected_components(self.graph(joined.astype(float)), directed=False)[1]

    def centre_line(self, island: Mask) -> Array:
        """Points (n, 2), a cell apart and anticlockwise, round an island that hangs together."""
        width = self.space.width
        inside = island[self.owner]
        moves = (1, width, -1, -width)
        # From a cell's lower left corner, the cell ahead and to the left for each move.
        left = (0, -1, -1 - width, -width)
        is_inside = inside.tobytes()
        corners, heading = [int(inside.argmax())], 0
        while (corner := corners[-1] + moves[heading]) != corners[0]:
            corners.append(corner)
            if is_inside[corner + left[heading - 1]]:
                heading = (heading - 1) % 4
            elif not is_inside[corner + left[heading]]:
                heading = (heading + 1) % 4
        return self.space.grid.to_map(np.column_stack(np.divmod(corners, width)[::-1]))
