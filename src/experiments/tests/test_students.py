"""A user's own tracker in each command, the reset-and-step interface, and slips of the hand."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

from tenth.course import Request, load_course
from tenth.promise import as_driven
from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_experiments.cli import main
from tenth_experiments.environment import Environment
from tenth_experiments.race import Race

LAW = """
def steer(now, spring=2.0):
    if now.s > FAILS_AT:
        return float("nan")
    return -spring * now.cross_track - now.heading_error
"""
SHORT = ["s.yaml", "--avoid", "none", "--tracker", "law.py"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("way.csv").write_text("x,y\n3,3.3\n7,3.3\n")
    Path("s.yaml").write_text("{map: hall, line: way.csv, start: [3, 3.5, 0]}")
    Path("law.py").write_text(LAW.replace("FAILS_AT", "99"))


def test_a_law_that_gives_nan_stops_the_car_and_its_line_is_named():
    Path("law.py").write_text(LAW.replace("FAILS_AT", "0.5"))
    run = Race(load_course(Request("s.yaml", avoid="none", tracker="law.py"))).run()
    assert (run.finished, run.contacts, run.trace[-1].x < 6.0) == (False, 0, True)
    assert abs(run.trace[-1].speed) < 0.02
    assert run.outcome.endswith("law.py, line 4: steer returned nan, which is no angle")


def test_its_gains_are_swept_and_an_edit_is_not_mistaken_for_the_same_law(monkeypatch):
    monkeypatch.setattr("tenth_evaluation.sweep.plots.write_plots", lambda *_: [])

    def errors():
        varied = ["--vary", "tracking.own.spring=0,1", "--seeds", "1", "--jobs", "1"]
        assert main(["sweep", *SHORT, *varied, "--out", "o"]) == 0
        with open("o/runs.csv") as file:
            return list(csv.DictReader(file))

    slack, sprung = errors()
    assert float(slack["cross_track_rms"]) > 1.2 * float(sprung["cross_track_rms"])
    assert float(slack["steering_effort"]) < 0.5 * float(sprung["steering_effort"])
    assert float(sprung["cross_track_max"]) == pytest.approx(0.2, abs=0.01)
    assert (sprung["standing_lap"], sprung["flying_lap"]) == (sprung["lap_time"], "")
    Path("law.py").write_text(LAW.replace("FAILS_AT", "0.5"))
    assert [row["finished"] for row in errors()] == ["0", "0"]


def test_tuning_names_a_law_that_fails(capsys):
    Path("law.py").write_text(LAW.replace("FAILS_AT", "0.5"))
    words = ["tune", "--map", "hall", "--line", "way.csv", "--tracker", "law.py", "--jobs", "1"]
    assert main([*words, "--method", "gradient"]) == 1
    assert "law.py, line 4" in capsys.readouterr().err


def test_no_data_file_can_make_code_run():
    Path("g.yaml").write_text("tracking: {tracker: law.py}")
    with pytest.raises(InputError, match=r"unknown tracking\.tracker"):
        Request(gains="g.yaml").settings()


def test_reset_and_step_drive_the_simulator_repeatably():
    environment = Environment("s.yaml")
    ends = []
    for seed in (3, 3, 4):
        seen = environment.reset(seed)
        for _ in range(40):
            seen = environment.step(0.0, 1.0)
        ends.append(seen)
    assert (seen.time, seen.truth.speed) == pytest.approx((1.0, 1.0), abs=0.01)
    assert (seen.progress, seen.cross_track) == pytest.approx((0.9, 0.2), abs=0.03)
    first, again, other = (each.scan.ranges for each in ends)
    assert np.array_equal(first, again, equal_nan=True)
    assert not np.array_equal(first, other, equal_nan=True)
    seen = environment.reset(start=(3.0, 3.3, math.pi))
    while not seen.outcome:
        seen = environment.step(0.0, 4.0)
    assert (seen.contact, seen.finished, seen.progress <= 0.0) == (True, False, True)
    with pytest.raises(InputError, match="call reset"):
        environment.step(0.0, 0.0)


def test_the_gymnasium_wrapper_passes_gymnasiums_own_checks():
    gymnasium = pytest.importorskip("gymnasium")
    from gymnasium.utils.env_checker import check_env

    env = gymnasium.make("tenth_experiments.gymnasium_env:Tenth-v0", scenario="s.yaml")
    check_env(env.unwrapped)
    env.reset(seed=0)
    steps = [env.step(np.array([0.0, -0.75], np.float32)) for _ in range(40)]
    assert sum(step[1] for step in steps) == pytest.approx(0.9, abs=0.03)


def test_slips_of_the_hand_reach_the_car_and_are_put_right():
    faults = [
        {"at": 0.1, "initialpose": [1.0, -2.0, 0.5]},
        {"at": 0.1, "for": 0.1, "move_line": 0.3},
        {"at": 0.1, "for": 0.1, "set": {"tracking": {"mpc.steps": 5}}},
    ]
    scenario = {"map": "hall", "line": "way.csv", "timeout": 0.3, "faults": faults}
    Path("s.yaml").write_text(json.dumps(scenario))
    race, heard = Race(load_course(Request("s.yaml", avoid="none"))), {}
    steps = race.stack.host.settings["tracking.mpc.steps"]
    race.stack.host.tap(lambda signal, value, _: heard.setdefault(signal, []).append(value))
    race.run()
    assert heard[wiring.INITIAL_POSE][0].pose == pytest.approx((4.0, 1.3, 0.5), abs=0.05)
    assert [line.points[0, 1] for line in heard[wiring.GIVEN_LINE]] == pytest.approx([3.6, 3.3])
    assert [each["tracking.mpc.steps"] for each in heard[wiring.SETTINGS]] == [5, steps]
    faults[2]["set"] = {"tracking.mpc.step": 5}
    Path("s.yaml").write_text(json.dumps(scenario))
    assert main(["race", "s.yaml"]) == 2


def test_the_promised_line_is_the_one_that_the_switcher_hands_on():
    course = load_course(Request(map="circuit", line="circuit"))
    race = Race(course)
    while race.world.simulator.run_time < 0.2:
        race.step()
    promised = as_driven(course.line, course.grid, course.settings).times[-1]
    assert promised == pytest.approx(race.stack.trajectory.times[-1], abs=0.01)
    assert promised > course.line.times[-1] + 0.05
