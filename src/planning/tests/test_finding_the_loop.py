import logging
import math
import re

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from tenth_planning.racing_line import RacingLineGains, racing_line

START = Pose(4.0, 0.3, 0.1)
OUTSIDES = pytest.mark.parametrize("outside", [OCCUPIED, UNKNOWN, FREE])
STARTS = pytest.mark.parametrize("start", [None, START])


def places(error):
    found = re.findall(r"\((-?[\d.]+), (-?[\d.]+)\)", str(error.value))
    return [(float(x), float(y)) for x, y in found]


@OUTSIDES
@STARTS
def test_gaps_in_walls_give_no_short_cut_and_no_way_round_the_outside(sketch, outside, start):
    track = sketch(outside=outside)
    track.box(11, 5.8, 12.2, 6.2, FREE).box(8, -1.3, 9.2, -0.8, FREE).box(3, 0.8, 4, 1.3, FREE)
    track.box(-1.3, 4, -0.8, 5, FREE).box(0.8, 7, 1.3, 8, FREE)
    track.assert_laps(track.line(start))


def test_a_gap_wider_than_the_narrowest_stretch_is_still_no_short_cut(sketch):
    track = sketch().box(12, 5.8, 13.4, 6.2, FREE).box(9, 3.8, 9.5, 4.5).box(9, 5.6, 9.5, 6)
    track.assert_laps(track.line(START))


def test_specks_that_halve_the_track_do_not_send_the_line_across_the_infield(sketch):
    track = sketch([(0, 0), (12, 0), (12, 9), (0, 9)], width=2.2, outside=FREE)
    track.box(0.8, 3, 1.4, 4.3, FREE).box(10.6, 4, 11.2, 5.3, FREE)
    track.box(6, 0.05, 6.1, 0.15).box(5, 9.05, 5.1, 9.15)
    track.assert_laps(track.line())


def test_two_wide_gaps_in_the_outer_wall_do_not_lead_round_a_piece_of_it(sketch):
    track = sketch([(0, 0), (14, 0), (14, 9), (0, 9)], outside=FREE)
    track.box(2, -1.3, 4.5, -0.8, FREE).box(10, -1.3, 12.5, -0.8, FREE)
    track.assert_laps(track.line(START), slack=0.6)


@STARTS
def test_a_track_that_stands_in_a_walled_hall(sketch, start):
    track = sketch(outside=FREE).box(8, -1.3, 9, -0.8, FREE)
    track.cells[[0, -1], :] = track.cells[:, [0, -1]] = OCCUPIED
    track.assert_laps(track.line(start))


def test_a_wall_that_the_edge_of_the_map_cuts_off(sketch):
    track = sketch()
    track.cells, track.origin = track.cells[64:], Pose(track.origin.x, track.origin.y + 3.2)
    track.assert_laps(track.line(START))


def test_a_side_room_with_two_wide_doors_is_not_toured(sketch):
    track = sketch(border=8.0).box(2, -8, 12, -1.2, FREE)
    track.box(4, -1.3, 5.4, -0.8, FREE).box(8, -1.3, 9.4, -0.8, FREE)
    track.assert_laps(track.line(START))


@pytest.mark.parametrize("seed", range(4))
def test_specks_on_and_off_the_track(sketch, seed):
    rng, track = np.random.default_rng(seed), sketch(width=2.0, outside=FREE)
    for x, y in track.centre[100::300] + rng.uniform(-0.6, 0.6, track.centre[100::300].shape):
        track.box(x, y, x + 0.06, y + 0.06, rng.choice([OCCUPIED, UNKNOWN]))
    track.cells[(rng.random(track.x.shape) < 0.004) & (track.distance > 0.9)] = OCCUPIED
    track.cells[(rng.random(track.x.shape) < 0.1) & (track.distance > 1.0)] = FREE
    track.assert_laps(track.line(), margin=0.1)


def test_walls_of_cones(sketch):
    track = sketch([(0, 0), (12, 0), (11, 7), (0, 6)], width=2.4, outside=FREE)
    track.cells[(track.x % 0.9 > 0.25) & (track.y % 0.9 > 0.25)] = FREE
    track.assert_laps(track.line())


def test_a_start_in_a_side_room_with_a_table_and_a_pillar(sketch):
    track = sketch(border=8.0).box(2, -8, 12, -1.2, FREE).box(6, -1.3, 7.2, -0.8, FREE)
    track.box(4, -5, 4.6, -4.4).box(-8, 3, 0, 5, FREE)
    for x, y in [(8, -5), (9.4, -5), (8, -4.2), (9.4, -4.2)]:
        track.box(x, y, x + 0.07, y + 0.07)
    line = track.line(Pose(6.6, -3.0, 2.2))
    track.assert_laps(line, slack=0.8)
    assert line.points[0] == pytest.approx([6.6, 0.0], abs=0.9)
    assert math.cos(line.yaw[0]) < -0.9


