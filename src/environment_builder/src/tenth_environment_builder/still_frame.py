"""A frame that stays still over the ground, which the odometry's does not.

Dead reckoning predicts the car's pose, and matching each scan's walls to those of a recent scan
corrects it (point-to-line, as Censi 2008, with pairs found by bearing). Along a bare corridor the
match says nothing, so the odometry's scale is learnt wherever it does.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.car import Car
from tenth_core.dead_reckoning import DeadReckoning
from tenth_core.geometry import Array, Pose
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.scan import Scan
from tenth_environment_builder.sweep import BEARING_STEP, Records, Sweep, locate

_KEY_AGE = 0.2  # s; how long one scan serves as the reference
_SAMPLES = 200  # beams matched in each scan
_PATCH = 0.15  # m; half the length of wall that gives a normal
_NOISE = 0.03  # m; of a hit about its wall
_LEARNING = (1.5, 5.0)  # m of travel over which the scale is averaged: at first, and at most
_SETTLED = 0.005  # m; a step this small ends the matching
_SCALES = (0.7, 1.4)


class StillFrame:
    def __init__(self, car: Car) -> None:
        self.reckoning = DeadReckoning(car)
        self._origin = Pose()  # of the reckoning frame
        self._last: Pose | None = None  # in the reckoning frame, at the last scan
        self._key: tuple[Sweep, Array] | None = None
        self._travelled = 0.0
        self._skid = 0.0  # m; running mean of the corrections

    def pose_at(self, stamp: float) -> Pose:
        """`base_link` in this frame."""
        return self._origin.compose(self.reckoning.pose_at(stamp))

    def suggest_scale(self, scale: float) -> None:
        """Lean towards the scale that localization has learnt."""
        if scale != 1.0 and _SCALES[0] < scale < _SCALES[1]:
            self.reckoning.scale += 0.02 * (scale - self.reckoning.scale)

    def place(self, scan: Scan, match: bool) -> tuple[Sweep, Pose]:
        """`scan` in this frame, and the car's pose, which the scan corrects if `match`."""
        reckoned, velocity = self.reckoning.pose_at(scan.stamp), self._velocity(scan)
        step = (self._last or reckoned).relative(reckoned)
        self._last = reckoned
        pose = self._origin.compose(reckoned)
        sweep = Sweep.of(scan, pose, velocity)
        if not match or self._key is None or max(map(abs, step)) < 1e-9:
            return sweep, pose
        key, patches = self._key
        # In a skid the reckoning is far off, scan after scan.
        shift_doubt = 0.001 + 0.02 * math.hypot(step.x, step.y) + self._skid
        doubts = (shift_doubt, 0.003 + 0.2 * abs(step.yaw))
        dx, dy, turn = _align(sweep.beams, key.view, patches, (pose.x, pose.y), doubts)
        matched = Pose(pose.x + dx, pose.y + dy, pose.yaw + turn)
        self._skid += 0.5 * (math.hypot(dx, dy) - self._skid)
        correction = matched.compose(pose.inverse())
        self._origin = correction.compose(self._origin)
        self._learn_scale(step.x, dx * math.cos(pose.yaw) + dy * math.sin(pose.yaw))
        sweep.move(correction)
        return sweep, matched

    def remember(self, sweep: Sweep) -> None:
        """Offer a sweep, with its walls and tracks marked, as the reference for later ones."""
        if self._key is None or sweep.stamp - self._key[0].stamp >= _KEY_AGE:
            self._key = (sweep, _wall_patches(sweep.view, sweep.beams))

    def _velocity(self, scan: Scan) -> Pose:
        if scan.time_increment == 0.0:
            return Pose()
        span = scan.time_increment * len(scan.ranges)
        start, end = (self.reckoning.pose_at(scan.stamp + dt) for dt in (0.0, span))
        return Pose(*(part / span for part in start.relative(end)))

    def _learn_scale(self, advance: float, correction: float) -> None:
        self._travelled += abs(advance)
        span = min(_LEARNING[0] + 0.5 * self._travelled, _LEARNING[1])
        # A skid or a bad match is no change of scale.
        error = min(max(correction, -0.3 * abs(advance)), 0.3 * abs(advance))
        scale = self.reckoning.scale + math.copysign(1.0, advance) * error / span
        self.reckoning.scale = min(max(scale, _SCALES[0]), _SCALES[1])


