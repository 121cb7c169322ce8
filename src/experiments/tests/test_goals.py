"""Goals from the command line and from scenarios, and the navigator in the whole car."""

import json
import math

import numpy as np
import pytest

from tenth.course import Request, load_course
from tenth.scenario import Scenario
from tenth_core.errors import InputError
from tenth_experiments.cli import main
from tenth_experiments.race import Race
from tenth_planning.routes.floor import Goal

# The office's ring corridor is 2 m wide, with its middle along y = 13.7 and x = -19.5.
PLAN = ["plan", "--map", "office", "--start", "-33,13.7,0"]


def race_on(tmp_path, scenario, **request):
    (tmp_path / "trip.yaml").write_text(scenario)
    return Race(load_course(Request(str(tmp_path / "trip.yaml"), **request)), true_pose=True)


def drive(race, seconds, until=lambda: False):
    end = race.world.simulator.now + seconds
    while race.world.simulator.now < end and not (until() or race.world.over):
        race.step()
    assert race.world.referee.run.contacts == 0
    return race.world.simulator.truth


def test_a_planned_turn_in_the_corridor_is_written_and_then_driven(tmp_path):
    out = str(tmp_path / "route.csv")
    assert main([*PLAN, "--goal", "-31,13.7", "--goal", "-34,13.7,3.14", "--out", out]) == 0
    table = np.genfromtxt(out, delimiter=",", names=True)
    assert table.dtype.names == ("x", "y", "yaw", "curvature", "speed")
    assert tuple(table[-1])[:3] == pytest.approx((-34, 13.7, 3.14), abs=1e-3)
    assert table["speed"].min() < 0.0 < table["speed"].max()
    assert main(["race", "--map", "office", "--line", out, "--out", str(tmp_path)]) == 0
    end = np.genfromtxt(tmp_path / "trace.csv", delimiter=",", names=True)[-1]
    assert math.dist((end["x"], end["y"]), (-34, 13.7)) < 0.15
    assert math.cos(end["yaw"]) < -0.98


@pytest.mark.parametrize(
    ("words", "status", "named"),
    [
        ("--goal 500,0", 2, "the goal (500.00, 0.00) is off the map"),
        ("--goal -30,13.7 -30,20", 2, "goal 2 (-30.00, 20.00) is in unknown space"),
        ("--goal -30,20 --unknown-is-free", 1, "is cut off"),
        ("--goal 1", 2, "must be 2 or 3 numbers"),
        ("--goal -34,13.7,3.14 --planner astar", 1, "cannot be steered"),
    ],
)
def test_plan_refuses_in_one_line_and_writes_nothing(tmp_path, capsys, words, status, named):
    assert main([*PLAN, *words.split(), "--out", str(tmp_path / "route.csv")]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not (tmp_path / "route.csv").exists()


def test_a_scenarios_goals_are_driven_in_order(tmp_path):
    assert main(["race", "errands", "--out", str(tmp_path)]) == 0
    trace = np.genfromtxt(tmp_path / "trace.csv", delimiter=",", names=True)
    apart = [np.hypot(trace["x"] - x, trace["y"] - y) for x, y in [(-23, 11), (-16.8, 22)]]
    assert max(each.min() for each in apart) < 0.15
    assert apart[0].argmin() < apart[1].argmin()
    assert math.dist((trace["x"][-1], trace["y"][-1]), (-33, 13.7)) < 0.15
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["cross_track_max"] < 0.15  # it once ran wide from rest at full lock


def test_a_shut_way_is_planned_round():
    run = Race(load_course(Request("shut_corridor")), true_pose=True).run()
    assert (run.finished, run.contacts) == (True, 0)
    assert any("the way was shut" in event.detail for event in run.events)
    assert min(sample.x for sample in run.trace) < -38.0


def test_with_no_other_way_the_car_waits_and_drives_on_when_it_opens(tmp_path):
    scenario = """{map: office, start: [-28, 13.7, 0], goals: [[-23, 11]],
                   obstacles: [{box: [-23.85, 12.6, 0, 1.4, 0.2]}]}"""
    race = race_on(tmp_path, scenario, avoid="auto")
    navigator = race.stack.navigator
    drive(race, 30, lambda: navigator.status.state == "no_route")
    assert "cut off" in navigator.health().detail
    race.world.simulator._scenario = Scenario()  # somebody opens the door
    drive(race, 30)
    assert race.world.referee.run.finished


def test_a_goal_takes_over_from_a_lapping_car_and_clicks_add_to_it(tmp_path):
    race = race_on(tmp_path, "{map: office, line: office, laps: 9}")
    navigator = race.stack.navigator
    assert drive(race, 2.0).speed > 4.0
    with pytest.raises(InputError, match="unknown space"):
        navigator.go_to([Goal(-30, 20)])
    assert navigator.status.state == "idle"
    navigator.add(Goal(-19.5, 22))
    drive(race, 10, lambda: navigator.status.state == "driving")
    navigator.add(Goal(-24, 25.6))
    truth = drive(race, 30, lambda: navigator.status.state == "arrived")
    assert math.dist(truth.pose[:2], (-24, 25.6)) < 0.15
    assert drive(race, 1.0).pose.distance(truth.pose) < 0.01


def test_a_waiting_car_stands_still(tmp_path):
    race = race_on(tmp_path, "{map: office, start: [-23, 11, 1]}", wait="true")
    assert drive(race, 2.0).pose == pytest.approx((-23, 11, 1), abs=1e-3)
    assert race.stack.supervisor.released
