"""Corners, limits, lost time and comparisons, on drives whose answers are known in closed form."""

import csv
import json
import math
import shutil

import numpy as np
import pytest

from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.errors import InputError
from tenth_core.geometry import Pose
from tenth_core.signals import CarState, Command, Health
from tenth_core.trajectory import Trajectory
from tenth_core.zones import Zone, Zones
from tenth_evaluation.compare.overlay import overlay
from tenth_evaluation.compare.stored import read_lap
from tenth_evaluation.corners import find_corners
from tenth_evaluation.run_folder import Analysis, write_run
from tenth_evaluation.spectator import Spectator
from tenth_evaluation.telemetry import Telemetry
from tenth_evaluation.timekeeper import Timekeeper


def stadium(move=Pose(7.0, -3.0, 0.4), clockwise=False):
    """Two straights of 10 m and two half circles of 10 m, from the middle of a straight."""
    s, radius = np.arange(0.0, 40.0, 0.05), 10.0 / math.pi
    turned = ((s - 5.0).clip(0.0, 10.0) + (s - 25.0).clip(0.0, 10.0)) / radius
    steps = 0.05 * np.column_stack([np.cos(turned), np.sin(turned)])
    points = move.apply(steps.cumsum(axis=0))[:: -1 if clockwise else 1]
    return Trajectory.from_path(points.copy(), closed=True).with_speeds(4.0)


LINE = stadium()
SLOWED = LINE.with_speeds(np.where((LINE.s > 28.0) & (LINE.s < 32.0), 2.0, 4.0))


def drive(driven, signals=(), laps=2.0, start=0.0, wait=1.0):
    """Stand for `wait`, and then keep exactly to the speeds of `driven`."""
    logbook = Timekeeper(Settings().car.body)
    spectator = Spectator(logbook, Settings(), None)
    for signal, value in ((wiring.GLOBAL_TRAJECTORY, driven), (wiring.PLAIN_LINE, LINE), *signals):
        spectator.hear(signal, value)
    first, lap = np.interp(start, driven.s, driven.times), driven.times[-1]
    for t in np.arange(0.0, wait + laps * lap + 0.1, 0.025):
        at = driven.at(np.interp((first + max(t - wait, 0.0)) % lap, driven.times, driven.s))
        logbook.observe(t, CarState(t, at.pose, at.speed * (t >= wait)), 0.0)
    return logbook.so_far()


def stored(folder, run, **settings):
    write_run(folder, run, Analysis.of(run), {"settings": settings})
    return folder


def test_a_stadium_has_two_corners_that_meet_in_the_middle_of_its_straights():
    corners = find_corners(LINE, start=2.0)
    assert [each.name for each in corners] == ["1 left", "2 left"]
    assert [each.start for each in corners] == pytest.approx([38.0, 18.0], abs=0.3)
    assert all(abs(each.apex - middle) < 1.0 for each, middle in zip(corners, (8.0, 28.0)))
    assert find_corners(stadium(clockwise=True))[0].name == "1 right"
    assert [each.name for each in find_corners(LINE.section(0.0, 4.0))] == ["straight"]


ZONES = Zones((Zone('a, "b"', ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0)), speed=2.0),))
AS_PLANNED = (wiring.GLOBAL_TRAJECTORY, LINE)


def report(signal, part, name):
    return signal, wiring.Report(part, Health(True, name))