def test_an_open_room_with_a_pillar_is_crossed_and_not_toured(sketch):
    track = sketch(border=10.0).box(2, -10, 14, 0, FREE).box(7.8, -2.4, 8.2, -2.0)
    line = track.line(START)
    track.assert_laps(line, slack=1.0)
    assert line.points[:, 1].min() > -2.0


def test_the_start_picks_its_own_track_of_two(sketch):
    track = sketch([(0, 0), (9, 0), (9, 5), (0, 5)], border=1.0)
    other = sketch([(0, 0), (16, 0), (16, 5), (0, 5)], border=1.0)
    grid = Grid(np.hstack([track.cells, other.cells]), 0.05, track.origin)
    track.assert_laps(racing_line(grid, Car(), RacingLineGains(), START))
    assert racing_line(grid, Car(), RacingLineGains()).points[:, 0].min() > 11.0


@pytest.mark.parametrize(("y", "yaw"), [(5.75, 0.0), (5.75, 3.0), (6.25, 0.0), (6.25, -3.0)])
def test_the_line_begins_on_the_starts_side_of_a_thin_wall(sketch, y, yaw):
    line = sketch().line(Pose(9.0, y, yaw))
    assert line.points[0, 0] == pytest.approx(9.0, abs=0.4)
    assert (line.points[0, 1] > 6.0) == (y > 6.0)
    assert math.cos(line.yaw[0] - yaw) > 0.8


def test_with_no_start_it_begins_on_a_straight_and_says_which_way(sketch, caplog):
    caplog.set_level(logging.INFO)
    line = sketch().line()
    assert abs(line.curvature[0]) < 0.1
    assert line.yaw[-1] > line.yaw[0]
    assert "runs anticlockwise" in caplog.text


def test_a_turned_map_gives_the_turned_line(sketch):
    track, turn = sketch(), Pose(-40.0, 25.0, 2.4)
    grid = Grid(track.cells, 0.05, turn.compose(track.origin))
    line = racing_line(grid, Car(), RacingLineGains(), turn.compose(START))
    assert line.points == pytest.approx(turn.apply(track.line(START).points.copy()), abs=0.02)


@OUTSIDES
@pytest.mark.parametrize("barrier", [OCCUPIED, UNKNOWN])
def test_a_closed_track_has_no_loop_despite_a_pillar(sketch, outside, barrier):
    track = sketch(outside=outside).box(-1.05, 5, 1.05, 5.3, barrier).box(9, 0, 9.3, 0.3)
    with pytest.raises(JobError, match="no loop") as error:
        track.line(START)
    assert math.dist(places(error)[1], (0.0, 5.15)) < 1.5


@pytest.mark.parametrize("value", [FREE, OCCUPIED, UNKNOWN])
@pytest.mark.parametrize("size", [2, 60])
def test_a_blank_map_has_no_loop(value, size):
    with pytest.raises(JobError, match="no loop"):
        racing_line(Grid(np.full((size, size), value, np.int8), 0.05), Car(), RacingLineGains())


@OUTSIDES
@STARTS
@pytest.mark.parametrize("width", [0.2, 0.45])
def test_it_says_where_the_track_is_too_narrow(sketch, outside, start, width):
    track = sketch(outside=outside).box(-1.05, 5, 0, 5.3).box(width, 5, 1.05, 5.3)
    with pytest.raises(JobError, match="does not fit") as error:
        track.line(start)
    assert math.dist(places(error)[0], (0.2, 5.15)) < 0.4


@pytest.mark.parametrize(
    ("x", "y", "cause"), [(4, 1.05, "in a wall"), (3, 3, "unknown space"), (-30, 0, "off the map")]
)
def test_a_start_must_be_in_free_space(sketch, x, y, cause):
    with pytest.raises(InputError, match=cause) as error:
        sketch(outside=UNKNOWN).line(Pose(x, y, 0.0))
    assert places(error) == [(x, y)]


@pytest.mark.parametrize(
    ("name", "shortest", "longest"),
    [
        ("tracks/aut", 88, 96),
        ("tracks/mco", 165, 180),
        ("maps/JFR_racingv5", 48, 56),
        ("maps/levine_slam", 58, 66),
        ("maps/e7_floor5", 60, 70),
        ("maps/porto", 25, 32),
        ("maps/pingpong", 8, 20),
        ("maps/stata_basement", 140, 165),
        ("maps/building_31", 35, 90),
    ],
)
def test_real_maps(real_data, sound, name, shortest, longest):
    grid = read_map(real_data / f"{name}.yaml")
    line = racing_line(grid, Car(), RacingLineGains())
    sound(line, grid)
    assert shortest < line.length < longest
