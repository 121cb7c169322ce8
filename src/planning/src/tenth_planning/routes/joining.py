"""Getting onto a line from where no tracker can: facing against it, or behind a wall."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose, wrap
from tenth_core.grid import Field
from tenth_core.trajectory import Trajectory
from tenth_planning.routes.floor import Goal, in_view
from tenth_planning.routes.router import Route, Router

_ASKEW = 1.0  # rad from the line's heading, beyond which steering towards it may not do
_AHEAD = (2.0, 0.0, 4.0)  # m along the line, of the places at which the car may join it
_MOST_TRIED = 200  # points of the line, for one that is in view


def why_not_on(line: Trajectory, pose: Pose, walls: Field) -> str:
    """Why a car at rest cannot simply set off along `line`; empty if it can."""
    turned = math.pi * line.reverse
    near = line.at(line.project(pose.x, pose.y, heading=pose.yaw + turned).s)
    where = f"at ({pose.x:.2f}, {pose.y:.2f})"
    if (askew := abs(wrap(near.yaw - turned - pose.yaw))) > _ASKEW:
        return f"the car {where} faces {math.degrees(askew):.0f} degrees from the line's direction"
    if not in_view(walls, pose.x, pose.y, near.x, near.y, 0.0):
        return f"a wall lies between the car {where} and the line"
    return ""


def route_onto(line: Trajectory, pose: Pose, router: Router) -> Route:
    """The quickest of a few routes that end on `line`, facing its way. Raises JobError."""
    walls, order = router.grid.wall_distance, np.argsort(np.hypot(*(line.points - pose[:2]).T))
    nearest = zip(order[:_MOST_TRIED], line.points[order])
    seen = (i for i, (x, y) in nearest if in_view(walls, pose.x, pose.y, x, y, 0.0))
    s, routes = line.s[next(seen, order[0])], []
    for ahead in _AHEAD:
        x, y, yaw = line.at(s + ahead).pose
        with contextlib.suppress(InputError, JobError):
            routes.append(router.plan(pose, [Goal(x, y, yaw + math.pi * line.reverse)]))
    if not any(route.legs for route in routes):
        raise JobError("no route leads onto the line")
    return min((route for route in routes if route.legs), key=lambda route: route.duration)
