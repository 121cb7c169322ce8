"""A real run's record, made here from a simulated car's signals."""

import errno
import json
import shutil
import time
from types import SimpleNamespace

import pytest

from tenth.course import Request, load_course
from tenth.parts import setup_for
from tenth_core import wiring
from tenth_core.scan import Scan
from tenth_evaluation.bags.bag import Bag
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bags.writer import BagWriter
from tenth_experiments import recorder, reporting
from tenth_experiments.race import Race
from tenth_experiments.recorder import Recorder, new_run_folder


@pytest.fixture(scope="module")
def drive():
    """A lap and a little, with one live change: the course, each signal, and the true lap time."""
    course = load_course(Request(map="oval", line="oval", laps="2", avoid="none"))
    race = Race(course)
    host, laps = race.stack.host, race.world.referee.run.lap_times
    signals = [(signal, value, 1.0) for signal, value in host.latest.items()]
    host.tap(lambda *heard: signals.append(heard))
    while not laps:
        race.step()
    host.change({"safety.stop_gap": 0.3}, race.world.simulator.now)
    for _ in range(40):
        race.step()
    return SimpleNamespace(course=course, signals=signals, lap=laps[0])


@pytest.fixture(autouse=True)
def _no_picture(monkeypatch):
    monkeypatch.setattr("tenth_evaluation.picture.write_picture", lambda *_: None)


def recording(drive, out, share=1.0):
    part = Recorder(setup_for(drive.course), drive.course, out)
    heard = [each for each in drive.signals if each[0] in part.takes]
    given = [out for each in heard[: round(share * len(heard))] for out in part.receive(*each)]
    return part, given


def scans_in(path, car):
    with Bag(path) as bag:
        return sum(isinstance(message, Scan) for message, _ in Recording(bag, car, Choices()))


def wait_for(condition):
    deadline = time.monotonic() + 120.0
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_it_leaves_a_bag_and_a_folder_and_never_overwrites_them(drive, tmp_path):
    part, given = recording(drive, tmp_path / "run")
    part.close()
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert given == [(wiring.LAP_TIME, pytest.approx(drive.lap, abs=0.08))]
    assert summary["lap_times"] == pytest.approx([given[0][1]], abs=1e-4)
    assert (summary["contacts"], summary["pose_error_median"]) == (None, None)
    changes = [(e["name"], e["detail"]) for e in summary["events"] if e["part"] == "settings"]
    assert changes == [("safety.stop_gap", "from 0.2 to 0.3")]
    sent = sum(each[0] == wiring.SCAN for each in drive.signals)
    assert scans_in(tmp_path / "run/run.bag", drive.course.settings.car) == sent
    assert new_run_folder(tmp_path / "run") == tmp_path / "run-2"


def test_with_no_folder_it_still_times_laps(drive):
    assert recording(drive, None)[1] == [(wiring.LAP_TIME, pytest.approx(drive.lap, abs=0.08))]


def test_what_is_on_the_disk_opens_if_it_is_never_closed(drive, tmp_path, monkeypatch):
    flush, flushes = BagWriter.flush, []
    monkeypatch.setattr(BagWriter, "flush", lambda bag: flushes.append(flush(bag)))
    part, _ = recording(drive, tmp_path / "run", share=0.2)
    part.tick(0.0)
    wait_for(part._messages.empty)
    flushes.clear()
    wait_for(lambda: len(flushes) > 1 and (tmp_path / "run/summary.json").exists())
    killed = shutil.copytree(tmp_path / "run", tmp_path / "killed")
    part.close()
    car, summary = drive.course.settings.car, json.loads((killed / "summary.json").read_text())
    assert scans_in(killed / "run.bag", car) == scans_in(tmp_path / "run/run.bag", car) > 40
    assert (summary["outcome"][:10], summary["duration"] > 1.0) == ("not closed", True)
    assert (killed / "report.html").read_text().endswith("</html>\n")


def test_a_full_disk_is_named_and_the_laps_go_on(drive, tmp_path, monkeypatch, caplog):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(BagWriter, "__call__", full)
    monkeypatch.setattr(reporting.Path, "write_text", full)
    part, given = recording(drive, tmp_path)
    part.close()
    assert (len(given), part.health(0.0)[:2]) == (1, (True, "disk_full"))
    assert "run.bag ends here" in caplog.text
    assert "summary.json: no space left" in caplog.text


def test_the_bag_leaves_room_for_the_report(drive, tmp_path, monkeypatch):
    nearly_full = SimpleNamespace(total=10**10, free=10**6)
    monkeypatch.setattr(recorder.shutil, "disk_usage", lambda _: nearly_full)
    part, _ = recording(drive, tmp_path, share=0.1)
    wait_for(lambda: part.health(0.0).fault)
    part.close()
    events = json.loads((tmp_path / "summary.json").read_text())["events"]
    assert (events[-1]["part"], events[-1]["name"]) == ("recorder", "disk_full")
