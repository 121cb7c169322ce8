import math
import re

import numpy as np
import pytest
from scipy.spatial import cKDTree

from tenth_core.car import Body, Car, Chassis, Limits
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose
from tenth_core.grid import FREE

START = Pose(4.0, 0.3, 0.1)


def circle(radius, x=0.0, y=0.0):
    angles = np.linspace(0.0, math.tau, 100, endpoint=False)
    return [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]


def test_round_a_ring_the_quickest_line_is_the_inner_circle(sketch):
    """At the limit of grip a lap takes 2 pi sqrt(radius / grip), so smaller is quicker."""
    line = sketch(circle(3.0, -20.0, 9.0), resolution=0.025).line()
    radius = 2.0 + 0.155 + 0.2
    assert np.hypot(*(line.points - [-20.0, 9.0]).T) == pytest.approx(radius + 0.03, abs=0.04)
    assert line.times[-1] == pytest.approx(math.tau * math.sqrt(radius / 6.0), rel=0.015)


def test_round_a_ring_the_least_curvature_is_the_outer_circle(sketch):
    line = sketch(circle(3.0), resolution=0.025).line(refinements=0)
    radius = math.sqrt(3.8**2 - 0.461**2) - 0.155  # where the nose's corner keeps the margin
    assert np.hypot(*line.points.T) == pytest.approx(radius, abs=0.04)


def test_refining_shortens_the_lap_and_leaves_no_spikes(sketch):
    track = sketch()
    quick, smooth = track.line(START), track.line(START, refinements=0)
    track.assert_laps(smooth)
    assert quick.times[-1] < 0.995 * smooth.times[-1]
    steer = np.arctan(0.3302 * quick.curvature)
    assert np.abs(np.diff(steer) / np.diff(quick.times)).max() < 0.5 * 3.2


@pytest.mark.parametrize("margin", [0.05, 0.35])
def test_the_margin_is_kept_and_is_used(sketch, margin):
    track = sketch()
    line = track.line(START, margin=margin)
    track.assert_laps(line, margin=margin)
    with pytest.raises(AssertionError):
        track.assert_laps(line, margin=margin + 0.03)


@pytest.mark.parametrize(
    "car",
    [
        Car(body=Body(length=0.9, width=0.45, centre=0.1)),
        Car(chassis=Chassis(front_stiffness=2.0)),
        Car(limits=Limits(top_speed=1.0)),
        Car(limits=Limits(top_speed=15.0, grip=9.5, acceleration=9.0, braking=2.0)),
    ],
)
def test_other_cars(sketch, sound, car):
    track = sketch()
    sound(track.line(START, car=car), track.grid, car=car)


@pytest.mark.parametrize(
    ("corners", "width", "resolution"),
    [
        (circle(8.0 / math.tau), 1.2, 0.02),
        ([(0, 0), (150, 0), (150, 9), (50, 9), (50, 13), (5, 13), (0, 6)], 3.0, 0.1),
        (
            [
                (0, 0),
                (90, 0),
                (90, 5),
                (6, 5),
                (6, 9),
                (90, 9),
                (90, 14),
                (6, 14),
                (6, 18),
                (60, 18),
                (60, 23),
                (0, 23),
            ],
            2.5,
            0.1,
        ),
        ([(0, 0), (30, 0), (29, 22), (0, 20)], 8.0, 0.25),
    ],
)
def test_tracks_from_8_to_500_metres(sketch, corners, width, resolution):
    track = sketch(corners, width, border=1.0, resolution=resolution)
    track.assert_laps(track.line())


@pytest.mark.parametrize("width", [1.25, 1.5])
def test_hairpins_round_a_thin_wall_do_not_fold_the_line(sketch, width):
    track = sketch([(0, 0), (8, 0), (8, width + 0.1), (0, width + 0.1)], width)
    track.assert_laps(track.line())


def test_it_says_where_a_hairpin_is_too_tight(sketch):
    track = sketch([(0, 0), (12, 0), (12, 0.9), (6, 0.9), (5, 5), (0, 5)], 0.8)
    with pytest.raises(JobError, match="does not fit") as error:
        track.line()
    x, y = re.search(r"\((.*?), (.*?)\)", str(error.value)).groups()
    assert math.dist((float(x), float(y)), (12.0, 0.45)) < 1.5


def test_the_margin_gives_way_only_at_a_squeeze_and_says_so(sketch, caplog):
    track = sketch().box(7, -1.1, 7.5, -0.3).box(7, 0.3, 7.5, 1.1)
    line = track.line(START)
    track.assert_laps(line, margin=0.12)
    assert "the track is tight at (" in caplog.text
    distance = np.hypot(*(line.points - [7.2, 0.0]).T)
    assert line.speed[distance.argmin()] < 4.5
    assert track.grid.free_distance.at(line.points[distance > 1.5]).min() > 0.35
    with pytest.raises(JobError, match=r"0\.60 m wide"):
        track.line(START, least_margin=0.2)


def test_a_margin_that_is_wider_than_the_track_gives_a_calm_line_down_the_middle(sketch):
    track = sketch(width=1.4)
    line = track.line(START, margin=0.7)
    track.assert_laps(line, margin=0.2)
    assert np.abs(np.diff(line.curvature)).max() < 0.3


def test_a_guide_chooses_the_smaller_of_two_loops(sketch, sound):
    track = sketch([(0, 0), (20, 0), (20, 7), (0, 7)]).box(5.3, 0, 6.7, 7, FREE)
    assert track.line().points[:, 0].max() > 19.0
    line = track.line(through=sketch([(0, 0), (0, 7), (6, 7), (6, 0)]).centre[::5])
    sound(line, track.grid)
    assert line.points[:, 0].max() < 7.0
    assert line.yaw[-1] < line.yaw[0]


@pytest.mark.parametrize("laps", [0.93, 1.0, 2.6])
def test_a_recording_of_more_or_less_than_a_lap(sketch, laps):
    track = sketch()
    count = len(track.centre)
    rows = np.arange(0, laps * count, 5).astype(int)
    wander = 0.15 * np.column_stack([np.sin(rows / 130.0), np.cos(rows / 170.0)])
    track.assert_laps(track.line(through=track.centre[rows % count] + wander))


def test_a_guide_that_cuts_through_walls(sketch):
    track = sketch(outside=FREE)
    line = track.line(Pose(4.0, 0.0, 3.0), through=track.centre[::200] + np.array([0.9, 0.7]))
    track.assert_laps(line)
    assert math.cos(line.yaw[0]) < -0.8


def test_in_an_empty_hall_the_line_stays_near_its_guide(sketch, sound):
    hall, guide = sketch().box(-3, -3, 19, 15, FREE), circle(5.0, 8.0, 6.0)
    line = hall.line(through=guide, leeway=1.0)
    sound(line, hall.grid)
    assert cKDTree(guide).query(line.points)[0].max() == pytest.approx(1.0, abs=0.1)


def test_a_guide_must_be_a_loop_of_this_map(sketch):
    with pytest.raises(InputError, match="not a loop"):
        sketch().line(through=[(1, 0), (5, 0), (9, 0.5)])
    with pytest.raises(JobError, match="guide runs into a wall"):
        sketch().line(through=circle(4.0, 100.0, 50.0))
