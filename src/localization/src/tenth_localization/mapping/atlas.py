"""The keyframes and their pose graph, from which submaps are cut."""

from __future__ import annotations

from typing import Iterable

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_localization.mapping.pose_graph import PoseGraph
from tenth_localization.mapping.submap import Keyframe, Submap

Indices = npt.NDArray[np.int64]
RECENT = 25  # keyframes in the submap that the next one is matched to


class Atlas:
    def __init__(self, keyframes: Iterable[Keyframe] = (), graph: PoseGraph | None = None) -> None:
        self.keyframes, self.graph = list(keyframes), graph or PoseGraph()

    def __len__(self) -> int:
        return len(self.keyframes)

    def copy(self) -> Atlas:
        return Atlas(self.keyframes, self.graph.copy())

    def submap(self, indices: Indices, frame: Pose = Pose()) -> Submap:
        """Those keyframes as the graph has them now, in `frame`."""
        poses = self.graph.poses[indices]
        places = frame.inverse().apply(np.ascontiguousarray(poses[:, :2]))
        keyframes = [self.keyframes[index] for index in indices.tolist()]
        return Submap(keyframes, np.column_stack([places, poses[:, 2] - frame.yaw]))

    def apart(self, pose: Pose) -> Array:
        """Each keyframe's distance from `pose`, m."""
        return np.asarray(np.hypot(*(self.graph.poses[:, :2] - pose[:2]).T))

    def distinct(self, indices: Indices, size: float) -> Indices:
        """The first of `indices` for each square of `size` m and each quarter turn."""
        cells = np.floor(self.graph.poses[indices] / [size, size, 0.5 * np.pi]).astype(np.int64)
        names = (cells[:, 0] * 100_003 + cells[:, 1]) * 4 + cells[:, 2] % 4
        return indices[np.sort(np.unique(names, return_index=True)[1])]
