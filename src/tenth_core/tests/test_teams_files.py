"""Files as teams really have them: logged, thinned, saved by other programs."""

import math

import numpy as np
import pytest
from PIL import Image

from tenth_core.errors import InputError
from tenth_core.files.inputs import guarded
from tenth_core.files.lines import line_through, read_line, write_line
from tenth_core.files.maps import read_map
from tenth_core.files.text import write_text

ANGLES = np.linspace(0, math.tau, 90, endpoint=False)
X, Y = 5.5 + 4 * np.cos(ANGLES), -7.25 + 3 * np.sin(ANGLES)
YAW = np.arctan2(3 * np.cos(ANGLES), -4 * np.sin(ANGLES))
JITTER = np.random.default_rng(0).normal(0.0, 0.002, 90)


def saved(tmp_path, *columns, header=""):
    np.savetxt(
        tmp_path / "line.csv", np.transpose(columns), "%.8f", ",", header=header, comments=""
    )
    return tmp_path / "line.csv"


def saved_map(tmp_path, keys):
    Image.fromarray(np.array([[0, 254, 205], [254, 245, 128]], np.uint8)).save(tmp_path / "m.png")
    (tmp_path / "m.yaml").write_text(f"image: m.png\nresolution: 0.05\n{keys}\n")
    return tmp_path / "m.yaml"


@pytest.mark.parametrize("height", [-0.11, 0.0, 0.07, 0.19])
@pytest.mark.parametrize("more", [(), (YAW,)])
def test_a_logged_height_is_no_speed(tmp_path, caplog, height, more):
    line = read_line(saved(tmp_path, X, Y, height + JITTER, *more))
    assert not line.has_speeds
    assert not line.path.reverse
    assert "column 3 stays near zero" in caplog.text


def test_speeds_are_read_beside_a_height_and_when_slow(tmp_path):
    assert read_line(saved(tmp_path, X, Y, 0.07 + JITTER, 0 * X + 3)).path.speed == pytest.approx(3)
    assert read_line(saved(tmp_path, X, Y, 0 * X + 0.4)).path.speed == pytest.approx(0.4)
    assert read_line(saved(tmp_path, X, Y, 0 * X + 0.1, header="x,y,speed")).has_speeds


@pytest.mark.parametrize(
    ("header", "more"), [("", ()), ("x,y", ()), ("lat,lon", ()), ("", (0 * X + 430,))]
)
def test_degrees_are_named(tmp_path, header, more):
    with pytest.raises(InputError, match="look like longitude and latitude"):
        read_line(saved(tmp_path, 47.4 + 1e-5 * X, 8.5 + 1e-5 * Y, *more, header=header))


@pytest.mark.parametrize("pieces", [1, 4])
def test_a_thinned_loop_is_closed_wherever_it_begins(pieces):
    turn = np.linspace(-0.5 * math.pi, 0.5 * math.pi, 24)
    bend = np.column_stack([9 + 1.5 * np.cos(turn), 1.5 * np.sin(turn)])
    half = np.vstack([bend, np.linspace([9, 1.5], [0, 1.5], pieces + 1)[1:-1]])
    points = np.vstack([half, [9, 0] - half]) - (-3, 20)
    for first in (0, 5, 24, len(half), len(half) + 23):
        line = line_through(np.roll(points, -first, axis=0)).path
        assert line.closed
        assert line.length == pytest.approx(18 + 3 * math.pi, abs=0.1)


def test_an_open_line_with_one_long_step_stays_open():
    turn = np.linspace(-0.5 * math.pi, 0.5 * math.pi, 24)
    bend = np.column_stack([9 + 2 * np.cos(turn), 2 * np.sin(turn)])
    assert not line_through(np.vstack([[0, -2], bend, [0, 2]])).path.closed


def test_crossed_thresholds_are_read_as_map_server_does(tmp_path, caplog):
    grid = read_map(saved_map(tmp_path, "origin: [0, 0, 0]\noccupied_thresh: 0.065"))
    assert grid.cells.tolist() == [[0, 0, 100], [100, 0, 100]]
    assert "is below free_thresh" in caplog.text


@pytest.mark.parametrize("word", ["-nan", "nan", ".NaN"])
def test_only_the_origins_yaw_may_be_nan(tmp_path, caplog, word):
    assert read_map(saved_map(tmp_path, f"origin: [-3, 4, {word}]")).origin == (-3, 4, 0)
    assert "taken as 0" in caplog.text
    with pytest.raises(InputError, match="origin"):
        read_map(saved_map(tmp_path, f"origin: [{word}, 4, 0]"))


def test_a_command_cannot_write_over_what_it_reads(tmp_path):
    line, grid = saved(tmp_path, X, Y), saved_map(tmp_path, "origin: [0, 0, 0]")
    (tmp_path / "link").symlink_to(line)
    before, refused = line.read_bytes(), pytest.raises(InputError, match="this command's inputs")
    with refused, guarded(["race", "--line", str(line), f"--bag={tmp_path}/link"]):
        pass
    with refused, guarded(["show", str(grid), "--picture", f"{tmp_path}/m.png"]):
        read_map(grid)
    with guarded(["race"]):
        read = read_line(line)
        write_text(tmp_path / "other", "")
        with refused:
            write_line(line, read.path)
    assert line.read_bytes() == before
    write_line(line, read.path)  # a program may


def test_an_empty_speed_column_is_not_passed_over_in_silence(tmp_path, caplog):
    (tmp_path / "line.csv").write_text("x,y,speed\n0,0,\n1,0,\n2,0.1,\n")
    assert not read_line(tmp_path / "line.csv").has_speeds
    assert "column 3 is named as the speed, but is empty" in caplog.text


def test_a_json_file_with_a_comment_is_refused_as_json(tmp_path):
    (tmp_path / "line.json").write_text('// lap 2\n{"points": [{"x": 0, "y": 0}]}')
    with pytest.raises(InputError, match="line 1: not valid JSON"):
        read_line(tmp_path / "line.json")
