"""Zones and lines that change, in the whole car and on the page."""

import json

import numpy as np
import pytest
from PIL import Image

from tenth.course import Request, load_course
from tenth_core import wiring
from tenth_core.files.maps import read_map, write_map
from tenth_core.files.zones import read_zones
from tenth_core.geometry import Pose
from tenth_core.grid import FREE, OCCUPIED, Grid
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_experiments.cli import main
from tenth_experiments.race import Race

WEST = "{name: west, polygon: [[-17, -7.7], [-13, -7.7], [-13, -6.3], [-17, -6.3]], "
CABLES = "{name: cables, polygon: [[-12.3, -10], [-11.7, -10], [-12, -8]], keep_out: true}"


@pytest.fixture
def ring(tmp_path, monkeypatch):
    """A track between radii of 2 and 4 m round (-12, -7), in the working folder."""
    x, y = np.meshgrid(np.arange(200) * 0.05 - 4.475, np.arange(180) * 0.05 - 4.475)
    cells = np.where(np.abs(np.hypot(x, y) - 3.0) < 1.0, FREE, OCCUPIED).astype(np.int8)
    write_map(tmp_path / "ring.yaml", Grid(cells, 0.05, Pose(-16.5, -11.5)))
    monkeypatch.chdir(tmp_path)
    return lambda *items: (tmp_path / "z.yaml").write_text(f"zones: [{', '.join(items)}]")


def drive(race, seconds):
    """The true x, y and speed at each step."""
    simulator, rows = race.world.simulator, []
    end = simulator.now + seconds
    while simulator.now < end:
        race.step()
        rows.append((*simulator.truth.pose[:2], simulator.truth.speed))
    assert not race.world.over
    return np.array(rows)


def test_zones_change_while_the_car_drives_and_a_bad_file_changes_nothing(ring, tmp_path):
    ring(WEST + "speed: 1.5}")
    race = Race(
        load_course(Request(map="ring.yaml", start="-9.5,-7,1.57", laps="9", zones="z.yaml")),
        0,
        True,
    )
    host, (west,) = race.stack.host, read_zones(tmp_path / "z.yaml").zones
    rows = drive(race, 4.0)
    assert rows[west.covers(rows[:, :2]), 2].max() == pytest.approx(1.5, abs=0.1)

    ring(WEST + "keep_out: true}")
    drive(race, 1.0)
    assert "zone 'west' closes the track" in host.parts["course"].health(0.0).detail
    assert host.latest[wiring.ZONES].zones == (west,)

    ring(CABLES)
    rows, (cables,) = drive(race, 5.5), read_zones(tmp_path / "z.yaml").zones
    assert not host.parts["course"].health(0.0).fault
    assert rows[west.covers(rows[:, :2]), 2].min() > 3.0
    assert rows[:, 1].min() < -10.3
    assert not cables.covers(rows[:, :2], 0.2).any()


def test_after_a_goal_a_new_line_is_kept_and_bad_ones_are_named(ring, caplog):
    course = load_course(Request(map="ring.yaml", start="-9.5,-7,1.57"))
    host = Race(course, 0, True).stack.host
    navigator, on = host.parts["navigator"], course.line.at(1.0).pose
    host.send(wiring.GOAL, wiring.Place((-12.0, -4.0, np.nan)), 0.0)
    assert "not a number" in caplog.text
    host.send(wiring.GOAL, wiring.Place(course.start[:2]), 0.0)
    for now in (0.0, 1.0):
        host.send(wiring.STATE, CarState(now, course.start), now)
    assert navigator.navigator.status.state == "arrived"
    host.send(wiring.GIVEN_LINE, course.line, 1.0)
    for table, cause in ((np.empty((0, 7)), "empty"), (course.line.table * np.nan, "NaN")):
        host.send(wiring.GIVEN_LINE, Trajectory(table), 2.0)
        assert cause in navigator.health(2.0).detail
        assert cause in caplog.text
    host.send(wiring.STATE, CarState(2.0, on, 1.0), 2.0)
    assert host.latest[wiring.GLOBAL_TRAJECTORY] is course.line


def test_a_cleared_speck_costs_no_time_and_the_pictures_are_written(ring, tmp_path, capsys):
    grid, words = read_map(tmp_path / "ring.yaml"), ["--out", "l.csv", "--start", "-9.5,-7,1.57"]
    assert main(["line", "--map", "ring.yaml", *words]) == 0
    clean = capsys.readouterr().out
    grid.cells[90, 39] = OCCUPIED
    write_map(tmp_path / "ring.yaml", grid)
    assert main(["line", "--map", "ring.yaml", *words]) == 0
    assert "specks of wall cost" in capsys.readouterr().out
    ring("{name: $a$_, polygon: [[-14.7, -7.2], [-14.3, -7.2], [-14.5, -6.5]], clear: true}")
    assert (
        main(["line", "--map", "ring.yaml", "--zones", "z.yaml", "--picture", "l.png", *words]) == 0
    )
    assert capsys.readouterr().out == clean
    assert len(Image.open("l.png").getcolors(1 << 20)) > 100
    assert main(["show", "ring.yaml", "--picture", "ring.png"]) == 2
    assert "one of this command's inputs" in capsys.readouterr().err


