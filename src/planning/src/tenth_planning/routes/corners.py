"""The corner-point search (Castillo et al. 2019, section 2.1.1), as a visibility graph.

The report wrapped each obstacle in its convex hull, and so lost every corner that lay inside
another hull: in a building, nearly all. We take the outlines of the grown walls themselves and
keep each corner that juts out. A shortest path bends only at those, and only round them.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, Mask
from tenth_core.jit import kernel, leaf_kernel
from tenth_planning.routes.floor import Floor, Goal, in_view

_TOLERANCE = 0.025  # m by which an outline's polygon may cut into the margin


def corners(floor: Floor, start: Pose, goal: Goal, margin: float) -> Array | None:
    """The corners (n, 2) of the shortest way that keeps `margin` from the walls, if any."""
    ends = floor.joined_cells(start, goal, margin)
    if ends is None:
        return None
    nodes = np.vstack([np.pad(floor.centres(ends), [(0, 0), (0, 4)]), corner_points(floor, margin)])
    level = margin - _TOLERANCE - 0.25 * floor.grid.resolution
    parents, path = _search(floor.distance, nodes, level), [1]
    while path[-1] > 0:
        path.append(int(parents[path[-1]]))
    return nodes[path[::-1], :2] if path[-1] == 0 else None


@lru_cache(maxsize=1)
def corner_points(floor: Floor, margin: float) -> Array:
    """Rows (n, 6): a jutting corner, and the steps to the corners before and after it."""
    from contourpy import contour_generator

    found = [np.empty((0, 6))]
    # A level that no cell has exactly keeps outlines from touching themselves.
    for cells in contour_generator(z=floor.distance.values).lines(margin - 1e-5):
        outline = floor.grid.to_map(np.asarray(cells) + 0.5)
        polygon = outline[_simplified(outline)][:-1]
        before, after = (np.roll(polygon, shift, axis=0) - polygon for shift in (1, -1))
        # Open floor lies to the left of an outline.
        juts = before[:, 0] * after[:, 1] > before[:, 1] * after[:, 0]
        found.append(np.hstack([polygon, before, after])[juts])
    return np.vstack(found)


@kernel
def _simplified(ring: Array) -> Mask:
    """Which points of a closed outline to keep (Douglas and Peucker 1973)."""
    kept = np.zeros(len(ring), np.bool_)
    kept[0] = kept[len(ring) // 2] = kept[-1] = True
    spans = [(0, len(ring) // 2), (len(ring) // 2, len(ring) - 1)]
    while spans:
        first, last = spans.pop()
        dx, dy = ring[last, 0] - ring[first, 0], ring[last, 1] - ring[first, 1]
        worst, furthest = -1, _TOLERANCE
        for k in range(first + 1, last):
            x, y = ring[k, 0] - ring[first, 0], ring[k, 1] - ring[first, 1]
            share = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-18), 0.0), 1.0)
            off = math.hypot(x - share * dx, y - share * dy)
            if off > furthest:
                worst, furthest = k, off
        if worst >= 0:
            kept[worst] = True
            spans.append((first, worst))
            spans.append((worst, last))
    return kept


@leaf_kernel
def _grazes(node: Array, dx: float, dy: float) -> bool:
    """Whether a line through a corner leaves both of the corner's edges on one side."""
    return bool((dx * node[3] - dy * node[2]) * (dx * node[5] - dy * node[4]) >= -1e-9)


@kernel
def _search(distance: Field, nodes: Array, level: float) -> Array:
    """A* from node 0 to node 1, which looks along an edge only when that edge would help."""
    count = len(nodes)
    parents, so_far, to_go = np.full(count, -1.0), np.full(count, np.inf), np.empty(count)
    for k in range(count):
        to_go[k] = math.hypot(nodes[k, 0] - nodes[1, 0], nodes[k, 1] - nodes[1, 1])
    here, so_far[0] = 0, 0.0
    while here >= 0 and here != 1:
        to_go[here], x, y = np.inf, nodes[here, 0], nodes[here, 1]
        best, least = -1, np.inf
        for k in range(count):
            if to_go[k] == np.inf:
                continue
            dx, dy = nodes[k, 0] - x, nodes[k, 1] - y
            # An end may lie just inside a polygon, from where no line grazes it.
            if here == 0 or k == 1 or (_grazes(nodes[here], dx, dy) and _grazes(nodes[k], dx, dy)):
                further = so_far[here] + math.sqrt(dx * dx + dy * dy)
                if further < so_far[k] and in_view(distance, x, y, x + dx, y + dy, level):
                    so_far[k], parents[k] = further, here
            if so_far[k] + to_go[k] < least:
                best, least = k, so_far[k] + to_go[k]
        here = best
    return parents
