"""Turns the circles of obstacle_detector into tracked objects.

Its tracker gives no ids, keeps a vanished circle for two seconds, and goes on publishing under
fresh stamps when its input has stopped. So its extractor's raw circles say what is really seen.
Only those carry a scan's stamp, by which the planners pair objects with `static_scan`.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from tenth_core.geometry import Pose
from tenth_core.signals import Health
from tenth_core.surroundings import TrackedObject
from tenth_environment_builder.gains import DecomposerGains

_SILENCE = 0.5  # s
_SAME = 0.5  # m; a circle this near a predicted or raw one is the same object
_DEVIATION = 0.15  # m; its error on real cars


class Circle(NamedTuple):
    x: float
    y: float
    vx: float
    vy: float
    radius: float  # its `true_radius`, without the margin


class ObstacleAdapter:
    def __init__(self, gains: DecomposerGains) -> None:
        self.gains = gains
        self._tracked: list[Circle] = []
        self._tracked_stamp = self._raw_stamp = -math.inf
        self._objects: list[TrackedObject] = []  # in the detector's frame
        self._next_id = 1

    def on_tracked(self, stamp: float, circles: Sequence[Circle]) -> None:
        self._tracked_stamp = stamp
        self._tracked = [circle for circle in circles if math.isfinite(sum(circle))]

    def on_raw(
        self, stamp: float, raw: Sequence[Circle], frame: Pose
    ) -> tuple[TrackedObject, ...] | None:
        """The objects as they were at `stamp`. `frame` is the detector's in the one wanted."""
        if stamp <= self._raw_stamp:
            return None
        dt, self._raw_stamp = stamp - self._raw_stamp, stamp
        if not self.health(stamp).ready:
            return None
        lead = stamp - self._tracked_stamp
        circles = [
            each._replace(x=each.x + lead * each.vx, y=each.y + lead * each.vy)
            for each in self._tracked
        ]
        known = self._known(circles, dt) if dt < self.gains.memory else {}
        self._objects = [
            self._object(each, known.get(i), dt, raw) for i, each in enumerate(circles)
        ]
        return tuple(
            (each if each.moving else each._replace(vx=0.0, vy=0.0)).moved(frame)
            for each in self._objects
            if each.unseen <= self.gains.memory
        )

    def health(self, now: float) -> Health:
        for topic, stamp in (("raw", self._raw_stamp), ("tracked", self._tracked_stamp)):
            if abs(now - stamp) > _SILENCE:
                return Health(False, "no_obstacles", f"{topic}_obstacles is not arriving")
        return Health()

    def _known(self, circles: Sequence[Circle], dt: float) -> dict[int, TrackedObject]:
        """The earlier object that each circle carries on, by least total distance."""
        now = np.array([circle[:2] for circle in circles]).reshape(-1, 1, 2)
        due = [(each.x + dt * each.vx, each.y + dt * each.vy) for each in self._objects]
        gaps = np.minimum(np.linalg.norm(now - np.reshape(due, (1, -1, 2)), axis=2), _SAME)
        pairs = zip(*linear_sum_assignment(gaps))
        return {i: self._objects[j] for i, j in pairs if gaps[i, j] < _SAME}

    def _object(
        self, circle: Circle, before: TrackedObject | None, dt: float, raw: Sequence[Circle]
    ) -> TrackedObject:
        if before is None:
            id, unseen, self._next_id = self._next_id, 0.0, self._next_id + 1
        else:
            seen = any(math.dist(each[:2], circle[:2]) < _SAME for each in raw)
            id, unseen = before.id, 0.0 if seen else before.unseen + dt
        moving = math.hypot(circle.vx, circle.vy) > self.gains.moving_speed
        return TrackedObject(
            id, *circle, moving, unseen, _DEVIATION, math.atan2(circle.vy, circle.vx)
        )
