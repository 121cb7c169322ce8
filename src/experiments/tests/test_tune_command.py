"""`tenth tune`, as a user calls it."""

from pathlib import Path

import pytest

from tenth.course import Request
from tenth_experiments.cli import main

SMALL = ["tune", "--map", "circuit", "--line", "circuit", "--tracker", "pure_pursuit"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("method", ["gradient", "optuna"])
def test_a_poor_gain_is_mended_and_the_rest_of_the_file_kept(method, capsys):
    Path("my.yaml").write_text(
        "safety: {stop_gap: 0.5}\ncar.limits.top_speed: 3\ntracking.pure_pursuit.min_lookahead: 2"
    )
    options = ["--method", method, "--trials", "5", "--only", "min_lookahead"]
    assert main([*SMALL, *options, "--gains", "my.yaml", "--out", "my.yaml"]) == 0
    settings = Request(gains="my.yaml").settings()
    assert settings.tracking.tracker == "pure_pursuit"
    assert settings.tracking.pure_pursuit.min_lookahead < 1.6
    assert (settings.safety.stop_gap, settings.car.limits.top_speed) == (0.5, 3.0)
    scored = next(row for row in capsys.readouterr().out.splitlines() if "other tracks" in row)
    before, after = map(float, scored.split()[-2:])
    assert after < before


def test_nothing_is_written_when_no_gains_hold_the_car(capsys):
    assert main([*SMALL, "--trials", "3", "--set", "plant.grip=0.2"]) == 1
    assert "no gains were found" in capsys.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--only", "dampng"], "damping"),
        (["--trials", "0"], "--trials"),
        (["--method", "gradient", "--trials", "5"], "at least 12"),
        (["--out", "."], "folder"),
    ],
)
def test_bad_arguments_are_named_before_any_work(words, named, capsys):
    assert main([*SMALL, *words]) == 2
    assert named in capsys.readouterr().err
