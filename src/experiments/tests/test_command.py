"""`tenth race` and `tenth show`, as a user calls them."""

import json
from pathlib import Path

import numpy as np
import pytest

from tenth.bundled import TRACKS
from tenth.course import Request, load_course
from tenth_core.car import Car
from tenth_core.files.settings import read_settings
from tenth_experiments.cli import main
from tenth_experiments.race import Race


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_race_writes_its_folder(capsys):
    Path("s.yaml").write_text(
        "map: office\nline: office\nlaps: 2\nactors: [{kind: walker, path: [[0, 0], [1, 0]]}]"
    )
    assert main(["race", "s.yaml", "--out", "my run"]) == 0
    summary = json.loads(Path("my run/summary.json").read_text())
    assert [summary[key] for key in ("format", "finished", "contacts", "overtakes")] == [
        1,
        True,
        0,
        0,
    ]
    trace = np.genfromtxt("my run/trace.csv", delimiter=",", names=True)
    assert trace.dtype.names[:6] == ("t", "x", "y", "yaw", "speed", "steer")
    assert np.diff(trace["t"]).max() <= 0.025
    assert trace["t"][-1] == pytest.approx(sum(summary["lap_times"]), abs=0.021)
    assert np.hypot(np.diff(trace["x"]), np.diff(trace["y"])).sum() == pytest.approx(
        2 * 58.0, rel=0.1
    )
    assert Path("my run/actors.csv").read_text().startswith("t,id,x,y,yaw\n0,1,0,0,0\n")
    assert Path("my run/run.png").read_bytes().startswith(b"\x89PNG")
    assert f"{summary['lap_times'][1]:.2f}" in capsys.readouterr().out
    assert main(["show", "my run"]) == 0


def test_a_run_that_does_not_finish_exits_1(capsys):
    Path("s.yaml").write_text(
        "{map: circuit, line: circuit, timeout: 2, faults: [{at: 0.5, drop: scan}]}"
    )
    assert main(["race", "s.yaml"]) == 1
    assert "safety: scan_stale" in capsys.readouterr().out
    assert len(list(Path("runs").glob("*/summary.json"))) == 1


def test_negative_coordinates_work_as_typed():
    x, y, yaw = load_course(Request(map="office", line="office")).line.at(3.0).pose
    assert x < 0
    assert (
        main(
            [
                "race",
                "--map",
                "office",
                "--line",
                "office",
                "--start",
                f"{x},{y},{yaw}",
                "--out",
                "o",
            ]
        )
        == 0
    )
    assert np.genfromtxt("o/trace.csv", delimiter=",", skip_header=1)[0, 1:3] == pytest.approx(
        (x, y), abs=1e-4
    )


def test_a_seed_repeats_a_run():
    course = load_course(Request(map="circuit", line="circuit"))
    first, again, other = (Race(course, seed).run().trace for seed in (7, 7, 8))
    assert first == again
    assert first != other


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("race --map gone.yaml", "gone.yaml: no such file"),
        ("race --map circuit --line gone.csv", "gone.csv: no such file"),
        ("race --map circuit --line office", "is it this map's line?"),
        ("race --map circuit --car gone.yaml", "gone.yaml: no such file"),
        ("race demo --tracker stanly", "stanly"),
        ("race demo --avoid swerve", "swerve"),
        ("race demo --set car.limits.top_sped=3", "did you mean 'car.limits.top_speed'"),
        ("race demo --set fast", "NAME=VALUE"),
        ("race demo --laps 0", "laps"),
        ("race demo --seed -1", "--seed"),
        ("race demo --start 1,2", "start"),
        ("race demo --start -500,2,0", "off the map"),
        ("race demo --out /dev/null/run", "/dev/null/run"),
        ("race dmeo", "no bundled scenario"),
        ("race", "no map is given"),
        ("show gone.csv", "gone.csv: no such file"),
        ("show .", "summary.json"),
        ("bench nothing", "nothing"),
        ("fly", "fly"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(words, named, capsys):
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line


def test_show_describes_a_line_and_a_map(capsys):
    Path("line.csv").write_text("x;y\n-1,5;2\n1,5;6\n")
    assert main(["show", "line.csv", "--json"]) == 0
    line = json.loads(capsys.readouterr().out)
    assert (line["closed"], line["length"], line["start"]) == (False, 5.0, [-1.5, 2.0])

    assert main(["show", str(TRACKS / "circuit.yaml"), "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    lap = load_course(Request(map="circuit", line="circuit")).line.length
    assert shown["free_cells"] * shown["resolution"] ** 2 == pytest.approx(2.4 * lap, rel=0.01)


def test_the_example_car_file_holds_the_defaults():
    shipped = Path(__file__).parents[1] / "../driver/src/tenth/cars/default.yaml"
    assert read_settings(shipped, Car()) == Car()


def test_the_benchmark_plant_plans_within_its_limits_unless_told_otherwise():
    limits = Request(plant="benchmark", set=("car.limits.top_speed=5",)).settings().car.limits
    assert (limits.grip, limits.top_speed) == (7.65, 5.0)
