"""`tenth replay`, as a user calls it, and the project's regression bag."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tenth.settings import Settings
from tenth_evaluation.replay.scoring import MoverScore
from tenth_experiments.benchmarks.decomposer import score_bag
from tenth_experiments.cli import main

REGRESSION = Path(__file__).parent / "regression"
BAG = str(REGRESSION / "drive.bag")
WHOLE_CAR = ["--map", "office", "--line", "office", "--set", "car.limits.top_speed=3"]


def table(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1, ndmin=2)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    assert main(["replay", BAG, "--out", str(folder)]) == 0
    return folder


def test_the_regression_bag_replays_as_its_baseline(tmp_path):
    """After a change that is meant, renew the baseline as docs/replay.md says."""
    check = ["--check", str(REGRESSION / "baseline")]
    assert main(["replay", BAG, *WHOLE_CAR, "--out", str(tmp_path), *check]) == 0
    assert table(tmp_path / "commands.csv")[:, 2].max() > 2.0


def test_a_replay_is_repeatable_and_finds_the_one_opponent(plain, tmp_path):
    assert main(["replay", BAG, "--out", str(tmp_path), "--check", str(plain)]) == 0
    assert (tmp_path / "objects.csv").read_text() == (plain / "objects.csv").read_text()
    objects = table(plain / "objects.csv")
    assert set(objects[:, 1]) == {1}
    cruise = np.percentile(np.hypot(objects[:, 4], objects[:, 5]), 75)
    assert cruise == pytest.approx(0.9 * 3.0, abs=0.15)
    assert (plain / "replay.png").read_bytes().startswith(b"\x89PNG")


def test_show_reads_a_replays_folder(plain, capsys):
    assert main(["show", str(plain), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["kind"], facts["scans"]) == ("replay", 161)


def test_a_recorded_race_is_localized_where_it_was_driven(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text("map: office\nline: office\ntimeout: 2")
    main(["race", "s.yaml", "--bag", "a.bag", "--out", "run"])
    assert main(["replay", "a.bag", "--map", "office", "--line", "office", "--out", "again"]) == 0
    driven, found = table("run/trace.csv")[-1], table("again/poses.csv")[-1]
    assert np.linalg.norm(driven[1:3] - found[1:3]) < 0.3  # the last scan is a little older
    assert Path("again/objects.csv").read_text() == "t,id,x,y,vx,vy,radius\n"


def test_garbled_sensors_make_no_movers_and_no_wild_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faults = "[{at: 1, for: 0.3, corrupt: odom, with: huge}, {at: 2, for: 0.3, corrupt: odom}]"
    Path("s.yaml").write_text(f"{{map: office, line: office, timeout: 3, faults: {faults}}}")
    main(["race", "s.yaml", "--bag", "a.bag", "--out", "run"])
    for words in ("", "--map office --line office --avoid none"):
        assert main(["replay", "a.bag", *words.split(), "--out", "again"]) == 0
        assert json.loads(Path("again/summary.json").read_text())["scans_with_movers"] == 0
        assert np.abs(table("again/poses.csv")[:, 1:3]).max() < 50.0
    assert main(["map", "a.bag", "--out", "made.yaml"]) == 0


def test_a_check_fails_on_a_difference_unless_it_is_tolerated(plain, tmp_path, capsys):
    baseline = Path(shutil.copytree(plain, tmp_path / "old"))
    rows = table(baseline / "objects.csv")
    rows[[10, 30], 2] += 0.05
    np.savetxt(
        baseline / "objects.csv", rows, "%.6f", ",", header="t,id,x,y,vx,vy,radius", comments=""
    )
    words = ["replay", BAG, "--out", str(tmp_path / "new"), "--check", str(baseline)]
    assert main(words) == 1
    assert f"2 of {len(rows)} rows, from t = {rows[10, 0]:.3f}" in capsys.readouterr().err
    assert main([*words, "--tolerance", "position=0.06"]) == 0
    assert main([*words, "--tolerance", "positon=0.06"]) == 2
    assert "did you mean 'position'" in capsys.readouterr().err


def test_bad_input_is_refused_before_anything_is_written(plain, tmp_path):
    out = ["--out", str(tmp_path / "new")]
    assert main(["replay", "absent.bag", *out]) == 2
    assert main(["replay", BAG, *out, "--check", str(tmp_path)]) == 2
    assert main(["replay", BAG, *out, "--line", "office"]) == 2
    assert main(["replay", BAG, "--out", str(plain), "--check", str(plain)]) == 2
    assert not list(tmp_path.iterdir())


def test_the_real_two_car_bags_meet_their_targets(real_data):
    score = MoverScore()
    for name in ("intersection", "overtake_ego", "overtakes"):
        score_bag(name, Settings(), [score])
    assert score.detected >= 0.92
    assert score.position_rmse <= 0.12
    assert score.velocity_rmse <= 0.25
    assert score.false_movers <= 0.1


def test_real_people_walk_at_a_walking_pace_under_few_ids(real_data, tmp_path):
    assert main(["replay", str(real_data / "bags/people.bag"), "--out", str(tmp_path)]) == 0
    objects = table(tmp_path / "objects.csv")
    assert json.loads((tmp_path / "summary.json").read_text())["fixed_lidar"]
    assert np.median(np.unique(objects[:, 0], return_counts=True)[1]) == 3  # three people
    assert len(set(objects[:, 1])) <= 12
    assert np.percentile(np.hypot(objects[:, 4], objects[:, 5]), 99) < 2.0
