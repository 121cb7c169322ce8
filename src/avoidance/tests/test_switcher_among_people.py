"""What the switcher makes of people, and of what may be one."""

import numpy as np
import pytest
from corridor_rig import Rig, line

from tenth_core.geometry import Pose
from tenth_core.surroundings import TrackedObject


def test_a_new_thing_is_slowed_for_only_until_it_has_been_seen_to_stand():
    cone = TrackedObject(3, 5.5, 0.9, 0.0, 0.0, 0.1, moving=False)
    rig = Rig(reference=line(6.0)).show(speed=6.0).show(speed=6.0, objects=[cone])
    assert rig.trajectory.speed[0] < 5.0
    assert rig.show(speed=6.0, objects=[cone], cycles=6).trajectory.speed.min() == 6.0
    rig.show(speed=6.0, cycles=100).show(speed=6.0, objects=[cone._replace(id=9)], cycles=1)
    assert rig.trajectory.speed.min() == 6.0, "it is known again on the next lap"


@pytest.mark.parametrize(("length", "feared"), [(0.4, True), (3.0, False)])
def test_a_new_piece_of_a_long_obstacle_is_no_person(length, feared):
    fence = [(x, 0.9, 0.1) for x in np.arange(3.0, 3.0 + length, 0.1)]
    piece = TrackedObject(3, 3.2, 0.8, 0.0, 0.0, 0.1, moving=False)
    rig = Rig(reference=line(6.0)).show(fence, speed=6.0, cycles=8)
    assert bool(rig.show(fence, speed=6.0, objects=[piece]).switcher.observer.people) == feared


def test_somebody_who_has_walked_is_still_passed_slowly_when_they_stand():
    walker = TrackedObject(7, 1.0, 1.0, 0.3, 0.0, 0.2)
    rig = Rig().show(speed=1.0, objects=[walker], cycles=8)
    rig.show(speed=1.0, objects=[walker._replace(vx=0.0, moving=False)], cycles=100)
    beside = rig.trajectory.at(0.7).speed
    assert 1.5 * (0.1 + beside / 4.5) == pytest.approx(1.0 - 0.2 - 0.183 - 0.04, abs=0.06)


def test_a_waiting_car_does_not_set_off_because_the_walker_is_hidden():
    rig = Rig()
    for y in np.arange(-0.3, 0.6, 0.03).tolist():
        rig.show(objects=[TrackedObject(7, 1.0, y, 0.0, 1.2, 0.2)], cycles=1)
    assert rig.show(cycles=30).states[-1] == "yielding"


@pytest.mark.parametrize("speed", [4.0, 5.0])
def test_a_swerve_that_ends_in_a_stop_is_not_kept_as_the_route(speed):
    rig, circle = Rig(reference=line(speed)).show(speed=speed), (1.3, 0.25, 0.15)
    new = TrackedObject(3, *circle[:2], 0.0, 0.0, circle[2], moving=False)
    rig.show([circle], speed=speed, objects=[new])
    assert rig.show(pose=Pose(2.5, -0.2), cycles=120).trajectory.speed.max() > 1.0


@pytest.mark.parametrize(("screen", "remembered"), [([], False), ([(2.6, 1.0, 0.15)], True)])
def test_a_walker_is_not_forgotten_while_there_is_somewhere_near_to_hide(screen, remembered):
    rig = Rig()
    for y in np.arange(-0.6, 0.6, 0.02).tolist():
        rig.show(objects=[TrackedObject(7, 2.5, y, 0.0, 0.8, 0.2)], cycles=1)
    assert bool(rig.show(screen, cycles=140).switcher.observer.people) == remembered
