"""A real Dask scheduler and two workers on loopback, which cannot open the caller's files."""

import csv
import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from tenth.bundled import TRACKS
from tenth.course import Request, load_course
from tenth_core.errors import JobError
from tenth_evaluation import cluster as cluster_module
from tenth_evaluation.bench import UnavailableError, real_data
from tenth_evaluation.parallel import run_all
from tenth_experiments.cli import main
from tenth_experiments.workers import workers_from

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

# Tests may run as root, whom no permission stops, so each worker is told to refuse.
FENCE = """
import os, sys

def refuse(event, arguments):
    if event == "open" and not isinstance(arguments[0], int):
        if os.path.realpath(os.fsdecode(arguments[0])).startswith({private!r}):
            raise PermissionError(13, "Not on this machine")

sys.addaudithook(refuse)
"""


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private").resolve()
    (folder / "data/maps").mkdir(parents=True)
    shutil.copy(TRACKS / "hall.png", folder / "picture.png")
    hall = (TRACKS / "hall.yaml").read_text().replace("hall.png", str(folder / "picture.png"))
    for name in ("mine.yaml", "data/maps/stata_basement.yaml"):
        (folder / name).write_text(hall)
    (folder / "mine.csv").write_text("x,y\n3,3.3\n6,3.3\n")
    (folder / "car.yaml").write_text("limits: {top_speed: 1.75}")
    return folder


@pytest.fixture(scope="module")
def address(tmp_path_factory, private):
    home = tmp_path_factory.mktemp("cluster")
    (home / "fence.py").write_text(FENCE.format(private=str(private)))
    bare = {name: os.environ[name] for name in os.environ.keys() - {"TENTH_DATA", "PYTHONPATH"}}
    with_tenth = {**bare, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    started = []

    def start(program, environment, *words):
        place = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *place, *words]
        command += ["--scheduler-file", "scheduler.json"]
        started.append(subprocess.Popen(command, cwd=home, env=environment))

    try:
        start("scheduler", bare, "--port", "0")
        for _ in range(2):
            start("worker", with_tenth, "--no-nanny", "--nthreads", "1", "--preload", "fence.py")
        deadline = time.monotonic() + 120.0
        while not any(each.read_text().endswith("}") for each in home.glob("scheduler.json")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        found = json.loads((home / "scheduler.json").read_text())["address"]
        with distributed.Client(found, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            refusals = client.run(open, str(private / "mine.yaml"), on_error="return")
            assert [type(each) for each in refusals.values()] == [PermissionError] * 2
        yield found
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.fixture(autouse=True)
def _at_home(private, monkeypatch):
    monkeypatch.chdir(private)
    monkeypatch.setenv("TENTH_DATA", str(private / "data"))


def tasks_run(address):
    with distributed.Client(address, set_as_default=False) as client:
        return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def runs_but_for_cpu_time(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return [{**row, "tracker_time": None, "compute_time": None} for row in rows]


def test_a_sweep_gives_the_same_runs_as_at_home(address, private):
    words = ["sweep", "--map", str(private / "mine.yaml"), "--line", "mine.csv", "--avoid", "none"]
    words += ["--car", "car.yaml", "--seeds", "4"]
    before = tasks_run(address)
    assert main([*words, "--cluster", address, "--out", "away"]) == 0
    assert all(now > then for now, then in zip(tasks_run(address), before))
    assert main([*words, "--jobs", "1", "--out", "home"]) == 0
    away, home = (runs_but_for_cpu_time(Path(each, "runs.csv")) for each in ("away", "home"))
    assert away == home
    assert [row["outcome"] for row in away] == ["finished"] * 4


def test_tuning_gives_the_same_gains_as_at_home(address):
    words = ["tune", "--map", "mine.yaml", "--line", "mine.csv", "--tracker", "pure_pursuit"]
    words += ["--trials", "4", "--batch", "3"]
    before = sum(tasks_run(address))
    assert main([*words, "--cluster", address, "--out", "away.yaml"]) == 0
    assert sum(tasks_run(address)) - before == (4 + 2) * 4
    assert main([*words, "--jobs", "1", "--out", "home.yaml"]) == 0
    assert Path("away.yaml").read_text() == Path("home.yaml").read_text()


def test_a_benchmark_fetches_the_real_data_that_its_jobs_read(address, capsys):
    main(["bench", "routes_driven", "--quick", "--cluster", address])
    away = capsys.readouterr().out
    main(["bench", "routes_driven", "--quick", "--jobs", "1"])
    assert away == capsys.readouterr().out
    assert "median distance from the goal" in away


def test_the_files_that_a_job_names_travel_with_it(address, private):
    request = Request(map="mine.yaml", line="mine.csv", car="car.yaml", folder=str(private))
    with workers_from(SimpleNamespace(cluster=address)) as workers:
        (course,) = run_all("", load_course, [request], workers)
        with pytest.raises(UnavailableError, match=r"gone\.yaml is missing"):
            run_all("", real_data, ["gone.yaml"], workers)
    assert (course.settings.car.limits.top_speed, course.line.length) == pytest.approx((1.75, 3.0))
    assert (course.grid.cells == load_course(request).grid.cells).all()


def test_no_scheduler_and_no_dask_are_one_line_each(monkeypatch, capsys):
    monkeypatch.setattr(cluster_module, "_CONNECTING", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        words = ["bench", "lap_times", "--cluster", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]
        assert main(words) == 2
        assert main([*words[:-1], words[-1].replace("tcp", "tls")]) == 2
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert main(words) == 1
    assert main(["bench", "lap_times", "--cluster", "tcp://127.0.0.1:port"]) == 2
    unreachable, insecure, absent, misspelt = capsys.readouterr().err.splitlines()
    assert "no Dask scheduler answers" in unreachable
    assert "no certificates" in insecure
    assert "[cluster]" in absent
    assert "tcp://HOST:8786" in misspelt


def test_a_scheduler_that_goes_is_one_line(address, monkeypatch):
    """This comes last, since it ends the cluster."""
    monkeypatch.setattr(cluster_module, "_CONNECTING", 2.0)
    with distributed.Client(address, set_as_default=False) as client:
        scheduler = client.run_on_scheduler(os.getpid)
    with workers_from(SimpleNamespace(cluster=address)) as workers:
        results = workers.finishing(time.sleep, [0.0] * 50)
        next(results)
        os.kill(scheduler, signal.SIGKILL)
        with pytest.raises(JobError, match="the scheduler has gone"):
            list(results)
    assert not logging.getLogger("distributed.client").isEnabledFor(logging.ERROR)
