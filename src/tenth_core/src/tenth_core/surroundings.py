"""What the decomposer makes of one scan: the objects around the car, and what stands still."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from tenth_core.geometry import Array, Pose, wrap
from tenth_core.scan import Scan


class TrackedObject(NamedTuple):
    """Something that moves, has moved, or stands where the map shows nothing."""

    id: int
    x: float  # the centre of the whole body, not of its visible side
    y: float
    vx: float  # over the ground; exactly zero unless `moving`
    vy: float
    radius: float  # of the circle that holds it
    moving: bool = True
    unseen: float = 0.0  # time since a scan last hit it, s
    doubt: float = 0.0  # standard deviation of the centre, m
    yaw: float = 0.0  # direction of `length`; forwards for something that moves
    length: float = 0.0  # of the box that holds it; zero when the source gives only a circle
    width: float = 0.0

    @property
    def speed(self) -> float:
        return math.hypot(self.vx, self.vy)

    def moved(self, frame: Pose) -> TrackedObject:
        """This object, given in `frame`, in that frame's parent."""
        cos, sin = math.cos(frame.yaw), math.sin(frame.yaw)
        id, x, y, vx, vy, *others, yaw, length, width = self
        place = (frame.x + cos * x - sin * y, frame.y + sin * x + cos * y)
        velocity = (cos * vx - sin * vy, sin * vx + cos * vy)
        values = (id, *place, *velocity, *others, wrap(yaw + frame.yaw), length, width)
        return tuple.__new__(TrackedObject, values)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """All in the odometry frame as it lay at `stamp`.

    That frame slides over the ground at speed, so positions are true relative to `pose` and must
    not be compared between scans. `frame_in` leads to a frame in which they can be.
    """

    stamp: float  # the scan's
    pose: Pose  # `base_link` at `stamp`
    objects: tuple[TrackedObject, ...]
    still_points: Array  # (n, 2) in beam order: every hit that is not on a moving object
    static_scan: Scan  # the scan, with NaN for each beam that hit a moving object

    @property
    def movers(self) -> list[TrackedObject]:
        return [each for each in self.objects if each.moving]

    def frame_in(self, car_pose: Pose) -> Pose:
        """The odometry frame in another, such as the map, where the car was at `car_pose`."""
        return car_pose.compose(self.pose.inverse())


class StaticMap(NamedTuple):
    """The still things that the map lacks, in view or remembered."""

    stamp: float  # of the newest scan behind it
    points: Array  # (n, 2) in the map frame; the same array again while nothing has changed
