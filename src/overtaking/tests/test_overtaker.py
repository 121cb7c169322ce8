"""The overtaker with an ideal tracker and ideal sightings."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ring_track import CAR, CENTRE, DT, GAINS, RADIUS, Ring, ask, steady

from tenth_core.collision import Shape, footprint, shape_gap
from tenth_core.contingency import following_speed
from tenth_core.geometry import Pose
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zone, Zones
from tenth_overtaking.gains import PATHS
from tenth_overtaking.lattice import Lattice
from tenth_overtaking.overtaker import Overtaker, _rivals
from tenth_overtaking.rollout import TO_CARS
from tenth_overtaking.scene import WANTED
from tenth_overtaking.search import Path, Search
from tenth_overtaking.tactics import Tactics
from tenth_overtaking.track import Track
from tenth_overtaking.traffic import Traffic


def test_the_following_speed_stops_in_exactly_the_room():
    speed = following_speed(3.0, 4.5, 0.25)
    assert 0.25 * speed + speed**2 / 9.0 == pytest.approx(3.0)
    assert following_speed(-1.0, 4.5, 0.25) == 0.0


@pytest.mark.parametrize(("left", "right", "side"), [(1.2, 0.4, 1.0), (0.4, 1.2, -1.0)])
def test_it_passes_on_the_side_that_has_room_and_returns(left, right, side):
    states, gaps, leads, offsets, speeds = Ring(left, right).race(8.0, steady(5.0, 2.5))
    assert "passing" in states
    assert gaps.min() > GAINS.passing.margin
    assert (side * offsets[np.abs(leads) < 0.6] > 0.4).all()
    assert (leads[-1] > 2.0, offsets[-1]) == (True, pytest.approx(0.0, abs=0.01))
    assert speeds.max() <= 4.0 + 1e-6  # a line's own speeds are never exceeded


def test_it_stays_behind_where_there_is_no_room_and_stops_when_the_other_car_does():
    def brakes_flat_out(time, _):
        braked = min(max(time - 6.0, 0.0), 3.5 / 9.5)
        return [
            (74.0 + 3.5 * (min(time, 6.0) + braked) - 4.75 * braked**2, 3.5 - 9.5 * braked, 0.0)
        ]

    states, gaps, _, offsets, speeds = Ring(0.5, 0.5).race(7.6, brakes_flat_out)
    assert set(states) == {"following"}
    assert np.abs(offsets).max() < 0.01
    needed = 0.17 * 3.5 + 3.5**2 / 9.0 - 3.5**2 / 19.0 + 0.2
    assert needed < gaps[118] < needed + 0.4
    assert (speeds[-1], gaps.min() > 0.2) == (pytest.approx(0.0, abs=0.05), True)


def test_a_quick_steady_car_gets_no_run_up_where_no_pass_fits():
    states, gaps, *_ = Ring(0.5, 0.5).race(9.0, steady(3.0, 3.5))
    assert set(states) == {"following"}
    assert gaps[40:].min() > 0.17 * 3.5 + 3.5**2 / 9.0 - 3.5**2 / 19.0 + 0.2


def test_a_quick_car_is_studied_first_from_the_safe_gap():
    gains = replace(GAINS, passing=replace(GAINS.passing, patience=0.2))
    states, gaps, leads, _, speeds = Ring().race(14.0, steady(3.0, 3.4), gains)
    assert states.index("closing_up") * DT == pytest.approx(0.2 * math.tau * RADIUS / 3.4, abs=0.3)
    needed = 0.17 * speeds + speeds**2 / 9.0 - 3.4**2 / 19.0
    assert (gaps > needed)[20 : states.index("closing_up")].all()
    assert leads[-1] > 0.58


@pytest.mark.parametrize("stops_at", np.arange(1.0, 3.6, 0.5))
def test_there_is_a_way_out_whenever_the_other_car_brakes_flat_out(stops_at):
    def script(time, _):
        braked = min(max(time - stops_at, 0.0), 4.0 / 9.5)
        return [
            (
                77.0 + 4.0 * (min(time, stops_at) + braked) - 4.75 * braked**2,
                4.0 - 9.5 * braked,
                0.0,
            )
        ]

    assert Ring(speed=6.5).race(stops_at + 2.0, script)[1].min() > 0.08


def test_it_is_never_alongside_where_a_zone_forbids_passing():
    ring = Ring()
    ring.zones = Zones(
        (Zone("bridge", ((35, -16), (50, -16), (50, 4), (35, 4)), overtaking=False),)
    )
    _, _, leads, _, _ = ring.race(10.0, steady(3.0, 2.5))
    beside = ring.line.sample(73.0 + 2.5 * DT * np.flatnonzero(np.abs(leads) < 0.58))
    assert len(beside) > 0
    assert not ring.zones.no_overtaking(beside[:, 1:3]).any()


def test_one_slow_corner_keeps_its_speeds_and_the_rest_of_the_lap_is_still_pushed():
    ring = Ring()
    ring.line = profiled(ring.line, CAR, np.where(np.abs(ring.line.s - 20.0) < 2.0, 2.0, 7.6))
    speeds = Track(ring.situation(0.0, ring.line.at(0.0))).pushed(7.5)[:, 5]
    assert speeds[[100, 300]] == pytest.approx([2.0, 8.0])


def test_a_change_of_lane_at_speed_is_no_jerk():
    _, _, leads, offsets, speeds = Ring(speed=7.0).race(5.0, steady(11.0, 4.0))
    jerks = np.diff(offsets[::2], 3) / (2.0 * DT) ** 3
    assert (leads[-1] > -2.0, np.abs(jerks).max() < 45.0) == (True, True)


def test_what_shows_up_beyond_the_car_in_front_is_left_to_be_braked_for_and_then_got_round():
    ring, overtaker = Ring(), Overtaker(replace(GAINS, overtake=False))
    ring.block(Shape(*ring.line.at(79.0).pose, 0.1, 0.3, 0.0))
    paths = []
    for time in np.arange(0.0, 1.0, DT).tolist():
        cars, start = [ring.car(73.0 + time, 1.0)], ring.line.at(70.0)._replace(speed=1.0)
        paths.append(ask(overtaker, ring.situation(time, start, cars)).trajectory)
    assert max(abs(ring.line.project(*p).cross_track) for p in paths[5].points.tolist()) < 0.01
    assert max(abs(ring.line.project(*p).cross_track) for p in paths[-1].points.tolist()) > 0.3


def test_it_stays_behind_when_told_to():
    states, *_ = Ring().race(4.0, steady(4.0, 2.0), replace(GAINS, overtake=False))
    assert set(states) == {"following"}


def test_it_gives_up_without_cutting_across_a_car_that_speeds_up():
    state = {"s": 74.0, "speed": 2.8, "racing": False}

    def fights_back(_, ours):
        state["racing"] |= ours > state["s"] - 0.9
        state["speed"] = min(state["speed"] + 5.0 * DT * state["racing"], 4.6)
        state["s"] += state["speed"] * DT
        return [(state["s"], state["speed"], 0.0)]

    states, gaps, leads, offsets, _ = Ring().race(9.0, fights_back)
    assert states.index("passing") < states.index("dropping_back")
    assert gaps.min() > 0.08
    assert (states[-1], leads[-1] < -1.0) == ("following", True)
    assert offsets[-1] == pytest.approx(0.0, abs=0.02)


def test_it_does_not_squeeze_in_between_two_close_cars():
    def pair(time, _):
        return [(74.0 + 2.0 * time, 2.0, 0.0), (76.0 + 2.0 * time, 2.0, 0.0)]

    _, gaps, leads, offsets, _ = Ring().race(8.0, pair)
    assert (np.abs(offsets[(leads > -2.5) & (leads < 0.3)]) > 0.4).all()
    assert (gaps.min() > 0.12, leads[-1] > 2.0) == (True, True)


@pytest.mark.parametrize(("closes", "passed"), [(75.0, True), (29.0, False)])
def test_a_second_car_that_shows_during_a_pass_is_passed_too_or_neither_is(closes, passed):
    shown = []

    def pair(time, ours):
        first, second = 78.0 + 2.0 * time, 80.4 + 2.0 * time
        shown.append(any(shown) or (time > 3.0 and ours > first - 1.3))
        return [(first, 2.0, 0.0), (second, 2.0, 0.0)][: 1 + shown[-1]]

    ring = Ring()
    ring.narrow(0.45, but=(15.0, closes))
    states, gaps, leads, offsets, _ = ring.race(14.0, pair)
    assert states[shown.index(True) - 1] == "closing_up"
    between = np.array(shown) & (leads > -2.4) & (leads < 0.0)
    assert (np.abs(offsets[between]) > 0.4).all()
    assert (gaps.min() > 0.1, leads[-1] > 0.58) == (True, passed)


@pytest.mark.parametrize("change", [{"turn": math.pi}, {"turn": 1.5}, {"offset": 2.5}, {"s": 67.0}])
def test_what_is_oncoming_crossing_elsewhere_or_catching_us_is_left_to_the_switcher(change):
    ring = Ring()
    other = ring.car(**{"s": 74.0, "speed": 2.0, **change})
    assert not ask(Overtaker(GAINS), ring.situation(0.0, ring.line.at(70.0), [other])).trajectory


def test_a_car_far_ahead_on_a_short_loop_is_not_taken_to_be_behind():
    ring, angles = Ring(11.9, 1.0), np.linspace(0.0, math.tau, 200, endpoint=False)
    points = CENTRE + 3.0 * np.column_stack([np.cos(angles), np.sin(angles)])
    ring.line = Trajectory.from_path(points, closed=True).with_speeds(4.0)
    situation = ring.situation(0.0, ring.line.at(1.0), [ring.car(6.0, 0.4)])
    assert ask(Overtaker(GAINS), situation).trajectory.at(3.5).speed < 2.0


def test_a_walker_is_not_raced():
    ring = Ring()
    walker = ring.car(74.0, 1.2)._replace(length=0.4, width=0.4)
    assert not ask(Overtaker(GAINS), ring.situation(0.0, ring.line.at(70.0), [walker])).trajectory


@pytest.mark.parametrize(("speed", "length", "width"), [(2.0, 0.3, 0.57), (3.5, 0.33, 0.31)])
def test_a_car_whose_box_is_crosswise_or_only_its_tail_is_raced(speed, length, width):
    ring = Ring()
    car = ring.car(74.0, speed)._replace(length=length, width=width)
    assert (
        ask(Overtaker(GAINS), ring.situation(0.0, ring.line.at(70.0), [car])).state == "following"
    )


@pytest.mark.parametrize("paths", PATHS)
@pytest.mark.parametrize(("width", "passable"), [(0.6, True), (2.2, False)])
def test_the_lattice_goes_round_a_box_or_says_that_it_cannot(width, passable, paths):
    ring = Ring()
    box = Shape(*ring.line.at(76.0).pose, 0.5, width, 0.0)
    ring.block(box)
    path = Lattice(replace(GAINS, paths=paths)).way(ring.situation(0.0, ring.line.at(70.0)))
    assert (path is not None) == passable
    if passable:
        assert min(shape_gap(footprint(Pose(*p), CAR.body), box) for p in path.poses.tolist()) > 0.1
        assert ring.line.project(*path.points[-1]).cross_track == pytest.approx(0.0, abs=0.01)


def test_braking_into_a_bend_leaves_grip_for_the_yaw_into_the_slip_angle():
    ring, chassis = Ring(speed=7.0), CAR.chassis
    situation = ring.situation(0.0, ring.line.at(20.0)._replace(speed=0.0))
    bends = np.interp(np.arange(70), (40, 55), (0.0, 0.8))
    track = Track(situation)
    plan = Path(track.station(20.0), np.column_stack([np.full(70, 0.01), np.zeros(70), bends]), 60)
    speeds = Search(track, situation, GAINS, plan).carry_on().drive[:70, WANTED]
    speeds, bends = speeds[41:54], bends[41:54]
    slips_per_metre = speeds**2 * (0.8 / 3.0) / (chassis.rear_stiffness * chassis.friction * 9.81)
    sideways = (speeds**2 * (bends + slips_per_metre))[1:]
    left = np.sqrt(np.maximum(1.0 - (sideways / (1.25 * CAR.limits.grip)) ** 2, 0.25))
    used = -np.diff(speeds**2) / 0.4 / (left * CAR.limits.braking)
    assert used.max() == pytest.approx(1.0, abs=0.02)


@pytest.mark.parametrize(("speed", "safe"), [(3.2, True), (6.0, False)])
def test_a_way_back_into_a_cars_lane_needs_room_to_stop_behind_it(speed, safe):
    """Even from 6 m/s we are down to its 3 m/s with a metre left, unless it brakes."""
    ring = Ring(speed=6.5)
    traffic = Traffic(Track(ring.situation(0.0, ring.line.at(0.0))))
    for time in np.arange(0.0, 6.01, DT).tolist():
        traffic.update(ring.situation(time, ring.line.at(0.0), [ring.car(5.0 + 3.0 * time, 3.0)]))
    x, y, _ = ring.line.at(20.0).pose.compose(Pose(0.0, 0.5))
    situation = ring.situation(6.0, ring.line.at(20.0)._replace(x=x, y=y, speed=speed))
    back = np.column_stack([np.linspace(0.5, 0.0, 15), np.full(15, -0.17), np.full(15, 1 / RADIUS)])
    search = Search(traffic.track, situation, GAINS, Path(traffic.track.station(19.8), back, 0))
    outcome = Tactics(search, _rivals(traffic, search, situation), GAINS).carrying_on(0)
    assert (outcome.verdict[TO_CARS] >= 0.0) == safe


def test_two_close_cars_are_not_attacked_unless_they_are_slow():
    def pair(time, _):
        return [(74.0 + 2.8 * time, 2.8, 0.0), (77.0 + 2.8 * time, 2.8, 0.0)]

    assert set(Ring().race(6.0, pair)[0]) == {"following"}


def test_a_car_that_jumps_lanes_is_not_attacked():
    def darts(time, _):
        return [(73.0 + 2.5 * time, 2.5, 0.8 * (-1) ** int(time / 0.7))]

    assert "passing" not in Ring(2.0, 2.0).race(8.0, darts)[0]


def test_with_weak_brakes_a_car_that_is_only_setting_off_is_not_taken_for_slow(monkeypatch):
    monkeypatch.setattr("ring_track.CAR", replace(CAR, limits=replace(CAR.limits, braking=1.5)))

    def sets_off(time, _):
        sped = min(time, 3.0)
        return [(79.0 + 0.5 * time + 0.4 * sped**2 + 2.4 * (time - sped), 0.5 + 0.8 * sped, 0.0)]

    assert set(Ring().race(6.0, sets_off)[0]) == {"following"}
