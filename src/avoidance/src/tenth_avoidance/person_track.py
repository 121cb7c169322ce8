"""What one object has been seen to do: stand, walk, or drive."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from tenth_core.contingency import (
    RUNNING,
)
from tenth_core.geometry import Pose
from tenth_core.surroundings import TrackedObject

SLIMMEST = 0.15  # m; the least radius that a person is taken for
FRESH = 0.06  # s since a scan hit it
LONG_WALK = 1.0  # s
_STEP = 0.1  # m; what shifts by less stands still
_EMERGING = 0.05  # m by which more of an object shows
PROOF = 0.1  # s of evidence that make a person or a car
SURELY_A_CAR = 2.0 * PROOF
_HISTORY = 2.0  # s of a person's way that are kept
_ONWARD = 0.45  # m/s over all of that way
_DIRECTED = 0.25  # m of that way which show a direction
_LATELY = 6  # scans


class Track:
    """One object's record. Its place is in the map."""

    def __init__(self, seen: TrackedObject, stamp: float) -> None:
        self.seen, self.seen_at = seen, stamp
        self.anchor, self.anchored_at = (seen.x, seen.y), stamp
        self._girth = min(seen.length, seen.width)
        self.walked = self.drove = 0.0  # s of evidence
        self.way: deque[tuple[float, float, float]] = deque()

    @property
    def is_car(self) -> bool:
        return self.drove >= PROOF

    @property
    def is_person(self) -> bool:
        return self.walked >= PROOF and not self.is_car

    @property
    def radius(self) -> float:
        seen = self.seen
        return max(0.5 * max(seen.length, seen.width) or seen.radius, SLIMMEST)

    @property
    def velocity(self) -> complex:
        """Until it is known to move, a guess from its last few places, or zero."""
        seen, (stamp, x, y) = self.seen, self.way[max(-_LATELY, -len(self.way))]
        if seen.moving:
            return complex(seen.vx, seen.vy)
        step = complex(seen.x - x, seen.y - y)
        return (
            step / (self.seen_at - stamp)
            if abs(step) > 0.5 * _STEP and stamp < self.seen_at
            else 0j
        )

    @property
    def has_a_beat(self) -> bool:
        """Whether it has walked for long, or straight on. Furniture seems to move in fits."""
        first, x, y = self.way[0]
        onward = self.distance(x, y) > _ONWARD * (self.seen_at - first)
        return self.walked > LONG_WALK or (onward and self.seen.moving)

    def distance(self, x: float, y: float) -> float:
        return math.hypot(self.seen.x - x, self.seen.y - y)

    def update(self, seen: TrackedObject, stamp: float) -> None:
        dt = min(stamp - self.seen_at, FRESH)
        self.seen, self.seen_at = seen, stamp
        # The middle of something that is still coming out from behind a wall says little.
        emerges = self.walked < PROOF and min(seen.length, seen.width) > self._girth + _EMERGING
        if emerges or self.distance(*self.anchor) > _STEP:
            self.anchor, self.anchored_at = (seen.x, seen.y), stamp
            self._girth = max(min(seen.length, seen.width), self._girth)
        self.walked += dt * seen.moving
        # A first guess at a speed may be wild, so a long walk outweighs it.
        # And what neither runs nor is raced may be a person again, for all that is done about it.
        self.drove = min(
            max(self.drove + dt * (seen.speed > RUNNING) - 0.2 * dt, 0.0), SURELY_A_CAR
        )
        self.way.append((stamp, seen.x, seen.y))
        while stamp - self.way[0][0] > _HISTORY:
            self.way.popleft()

    def beat(self) -> tuple[Pose, float] | None:
        """Where it is, heading along the line that it walks on, and its speed there."""
        seen, way = self.seen, np.array(self.way)
        x, y = max(way[:, 1:].tolist(), key=lambda point: self.distance(*point))
        if self.distance(x, y) < _DIRECTED:
            yaw = math.atan2(seen.vy, seen.vx)
            return (Pose(seen.x, seen.y, yaw), seen.speed) if seen.moving else None
        yaw = math.atan2(seen.y - y, seen.x - x)
        if seen.vx * math.cos(yaw) + seen.vy * math.sin(yaw) < 0.0:
            yaw += math.pi
        marks = way[::-6]  # its speed reads low at each turn, and its steps are noisy
        steps = np.hypot(*np.diff(marks[:, 1:], axis=0).T) / np.abs(np.diff(marks[:, 0]))
        return Pose(seen.x, seen.y, yaw), float(steps.max(initial=seen.speed))
