"""Other people's lines and maps, and zones, on a track whose centre line is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from tenth_core.car import Car
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zone, Zones
from tenth_planning.racing_line import RacingLineGains, racing_line
from tenth_planning.racing_line.fitting import Fitter
from tenth_planning.specks import without_specks
from tenth_planning.zoning import round_keep_outs, slowed

CAR, GAINS = Car(), RacingLineGains()
ANGLES = np.linspace(0.0, math.tau, 380, endpoint=False)
CENTRE = np.array([20.0, -9.0])


def ring_map():
    """A track between radii of 5 and 7 m."""
    x, y = np.meshgrid(np.arange(310) * 0.05 - 7.475, np.arange(300) * 0.05 - 7.475)
    cells = np.where(np.abs(np.hypot(x, y) - 6.0) < 1.0, FREE, OCCUPIED).astype(np.int8)
    return Grid(cells, 0.05, Pose(*(CENTRE - 7.5)))


RING = ring_map()


def lap(bulge=0.0, closed=True):
    """The centre line, pushed outwards by `bulge` m at the top."""
    radius = 6.0 + bulge * np.exp(-(((ANGLES - 0.5 * math.pi) / 0.5) ** 2))
    points = CENTRE + radius[:, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
    return profiled(Trajectory.from_path(points[: None if closed else 250], closed), CAR)


def box(left, low, right, high, **rules):
    corners = CENTRE + np.array([(left, low), (right, low), (right, high), (left, high)])
    return Zone("patch", tuple(map(tuple, corners)), **rules)


def least_gap(line, grid=RING):
    return body_clearance(grid.free_distance, line.poses, CAR.body).min()


def test_a_line_with_clearance_is_left_as_it_is():
    line = lap(0.4)
    assert Fitter(line, RING, CAR, GAINS, False).fit().line is line


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("bulge", [0.78, 0.9, 1.15, -0.8])
def test_a_line_that_grazes_or_cuts_a_wall_is_eased_there_only(bulge, closed):
    line = lap(bulge, closed)
    fit = Fitter(line, RING, CAR, GAINS, True).fit()
    ((flaw,), left) = fit.found, fit.left
    assert (math.dist(flaw.point, (20.0, -3.0 + bulge)) < 1.0, left) == (True, ())
    assert least_gap(fit.line) > 0.19
    assert fit.line.times[-1] < 1.05 * line.times[-1]
    far = fit.line.points[fit.line.points[:, 1] < -10.0]
    assert np.hypot(*(far - CENTRE).T) == pytest.approx(6.0, abs=0.05)
    assert fit.line.points[[0, -1]] == pytest.approx(line.points[[0, -1]], abs=0.05)


def test_a_line_that_is_kept_is_slow_by_the_wall():
    line = lap(0.76)
    fit = Fitter(line, RING, CAR, replace(GAINS, keep_given=True), False).fit()
    assert fit.moved < 0.01
    assert fit.line.at(fit.line.project(20.0, -2.24).s).speed < 1.0
    assert fit.line.at(fit.line.project(20.0, -15.0).s).speed > 5.5


@pytest.mark.parametrize("limit", [0.4189, 0.26])
def test_a_hairpin_is_opened_until_the_car_can_steer_it(limit):
    turn = np.linspace(-0.5 * math.pi, 0.5 * math.pi, 15)
    bend = np.column_stack([6 + 0.45 * np.cos(turn), 0.45 * np.sin(turn)])
    half = np.vstack([bend, np.linspace([6, 0.45], [0, 0.45], 61)[1:-1]])
    car = replace(CAR, steering=replace(CAR.steering, limit=limit))
    line = profiled(Trajectory.from_path(np.vstack([half, (6, 0) - half]), True), car)
    hall = Grid(np.zeros((50, 120), np.int8), 0.1, Pose(-3.0, -2.5))
    fit = Fitter(line, hall, car, GAINS, False).fit()
    assert [flaw.curvature for flaw in fit.found] == pytest.approx([1 / 0.45] * 2, rel=0.1)
    assert np.abs(fit.line.curvature).max() < 0.93 * car.max_curvature
    assert fit.moved < 1.2 / car.max_curvature


@pytest.mark.parametrize(("rules", "speed"), [({"speed": 2.0}, 2.0), ({"pace": 0.5}, 3.0)])
def test_the_car_has_braked_before_a_slow_zone(rules, speed):
    line, zone = lap(), box(-1, 4, 1, 8, **rules)
    slow = slowed(line, Zones((box(-1, 4, 1, 8, speed=4.0), zone)), CAR)
    noses = slow.sample(slow.s + CAR.body.front)[:, 1:3]
    assert slow.speed[zone.covers(slow.points) | zone.covers(noses)] == pytest.approx(speed, 0.01)
    assert slow.acceleration.min() >= -CAR.limits.braking
    assert slow.speed[280] == pytest.approx(6.0, abs=0.05)
    assert slowed(line, Zones((box(-1, -1, 1, 1, **rules),)), CAR) is line


@pytest.mark.parametrize("own", [True, False])
@pytest.mark.parametrize(("low", "high", "passed_at"), [(4, 6.15, 6.6), (5.8, 8, 5.4)])
def test_a_keep_out_is_passed_on_its_open_side(own, low, high, passed_at):
    zones = Zones((box(-0.5, low, 0.5, high, keep_out=True),))
    line = round_keep_outs(lap(), RING, zones, CAR, GAINS, own)
    assert line.points[:, 1].max() - CENTRE[1] == pytest.approx(passed_at, abs=0.15)
    assert least_gap(line, zones.applied_to(RING)) > 0.18


@pytest.mark.parametrize("own", [True, False])
@pytest.mark.parametrize("high", [6.75, 8.0])
def test_a_keep_out_that_closes_the_track_is_named(own, high):
    other = box(-0.5, -6.0, 0.5, -4.0, keep_out=True)._replace(name="other")
    zones = Zones((other, box(-0.5, 4, 0.5, high, keep_out=True)))
    with pytest.raises(InputError, match="zone 'patch' closes the track"):
        round_keep_outs(lap(), RING, zones, CAR, GAINS, own)


def test_unknown_specks_are_freed_but_not_what_may_be_a_wall(sketch, caplog):
    caplog.set_level("INFO")
    track = sketch(outside=UNKNOWN).box(-0.5, 3, 0.3, 3.6, UNKNOWN)  # thick
    track.box(-1.05, 8, 1.05, 8.1, UNKNOWN).box(4, 10.9, 8.5, 11, UNKNOWN)  # joins two walls; long
    kept = track.box(12, 0, 12.05, 0.05).cells.copy()
    track.box(3, 0, 3.05, 0.05, UNKNOWN).box(6, -0.3, 7.5, -0.15, UNKNOWN)
    assert (without_specks(track.grid, GAINS, "hook").cells == kept).all()
    assert "count as free: 2" in caplog.text
    without_cone = without_specks(track.grid, replace(GAINS, wall_specks=0.1)).cells
    assert np.count_nonzero(without_cone != kept) == 1


def test_unknown_space_that_narrows_a_track_is_blamed(sketch):
    with pytest.raises(JobError, match="unknown space narrows it"):
        sketch().box(-1.05, 5, 0.6, 6, UNKNOWN).line()


@pytest.mark.parametrize("seed", range(100, 106))
def test_the_loop_lies_between_dashed_walls_in_a_hall(sketch, seed):
    rng, gaps = np.random.default_rng(seed), np.empty((0, 3))
    track = sketch([(0, 0), (12, 0), (11, 7), (0, 6)], outside=FREE, border=2.5)
    for x, y in rng.choice(
        np.column_stack([track.x[track.cells > 0], track.y[track.cells > 0]]), 50
    ):
        radius = rng.uniform(0.1, 0.8)
        if (np.hypot(*(gaps[:, :2] - (x, y)).T) > gaps[:, 2] + radius + 0.3).all():
            gaps = np.vstack([gaps, (x, y, radius)])
            track.cells[np.hypot(track.x - x, track.y - y) < radius] = FREE
    track.cells[[0, -1], :] = track.cells[:, [0, -1]] = OCCUPIED
    line = track.line(Pose(4.0, 0.0, 0.0) if seed % 2 else None)
    assert cKDTree(track.centre).query(line.points)[0].max() < 1.6


def test_a_loop_round_a_table_gets_a_warning(caplog):
    cells = np.pad(np.zeros((70, 200), np.int8), 3, constant_values=OCCUPIED)
    cells[30:42, 60:76] = OCCUPIED
    racing_line(RING, CAR, GAINS)
    assert "--through" not in caplog.text
    racing_line(Grid(cells, 0.1, Pose(3.0, 4.0)), CAR, GAINS)
    assert "--through" in caplog.text
