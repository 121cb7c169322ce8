"""The whole car among opponents, by lidar and odometry."""

import pytest

from tenth.course import Request, load_course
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
