from tenth_core.car import Car, DeadMan
from tenth_core.signals import Joystick
from tenth_safety.dead_man import DeadManSwitch

HELD, OTHER = (0, 0, 0, 0, 0, 1, 0), (0, 0, 0, 0, 1, 0, 0)


def test_the_car_may_drive_only_while_the_button_is_freshly_reported_held():
    switch = DeadManSwitch(Car(dead_man=DeadMan("/vesc/joy")))
    assert switch.check(0.0).fault == "joystick_silent"
    for buttons in (OTHER, ()):
        switch.on_joystick(Joystick(1.0, buttons), 1.0)
        assert switch.check(1.0).fault == "dead_man_released"
    switch.on_joystick(Joystick(1.0, HELD), 9.0)  # an old joy_node repeats the stamp
    assert switch.check(9.2) is None
    assert switch.check(9.3).fault == switch.check(2.0).fault == "joystick_silent"


def test_a_car_with_no_dead_man_needs_no_joystick():
    assert DeadManSwitch(Car()).check(5.0) is None
