"""The whole car with lidars as their drivers send them, and with no start; and `tenth show`."""

import json
import logging
import math
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numba.core import event

from tenth.bundled import TRACKS
from tenth.course import Request, load_course
from tenth_core import compiling
from tenth_core.collision import Shape
from tenth_experiments.cli import main
from tenth_experiments.race import Race

FULL_CIRCLE = "plant.field_of_view=6.277"


def marking_no_return_as(mark):
    return lambda scan, _: replace(
        scan, ranges=np.where(scan.ranges < scan.range_max, scan.ranges, mark), range_min=0.0
    )


def clockwise(scan, _):
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    ranges = scan.ranges[::-1].copy()
    return replace(scan, ranges=ranges, angle_min=last, angle_increment=-scan.angle_increment)


def changing_count(scan, now):
    stride = 1 + round(40 * now) % 3
    ranges = scan.ranges[::stride].copy()
    return replace(scan, ranges=ranges, angle_increment=stride * scan.angle_increment)


def from_zero(scan, _):
    return replace(scan, ranges=np.roll(scan.ranges, -(len(scan.ranges) // 2)), angle_min=0.0)


LIDARS = {
    "0": (marking_no_return_as(0.0),),
    "4 mm": (marking_no_return_as(0.004),),
    "NaN": (marking_no_return_as(math.nan),),
    "range_max": (marking_no_return_as(10.0),),
    "negative increment": (clockwise,),
    "changing count": (changing_count,),
    "0 to 360 degrees": (from_zero, FULL_CIRCLE),
    "180 degrees": (None, "plant.field_of_view=3.1416"),
    "backwards": (None, FULL_CIRCLE, "car.lidar.yaw=3.1416"),
    "upside down": (None, "car.lidar.upside_down=true"),
}


@pytest.mark.parametrize("lidar", LIDARS)
def test_any_lidar_takes_the_car_round_an_obstacle(lidar):
    driver, *settings = LIDARS[lidar]
    course = load_course(Request(map="circuit", line="circuit", set=tuple(settings)))
    line = course.line.section(0.0, 14.0)
    box = Shape(*line.at(7.0).pose, 0.3, 0.3, 0.0)
    race = Race(replace(course, scenario=replace(course.scenario, obstacles=(box,), timeout=4.5)))
    if driver:
        hear = race.stack.on_scan
        race.stack.on_scan = lambda scan, now: hear(driver(scan, now), now)
    run, truth = race.run(), race.world.simulator.truth
    assert run.contacts == 0
    assert course.line.project(*truth.pose[:2]).s > 10.0
    assert race.stack.state.pose.distance(truth.pose) < 0.3


def shown(capsys, *words):
    assert main(["show", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_show_takes_a_bag_an_image_and_a_route_that_reverses(tmp_path, capsys):
    assert "/scan" in shown(capsys, Path(__file__).parent / "regression/drive.bag")["topics"]
    assert shown(capsys, TRACKS / "oval.png") == shown(capsys, TRACKS / "oval.yaml")
    (tmp_path / "r.csv").write_text("x,y,v\n0,0,0\n-.5,0,-1\n-1,0,0\n-1,0,0\n1,0,1\n2,0,0\n")
    route = shown(capsys, tmp_path / "r.csv")
    assert (route["legs"], route["length"]) == (2, 4.0)


def test_show_says_where_a_line_leaves_the_map(capsys):
    assert main(["show", str(TRACKS / "office.csv"), "--map", "circuit"]) == 2
    assert "leaves the free space" in capsys.readouterr().err


def test_show_refuses_a_misspelled_key_in_its_own_kinds_words(tmp_path, capsys):
    (tmp_path / "gains.yaml").write_text("trackng: {tracker: stanley}")
    assert main(["show", str(tmp_path / "gains.yaml")]) == 2
    assert "did you mean 'tracking'" in capsys.readouterr().err


def test_every_real_file_is_shown(real_data, capsys):
    for folder in ("maps", "tracks", "bags"):
        kinds = {shown(capsys, path)["kind"] for path in (real_data / folder).iterdir()}
        assert kinds == ({"bag"} if folder == "bags" else {"map", "line"})


@pytest.mark.parametrize("out", ["oval.png", "oval.csv"])
def test_a_line_is_not_written_over_its_own_input(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    for each in TRACKS.glob("oval.*"):
        shutil.copy(each, tmp_path)
    assert main(["line", "--map", "oval.yaml", "--through", "oval.csv", "--out", out]) == 2
    assert Path(out).read_bytes() == (TRACKS / out).read_bytes()


def test_a_missing_extra_is_one_line_that_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "optuna", None)
    assert main(["tune", "--map", "oval", "--line", "oval", "--out", str(tmp_path / "g.yaml")]) == 1
    assert 'pip install ".[tune]"' in capsys.readouterr().err.splitlines()[-1]


def test_long_compiling_is_announced_once(monkeypatch, caplog):
    monkeypatch.setattr(compiling, "_PATIENCE", 0.0)
    with caplog.at_level(logging.INFO), compiling.announce_compiling():
        for _ in range(3):
            with event.trigger_event("numba:compile"):
                pass
    assert caplog.text.count("Compiling") == 1
