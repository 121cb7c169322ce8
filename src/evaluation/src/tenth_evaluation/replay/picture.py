"""The picture of a replay: what stood still, the car's path, and each mover's track and speed."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid
from tenth_core.surroundings import Surroundings
from tenth_evaluation.picture import draw_map, save
from tenth_evaluation.report.backdrop import grid_of_points

_LABELS = 40  # the longest tracks get their id written beside them


class _Thinned:
    """Keeps an even sample of the batches that it is given, of bounded size."""

    def __init__(self, columns: int, most: int) -> None:
        self._batches = [np.empty((0, columns))]
        self._most, self._rows, self._stride, self._offered = most, 0, 1, 0

    def add(self, batch: Array) -> None:
        self._offered += 1
        if len(batch) and self._offered % self._stride == 0:
            self._batches.append(batch)
            self._rows += len(batch)
        if self._rows > self._most:
            self._batches, self._stride = self._batches[::2], 2 * self._stride
            self._rows = sum(map(len, self._batches))

    @property
    def rows(self) -> Array:
        return np.vstack(self._batches)


class ReplayPicture:
    def __init__(self, grid: Grid | None) -> None:
        self._grid = grid
        self._still, self._path = _Thinned(2, 100_000), _Thinned(2, 5_000)
        self._movers = _Thinned(5, 20_000)

    def add(self, time: float, seen: Surroundings, car_pose: Pose) -> None:
        """`car_pose` is in the frame to draw in: the map's if there is one."""
        frame = seen.frame_in(car_pose)
        self._still.add(frame.apply(seen.still_points))
        self._path.add(np.array([car_pose[:2]]))
        movers = [each.moved(frame) for each in seen.movers if each.unseen == 0.0]
        self._movers.add(np.array([(each.id, time, each.x, each.y, each.speed) for each in movers]))

    @property
    def grid(self) -> Grid:
        """The map, or with none a map of what stood still."""
        return self._grid or grid_of_points(self._still.rows)

    def write(self, path: Path, title: str) -> None:
        figure = Figure(figsize=(10, 9), layout="constrained")
        top, bottom = figure.subplots(2, 1, height_ratios=(4, 1))
        if self._grid:
            draw_map(top, self._grid)
        still, driven, movers = self._still.rows, self._path.rows, self._movers.rows
        top.plot(*still.T, ".", color="0.55", markersize=1, label="still")
        top.plot(*driven.T, color="black", linewidth=1, label="car")
        top.plot(*driven[:1].T, "o", color="black", label="start")
        ids, counts = np.unique(movers[:, 0], return_counts=True)
        labelled = ids[np.argsort(-counts)[:_LABELS]]
        for id in ids:
            _, time, x, y, speed = movers[movers[:, 0] == id].T
            style = {"color": f"C{int(id) % 10}", "marker": ".", "markersize": 2, "linewidth": 0.7}
            top.plot(x, y, **style)
            bottom.plot(time, speed, **style)
            if id in labelled:
                top.annotate(f"{id:.0f}", (x[-1], y[-1]), color=style["color"], weight="bold")
        top.set(xlabel="x, m", ylabel="y, m", aspect="equal")
        top.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=3, frameon=False)
        bottom.set(xlabel="time, s", ylabel="movers' speed, m/s", ylim=(0.0, None))
        bottom.grid(axis="y", linewidth=0.4)
        figure.suptitle(title, parse_math=False)
        save(figure, path)
