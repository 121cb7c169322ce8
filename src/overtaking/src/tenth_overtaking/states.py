"""The overtaker's states, and the one function that moves between them."""

from __future__ import annotations

from typing import NamedTuple

CLEAR = "clear"  # no car matters, and the switcher drives
FOLLOWING = "following"
CLOSING_UP = "closing_up"  # on a pass, and still behind
PASSING = "passing"  # from drawing alongside until it is ahead
DROPPING_BACK = "dropping_back"
LEADING = "leading"

ATTACKING = (CLOSING_UP, PASSING)
BEHIND = (FOLLOWING, DROPPING_BACK)  # from which a pass may begin


class Conditions(NamedTuple):
    """What holds once this cycle's path has been chosen."""

    ahead: bool = False  # there is a car that the path stays behind
    behind: bool = False  # a car that has been passed is still near
    passes: bool = False  # the path leads past a car that is not behind yet
    gave_up: bool = False  # the last one did, and this one lets that car go
    alongside: bool = False
    off_line: bool = False  # the path has not joined the line yet


def transition(state: str, now: Conditions) -> str:
    """The next state. The rules are in order of rank."""
    if now.passes:
        return PASSING if now.alongside or state == PASSING else CLOSING_UP
    if state in ATTACKING and now.gave_up:
        return DROPPING_BACK
    if state == DROPPING_BACK and now.ahead and (now.alongside or now.off_line):
        return DROPPING_BACK
    if now.ahead:
        return FOLLOWING
    return LEADING if now.behind or now.off_line else CLEAR
