"""Lays a scan on earlier ones: point-to-line ICP (Censi 2008), with a prior and a robust loss.

A scan is first reduced to surfaces: rows of x, y, a unit normal towards the lidar, and the standard
deviation across the wall. Where no line fits, as on a corner or a leg, the normal is zero.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel, leaf_kernel

_Indices = npt.NDArray[np.int64]
_SPACING = 0.12  # m of wall whose hits are averaged into one surface
_HALF_LENGTH = 0.2  # m of wall to each side that gives a normal
_WIDEST_GAP = (0.3, 0.4, 1.2)  # between hits on one wall: m, plus m for each m of range, at most m
_NOISE = (0.02, 0.004)  # m across a wall, and more for each m of range
_NORMAL_NOISE = 0.012  # share of the pairs' weight that noisy normals lend to any direction
_FEWEST = 1.0 / 0.025**2  # the weight of one good pair, which may well be something that moves
_FACING = 0.7  # least cosine between the normals of a pair
_ROUNDS = (3.0, 1.5, 0.7, 0.0, 0.0)  # standard deviations of the guess that each round allows for
_SETTLED = 0.002  # m


class Match(NamedTuple):
    pose: Pose  # the best one, given the guess too
    information: Array  # (3, 3) from the scan alone, along the patch's axes; none along a corridor
    overlap: float  # share of the scan that lies on the patch


def surfaces(points: Array, lidar: Pose) -> Array:
    """The surfaces (n, 5) of a scan's points (n, 2) in beam order, however few its beams."""
    return _fit_lines(_averaged(points), float(lidar.x), float(lidar.y))


def moved(rows: Array, frame: Pose) -> Array:
    """Surfaces of `frame` in its parent."""
    return _moved(rows, float(frame.x), float(frame.y), float(frame.yaw))


