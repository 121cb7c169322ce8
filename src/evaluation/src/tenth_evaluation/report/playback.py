"""What the car saw and meant to do, twenty times a second, for the report's playback."""

from __future__ import annotations

import base64
import copy
import json
import math
from collections import deque
from typing import Iterator, Sequence

import numpy as np

from tenth_core.geometry import Array, Pose
from tenth_core.scan import Scan
from tenth_core.signals import CarState
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory
from tenth_evaluation.spool import Spool

MOST_VIEWS = 4000  # in one page
_PERIOD = 0.05  # s
_STALE = 0.3  # s, after which a scan is shown no longer, so that a silent lidar shows as one
_MOST_POINTS, _MOST_OBJECTS = 220, 24
_APART = 0.25  # m between hits on different surfaces
_PLAN = np.linspace(0.0, 12.0, 41)  # m ahead of the car
_AROUND_TROUBLE = (4.0, 1.0)  # s before and after


class Playback:
    """The host hands over the newest of everything, which costs nothing until a view is due."""

    def __init__(self) -> None:
        self.plan: Trajectory | None = None
        self._scans: dict[str, Scan] = {}
        self._objects: tuple[float, Pose, Sequence[TrackedObject]] = (-math.inf, Pose(), ())
        self._past: deque[CarState] = deque(maxlen=32)
        self._views: Spool[tuple[float, str]] = Spool()
        self._slot = -1

    def so_far(self) -> Playback:
        """A copy whose `views` may be read while this one goes on."""
        twin = Playback()
        twin._views = copy.copy(self._views)
        return twin

    def hear(self, messages: Sequence[object]) -> None:
        for message in messages:
            if isinstance(message, Scan):
                self._scans[message.lidar.frame] = message

    def on_objects(self, stamp: float, pose: Pose, objects: Sequence[TrackedObject]) -> None:
        """`pose` is the car's at `stamp`, in the objects' frame."""
        self._objects = (stamp, pose, objects)

    def observe(self, t: float, car: CarState) -> None:
        """`t` is the run's time, and `car` is stamped on the same clock as the scans."""
        self._past.append(car)
        slot = math.floor(t / _PERIOD + 1e-6)
        if slot > self._slot and car.finite:
            self._slot, place = slot, (round(car.pose.x, 2), round(car.pose.y, 2))
            drawn = (_packed(each - place) for each in (self._hits(car), self._ahead(car.pose)))
            view = [round(t, 3), *place, *drawn, self._seen(car)]
            self._views.append((t, json.dumps(view, separators=(",", ":"))))

    def views(self, troubles: Sequence[float]) -> Iterator[str]:
        """At most `MOST_VIEWS`, each as JSON: [t, x, y, scan, plan, objects].

        A long run is thinned evenly, but not around its end and the latest of the times in
        `troubles`, which may take up to half of the views.
        """
        times = np.fromiter((t for t, _ in self._views), float)
        kept = np.full(len(times), len(times) <= MOST_VIEWS)
        if not kept.all():
            moments = np.sort([*troubles, times[-1]])
            following = moments[np.searchsorted(moments[:-1], times - _AROUND_TROUBLE[1])]
            kept[np.flatnonzero(following - times <= _AROUND_TROUBLE[0])[-MOST_VIEWS // 2 :]] = True
            rest = np.flatnonzero(~kept)
            kept[rest[np.linspace(0, len(rest) - 1, MOST_VIEWS - kept.sum()).astype(int)]] = True
        return (view for keep, (_, view) in zip(kept, self._views) if keep)

    def _pose_at(self, stamp: float) -> Pose:
        after = self._past[-1]
        for before in reversed(self._past):
            if before.stamp <= stamp < after.stamp:
                share = (stamp - before.stamp) / (after.stamp - before.stamp)
                return before.pose.towards(after.pose, share)
            if before.stamp <= stamp:
                return before.pose
            after = before
        return after.pose

    def _hits(self, car: CarState) -> Array:
        fresh = [scan for scan in self._scans.values() if abs(car.stamp - scan.stamp) < _STALE]
        parts = [self._pose_at(s.stamp).apply(s.points(car.speed, car.yaw_rate)) for s in fresh]
        hits = np.vstack([np.empty((0, 2)), *parts])
        if len(hits) <= _MOST_POINTS:
            return hits
        # Evenly along the surfaces, not by beam, so that far walls and thin poles keep their hits.
        along = np.minimum(np.hypot(*np.diff(hits, axis=0, prepend=hits[:1]).T), _APART).cumsum()
        return hits[np.unique(along.searchsorted(np.linspace(0.0, along[-1], _MOST_POINTS)))]

    def _ahead(self, pose: Pose) -> Array:
        plan = self.plan
        if plan is None or not plan.valid:
            return np.empty((0, 2))
        s = plan.project(pose.x, pose.y, heading=pose.yaw + math.pi * plan.reverse).s + _PLAN
        s = s % plan.length if plan.closed else s
        return np.column_stack([np.interp(s, plan.s, each) for each in plan.points.T])

    def _seen(self, car: CarState) -> list[list[float]]:
        stamp, pose, objects = self._objects
        if not abs(car.stamp - stamp) < _STALE:
            return []
        frame = self._pose_at(stamp).compose(pose.inverse())
        nearest = sorted(objects, key=lambda each: math.hypot(each.x - pose.x, each.y - pose.y))
        moved, age = (each.moved(frame) for each in nearest[:_MOST_OBJECTS]), car.stamp - stamp
        rows = ((o.id, o.x + age * o.vx, o.y + age * o.vy, o.vx, o.vy, o.radius) for o in moved)
        return [[round(float(v), 2) for v in row] for row in rows if math.isfinite(sum(row))]


def _packed(offsets: Array) -> str:
    """Points (n, 2) as 16-bit centimetres, in base 64. One that is too far away is left out."""
    centimetres = np.round(100.0 * offsets[(np.abs(offsets) < 327.0).all(axis=1)])
    return base64.b64encode(centimetres.astype("<i2").tobytes()).decode()
