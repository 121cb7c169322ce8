"""Once the loops are closed, ties every keyframe to all the submaps that saw the same walls."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import sparse

from tenth_core.geometry import Pose, wrap
from tenth_core.scan_matching import moved
from tenth_localization.mapping.atlas import Atlas
from tenth_localization.mapping.pose_graph import Edge, of_a_match

_BLOCK = 8  # keyframes in a submap
_SQUARE = 0.5  # m; two keyframes share a wall if both have surfaces in one such square
_LEAST_SHARED = 0.3
_MOST_TIES = 4  # of a keyframe
_MOST_MATCHES = 12_000


def refine(atlas: Atlas, progress: Callable[[float], None]) -> None:
    graph, edges, ties = atlas.graph, [], _ties(atlas)
    for number, (block, indices) in enumerate(sorted(ties.items())):
        progress(number / len(ties))
        members = np.arange(block * _BLOCK, min((block + 1) * _BLOCK, len(atlas)))
        submap = atlas.submap(members)
        for index in indices:
            pose = graph.pose(index)
            match = submap.match(atlas.submap(np.array([index]), pose), pose)
            near = match.pose.distance(pose) < 0.3 and abs(wrap(match.pose.yaw - pose.yaw)) < 0.05
            if near and match.overlap >= _LEAST_SHARED:
                offsets = graph.poses[members] - pose
                unlike = np.hypot(offsets[:, 0], offsets[:, 1]) - 2.0 * np.cos(offsets[:, 2])
                anchor = int(members[unlike.argmin()])
                move = graph.pose(anchor).relative(match.pose)
                edges.append(Edge(anchor, index, move, of_a_match(match.information)))
    graph.solve(edges)


def _ties(atlas: Atlas) -> dict[int, list[int]]:
    """For each submap, the keyframes to match to it."""
    names = []
    for keyframe, pose in zip(atlas.keyframes, atlas.graph.poses.tolist()):
        rows = moved(keyframe.surfaces.astype(float), Pose(*pose))
        cells = np.floor(rows[:, :2] / _SQUARE).astype(np.int64)
        facing = 0.8 * rows[:, 2] + 0.6 * rows[:, 3] > 0.0
        names.append(np.unique((cells[:, 0] * 100_003 + cells[:, 1]) * 2 + facing))
    squares = np.unique(np.concatenate(names), return_inverse=True)[1]
    owners = np.repeat(np.arange(len(atlas)), [len(each) for each in names])
    ones = np.ones(len(owners), np.float32)
    seen = sparse.csr_matrix((ones, (owners, squares)))
    blocks = sparse.csr_matrix((ones, (squares, owners // _BLOCK))).sign()
    ties: dict[int, list[int]] = {}
    for index in range(0, len(atlas), len(atlas) * _MOST_TIES // _MOST_MATCHES + 1):
        shared = (seen[index] @ blocks).toarray()[0] / len(names[index])
        shared[index // _BLOCK] = 0.0
        for _ in range(_MOST_TIES):
            block = int(shared.argmax())
            if shared[block] >= _LEAST_SHARED:
                ties.setdefault(block, []).append(index)
            shared[block] = 0.0
            shared[max(block - 2, 0) : block + 3] *= 0.7  # another visit says more than this again
    return ties
