"""The whole car among opponents, by lidar and odometry."""

from dataclasses import replace

import pytest

from tenth.course import Request, load_course
from tenth.scenario_actors import CarRole
from tenth_core.files.lines import read_line
from tenth_experiments.race import Race


@pytest.mark.parametrize("scenario", ["demo", "overtake", "sudden_stop"])
def test_the_bundled_opponents_are_passed_without_contact(scenario):
    run = Race(load_course(Request(scenario, laps="1"))).run()
    assert (run.outcome, run.overtakes) == ("finished", 1)
    assert run.leads[1] > 0.58


def test_with_overtaking_off_the_car_stays_behind():
    race = Race(load_course(Request("overtake", set=("overtaking.overtake=false",))))
    while race.world.simulator.run_time < 6.0:
        race.step()
    run = race.world.referee.run
    assert (run.contacts, run.trace[-1].speed) == (0, pytest.approx(1.0, abs=0.15))
    assert -2.5 < run.leads[1] < -1.5


@pytest.mark.parametrize("seed", [0, 2])
def test_it_does_not_dive_into_a_bend_at_a_car_whose_line_it_does_not_know(real_data, seed):
    course = load_course(Request(map=str(real_data / "races/Milan1.yaml"), start="7.74,-4.52,1.34"))
    team = read_line(real_data / "races/Milan1_wp.csv")._replace(has_speeds=False)
    scenario = replace(course.scenario, actors=(CarRole(4.0, 0.7, team),), timeout=5.0)
    assert Race(replace(course, scenario=scenario), seed).run().outcome.startswith("not finished")


def test_tenth_itself_can_be_the_opponent():
    course = load_course(Request(map="oval"))
    scenario = replace(course.scenario, actors=(CarRole(8.0, 0.7, driver="tenth"),), timeout=3.0)
    run = Race(replace(course, scenario=scenario)).run()
    s, offset = course.line.project(*run.shapes[1][:2])
    assert (run.contacts, s > 15.0, abs(offset) < 0.1) == (0, True, True)
