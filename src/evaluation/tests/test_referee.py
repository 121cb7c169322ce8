import math

import numpy as np
import pytest

from tenth_core.car import Body
from tenth_core.collision import footprint
from tenth_core.geometry import Pose
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bench import Figure
from tenth_evaluation.referee import Referee

ANGLES = np.linspace(0, math.tau, 400, endpoint=False)
LOOP = Trajectory.from_path(np.column_stack([9 + 5 * np.cos(ANGLES), 3 + 5 * np.sin(ANGLES)]), True)


def on_circle(angle, radius=5.0):
    return Pose(9 + radius * math.cos(angle), 3 + radius * math.sin(angle), angle + math.pi / 2)


def refereed(angle_at, laps=2, rival_at=None, contact_at=math.inf):
    referee = Referee(LOOP, on_circle(angle_at(0.0)), Body(), laps, timeout=40.0)
    for t in np.arange(0.0, 50.0, 0.02):
        actors = [footprint(on_circle(rival_at(t), 5.5), Body())] if rival_at else []
        referee.observe(
            t,
            CarState(t, on_circle(angle_at(t), 4.8), 3.0),
            0.0,
            actors,
            "a wall" * int(t >= contact_at),
        )
        if referee.run.outcome:
            break
    return referee.run


def test_laps_are_timed_from_wherever_the_car_starts():
    run = refereed(lambda t: 2.0 + 0.7 * t)
    assert run.finished
    assert run.lap_times == pytest.approx([math.tau / 0.7] * 2, abs=0.003)


def test_cross_track_is_from_the_line_in_force_and_laps_are_along_the_first():
    referee = Referee(LOOP, on_circle(0.0), Body(), 1, timeout=40.0)
    referee.on_reference(LOOP.with_speeds(2.0))
    inner = Trajectory.from_path((LOOP.points[:-1] - (9, 3)) * 0.9 + (9, 3), True).with_speeds(2.0)
    for step in range(320):
        if step == 100:
            referee.on_reference(inner)
        t = 0.02 * step
        referee.observe(t, CarState(t, on_circle(t, 4.8), 3.0), 0.0, [], "")
    errors = [sample.cross_track for sample in referee.run.trace]
    assert errors == pytest.approx([0.2] * 100 + [-0.3] * 220, abs=0.002)
    assert referee.run.lap_times == pytest.approx([math.tau], abs=0.003)


def test_rocking_over_the_start_is_no_lap():
    run = refereed(math.sin)
    assert (run.finished, run.lap_times) == (False, [])
    assert run.outcome.startswith("not finished after 40 s")


def test_contact_ends_the_run():
    run = refereed(lambda t: t, contact_at=7.0)
    assert (run.finished, run.contacts, len(run.lap_times)) == (False, 1, 1)


@pytest.mark.parametrize(
    ("pace", "overtakes"), [(1.0, 0), (0.92, 0), (0.8, 1), (0.0, 2), (-1.0, 0)]
)
def test_an_overtake_needs_a_cars_length_of_clear_road(pace, overtakes):
    assert refereed(lambda t: t, rival_at=lambda t: 0.9 + pace * t).overtakes == overtakes


def test_a_figure_that_is_not_a_number_misses_its_target():
    assert [Figure("", value, at_most=1.0).met for value in (1.0, 1.1, math.nan)] == [
        True,
        False,
        False,
    ]


def test_an_estimate_between_two_ticks_is_scored_against_the_truth_between_them():
    line = Trajectory.from_path(np.array([[0.0, 0.0], [9.0, 0.0]]))
    referee = Referee(line, Pose(), Body(), 1, 9.0)
    for tick in range(4):
        referee.on_truth(CarState(1.0 + 0.005 * tick, Pose(0.04 * tick)))
    for stamp in (0.9, 1.0075, 1.015, 1.1):
        referee.on_estimate(CarState(stamp, Pose(0.1)))
    assert list(referee.run.pose_errors) == pytest.approx([0.04, 0.02])
