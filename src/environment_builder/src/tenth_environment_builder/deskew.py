"""Turns a sweep into the scan that the lidar would have taken in one instant, at its middle."""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.grid import Mask
from tenth_core.jit import kernel
from tenth_core.scan import UNSEEN, Scan
from tenth_core.signals import MotionEstimate

_SEAM_BEAMS = 3
_CLEAR_STEP = 0.04  # m across the seam that noise does not explain
_ENOUGH_VOTES, _MOST_VOTES = 3, 15
_STIRRING = 0.02  # m or rad in a sweep, below which the seam shows nothing
_SLANT = 5.0  # hits on one surface lie at most this many beam spacings apart
_ROUGHNESS = 0.08  # m


class BeamOrder:
    """Finds out whether a spinning lidar stores its beams in reverse order of time.

    rplidar_ros does, with a positive `time_increment`. A sweep's last beam and the next sweep's
    first are neighbours in time and place, so they agree however the car moves. The other two
    ends are two sweeps apart.
    """

    def __init__(self) -> None:
        self._votes = 0  # for the order that the message states
        self._sign = 0
        self._ends = (-math.inf, math.nan, math.nan)  # the last scan's stamp, head and tail

    def sign(self, scan: Scan, motion: MotionEstimate) -> int:
        """1 if `time_increment` is as stated, -1 if reversed, and 0 while that is not known."""
        if scan.lidar.beam_order != "auto":
            return -1 if scan.lidar.beam_order == "reversed" else 1
        if not scan.full_circle or scan.time_increment < 0.0:
            return 1
        sweep, hits = scan.time_increment * len(scan.ranges), scan.hits
        head, tail = (
            float(np.median(scan.ranges[end][hits[end]])) if hits[end].any() else math.nan
            for end in (slice(_SEAM_BEAMS), slice(-_SEAM_BEAMS, None))
        )
        (stamp, last_head, last_tail), self._ends = self._ends, (scan.stamp, head, tail)
        stirring = sweep * max(abs(motion.speed), abs(motion.yaw_rate)) > _STIRRING
        if stirring and scan.stamp - stamp < 1.5 * sweep:
            forward, backward = abs(head - last_tail), abs(tail - last_head)
            vote = (backward > 2.0 * forward + _CLEAR_STEP) - (
                forward > 2.0 * backward + _CLEAR_STEP
            )
            self._votes = min(max(self._votes + vote, -_MOST_VOTES), _MOST_VOTES)
            if abs(self._votes) >= _ENOUGH_VOTES:
                self._sign = 1 if self._votes > 0 else -1
        return self._sign


def deskewed(scan: Scan, time_increment: float, motion: MotionEstimate) -> Array:
    """The ranges along the same beams at the middle of the sweep, for a steady `motion`."""
    lidar, (first, increment) = scan.lidar, scan.fan
    ahead = motion.speed - motion.yaw_rate * lidar.y
    left = motion.lateral_speed + motion.yaw_rate * lidar.x
    step = (ahead * time_increment, left * time_increment, motion.yaw_rate * time_increment)
    if not any(step):
        return scan.ranges
    fan = (float(lidar.yaw + first), float(increment))
    return _resampled(scan.ranges, scan.hits, scan.directions, fan, step, scan.full_circle)


@kernel
def _resampled(
    ranges: Array,
    hits: Mask,
    directions: Array,
    fan: tuple[float, float],
    step: tuple[float, float, float],
    full_circle: bool,
) -> Array:
    """Beams meet the surfaces between neighbouring hits. A lone hit goes to the nearest beam."""
    count, increment = len(ranges), fan[1]
    turn_of_beams = math.tau / abs(increment)
    places, distances = np.empty(count), np.empty(count)  # fractional beam, and range
    for i in range(count):
        late = i - 0.5 * (count - 1)
        places[i] = i + late * step[2] / increment
        if hits[i]:
            # The lidar's shift along its arc, along and across this beam.
            half = -0.5 * late * step[2]
            x, y = late * (step[0] - half * step[1]), late * (step[1] + half * step[0])
            along = ranges[i] + x * directions[i, 0] + y * directions[i, 1]
            across = y * directions[i, 0] - x * directions[i, 1]
            places[i] += math.atan2(across, along) / increment
            distances[i] = math.sqrt(along * along + across * across)

    result = np.full(count, math.inf)
    joined_before = False
    for i in range(count):
        if not hits[i]:
            continue
        gap = _ROUGHNESS + _SLANT * abs(increment) * ranges[i]
        joined = i + 1 < count and hits[i + 1] and abs(ranges[i + 1] - ranges[i]) < gap
        if joined and places[i] != places[i + 1]:
            low, high = min(places[i], places[i + 1]), max(places[i], places[i + 1])
            for beam in range(math.ceil(low), math.floor(high) + 1):
                share = (beam - places[i]) / (places[i + 1] - places[i])
                # Along a straight wall, the inverse of the range is what changes evenly.
                distance = 1.0 / ((1.0 - share) / distances[i] + share / distances[i + 1])
                _keep_nearer(result, beam, distance, turn_of_beams, full_circle)
        if not (joined and joined_before):
            _keep_nearer(result, round(places[i]), distances[i], turn_of_beams, full_circle)
        joined_before = joined

    # The other beams keep their own mark for no return, or have come out of a shadow.
    for beam in range(count):
        if result[beam] == math.inf:
            source = round(beam - (beam - 0.5 * (count - 1)) * step[2] / (increment + step[2]))
            seen = 0 <= source < count and not hits[source]
            result[beam] = ranges[source] if seen else UNSEEN
    return result


@kernel
def _keep_nearer(
    ranges: Array, beam: int, distance: float, turn_of_beams: float, full_circle: bool
) -> None:
    if full_circle and not 0 <= beam < len(ranges):
        beam = round(beam % turn_of_beams)
    if 0 <= beam < len(ranges):
        ranges[beam] = min(ranges[beam], distance)
