"""The overtaker with an ideal tracker and ideal sightings. bringup's tests add the real ones."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenth_core.car import Car
from tenth_core.clearance import OBSTACLE_REACH, Circles, Clearance, no_obstacles
from tenth_core.collision import Shape, footprint, point_gap, shape_gap
from tenth_core.contingency import following_speed
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_core.local_planning import Situation
from tenth_core.plans import Request
from tenth_core.speed_profile import profiled
from tenth_core.surroundings import TrackedObject
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zone, Zones
from tenth_overtaking.gains import PATHS, OvertakingGains
from tenth_overtaking.lattice import Lattice
from tenth_overtaking.opponent import DEVIATION, OFFSET, TIME
from tenth_overtaking.overtaker import Overtaker
from tenth_overtaking.rollout import WANTED
from tenth_overtaking.search import Path, Search
from tenth_overtaking.track import Track
from tenth_overtaking.traffic import Traffic

CAR, GAINS, DT = Car(), OvertakingGains(), 0.05
CENTRE, RADIUS = np.array([31.0, -8.0]), 12.0


class Ring:
    """A round track, driven anticlockwise, so that left is inwards."""

    def __init__(self, left=1.2, right=1.2, speed=4.0):
        corner = CENTRE - 14.0
        cells = corner + 0.05 * (np.stack(np.meshgrid(*[np.arange(560)] * 2), axis=-1) + 0.5)
        inward = RADIUS - np.linalg.norm(cells - CENTRE, axis=-1)
        free = (-right < inward) & (inward < left)
        self.grid = Grid(np.where(free, 0, 100).astype(np.int8), 0.05, Pose(*corner.tolist()))
        self.zones = Zones()
        self.cells, angles = cells, np.linspace(0.0, math.tau, 750, endpoint=False)
        points = CENTRE + RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
        self.line = Trajectory.from_path(points, closed=True).with_speeds(speed)
        self.clearance = Clearance(
            self.grid.free_distance, no_obstacles(), Circles.covering(CAR.body)
        )

    def narrow(self, room, but):
        """Bring the walls in, but for a stretch."""
        x, y = np.moveaxis(self.cells - CENTRE, -1, 0)
        s = RADIUS * (np.arctan2(y, x) % math.tau)
        wall = (np.abs(RADIUS - np.hypot(x, y)) > room) & ((s < but[0]) | (s > but[1]))
        self.grid = replace(self.grid, cells=np.where(wall, 100, self.grid.cells).astype(np.int8))
        self.clearance = self.clearance._replace(walls=self.grid.free_distance)

    def block(self, box):
        distance = np.full(self.grid.cells.shape, OBSTACLE_REACH)
        near = np.linalg.norm(self.cells - box[:2], axis=-1) < 2.2
        distance[near] = [min(point_gap(box, x, y), OBSTACLE_REACH) for x, y in self.cells[near]]
        self.clearance = self.clearance._replace(obstacles=self.grid.field(distance))

    def car(self, s, speed, offset=0.0, turn=0.0, id=1):
        x, y, yaw = self.line.at(s).pose.compose(Pose(0.0, offset, turn))
        velocity = (speed * math.cos(yaw), speed * math.sin(yaw))
        return TrackedObject(id, x, y, *velocity, 0.33, speed > 0.2, 0.0, 0.02, yaw, 0.58, 0.31)

    def situation(self, time, start, objects=()):
        place, line = self.line.project(start.x, start.y), self.line
        seen = (self.grid, self.clearance, tuple(objects))
        return Situation(time, CAR, start, line, place, *seen, zones=self.zones)

    def race(self, seconds, script, gains=GAINS):
        """`script(time, our s)` gives the cars as (s, speed, offset). We start at s = 70."""
        overtaker, us, path, s, log = Overtaker(gains), self.line.at(70.0), self.line, 70.0, []
        for time in np.arange(0.0, seconds, DT).tolist():
            cars = script(time, s)
            objects = [self.car(*each, id=id) for id, each in enumerate(cars)]
            seen = [each for each, car in zip(objects, cars) if car[0] > s - 0.5]
            situation = self.situation(time, us, seen)
            plan = ask(overtaker, situation)
            path, s = (
                plan.trajectory or self.line,
                s + self.line.ahead(s, situation.place.s),
            )
            body = footprint(us.pose, CAR.body)
            gap = min(shape_gap(body, Shape(o.x, o.y, o.yaw, 0.58, 0.31, 0.0)) for o in objects)
            log.append((plan.state, gap, s - cars[-1][0], situation.place[1], us.speed))
            here = path.project(us.x, us.y, None if path.closed else 0.0).s
            wanted = path.at(here + us.speed * DT + 0.01).speed
            speed = min(max(wanted, us.speed - 4.5 * DT), us.speed + 6.0 * DT)
            us = path.at(here + 0.5 * (speed + us.speed) * DT)._replace(speed=speed)
        states, *numbers = zip(*log)
        return (states, *map(np.array, numbers))


def ask(overtaker, situation):
    return overtaker.plan(Request(*[0] * 9), situation)


def steady(ahead, speed, offset=0.0):
    return lambda time, _: [(70.0 + ahead + speed * time, speed, offset)]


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
    needed = 0.25 * 3.5 + 3.5**2 / 9.0 - 3.5**2 / 19.0 + 0.3
    assert needed < gaps[118] < needed + 0.4
    assert (speeds[-1], gaps.min() > 0.3) == (pytest.approx(0.0, abs=0.05), True)


def test_a_quick_steady_car_gets_no_run_up_where_no_pass_fits():
    states, gaps, *_ = Ring(0.5, 0.5).race(9.0, steady(3.0, 3.5))
    assert set(states) == {"following"}
    assert gaps[40:].min() > 0.25 * 3.5 + 3.5**2 / 9.0 - 3.5**2 / 19.0 + 0.3


def test_a_quick_car_is_studied_first_from_the_safe_gap():
    gains = replace(GAINS, passing=replace(GAINS.passing, patience=0.2))
    states, gaps, leads, _, speeds = Ring().race(14.0, steady(3.0, 3.4), gains)
    assert states.index("closing_up") * DT == pytest.approx(0.2 * math.tau * RADIUS / 3.4, abs=0.3)
    needed = 0.25 * speeds + speeds**2 / 9.0 - 3.4**2 / 19.0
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
        first, second = 76.0 + 2.5 * time, 78.4 + 2.5 * time
        shown.append(any(shown) or (time > 3.0 and ours > first - 1.3))
        return [(first, 2.5, 0.0), (second, 2.5, 0.0)][: 1 + shown[-1]]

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


def test_a_passed_car_neither_overtakes_us_unseen_nor_is_found_in_a_wall():
    ring = Ring(0.6, 0.6)
    traffic, us = Traffic(Track(ring.situation(0.0, ring.line.at(0.0)))), ring.line.at(12.0)
    for time in np.arange(0.0, 2.0, DT).tolist():
        seen = [ring.car(8.0 + 3.0 * time, 3.0)] if time < 1.0 else []
        traffic.update(ring.situation(time, us, seen))
    traffic.update(ring.situation(2.0, us, [ring.car(12.0, 3.0, 0.55)]))
    (opponent,) = traffic.opponents
    assert (opponent.s < 12.0, opponent.offset) == (True, pytest.approx(0.0, abs=0.05))


@pytest.mark.parametrize(("turn", "length", "taken"), [(0, 0.58, 1), (1.5, 0.58, 0), (0, 0.31, 0)])
def test_only_a_car_that_drives_our_way_is_taken_for_a_hidden_one(turn, length, taken):
    ring = Ring()
    us = ring.line.at(5.0)
    traffic = Traffic(Track(ring.situation(0.0, us)))
    for time in np.arange(0.0, 2.0, DT).tolist():
        traffic.update(ring.situation(time, us, [ring.car(8.0 + 2.0 * time, 2.0)] * (time < 1.5)))
    seen = ring.car(12.0, 1.3, turn=turn, id=6)._replace(length=length)
    traffic.update(ring.situation(2.0, us, [seen]))
    assert [each.id for each in traffic.opponents] == [6 if taken else 1]


def test_a_car_that_holds_its_lane_stays_within_the_spread_of_a_guess_that_moves_across():
    ring = Ring()
    track = Track(ring.situation(0.0, ring.line.at(0.0)))
    track.middle = np.interp(track.table[:, 0], (20.0, 22.0), (0.0, -0.8))
    traffic = Traffic(track)
    for time in np.arange(0.0, 4.01, DT).tolist():
        traffic.update(ring.situation(time, ring.line.at(0.0), [ring.car(4.0 + 4.0 * time, 4.0)]))
    table = traffic.opponents[0].forecast(100, 10).table
    assert table[-1, OFFSET] < -0.3
    assert (np.abs(table[:, OFFSET]) < 2.0 * table[:, DEVIATION]).all()


def test_the_spread_of_a_car_that_leaves_its_line_reaches_further_that_way():
    ring = Ring()
    traffic = Traffic(Track(ring.situation(0.0, ring.line.at(0.0))))
    for time in np.arange(0.0, 10.31, DT).tolist():
        across = max(time - 10.0, 0.0)
        seen = ring.car(4.0 * time, 4.0, 0.8 * across, 0.2 * (across > 0.0))
        traffic.update(ring.situation(time, ring.line.at(0.0), [seen]))
    then = traffic.opponents[0].forecast(traffic.track.station(43.2), 10).table[0]
    assert then[OFFSET] < 0.24, "it is 0.24 m across, and expected back"
    assert then[OFFSET] + 2.0 * then[DEVIATION] > 0.24 + 0.15


def test_the_doubt_about_a_car_that_pulls_away_covers_where_it_gets_to():
    ring = Ring()
    traffic = Traffic(Track(ring.situation(0.0, ring.line.at(0.0))))
    for time in np.arange(0.0, 2.61, DT).tolist():
        sped = max(time - 2.0, 0.0)
        seen = ring.car(5.0 + time + 2.0 * sped**2, 1.0 + 4.0 * sped)
        traffic.update(ring.situation(time, ring.line.at(0.0), [seen]))
    forecast = traffic.opponents[0].forecast(40, 30)
    # In 0.4 s more it covers 1.68 m, and a pass at 6 m/s covers 2.4 m.
    expected = np.interp(0.4, forecast.table[:, TIME], 0.2 * np.arange(30)) - forecast.s
    assert expected < 1.68 < expected + 2.0 * (forecast.s_deviation + 2.4 * forecast.spread)


def test_a_car_that_has_started_from_rest_is_not_expected_to_slow_down_again():
    ring, s = Ring(), 5.0
    traffic = Traffic(Track(ring.situation(0.0, ring.line.at(0.0))))
    for time in np.arange(0.0, 2.01, DT).tolist():
        speed = min(0.3 + 3.0 * time, 4.0)
        s += speed * DT
        traffic.update(ring.situation(time, ring.line.at(0.0), [ring.car(s, speed)]))
    forecast = traffic.opponents[0].forecast(50, 50)
    in_a_second = np.interp(1.0, forecast.table[:, TIME], 0.2 * np.arange(50)) - forecast.s
    assert in_a_second == pytest.approx(4.0, abs=0.15)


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


def test_the_lag_of_a_sightings_speed_is_allowed_for():
    ring = Ring()
    ring.line = ring.line.with_speeds(5.0 + 1.5 * np.cos(6.0 * ring.line.s / RADIUS))
    traffic, s, speeds, errors = Traffic(Track(ring.situation(0.0, ring.line.at(0.0)))), 0.0, [], []
    for time in np.arange(0.0, 8.0, DT).tolist():
        speeds.append(0.8 * ring.line.at(s + 0.4 * DT * ring.line.at(s).speed).speed)
        seen = ring.car(s, speeds[max(len(speeds) - 4, 0)])
        traffic.update(ring.situation(time, ring.line.at(0.0), [seen]))
        errors.append(traffic.opponents[0].speed - 0.8 * ring.line.at(s).speed)
        s += DT * speeds[-1]
    assert np.std(errors[80:]) < 0.08  # the sightings' is 0.2


def test_a_cars_line_and_speeds_are_learnt_and_carry_it_while_it_is_hidden():
    ring = Ring()
    traffic, s, wave = Traffic(Track(ring.situation(0.0, ring.line.at(0.0)))), 0.0, 5.0 / RADIUS

    def drive(start, seconds, hidden=False, id=1):
        nonlocal s
        for time in np.arange(start, start + seconds - 1e-6, DT).tolist():
            speed, offset = 4.0 + math.cos(wave * s), 0.4 * math.sin(wave * s)
            s += speed * DT / (1.0 - offset / RADIUS)
            turn = math.atan(0.4 * wave * math.cos(wave * s))
            seen = [] if hidden else [ring.car(s, speed, 0.4 * math.sin(wave * s), turn, id)]
            traffic.update(ring.situation(time, ring.line.at(0.0), seen))
        (opponent,) = traffic.opponents
        first = traffic.track.station(s)
        table = opponent.forecast(first, 100).table
        along = traffic.track.step * (first + np.arange(100))
        return opponent, table, np.abs(table[:, OFFSET] - 0.4 * np.sin(wave * along))[:90].max()

    _, table, error = drive(0.0, 10.0)
    assert (error > 0.3, table[50:, DEVIATION].min() > 0.2) == (True, True)
    opponent, table, error = drive(10.0, 20.0)
    assert max(error, table[:, DEVIATION].max()) < 0.06
    assert np.diff(table[:, TIME]).max() == pytest.approx(0.2 / 3.0, rel=0.1)
    sure = opponent.s_deviation
    drive(30.0, 2.0, hidden=True)
    assert (opponent.s, opponent.offset) == pytest.approx((s, 0.4 * math.sin(wave * s)), abs=0.2)
    assert opponent.s_deviation > 2.0 * sure
    assert drive(32.0, 0.2, id=7)[0] is opponent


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
