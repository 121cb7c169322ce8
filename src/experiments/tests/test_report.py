"""`report.html`, as a race and a replay write it, in a real browser."""

import io
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tenth.bundled import TRACKS
from tenth.course import Request, load_course
from tenth_core.files.maps import read_map, write_map
from tenth_core.geometry import Pose
from tenth_core.signals import CarState, Health
from tenth_evaluation.report import page, playback
from tenth_experiments.cli import main
from tenth_experiments.race import Race

NAME = "<img src=x onerror=alert(1)><!--<script>$style & 'ü'"
MOVE = Pose(-40.0, 25.0, 2.2)  # of the whole track, so that the map's origin has a yaw
CAR, OPPONENT, FREE = [90, 184, 255], [242, 244, 248], [33, 40, 53]


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raced") / "</script><h1>"
    grid = read_map(TRACKS / "oval.yaml")
    write_map(folder / f"{NAME}.yaml", replace(grid, origin=MOVE.compose(grid.origin)))
    line = load_course(Request(map="oval", line="oval")).line
    np.savetxt(folder / "l.csv", MOVE.apply(line.points.copy()), delimiter=",")
    scenario = {
        "map": f"{NAME}.yaml",
        "line": "l.csv",
        "actors": [{"kind": "car", "ahead": 4.0, "pace": 0.5}],
        "faults": [{"at": 1.6, "for": 1.6, "drop": "scan"}],
        "zones": "z.yaml",
    }
    slow = line.at(0.8 * line.length).pose
    square = MOVE.compose(slow).apply(np.array([[-1.0, -0.4], [1, -0.4], [1, 0.4], [-1, 0.4]]))
    zone = {"name": NAME, "polygon": square.tolist(), "speed": 1.5}
    (folder / "z.yaml").write_text(json.dumps({"zones": [zone]}))
    (folder / "s.yaml").write_text(json.dumps(scenario))
    bag = ["--bag", str(folder / "a.bag")]
    assert main(["race", str(folder / "s.yaml"), "--out", str(folder), *bag]) == 0
    return folder


def clock(browser):
    return float(browser.texts("#clock")[0].split()[0])


def row_at(path, t):
    columns = range(7 if path.name == "trace.csv" else 5)
    rows = np.genfromtxt(path, delimiter=",", names=True, usecols=columns)
    return rows[np.abs(rows["t"] - t).argmin()]


def colour_at(browser, view, x, y):
    """Of the screen, where a point of the map is drawn."""
    box = browser.value(f"{view}.canvas.getBoundingClientRect().toJSON()")
    column, row = browser.value(f"{view}.toScreen({x}, {y})")
    screen = Image.open(io.BytesIO(browser.screenshot())).convert("RGB")
    return list(screen.getpixel((box["x"] + column, box["y"] + row)))


def test_it_asks_for_nothing_and_shows_names_as_text(browser, raced):
    browser.open(raced / "report.html")
    assert browser.texts("#title") == [NAME]
    assert str(raced / "l.csv") in browser.texts("#inputs dd")
    assert (len(browser.texts("h1")), browser.texts("img")) == (1, [])
    assert [url[:5] for url in browser.requests if not url.startswith("data:")] == ["file:"]
    assert not browser.complaints


def test_its_laps_and_events_are_the_summarys(browser, raced):
    summary = json.loads((raced / "summary.json").read_text())
    browser.open(raced / "report.html")
    _, time, *figures = map(float, browser.texts("#laps td"))
    errors = [100 * summary["cross_track_rms"], 100 * summary["cross_track_max"]]
    assert time == pytest.approx(summary["lap_times"][0], abs=0.006)
    assert figures == pytest.approx([summary["top_speed"], *errors], abs=0.11)
    assert browser.texts("#figures dd")[0] == f"{time:.2f} s"
    assert browser.texts("#events small") == [event["detail"] for event in summary["events"]]
    browser.click("#events .fault")
    assert browser.texts("#events .current span") == ["safety: scan stale"]
    assert clock(browser) == pytest.approx(1.7, abs=0.1)


def test_it_says_where_the_time_went(browser, raced):
    summary = json.loads((raced / "summary.json").read_text())
    browser.open(raced / "report.html")
    times = [float(each) for each in browser.texts("#corners tbody td:nth-child(2)")]
    assert len(times) == len(summary["corners"]) > 1
    assert sum(times) == pytest.approx(summary["lap_times"][0], abs=0.005 * len(times))
    assert f"zone {NAME}" in browser.texts("#losses span")
    assert "scan_stale (nothing newer than" in browser.texts("#incidents summary")[0]
    browser.click("#corners tbody tr:nth-child(2)")
    at, corner = row_at(raced / "trace.csv", clock(browser)), summary["corners"][1]
    assert math.dist((at["x"], at["y"]), (corner["x"], corner["y"])) < 0.8
    assert (browser.texts("img"), browser.complaints) == ([], [])


def test_two_laps_have_a_page_too(browser, raced, tmp_path, capsys):
    words = ["compare", str(raced), str(raced), "--out", str(tmp_path / "two.html")]
    assert main(words) == 0
    browser.open(tmp_path / "two.html", ready="#gains td")
    browser.click("#gains tbody tr")
    assert browser.texts("h1") == ["A and B take the same time."]
    assert str(raced) in browser.texts("#names p")[0]
    assert not browser.value("document.querySelector('.cursor').hidden")
    assert not browser.complaints


