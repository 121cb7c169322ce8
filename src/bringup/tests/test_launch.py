"""roslaunch as a user calls it, on a master of its own."""

import json
import os
import shutil
import socket
import subprocess

import pytest

from tenth_bringup.course import Request, load_course
from tenth_bringup.race import Race

pytestmark = pytest.mark.skipif(
    not (shutil.which("roslaunch") and os.environ.get("ROS_PACKAGE_PATH")),
    reason="needs ROS: source scripts/env",
)


def roslaunch(folder, *words):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    ros = {
        "ROS_MASTER_URI": f"http://127.0.0.1:{port}",
        "ROS_IP": "127.0.0.1",
        "ROS_HOME": str(folder / ".ros"),
    }
    command = ["timeout", "-s", "INT", "400", "roslaunch", "-p", str(port), "bringup", *words]
    done = subprocess.run(
        command, cwd=folder, env={**os.environ, **ros}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_both_hosts_drive_the_same_laps(tmp_path):
    (tmp_path / "my track.yaml").write_text("{map: circuit, laps: 2}")
    expected = Race(load_course(Request(scenario=str(tmp_path / "my track.yaml")))).run()
    output = roslaunch(tmp_path, "sim.launch", "scenario:=my track.yaml", "out:=my run")
    assert "Traceback" not in output
    summary = json.loads((tmp_path / "my run/summary.json").read_text())
    assert (summary["finished"], summary["contacts"]) == (True, 0), summary["events"]
    assert summary["lap_times"] == pytest.approx(expected.lap_times, rel=0.02)
    assert 0.0 < summary["pose_error_median"] < 0.03
    assert str(tmp_path / "my run/run.png") in output


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("car.launch map:=gone.yaml", "gone.yaml: no such file"),
        ("sim.launch tracker:=stanly", "unknown tracking.tracker 'stanly'"),
    ],
)
def test_bad_input_ends_the_launch_with_one_line(tmp_path, words, named):
    output = roslaunch(tmp_path, *words.split())
    assert "Traceback" not in output
    (line,) = [line for line in output.splitlines() if line.startswith("tenth:")]
    assert named in line
