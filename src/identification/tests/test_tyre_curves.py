"""Learning's pieces, on tyres and bends whose answers are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.files.settings import read_settings
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.parameters import updated
from tenth_core.signals import Command
from tenth_core.trajectory import Trajectory
from tenth_identification import write_learnt_car
from tenth_identification.axles import Sample
from tenth_identification.bends import Bends
from tenth_identification.floor import Floor
from tenth_identification.learner import LearningGains
from tenth_identification.pacing import paced
from tenth_identification.ramp import Ramp
from tenth_identification.tyre_curves import Curves, TyreCurves

HANDLING = Handling.of(Car())


def slip(force, stiffness, peak):
    """The inverse of a magic formula, which is not the law that is fitted."""
    return math.tan(math.asin(force / peak) / 1.4) * 1.4 * peak / stiffness


def bends(most, front, rear, floor=1.0):
    """Steady turns up to a sideways force of `most`, at several speeds. The gain is 1.2."""
    rng = np.random.default_rng(0)
    for k in range(400):
        force, speed = most * math.sin(0.05 * k), 3.5 + math.sin(0.031 * k)
        rear_course = -slip(force / floor, 15.0 * rear, rear)
        front_course = rear_course + 0.33 * force * 9.81 / speed**2
        wheels = front_course + slip(force / floor, 7.0 * front, front)
        noise = rng.normal(0.0, 0.005)
        courses = (front_course + noise, rear_course + noise)
        yield Sample(0.04, wheels / 1.2, *courses, force * math.cos(wheels), force, 0.0, k / 400)


def fitted(most, front, rear, measured=lambda sample: sample):
    tyres = TyreCurves(HANDLING, most)
    for _ in range(3):
        for sample in bends(most, front, rear):
            tyres.add(measured(sample))
        tyres.fit(HANDLING, most)
    return tyres


@pytest.mark.parametrize(("front", "rear"), [(0.4, 0.48), (1.0, 1.1), (0.7, 0.62)])
def test_the_weaker_axles_peak_is_told_from_four_fifths_of_it(front, rear):
    weaker = min(front, rear)
    curves = fitted(0.8 * weaker, front, rear).curves
    assert curves.peak == pytest.approx(weaker, rel=0.12)
    assert curves.gain == pytest.approx(1.2, rel=0.08)


def test_a_curve_that_has_not_bent_leaves_room_to_go_faster():
    assert fitted(0.25, 1.0, 1.1).curves.peak > 0.25 / 0.6


@pytest.mark.parametrize("floor", [1.0, 0.85])
def test_a_floor_that_changes_is_seen_within_one_bend(floor):
    tyres = fitted(0.56, 0.7, 0.8)
    seen = Floor()
    for sample in list(bends(0.56, 0.7, 0.8, floor))[:63]:
        seen.on_sample(sample, tyres)
    assert seen.share == pytest.approx(floor, abs=0.05)
    for _ in range(100):  # and a straight does not make it forgotten
        seen.on_sample(Sample(0.04, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), tyres)
    assert seen.share == pytest.approx(floor, abs=0.05)


def test_scans_that_overstate_the_slide_of_a_leaning_car_do_not_stall_the_pace():
    def leaning(sample):
        error = -0.1 * math.copysign(max(abs(sample.rear_force) - 0.45, 0.0), sample.rear_force)
        return sample._replace(
            front_course=sample.front_course + error, rear_course=sample.rear_course + error
        )

    assert LearningGains().share * fitted(0.6, 0.9, 1.05, leaning).curves.peak > 0.6


@pytest.mark.parametrize(("true", "least"), [(3.0, 2.5), (5.13, 4.3), (10.0, 7.0)])
def test_the_ramp_is_told_from_leaps_of_the_command_and_never_overrated(true, least):
    ramp, rng = Ramp(), np.random.default_rng(0)
    ramped = speed = 3.0
    for tick in range(4000):
        if tick % 5 == 0:
            command = 3.0 + (0.4, 0.0, 1.0, 0.0)[tick // 100 % 4]
            ramp.on_drive(Command(0.005 * tick, 0.0, command))
        if tick % 8 == 0:
            ramp.on_speed(0.005 * tick, speed + rng.normal(0.0, 0.02))
        ramped += np.clip(command - ramped, -0.005 * true, 0.005 * true)
        speed += 0.005 * (1.04 * ramped - speed) / 0.17
    ramp.finish_lap()
    assert least < ramp.least <= true


def ellipse():
    angles = np.linspace(0.0, math.tau, 300, endpoint=False) + 0.5 * math.pi
    points = np.column_stack([3.0 + 8.0 * np.cos(angles), -1.0 + 4.0 * np.sin(angles)])
    return Trajectory.from_path(points, closed=True)


def test_only_the_bend_in_which_the_car_ran_wide_is_slowed():
    each = Bends(ellipse(), 4.0)
    each.note(0.25, error=0.15, gap=0.05)
    each.note(0.75, error=0.02, gap=0.2)
    each.finish_lap(1.25, 2.4, 4.8)
    assert each.grips[each.number_at(np.array([0.2, 0.3, 0.7]))] == pytest.approx([3.2, 3.2, 4.8])


def test_a_car_that_understeers_is_planned_within_its_lock():
    car = updated(Car(), {"steering.limit": 0.22, "limits.grip": 9.0})
    linear = Curves(1.0, 0.0, 0.0, math.log(5.0), 5.0, math.log(10.0), 0.0, 0.0)
    line = paced(ellipse(), car, linear, np.ones(301))
    # The tightest curvature is 0.5, and the textbook's steering is L / R + K a.
    sideways = (0.99 * 0.22 - 0.3302 * 0.5) * 9.81 / (1 / 5.0 - 1 / 10.0)
    assert line.speed.min() == pytest.approx(math.sqrt(sideways / 0.5), rel=0.03)


def test_the_learnt_file_has_the_limits_and_keeps_the_top_speed_and_the_tyres_slopes(tmp_path):
    car = replace(updated(Car(), {"limits.top_speed": 4.0}), first_pace=0.2)
    handling = HANDLING._replace(steer_gain=1.2, friction=1.0, front_stiffness=5.0)
    write_learnt_car(tmp_path / "car.yaml", car, Learnt(9.0, 7, 3.9, 3.5, 3.0, 5.1, 0.5), handling)
    read = read_settings(tmp_path / "car.yaml", Car())
    assert (read.limits.grip, read.limits.braking, read.limits.top_speed) == (3.9, 3.0, 4.0)
    assert (read.chassis.friction, read.chassis.front_stiffness) == (0.5, 10.0)
    assert (read.steering.gain, read.learnt, read.first_pace) == (1.2, True, 1.0)


def test_a_bend_after_a_long_straight_is_entered_with_grip_in_hand():
    turn = np.linspace(-0.5 * math.pi, 0.5 * math.pi, 120)
    bend = np.column_stack([15.0 + 4.0 * np.cos(turn), 4.0 * np.sin(turn)])
    half = np.vstack([bend, np.column_stack([np.linspace(14.9, -14.9, 299), np.full(299, 4.0)])])
    path = Trajectory.from_path(np.vstack([half, -half]), closed=True)
    car = updated(Car(), {"limits.grip": 3.0, "limits.acceleration": 3.0, "limits.braking": 3.0})
    stiff = Curves(1.0, 0.0, 0.0, 3.0, 5.0, 3.0, 0.0, 0.0)
    line = paced(path, car, stiff, np.ones(len(path.s)))
    entering, leaving = (line.at(s).speed ** 2 / 4.0 / 3.0 for s in (0.7, 11.0))
    assert 0.85 < entering < 0.94
    assert leaving == pytest.approx(1.0, abs=0.02)
