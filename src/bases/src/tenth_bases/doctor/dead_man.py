"""Checks that the joystick is heard, and that letting go of its button holds the car."""

from __future__ import annotations

from typing import Iterator, Sequence

from tenth_bases.doctor.evidence import FAULT, OK, WARNING, Evidence, Finding
from tenth_bases.doctor.graph import arrival_fault
from tenth_core.car import Car
from tenth_core.signals import Joystick, Odometry

_MOVING = 0.1  # m/s
_LEAST_REPEATS = 2.0  # within the timeout


def was_released(joystick: Sequence[Joystick], button: int) -> bool:
    """Whether the button was held, and then let go."""
    return any(a.holds(button) and not b.holds(button) for a, b in zip(joystick, joystick[1:]))


def check_dead_man(car: Car, evidence: Evidence, odometry: Sequence[Odometry]) -> Iterator[Finding]:
    topic, button = evidence.joystick_topic, car.dead_man.button
    if topic is None:
        return
    fault = arrival_fault(topic, evidence)
    if fault and fault.name != "topic_silent":
        yield fault
    elif len(topic.arrivals) < _LEAST_REPEATS * evidence.seconds / car.dead_man.timeout:
        yield Finding(
            FAULT,
            "joystick_silent",
            f"{topic.name} came {len(topic.arrivals)} times in {evidence.seconds:.0f} s, and "
            "safety takes silence for letting go",
            "Plug the joystick in and switch it on. Give joy_node an autorepeat_rate of 20.",
        )
    elif not was_released(evidence.joystick, button):
        yield _untried(evidence.joystick, button)
    elif evidence.released_span is None:
        yield Finding(OK, "dead_man", f"button {button} was held and let go, and that was heard")
    else:
        start, end = evidence.released_span
        if any(abs(each.speed) > _MOVING for each in odometry if start < each.stamp < end):
            yield Finding(
                FAULT,
                "dead_man_ignored",
                f"the car drove while button {button} was not held",
                "Do not drive it. Start Tenth with this same car file, and with nothing else "
                "that writes to the base.",
            )
        else:
            seen = f"with button {button} let go, the car stood although it was told to drive"
            yield Finding(OK, "dead_man", seen)


def _untried(joystick: Sequence[Joystick], button: int) -> Finding:
    pressed = {i for each in joystick for i in range(len(each.buttons)) if each.holds(i)}
    advice = "Run the doctor again, and hold it and let go when asked."
    if pressed and button not in pressed:
        advice = (
            f"Button {min(pressed)} was pressed. If that is the one, set dead_man.button to it. "
            "A Logitech F710 numbers its buttons by the switch on its back."
        )
    seen = f"button {button} was never {'let go' if button in pressed else 'held'}"
    return Finding(WARNING, "dead_man_untried", f"{seen}, so the stop is not proven", advice)
