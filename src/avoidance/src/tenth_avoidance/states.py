"""The switcher's states, and the one function that moves between them (after Nagy 2021, 5.2)."""

from __future__ import annotations

from typing import NamedTuple

IDLE = "idle"  # no reference, state or scan yet; told to stand; or avoidance is off
ON_LINE = "on_line"
DETOUR = "detour"  # on a planned way round, or slowed for what it passes
RETURNING = "returning"
RACING = "racing"  # on the overtaker's plan, and reported under that one's state
GAP = "gap"
VELOCITY_OBSTACLES = "velocity_obstacles"
EXTERNAL = "external"  # somebody else's command, kept from colliding
YIELDING = "yielding"  # to something that moves
BRAKING = "braking"  # short of an obstacle, with no way round it yet
SHUT = "shut"  # at rest, with no way on
BACKING = "backing"

REACTIVE = (GAP, VELOCITY_OBSTACLES)
STOPPING = (YIELDING, BRAKING, SHUT)


class Status(NamedTuple):
    state: str  # one of the above, or the overtaker's
    reason: str  # for entering it
    since: float


class Conditions(NamedTuple):
    """What holds in one cycle. The defaults are a clear lap's."""

    active: bool = True  # there is a line to drive, and avoidance is on
    external: bool = False  # commands arrive from outside
    route: str = ON_LINE  # the state that belongs to the route in hand
    backing: bool = False  # a way back is in hand, and is not finished
    reaction: str = ""  # the reactive method that is called for and has a command
    mover: bool = False  # something that moves must be given way to
    blocked: bool = False  # something that stands must be braked for
    stalled: bool = False  # the car has been at rest for a while
    settled: bool = True  # nothing has called for a stop lately


def transition(state: str, now: Conditions) -> str:
    """The next state. The rules are in order of rank."""
    if not now.active:
        return IDLE
    if now.external:
        return EXTERNAL
    if now.backing:
        return BACKING
    if state in REACTIVE:  # it ends on a planned way back, or else with a stop
        if now.route == RETURNING:
            return RETURNING
        return state if now.reaction else SHUT if now.stalled else BRAKING
    if now.reaction:
        return now.reaction
    if now.mover:
        return YIELDING
    if now.blocked:
        return SHUT if now.stalled else BRAKING
    if state in STOPPING and not now.settled:
        return state
    return now.route
