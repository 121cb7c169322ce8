"""The free space of a map, with each cell's distance to the nearest obstacle."""

from __future__ import annotations

import numpy as np
import numpy.typing as npt
from scipy import ndimage, sparse
from scipy.sparse.csgraph import breadth_first_order

from tenth_core.errors import JobError
from tenth_core.geometry import Array, Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid, Mask

Indices = npt.NDArray[np.int64]


def place(point: Array | Pose) -> str:
    """A map point as messages give it."""
    return f"({point[0]:.2f}, {point[1]:.2f})"


class Space:
    """A map cropped to its free cells and framed by one blocked cell. Unknown space is blocked.

    A cell is named by its index in the flattened grid.
    """

    def __init__(self, grid: Grid) -> None:
        edge = np.ones_like(grid.free)  # counts as blocked, as in `Grid.free_distance`
        edge[1:-1, 1:-1] = False
        free = grid.free & ~edge
        rows, columns = (np.flatnonzero(free.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            raise JobError("there is no loop: the map has no free space")
        window = np.s_[rows[0] - 1 : rows[-1] + 2, columns[0] - 1 : columns[-1] + 2]
        free = free[window]
        corner = Pose((columns[0] - 1) * grid.resolution, (rows[0] - 1) * grid.resolution)
        cells = np.where(free, np.int8(FREE), np.int8(OCCUPIED))
        self.grid = Grid(cells, grid.resolution, grid.origin.compose(corner))
        self.off_map: Mask = edge[window] & grid.free[window]  # free space that runs on, unmapped
        self._map = grid
        self.width = free.shape[1]

        row, column = ndimage.distance_transform_edt(
            free, return_distances=False, return_indices=True
        )
        self.nearest: Indices = (row * self.width + column).ravel()  # the nearest blocked cell
        row -= np.arange(free.shape[0])[:, None]
        column -= np.arange(self.width)
        reach = np.sqrt(row.astype(np.float32) ** 2 + column.astype(np.float32) ** 2)
        self.clearance = self.grid.field((reach - 0.5) * grid.resolution)
        # The cells that are blocked, but next to a free one.
        self.faces: Indices = np.flatnonzero(~free & ndimage.binary_dilation(free))

    def points(self, cells: Indices) -> Array:
        """The centres (n, 2) of cells, on the map."""
        return self.grid.to_map(np.column_stack([cells % self.width, cells // self.width]) + 0.5)

    def unknown_near(self, point: Array, reach: float) -> bool:
        """Whether it is unknown space, and no wall, that bounds the free space round a point."""
        faces = self.points(self.faces)
        faces = faces[np.hypot(*(faces - point).T) < reach]
        unknown = np.array([self._map.value_at(*face) == UNKNOWN for face in faces], bool)
        unknown &= self._map.wall_distance.at(faces) > 3.0 * self.grid.resolution  # no wall's halo
        return bool(unknown.sum() > 0.1 * len(faces))

    def open_cell_near(self, pose: Pose, clearance: float) -> int:
        """The first cell with `clearance` on the way from `pose` away from the walls."""
        column, row = self._cells_under(np.array([pose[:2]]))[0]
        cell, values = row * self.width + column, self.clearance.values.ravel()
        around = (self.width * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
        while values[cell] < clearance and values[cell + around].max() > values[cell]:
            cell += around[values[cell + around].argmax()]
        return int(cell)

    def reachable(self, cell: int, clearance: float) -> Mask:
        """Which cells a disc of radius `clearance` can reach from `cell`."""
        values = self.clearance.values
        regions = ndimage.label(values >= min(clearance, float(values.flat[cell])))[0].ravel()
        return regions == regions[cell]

    def dead_end(self, cell: int, clearance: float) -> Array:
        """The place that is the longest way from `cell` for a disc of radius `clearance`."""
        inside = self.reachable(cell, clearance)
        cells = np.flatnonzero(inside)
        steps = [(cells[inside[cells + step]], step) for step in (1, self.width)]
        first = np.searchsorted(cells, np.concatenate([each for each, _ in steps]))
        second = np.searchsorted(cells, np.concatenate([each + step for each, step in steps]))
        links = sparse.csr_matrix((np.ones(len(first)), (first, second)), (len(cells),) * 2)
        order = breadth_first_order(links, np.searchsorted(cells, cell), directed=False)[0]
        return self.points(cells[order[-1:]])[0]

    def nearest_in_sight(self, points: Array, pose: Pose) -> int:
        """Which of `points` (n, 2) is nearest to `pose` with no wall between; else the nearest."""
        distances = np.hypot(*(points - pose[:2]).T)
        order = np.argsort(distances)
        for i in order[distances[order] < distances.min() + 5.0]:
            ray = np.linspace(pose[:2], points[i], int(3 * distances[i] / self.grid.resolution) + 2)
            column, row = self._cells_under(ray).T
            if self.grid.free[row, column].all():
                return int(i)
        return int(order[0])

    def _cells_under(self, points: Array) -> Indices:
        """The (column, row) of each point, kept inside the frame."""
        last = np.array(self.grid.cells.shape[::-1]) - 2
        return np.clip(self.grid.to_cells(points).astype(np.int64), 1, last)
