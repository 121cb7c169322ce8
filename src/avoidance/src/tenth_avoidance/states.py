"""The switcher's states, and what it hands on."""

from __future__ import annotations

from typing import NamedTuple

from tenth_core.signals import Command
from tenth_core.trajectory import Trajectory

IDLE = "idle"  # no reference, state or scan yet; told to stand; or avoidance is off
ON_LINE = "on_line"
DETOUR = "detour"  # on a planned way round, or slowed for what it passes
RETURNING = "returning"
GAP = "gap"
VELOCITY_OBSTACLES = "velocity_obstacles"
EXTERNAL = "external"  # somebody else's command, kept from colliding
YIELDING = "yielding"  # to something that moves
BRAKING = "braking"  # short of an obstacle, with no way round it yet
SHUT = "shut"  # at rest, with no way on
BACKING = "backing"


class Status(NamedTuple):
    state: str  # one of the above, or a traffic planner's
    reason: str  # for entering it
    since: float


class Decision(NamedTuple):
    """At most one of a new trajectory for the tracker and a command that bypasses it."""

    trajectory: Trajectory | None = None
    command: Command | None = None