@kernel
def _wall_patches(view: Array, beams: Records) -> Array:
    """For each beam, a point on its wall and the wall's normal; zeros where it is not flat."""
    count = len(beams)
    sums = np.zeros((count + 1, 6))
    for i in range(count):
        weight = 1.0 if beams[i].hit and beams[i].track == 0 else 0.0
        x, y = weight * (beams[i].x - view[0]), weight * (beams[i].y - view[1])
        for column, term in enumerate((weight, x, y, x * x, x * y, y * y)):
            sums[i + 1, column] = sums[i, column] + term
    patches = np.zeros((count, 4))
    for i in range(count):
        if sums[i + 1, 0] == sums[i, 0]:
            continue
        half = max(int(_PATCH / (beams[i].range * abs(view[BEARING_STEP]))), 2)
        low, high = max(i - half, 0), min(i + half + 1, count)
        n = sums[high, 0] - sums[low, 0]
        x, y = (sums[high, 1] - sums[low, 1]) / n, (sums[high, 2] - sums[low, 2]) / n
        xx = (sums[high, 3] - sums[low, 3]) / n - x * x
        xy = (sums[high, 4] - sums[low, 4]) / n - x * y
        yy = (sums[high, 5] - sums[low, 5]) / n - y * y
        contrast = math.sqrt((xx - yy) ** 2 + 4.0 * xy * xy)
        across = 0.5 * (xx + yy - contrast)
        if n >= 4 and across < _NOISE**2 and contrast > 4.0 * across:
            cos_twice = (xx - yy) / contrast
            patches[i, 0], patches[i, 1] = view[0] + x, view[1] + y
            patches[i, 2] = -math.copysign(math.sqrt(max(0.5 - 0.5 * cos_twice, 0.0)), xy)
            patches[i, 3] = math.sqrt(max(0.5 + 0.5 * cos_twice, 0.0))
    return patches


@leaf_kernel
def _align(
    beams: Records,
    view: Array,
    patches: Array,
    pivot: tuple[float, float],
    doubts: tuple[float, float],
) -> tuple[float, float, float]:
    """The shift, and the turn about `pivot`, that lay `beams` on the reference's walls."""
    dx = dy = turn = 0.0
    shift_prior, turn_prior = 1.0 / doubts[0] ** 2, 1.0 / doubts[1] ** 2
    for slack in (3.0, 1.0, 0.0):
        xx, yy, tt, xy, xt, yt = shift_prior, shift_prior, turn_prior, 0.0, 0.0, 0.0
        pull_x, pull_y, pull_t = -shift_prior * dx, -shift_prior * dy, -turn_prior * turn
        cos, sin = math.cos(turn), math.sin(turn)
        for i in range(0, len(beams), max(len(beams) // _SAMPLES, 1)):
            if not beams[i].hit:
                continue
            arm_x, arm_y = beams[i].x - pivot[0], beams[i].y - pivot[1]
            arm_x, arm_y = cos * arm_x - sin * arm_y, sin * arm_x + cos * arm_y
            x, y = pivot[0] + dx + arm_x, pivot[1] + dy + arm_y
            j = math.floor(locate(view, len(patches), x, y)[0] + 0.5)
            if not 0 <= j < len(patches):
                continue
            off_x, off_y, nx, ny = (
                patches[j, 0] - x,
                patches[j, 1] - y,
                patches[j, 2],
                patches[j, 3],
            )
            if off_x * off_x + off_y * off_y > 0.5:
                continue
            error, lever = nx * off_x + ny * off_y, ny * arm_x - nx * arm_y
            noise = _NOISE + 0.003 * beams[i].range
            width = 2.0 * noise + slack * (doubts[0] + doubts[1] * abs(lever))
            weight = 1.0 / (noise * (1.0 + (error / width) ** 2)) ** 2  # Geman-McClure
            xx, yy, tt = xx + weight * nx * nx, yy + weight * ny * ny, tt + weight * lever * lever
            xy, xt, yt = xy + weight * nx * ny, xt + weight * nx * lever, yt + weight * ny * lever
            pull_x, pull_y = pull_x + weight * error * nx, pull_y + weight * error * ny
            pull_t += weight * error * lever
        # The normal equations, with the turn eliminated first.
        xx, xy, yy = xx - xt * xt / tt, xy - xt * yt / tt, yy - yt * yt / tt
        pull_x, pull_y = pull_x - xt * pull_t / tt, pull_y - yt * pull_t / tt
        step_x = (yy * pull_x - xy * pull_y) / (xx * yy - xy * xy)
        step_y = (xx * pull_y - xy * pull_x) / (xx * yy - xy * xy)
        step_turn = (pull_t - xt * step_x - yt * step_y) / tt
        dx, dy, turn = dx + step_x, dy + step_y, turn + step_turn
        if abs(step_x) + abs(step_y) + 3.0 * abs(step_turn) < _SETTLED:
            break
    return dx, dy, turn
