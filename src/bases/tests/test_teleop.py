import math
import struct

import pytest

from tenth_bases.teleop import Joystick, Keyboard, TeleopGains
from tenth_core.car import Car

LOCK = Car().steering.limit
STOP = (0.0, 0.0)


def test_a_key_drives_only_while_it_repeats():
    keyboard = Keyboard(Car(), TeleopGains())
    assert keyboard.command(0.0)[1:] == STOP
    for now in (1.0, 1.66, 1.7, 1.74):  # X11's default delay and rate
        if now > 1.0:
            assert keyboard.command(now)[1:] == (LOCK, 1.0)
        keyboard.on_text("q", now)
    assert keyboard.command(1.9)[1:] == STOP


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("D", (-LOCK, -1.0)),
        ("\x1b[A", (0.0, 1.0)),
        ("++w", (0.0, 1.5)),
        ("-" * 9 + "w", (0.0, 0.25)),
        ("w ", STOP),
        ("\x1bOQ", STOP),  # F2
        ("\x1b[1;5D", STOP),  # Ctrl and left
        ("\nx", STOP),
    ],
)
def test_keys(typed, expected):
    keyboard = Keyboard(Car(), TeleopGains())
    keyboard.on_text(typed, 0.0)
    assert keyboard.command(0.1)[1:] == expected


def test_enter_hands_the_car_over():
    keyboard = Keyboard(Car(), TeleopGains())
    keyboard.on_text("\n", 0.0)
    assert keyboard.command(60.0) is None


@pytest.mark.parametrize(
    ("held", "expected"), [((), STOP), ((4,), (-0.5 * LOCK, 1.0)), ((4, 5), (-0.5 * LOCK, 1.0))]
)
def test_the_sticks_count_only_while_the_dead_mans_button_is_held(held, expected):
    joystick = Joystick(Car(), TeleopGains())
    joystick.on_joy([0.0, 1.0, 0.0, -0.5], [number in held for number in range(8)], 5.0)
    assert joystick.command(5.1)[1:] == expected
    assert joystick.command(5.4)[1:] == STOP  # it has gone silent


def test_the_car_drives_itself_only_while_the_other_button_is_held():
    joystick = Joystick(Car(), TeleopGains())
    joystick.on_joy([], [0, 0, 0, 0, 0, 1], 0.0)
    assert joystick.command(0.1) is None
    assert joystick.command(1.0)[1:] == STOP


def test_an_odd_joystick_stops_the_car():
    joystick = Joystick(Car(), TeleopGains())
    joystick.on_joy([0.0, math.nan], [0, 0, 0, 0, 1], 0.0)
    assert joystick.command(0.0)[1:] == STOP


def test_a_linux_device_has_up_and_left_negative():
    def events(*items):
        return b"".join(struct.pack("IhBB", 0, *item) for item in items)

    joystick = Joystick(Car(), TeleopGains())
    joystick.on_events(events((1, 0x81, 4), (-32767, 0x82, 1), (-32767, 2, 3)), 0.0)
    joystick.on_events(b"", 9.0)
    assert joystick.command(9.0)[1:] == (LOCK, 1.0)
    joystick.on_events(events((0, 1, 4)), 9.1)
    assert joystick.command(9.1)[1:] == STOP
