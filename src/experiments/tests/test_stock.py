"""The whole car on stock cars, about which it is told nothing."""

from dataclasses import replace

import pytest

from tenth.bundled import TRACKS
from tenth.course import Request, load_course
from tenth_core import wiring
from tenth_core.files.lines import read_line
from tenth_experiments.benchmarks import people, slips, stock
from tenth_experiments.race import Race


@pytest.fixture(scope="module")
def course():
    return load_course(Request(map="oval", car="f1tenth", laps="2", set=stock.CONDITIONS))


@pytest.mark.parametrize(("seed", "imu"), [(4, "none"), (14, "fitted")])  # 14's odometry is slow
def test_a_stock_car_keeps_to_its_plan(course, seed, imu):
    result = stock.two_laps((course, seed, imu))
    assert not result.contact
    assert 0.95 < result.ratio < 1.15
    assert result.cross_track < 0.04


def test_one_lap_measures_the_car(course):
    race = Race(replace(course, scenario=replace(course.scenario, laps=1)), 2)
    assert race.run().finished
    found, true = race.stack.host.latest[wiring.HANDLING], race.world.simulator.drawn
    late = true.steer_delay + true.steer_lag
    assert found.steer_delay + found.steer_lag == pytest.approx(late, abs=0.04)
    assert found.steer_gain == pytest.approx(true.steer_gain, abs=0.12)
    assert found.speed_gain == pytest.approx(true.odometry_scale, abs=0.02)


@pytest.mark.parametrize("seed", [5, 2, 10], ids=["a line set aside", "wild gains", "other ones"])
def test_a_slip_of_the_hand_at_speed_touches_nothing(seed):
    course = slips.slipped(load_course(Request(map="circuit")), seed)
    race = Race(course, seed)
    run = race.run()
    assert run.contacts == 0
    assert max(sample.speed for sample in run.trace) > 4.0
    wild = race.stack.follower.gains != course.settings.tracking
    assert wild or "off_plan" in [event.name for event in run.events]


@pytest.mark.parametrize(("track", "seed"), [("circuit", 0), ("oval", 1)])
def test_it_brakes_harder_than_planned_for_a_walker_round_a_bend(track, seed):
    start = ",".join(map(str, read_line(TRACKS / f"{track}.csv").path.at(0.0).pose))
    course = load_course(Request(map=track, start=start, car="f1tenth", set=stock.CONDITIONS))
    course = people.staged(course, seed)
    run = Race(replace(course, scenario=replace(course.scenario, timeout=13.0)), seed).run()
    assert "yielding" in [event.name for event in run.events]
    assert not run.contacts or abs(run.trace[-1].speed) < 0.3