def test_several_laps_of_an_open_line_get_a_warning(ring, tmp_path, caplog):
    (tmp_path / "arc.csv").write_text("x,y\n-9,-7\n-9.9,-4.9\n-12,-4\n-14.1,-4.9\n")
    load_course(Request(map="ring.yaml", line="arc.csv", laps="3"))
    assert "it is open" in caplog.text


def test_a_zone_is_drawn_with_the_mouse_and_saved(ring, tmp_path, browser):
    name = '</script><img src=x> "$data" \u0085\u00e9'
    ring(f"{{name: {json.dumps(name)}, polygon: [[-16, -8], [-14, -8], [-15, -6]], pace: 0.5}}")
    assert main(["zones", "--map", "ring.yaml", "--zones", "z.yaml"]) == 0
    browser.open(tmp_path / "zones.html", ready="#status")
    browser.resize(1140, 800)  # the map is 800 pixels square, and shows 10 m from (-17, -2)
    for across, down in ((0.7, 0.4), (0.9, 0.6), (0.9, 0.4), (0.7, 0.6), (0.7, 0.4)):
        browser.click("#map", across, down)
    assert browser.texts("#list .problem") == ["", "Its polygon crosses itself."]
    assert browser.value("document.querySelector('#save').disabled")
    browser.click("fieldset:last-child [name=remove]")
    for across, down in ((0.7, 0.4), (0.9, 0.4), (0.9, 0.6), (0.7, 0.4)):
        browser.click("#map", across, down)
    browser.call("Input.insertText", text="2.5")
    for kind, y in (("mousePressed", 480), ("mouseMoved", 560), ("mouseReleased", 560)):
        browser.call("Input.dispatchMouseEvent", type=kind, x=720, y=y, button="left")
    browser.click("fieldset:last-child [name=overtaking]")
    browser.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path / "saved"))
    browser.click("#save")
    old, new = read_zones(browser.downloaded(tmp_path / "saved" / "z.yaml")).zones
    assert old == read_zones(tmp_path / "z.yaml").zones[0]
    assert np.array(new.polygon) == pytest.approx(
        np.array([(-10, -6), (-8, -6), (-8, -9)]), abs=0.06
    )
    assert new.rules == {"speed": 2.5, "overtaking": False}
    assert browser.texts("#map text") == [name, "zone 2"]
    assert not browser.complaints
    assert all(each.startswith(("file:", "data:", "blob:")) for each in browser.requests)


def test_a_navigator_that_starts_again_keeps_its_goals_or_its_given_line(ring):
    course = load_course(Request(map="ring.yaml", start="-9.5,-7,1.57"))
    host, slow = Race(course, 0, True).stack.host, course.line.with_speeds(1.25)

    def respawned(signal, value):
        host.send(signal, value, 0.0)
        host.send(wiring.STATE, CarState(0.0, course.start), 0.0)
        host.setup.memory["respawned"] = True
        host.reset(0.0)
        host.send(wiring.STATE, CarState(0.0, course.start), 0.0)
        return host.parts["navigator"].navigator

    respawned(wiring.GIVEN_LINE, slow)
    assert host.latest[wiring.GLOBAL_TRAJECTORY].speed == pytest.approx(1.25)
    assert respawned(wiring.GOAL, wiring.Place((-12.0, -4.0, 3.0))).goals == [(-12.0, -4.0, 3.0)]


def test_the_racing_lines_margin_is_live(ring):
    host = Race(load_course(Request(map="ring.yaml", start="-9.5,-7,1.57")), 0, True).stack.host
    before = host.latest[wiring.GLOBAL_TRAJECTORY].length
    host.change({"racing_line.margin": 0.5}, 0.0)
    after = host.latest[wiring.GLOBAL_TRAJECTORY].length
    assert (after - before) / (2.0 * np.pi) == pytest.approx(0.3, abs=0.03)


def test_the_world_is_simulated_while_the_car_believes_its_map(ring, tmp_path):
    grid = read_map(tmp_path / "ring.yaml")
    grid.cells[120:, 88:92] = OCCUPIED  # a wall across the track, at x = -12
    write_map(tmp_path / "world.yaml", grid)
    race = Race(
        load_course(Request(map="ring.yaml", start="-9.5,-7,1.57", world="world.yaml")), 0, True
    )
    rows = drive(race, 2.5)
    assert rows[:, 2].max() > 1.0
    assert rows[:, 0].min() > -11.6