@pytest.mark.parametrize(
    ("signals", "limit"),
    [
        ([(wiring.ZONES, ZONES)], 'zone a, "b"'),
        ([AS_PLANNED, (wiring.CURRENT_TRAJECTORY, SLOWED)], "sight"),
        ([AS_PLANNED, report(wiring.EVENT, "switcher", "following")], "following"),
        ([AS_PLANNED, report(wiring.HEALTH, "safety", "obstacle")], "obstacle"),
        ([AS_PLANNED, (wiring.SETTINGS, {"tracking.speed_scale": 0.5})], "speed_scale"),
        ([AS_PLANNED, (wiring.SETTINGS, {"safety.pace": 0.25})], "pace"),
        ([AS_PLANNED, (wiring.DRIVE, Command(0.0, 0.0, 4.0))], "motor"),
        ([AS_PLANNED, (wiring.DRIVE, Command(0.0, 0.0, 2.0))], "tracker"),
    ],
)
def test_four_metres_at_half_speed_cost_a_second_and_the_cause_is_named(signals, limit, tmp_path):
    folder = stored(tmp_path, drive(SLOWED, signals, laps=1.0))
    lap = json.loads((folder / "summary.json").read_text())["best_lap"]
    assert (lap["time"], lap["planned"]) == pytest.approx((11.0, 10.0), abs=0.04)
    assert lap["lost"][limit] == pytest.approx(1.0, abs=0.05)
    assert [each["lost"] for each in lap["splits"]] == pytest.approx([0.0, 1.0], abs=0.04)
    assert sum(each["time"] for each in lap["splits"]) == pytest.approx(lap["time"], abs=2e-4)
    with (folder / "trace.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if float(row["t"]) > 1.1]
    assert {row["planned_speed"] for row in rows} == {"4"}
    assert {row["limit"] for row in rows if row["speed"] == "2"} == {limit}
    assert {row["limit"] for row in rows if row["speed"] == "4"} == {""}


def test_gathering_speed_from_beside_the_line_is_the_standing_start():
    telemetry = Telemetry(Settings(), None)
    telemetry.reference, telemetry.switcher_state = LINE, "returning"
    limits = []
    for t in np.arange(0.0, 2.0, 0.02):
        speed = min(2.0 * t, 2.0)
        telemetry.plan = LINE.with_speeds(speed + 0.1)
        limits.append(telemetry.read(t, CarState(t, LINE.at(t).pose, speed)).limit)
    assert (set(limits[:50]), set(limits[65:])) == ({"standing_start"}, {"returning"})


@pytest.fixture(scope="module")
def slowed(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("slowed"), drive(SLOWED), gain=1, same=3)


@pytest.mark.parametrize("start", [0.0, 30.0])
def test_a_gain_is_found_in_its_corner_wherever_the_other_lap_began(slowed, tmp_path, start):
    quick = stored(tmp_path, drive(LINE, start=start, wait=3.0), gain=2, same=3)
    found = overlay(read_lap(slowed), read_lap(quick, 2))
    assert [each.gained for each in found.by_corner] == pytest.approx([0.0, 1.0], abs=0.03)
    gained = np.interp([27.0, 30.0, 33.0], found.along["distance"], found.along["gained"])
    assert gained == pytest.approx([0.0, 0.5, 1.0], abs=0.03)
    assert found.settings == {"gain": (1, 2)}


def test_an_input_that_both_runs_lack_is_no_difference(tmp_path):
    run = drive(LINE, laps=1.0)
    write_run(tmp_path / "a", run, Analysis.of(run), {"line": None, "goals": [], "seed": 0})
    write_run(tmp_path / "b", run, Analysis.of(run), {"line": ""})
    found = overlay(read_lap(tmp_path / "a"), read_lap(tmp_path / "b"))
    assert found.settings == {"seed": (0, None)}


def test_a_folder_of_the_first_release_is_compared_too(slowed, tmp_path):
    run = drive(LINE, wait=0.0)
    rows = "".join(",".join(map(str, sample)) + "\n" for sample in run.trace)
    (tmp_path / "trace.csv").write_text("t,x,y,yaw,speed,steer,cross_track\n" + rows)
    (tmp_path / "summary.json").write_text(json.dumps({"lap_times": run.lap_times}))
    found = overlay(read_lap(tmp_path), read_lap(slowed))
    assert [each.gained for each in found.by_corner] == pytest.approx([0.0, -1.0], abs=0.03)


def test_a_lap_that_was_broken_off_is_compared_as_far_as_it_got(slowed, tmp_path):
    broken = read_lap(stored(tmp_path, drive(LINE, laps=0.74)))
    assert overlay(read_lap(slowed), broken).gained == pytest.approx(0.5, abs=0.05)
    assert overlay(broken, read_lap(slowed)).gained == pytest.approx(-0.5, abs=0.05)


@pytest.mark.parametrize(
    ("line", "words"),
    [(stadium(Pose(40.0, 0.0, 2.0)), "same track"), (stadium(clockwise=True), "way")],
)
def test_laps_that_share_no_track_are_refused(slowed, tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        overlay(read_lap(slowed), read_lap(stored(tmp_path, drive(line, laps=1.0))))


def test_a_broken_folder_is_named(slowed, tmp_path):
    with pytest.raises(InputError, match="no lap 3, but 2"):
        read_lap(slowed, 3)
    folder = shutil.copytree(slowed, tmp_path / "copy")
    lines = (folder / "trace.csv").read_text().splitlines(keepends=True)
    (folder / "trace.csv").write_text("".join([*lines[:9], "1,2\n"]))
    with pytest.raises(InputError, match=r"trace\.csv: line 10"):
        read_lap(folder)
    (folder / "summary.json").write_text("[]")
    with pytest.raises(InputError, match="not a run's summary"):
        read_lap(folder)
