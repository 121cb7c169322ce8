"""Which objects are raced, what is learnt of them, and how they are forecast."""

import math

import numpy as np
import pytest
from ring_track import DT, RADIUS, Ring

from tenth_overtaking.opponent import DEVIATION, OFFSET, TIME, measured
from tenth_overtaking.surprise import Surprise
from tenth_overtaking.track import Track
from tenth_overtaking.traffic import Traffic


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


def test_a_sighting_that_was_carried_straight_on_is_turned_with_the_track():
    ring, age = Ring(), 0.2
    seen = ring.car(10.0, 6.0)
    carried = seen._replace(x=seen.x + age * seen.vx, y=seen.y + age * seen.vy)
    track = Track(ring.situation(0.0, ring.line.at(0.0)))
    assert measured(track, carried)[1:3] == pytest.approx([-0.06, -0.1], abs=0.005)
    assert measured(track, carried, age=age) == pytest.approx([11.2, 0.0, 0.0, 6.0], abs=0.006)


def test_the_lag_of_a_sightings_speed_is_allowed_for():
    ring = Ring()
    ring.line = ring.line.with_speeds(5.0 + 1.5 * np.cos(6.0 * ring.line.s / RADIUS))
    traffic, s, speeds, errors = Traffic(Track(ring.situation(0.0, ring.line.at(0.0)))), 0.0, [], []
    for time in np.arange(0.0, 8.0, DT).tolist():
        speeds.append(0.8 * ring.line.at(s + 0.4 * DT * ring.line.at(s).speed).speed)
        seen = ring.car(s, speeds[max(len(speeds) - 4, 0)])
        traffic.update(ring.situation(time, ring.line.at(0.0), [seen]), age=0.11)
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
    assert (opponent.s, opponent.offset) == pytest.approx((s, 0.4 * math.sin(wave * s)), abs=0.25)
    assert opponent.s_deviation > 2.0 * sure
    assert drive(32.0, 0.2, id=7)[0] is opponent


def test_a_forecast_that_was_far_out_is_remembered_for_a_while():
    surprise = Surprise()
    surprise.expect(10.0, 0.2, 0.1)
    surprise.expect(11.0, 0.2, 0.1)
    surprise.observe(1.0, 10.0, 0.3, False)
    assert surprise.factor == 1.0
    surprise.observe(1.2, 11.0, 0.2 + 0.03 + 2.0 * 0.13, False)
    assert surprise.factor == pytest.approx(2.0)
    surprise.observe(6.2, 50.0, 0.0, False)
    assert surprise.factor == pytest.approx(1.0 + 1.0 / math.e)
