"""`tenth sweep`, as a user calls it."""

import csv
import json
import logging
import shutil
from pathlib import Path

import pytest

from tenth.bundled import TRACKS
from tenth_evaluation.sweep.journal import Journal
from tenth_experiments.cli import main

SWEEP = ["sweep", "s.yaml", "--avoid", "none", "--seeds", "2", "--jobs", "1"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO)
    for name in ("hall.yaml", "hall.png"):
        shutil.copy(TRACKS / name, name)
    Path("way.csv").write_text("x,y\n3,3.3\n6,3.3\n")
    Path("s.yaml").write_text("{map: hall.yaml, line: way.csv}")


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_a_sweeps_run_is_the_race_with_that_setting_and_seed():
    assert main([*SWEEP, "--vary", "car.limits.top_speed=1:2:2", "--jobs", "2", "--out", "o"]) == 0
    race = ["race", "s.yaml", "--avoid", "none", "--set", "car.limits.top_speed=2", "--seed", "1"]
    assert main([*race, "--out", "r"]) == 0
    runs, (slow, fast) = table("o/runs.csv"), table("o/table.csv")
    (lap,) = json.loads(Path("r/summary.json").read_text())["lap_times"]
    assert [(run["car.limits.top_speed"], run["seed"]) for run in runs][-1] == ("2", "1")
    assert float(runs[-1]["lap_time"]) == pytest.approx(lap, abs=1e-4)
    assert float(slow["lap_time"]) - float(fast["lap_time"]) == pytest.approx(1.4, abs=0.3)
    assert Path("o/car.limits.top_speed.png").read_bytes().startswith(b"\x89PNG")


def test_it_resumes_where_it_was_interrupted_unless_a_file_has_changed(monkeypatch, caplog):
    add, made = Journal.add, []

    def add_and_interrupt_once(journal, key, trial):
        add(journal, key, trial)
        made.append(key)
        if len(made) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Journal, "add", add_and_interrupt_once)
    assert main(SWEEP) == 130
    (journal,) = Path("runs").glob("*/journal.jsonl")
    journal.write_text(journal.read_text() + '["cut sh')
    assert main(SWEEP) == 0
    assert "1 of 2 runs are done" in caplog.text
    assert main(SWEEP) == 0
    assert len(made) == len(table(journal.with_name("runs.csv"))) == 2

    Path("way.csv").write_text("x,y\n3,3.3\n5,3.3\n")
    assert main(SWEEP) == 0
    assert len(made) == 4


def test_route_planners_are_swept_one_setting_at_a_time():
    trip = ["--map", "hall.yaml", "--start", "3,3.3,0", "--goal", "6,3.3", "--one-at-a-time"]
    varied = ["--vary", "routes.planner=astar,hybrid", "--vary", "routes.pace.top_speed=0.5,3"]
    assert (
        main(["sweep", "--plan", *trip, *varied, "--seeds", "1", "--jobs", "1", "--out", "o"]) == 0
    )
    rows = table("o/table.csv")
    cases = [(row["routes.planner"], row["routes.pace.top_speed"]) for row in rows]
    assert cases == [("astar", "3"), ("hybrid", "3"), ("hybrid", "0.5")]
    assert [float(row["length"]) for row in rows] == pytest.approx([3.0] * 3, abs=0.1)
    assert float(rows[2]["duration"]) == pytest.approx(3.0 / 0.5, abs=0.5)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--vary car.limits.top_sped=1,2", "did you mean 'car.limits.top_speed'"),
        ("--vary car.limits.top_speed=1,900", "outside"),
        ("--vary car.limits.top_speed", "NAME=A,B,C"),
        ("--vary car.limits.top_speed=1:2", "FIRST:LAST:COUNT"),
        ("--vary plant.mass=1 --vary plant.mass=1.1", "twice"),
        ("--vary plant.mass=0.9:1:200 --vary plant.grip=0.9:1:200", "40000 cases"),
        ("--vary avoidance.method=gap,rrt", "--avoid fixes"),
        ("--goal 1,2", "--plan"),
        ("--plan", "--avoid is for races"),
        ("--seeds 0", "--seeds"),
        ("--map gone.yaml", "gone.yaml: no such file"),
    ],
)
def test_bad_input_is_one_line_before_anything_is_written(words, named, capsys):
    assert main([*SWEEP, *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not Path("runs").exists()


def test_zones_are_refused_where_they_would_be_ignored(capsys):
    assert main(["sweep", "--plan", "--map", "office", "--zones", "zones.yaml"]) == 2
    assert "--zones is for races" in capsys.readouterr().err