def test_it_draws_everything_where_it_was(browser, raced):
    browser.open(raced / "report.html", "#t=1")
    ours, theirs = row_at(raced / "trace.csv", 1.0), row_at(raced / "actors.csv", 1.0)
    behind = Pose(*theirs.item()[2:]).compose(Pose(-0.15))
    browser.value("closeup.span = 10; seek(1)")
    assert colour_at(browser, "closeup", ours["x"], ours["y"]) == CAR
    assert colour_at(browser, "closeup", behind.x, behind.y) == OPPONENT
    grid = read_map(raced / f"{NAME}.yaml")
    stands = row_at(raced / "trace.csv", 3.0)
    on_line = Pose(*stands.item()[1:4]).compose(Pose(0.0, -stands["cross_track"]))
    unused = -math.copysign(1.0, stands["cross_track"])  # the side on which no path is drawn
    free, beyond = (on_line.compose(Pose(0.0, unused * aside)) for aside in (0.6, 2.5))
    assert grid.value_at(*free[:2]) == 0 != grid.value_at(*beyond[:2])
    assert colour_at(browser, "overview", free.x, free.y) == FREE
    assert colour_at(browser, "overview", beyond.x, beyond.y) != FREE

    view = browser.value("viewAt(1)")
    scan, (tracked,) = np.array(view["scan"]), view["objects"]
    on_them = np.hypot(scan[:, 0] - theirs["x"], scan[:, 1] - theirs["y"]) < 0.55
    assert (len(scan) > 150, on_them.any()) == (True, True)
    assert np.abs(grid.wall_distance.at(scan[~on_them])).max() < 0.12
    assert math.dist(tracked[1:3], (theirs["x"], theirs["y"])) < 0.25
    assert math.dist(view["plan"][0], (ours["x"], ours["y"])) < 0.2
    assert browser.value("viewAt(2.2).scan") == []


def test_it_scrubs_and_plays(browser, raced):
    summary = json.loads((raced / "summary.json").read_text())
    browser.open(raced / "report.html")
    browser.click("#scrub")
    assert clock(browser) == pytest.approx(summary["duration"] / 2, abs=0.05)
    browser.click("#charts canvas", across=0.2)
    t = clock(browser)
    states = [e["name"] for e in summary["events"] if e["part"] == "switcher" and e["t"] <= t]
    assert browser.texts("#state") == [states[-1].replace("_", " ")]
    speed = float(browser.texts("#speed")[0].split()[0])
    assert speed == pytest.approx(row_at(raced / "trace.csv", t)["speed"], abs=0.2)
    box = browser.value("charts.canvas.getBoundingClientRect().toJSON()")
    wheel = {"x": box["x"] + 200, "y": box["y"] + 50, "deltaX": 0, "deltaY": -100}
    browser.call("Input.dispatchMouseEvent", type="mouseWheel", **wheel)
    browser.wait(f"charts.to - charts.from < {0.8 * summary['duration']}")
    browser.click("#play")
    browser.wait(f"now > {t + 0.2}")
    browser.click("#play")
    assert browser.texts("#play") == ["Play"]
    assert not browser.complaints


@pytest.mark.parametrize("on_map", [True, False])
def test_a_replay_has_one_too(browser, raced, tmp_path, on_map):
    course = ["--map", str(raced / f"{NAME}.yaml"), "--line", str(raced / "l.csv")]
    bag = raced / "a.bag" if on_map else Path(__file__).parent / "regression/drive.bag"
    assert main(["replay", str(bag), *course * on_map, "--out", str(tmp_path)]) == 0
    browser.open(tmp_path / "report.html", "#t=1.5")
    assert len(browser.value("viewAt(1.5).scan")) > 100
    assert "objects: 1 moves" in browser.texts("#events span")
    assert bool(browser.texts("#state")[0]) == bool(browser.value("viewAt(1.5).plan")) == on_map
    assert ("no line" in browser.texts("#laps .note")[0]) != on_map
    assert not browser.complaints


def test_a_car_that_never_started_has_a_report(browser, tmp_path):
    world = Race(load_course(Request(map="oval", line="oval", avoid="none"))).world
    world.referee.run.outcome = "never ready"
    world.report(tmp_path)
    browser.open(tmp_path / "report.html")
    browser.click("#overview canvas")
    assert (browser.texts("#outcome"), browser.complaints) == (["never ready"], [])


def test_a_long_run_is_thinned_but_not_where_it_went_wrong(tmp_path, monkeypatch):
    monkeypatch.setattr(playback, "MOST_VIEWS", 400)
    monkeypatch.setattr(page, "_MOST_ROWS", 500)
    monkeypatch.setattr(page, "_MOST_EVENTS", 20)
    course = load_course(Request(map="oval", line="oval", laps="99", avoid="none"))
    world = Race(course, playback=playback.Playback()).world
    for step in range(2400):
        t = step / 20
        world.referee.observe(t, CarState(t, course.line.at(3.0 * t).pose, 3.0), 0.0, [], "")
        world.referee.on_health("switcher", Health(True, f"state_{step % 3}"))
        world.referee.on_health("safety", Health(True, "stop" * (step == 1000)))
    world.report(tmp_path)
    text = (tmp_path / "report.html").read_text().partition('"application/json">')[2]
    data = json.loads(text.partition("</script>")[0])
    times = np.array([view[0] for view in data["views"]])
    assert (len(times), len(data["trace"]["t"]), len(data["events"])) == (400, 500, 20)
    assert data["events_left_out"] == len(world.referee.run.events) - 20 > 2380
    assert np.diff(times).max() < 0.6
    for last in (50.0, 119.95):
        assert np.count_nonzero((times > last - 2.99) & (times <= last)) == 60
    assert data["laps"][1] == pytest.approx([course.line.length / 3.0] * len(data["laps"][1]), 1e-3)
