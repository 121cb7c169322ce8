"""What goes wrong in a scenario, as its file says. The simulator acts it out."""

from __future__ import annotations

from typing import Any, NamedTuple

from tenth.scenario_fields import coordinates, one_of, period, within
from tenth_core.errors import InputError
from tenth_core.files.text import check_keys
from tenth_core.geometry import Pose

# `command` is what the planners send to safety, and `drive` what safety sends to the base.
SIGNALS = ("scan", "odom", "command", "drive")
MISHAPS = ("drop", "delay", "freeze", "corrupt")
GARBAGE = ("noise", "nan", "huge")
# Slips of the operator's hand, which reach the car as a person's messages do.
OPERATOR_ERRORS = ("initialpose", "move_line", "set")


class Fault(NamedTuple):
    at: float  # s after the car is released
    duration: float
    signal: str  # one of SIGNALS or OPERATOR_ERRORS, or "clock" or "slip"
    mishap: str = "drop"
    amount: float = 0.0  # s of a delay or of the clock's jump; a share of the speed for slip
    garbage: str = "noise"
    offset: Pose = Pose()  # of a given pose from the true one, or a moved line; seen from the car
    settings: tuple[tuple[Any, Any], ...] = ()  # the items of a gains file

    def acts(self, time: float) -> bool:
        return 0.0 <= time - self.at < self.duration


def read_fault(item: Any) -> Fault:
    kinds = (*MISHAPS, "clock", "slip", *OPERATOR_ERRORS)
    check_keys(item, ("at", "for", "by", "with", *kinds), required=("at",))
    given = [kind for kind in kinds if kind in item]
    if len(given) != 1:
        raise InputError(f"give exactly one of {', '.join(kinds)}")
    kind = given[0]
    for key, owner in (("by", "delay"), ("with", "corrupt")):
        if key in item and kind != owner:
            raise InputError(f"'{key}' goes with {owner}, not with {kind}")
    at, duration = period(item)
    if kind == "initialpose":
        if "for" in item:
            raise InputError("'for' does not go with initialpose, which is given once")
        offset = coordinates(item[kind], "initialpose (ahead, left, yaw)", 3)
        return Fault(at, duration, kind, offset=Pose(*offset))
    if kind == "move_line":
        return Fault(at, duration, kind, offset=Pose(0.0, within(item[kind], kind, -100.0, 100.0)))
    if kind == "set":
        if not isinstance(item[kind], dict) or not item[kind]:
            raise InputError("set must hold settings, such as {tracking.mpc.steps: 5}")
        return Fault(at, duration, kind, settings=tuple(item[kind].items()))
    if kind == "clock":
        return Fault(at, duration, kind, amount=within(item[kind], kind, -1e6, 1e6))
    if kind == "slip":
        return Fault(at, duration, kind, amount=within(item[kind], kind, 0.0, 5.0))
    signal = one_of(item[kind], "signal", SIGNALS)
    garbage = one_of(item.get("with", GARBAGE[0]), "garbage", GARBAGE)
    late = within(item.get("by", 0.3), "by", 0.0, 60.0) if kind == "delay" else 0.0
    return Fault(at, duration, signal, kind, late, garbage)