class Patch:
    """Surfaces to match against. A pair lies at most about `reach` m apart."""

    def __init__(self, rows: Array, reach: float = 0.4) -> None:
        self._reach = float(reach)
        self._rows, self._starts = _bucketed(rows, self._reach)

    def match(self, scan: Array, guess: Pose, covariance: Array, most: int = 120) -> Match:
        """Lay up to `most` of a scan's surfaces on the patch. `covariance` is the guess's."""
        pose, information = np.array(guess, float), np.zeros((3, 3))
        patch, stride = (self._rows, self._starts, self._reach), -(-len(scan) // most) or 1
        overlap = _match(patch, scan, stride, covariance, pose, information)
        return Match(Pose(*pose.tolist()), information, overlap)

    def distances(self, rows: Array) -> Array:
        """Of surfaces in the patch's frame from its walls, m; inf for those with no pair."""
        return _distances((self._rows, self._starts, self._reach), rows)


@kernel
def inverse(m: Array) -> Array:
    """Of a 3 by 3 matrix. numpy's takes numba seconds to compile."""
    result = np.empty((3, 3))
    for i in range(3):
        for j in range(3):
            a, b, c, d = (j + 1) % 3, (j + 2) % 3, (i + 1) % 3, (i + 2) % 3
            result[i, j] = m[a, c] * m[b, d] - m[a, d] * m[b, c]
    determinant = m[0, 0] * result[0, 0] + m[0, 1] * result[1, 0] + m[0, 2] * result[2, 0]
    for i in range(3):
        for j in range(3):
            result[i, j] /= determinant
    return result


@kernel
def _averaged(points: Array) -> Array:
    means, count, first = np.empty((len(points), 2)), 0, 0
    while first < len(points):
        x, y, end = 0.0, 0.0, first
        while end < len(points):
            dx, dy = points[end, 0] - points[first, 0], points[end, 1] - points[first, 1]
            if dx * dx + dy * dy > _SPACING**2:
                break
            x, y, end = x + points[end, 0], y + points[end, 1], end + 1
        means[count, 0], means[count, 1] = x / (end - first), y / (end - first)
        count, first = count + 1, end
    return means[:count]


@kernel
def _fit_lines(points: Array, lidar_x: float, lidar_y: float) -> Array:
    rows = np.zeros((len(points), 5))
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        distance = math.sqrt((x - lidar_x) ** 2 + (y - lidar_y) ** 2)
        gap = min(_WIDEST_GAP[0] + _WIDEST_GAP[1] * distance, _WIDEST_GAP[2])
        noise = _NOISE[0] + _NOISE[1] * distance
        rows[i, 0], rows[i, 1], rows[i, 4] = x, y, noise
        count, sx, sy, xx, xy, yy = 1, 0.0, 0.0, 0.0, 0.0, 0.0
        for step in (-1, 1):
            j, reached = i + step, 0.0
            while 0 <= j < len(points) and reached < _HALF_LENGTH**2:
                dx, dy = points[j, 0] - x, points[j, 1] - y
                near, reached = reached, dx * dx + dy * dy
                if reached > (2.0 * _HALF_LENGTH if near else gap) ** 2:
                    break
                count, sx, sy = count + 1, sx + dx, sy + dy
                xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
                j += step
        sx, sy = sx / count, sy / count
        xx, xy, yy = xx / count - sx * sx, xy / count - sx * sy, yy / count - sy * sy
        spread = math.sqrt(0.25 * (xx - yy) ** 2 + xy * xy)
        across, along = 0.5 * (xx + yy) - spread, 0.5 * (xx + yy) + spread
        if count < 3 or not across < min(0.04 * along, 0.06**2):
            continue
        cosine = 0.5 * (xx - yy) / spread  # of twice the wall's direction
        nx = -math.copysign(math.sqrt(max(0.5 - 0.5 * cosine, 0.0)), xy)
        ny = math.sqrt(max(0.5 + 0.5 * cosine, 0.0))
        facing = (nx * (lidar_x - x) + ny * (lidar_y - y)) / distance
        if abs(facing) > 0.08:  # the mixed returns behind an edge line up with the beam
            rows[i, 2], rows[i, 3] = (
                math.copysign(1.0, facing) * nx,
                math.copysign(1.0, facing) * ny,
            )
            rows[i, 4] = math.sqrt(noise * noise + max(across, 0.0))
    return rows


@kernel
def _moved(rows: Array, x: float, y: float, yaw: float) -> Array:
    cos, sin, result = math.cos(yaw), math.sin(yaw), rows.copy()
    for i in range(len(rows)):
        result[i, 0] = x + cos * rows[i, 0] - sin * rows[i, 1]
        result[i, 1] = y + sin * rows[i, 0] + cos * rows[i, 1]
        result[i, 2] = cos * rows[i, 2] - sin * rows[i, 3]
        result[i, 3] = sin * rows[i, 2] + cos * rows[i, 3]
    return result


@leaf_kernel
def _bucket(column: int, row: int, buckets: int) -> int:
    return (column * 73856093 + row * 19349663) & (buckets - 1)


@kernel
def _bucketed(rows: Array, reach: float) -> tuple[Array, _Indices]:
    """The flat surfaces sorted by a hash of their square, and where each hash's surfaces start."""
    buckets = 64
    while buckets < 2 * len(rows):
        buckets *= 2
    starts, homes = np.zeros(buckets + 2, np.int64), np.full(len(rows), -1)
    for i in range(len(rows)):
        if rows[i, 2] != 0.0 or rows[i, 3] != 0.0:
            column, row = math.floor(0.5 * rows[i, 0] / reach), math.floor(0.5 * rows[i, 1] / reach)
            homes[i] = _bucket(column, row, buckets)
            starts[homes[i] + 2] += 1
    for k in range(2, len(starts)):
        starts[k] += starts[k - 1]
    ordered = np.empty((starts[-1], 5))
    for i in range(len(rows)):
        if homes[i] >= 0:
            for field in range(5):
                ordered[starts[homes[i] + 1], field] = rows[i, field]
            starts[homes[i] + 1] += 1
    return ordered, starts


@leaf_kernel
def _nearest(patch: tuple[Array, _Indices, float], x: float, y: float, nx: float, ny: float) -> int:
    """The nearest surface within reach that faces the same way, or -1."""
    rows, starts, reach = patch
    left, bottom = math.floor(0.5 * x / reach - 0.5), math.floor(0.5 * y / reach - 0.5)
    best, least, facing = -1, reach * reach, _FACING * (nx * nx + ny * ny)
    for square in range(4):
        bucket = _bucket(left + (square & 1), bottom + (square >> 1), len(starts) - 2)
        for j in range(starts[bucket], starts[bucket + 1]):
            apart = (rows[j, 0] - x) ** 2 + (rows[j, 1] - y) ** 2
            if apart < least and nx * rows[j, 2] + ny * rows[j, 3] >= facing:
                best, least = j, apart
    return best


@kernel
def _distances(patch: tuple[Array, _Indices, float], scan: Array) -> Array:
    rows, result = patch[0], np.full(len(scan), np.inf)
    for i in range(len(scan)):
        j = _nearest(patch, scan[i, 0], scan[i, 1], scan[i, 2], scan[i, 3])
        if j >= 0:
            dx, dy = rows[j, 0] - scan[i, 0], rows[j, 1] - scan[i, 1]
            result[i] = abs(dx * rows[j, 2] + dy * rows[j, 3])
    return result


@kernel
def _match(
    patch: tuple[Array, _Indices, float],
    scan: Array,
    stride: int,
    covariance: Array,
    pose: Array,
    information: Array,
) -> float:
    prior, guess, rows = inverse(covariance), pose.copy(), patch[0]
    shift, turn = math.sqrt(covariance[0, 0] + covariance[1, 1]), math.sqrt(covariance[2, 2])
    pull, total, overlap = np.zeros(3), np.zeros((3, 3)), 0
    for slack in _ROUNDS:
        cos, sin, overlap = math.cos(pose[2]), math.sin(pose[2]), 0
        information.fill(0.0)
        pull.fill(0.0)
        for i in range(0, len(scan), stride):
            arm_x, arm_y = cos * scan[i, 0] - sin * scan[i, 1], sin * scan[i, 0] + cos * scan[i, 1]
            nx, ny = cos * scan[i, 2] - sin * scan[i, 3], sin * scan[i, 2] + cos * scan[i, 3]
            j = _nearest(patch, pose[0] + arm_x, pose[1] + arm_y, nx, ny)
            if j < 0:
                continue
            dx, dy = rows[j, 0] - pose[0] - arm_x, rows[j, 1] - pose[1] - arm_y
            variance = 0.5 * (rows[j, 4] ** 2 + scan[i, 4] ** 2) + 0.01 * (dx * dx + dy * dy)
            if nx == 0.0 and ny == 0.0:
                nx, ny, variance = rows[j, 2], rows[j, 3], 4.0 * variance
            else:  # on a curved wall either normal alone is biased, which adds up to a drift
                nx, ny = 0.5 * (nx + rows[j, 2]), 0.5 * (ny + rows[j, 3])
            miss, slopes = nx * dx + ny * dy, (nx, ny, ny * arm_x - nx * arm_y)
            width = 2.5 * math.sqrt(variance) + slack * (shift + turn * abs(slopes[2]))
            weight = 1.0 / (variance * (1.0 + (miss / width) ** 2) ** 2)  # Geman-McClure
            overlap += miss * miss < 6.0 * variance
            for a in range(3):
                pull[a] += weight * slopes[a] * miss
                for b in range(3):
                    information[a, b] += weight * slopes[a] * slopes[b]
        _drop_noise(information, pull)
        for a in range(3):
            for b in range(3):
                total[a, b] = information[a, b] + prior[a, b]
                pull[a] += prior[a, b] * (guess[b] - pose[b])
        solved, moved_by = inverse(total), 0.0
        for a in range(3):
            step = solved[a, 0] * pull[0] + solved[a, 1] * pull[1] + solved[a, 2] * pull[2]
            pose[a] += step
            moved_by += abs(step) * (3.0 if a == 2 else 1.0)
        if moved_by < _SETTLED and slack * (shift + 3.0 * turn) < 2.0 * _NOISE[0]:
            break
    return overlap * stride / max(len(scan), 1)


@leaf_kernel
def _drop_noise(information: Array, pull: Array) -> None:
    """Take out as much of what is known along the weakest way to travel as noise would give."""
    turning = information[2, 2] + 1e-9
    lever_x, lever_y = information[0, 2] / turning, information[1, 2] / turning
    xx, yy = information[0, 0] - turning * lever_x**2, information[1, 1] - turning * lever_y**2
    xy = information[0, 1] - turning * lever_x * lever_y
    weakest = 0.5 * (xx + yy) - math.hypot(0.5 * (xx - yy), xy)
    angle = 0.5 * math.atan2(2.0 * xy, xx - yy)
    way = (-math.sin(angle), math.cos(angle))
    noise = max(_NORMAL_NOISE * (information[0, 0] + information[1, 1]), _FEWEST)
    share = min((noise / max(weakest, 1e-9)) ** 2, 1.0)
    along = way[0] * (pull[0] - lever_x * pull[2]) + way[1] * (pull[1] - lever_y * pull[2])
    for a in range(2):
        pull[a] -= share * along * way[a]
        for b in range(2):
            information[a, b] -= share * weakest * way[a] * way[b]
