import json

import numpy as np
import pytest

from tenth_core.files.lines import read_line
from tenth_core.files.maps import write_map
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, Grid
from tenth_experiments.cli import main


@pytest.fixture
def ring(tmp_path):
    """A track between radii of 2 and 4 m round (-12, -7)."""
    x, y = np.meshgrid(np.arange(200) * 0.05 - 4.475, np.arange(180) * 0.05 - 4.475)
    cells = np.where(np.abs(np.hypot(x, y) - 3.0) < 1.0, FREE, OCCUPIED).astype(np.int8)
    write_map(tmp_path / "ring.yaml", Grid(cells, 0.05, Pose(-16.5, -11.5)))
    return ["line", "--map", str(tmp_path / "ring.yaml"), "--out", str(tmp_path / "line.csv")]


def test_the_file_is_a_closed_line_from_a_negative_start(ring, tmp_path, capsys):
    assert main([*ring, "--start", "-9,-7,-1.57", "--set", "car.limits.top_speed=3"]) == 0
    assert "line.csv" in capsys.readouterr().out
    table = np.genfromtxt(tmp_path / "line.csv", delimiter=",", names=True)
    assert table.dtype.names == ("x", "y", "yaw", "curvature", "speed")
    assert (table["y"][0], table["yaw"][0]) == pytest.approx((-7.0, -1.57), abs=0.06)
    assert table["speed"] == pytest.approx(3.0)
    assert table["curvature"].max() < 0.0
    assert main(["show", str(tmp_path / "line.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["closed"]


def test_a_guide_sets_the_direction_and_the_command_says_which(ring, tmp_path, caplog):
    (tmp_path / "rough.csv").write_text("x,y\n-9,-7\n-12,-10\n-15,-7\n-12,-4\n")
    assert main([*ring, "--through", str(tmp_path / "rough.csv")]) == 0
    assert read_line(tmp_path / "line.csv").path.curvature.max() < 0.0
    assert "runs clockwise" in caplog.text


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["--start", "-12,-7,0"], 2, "ring.yaml: the start (-12.00, -7.00) is in a wall"),
        (["--start", "1,2"], 2, "3 numbers"),
        (["--through", "missing.csv"], 2, "missing.csv"),
        (["--out", "."], 2, "--out"),
        (["--set", "racing_line.margin=-1"], 2, "racing_line.margin"),
        (["--set", "car.steering.limit=0.06"], 1, "does not fit"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(ring, tmp_path, capsys, words, status, cause):
    assert main([*ring, *words]) == status
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not (tmp_path / "line.csv").exists()


@pytest.mark.parametrize("name", ["circuit", "office"])
def test_bundled_maps_have_lines(name, tmp_path):
    assert main(["line", "--map", name, "--out", str(tmp_path / "line.csv")]) == 0
    assert 45.0 < read_line(tmp_path / "line.csv").path.length < 90.0
