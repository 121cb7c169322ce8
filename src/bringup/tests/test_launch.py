"""roslaunch as a user calls it, on a master of its own."""

import json
import signal
import sys
from pathlib import Path

import pytest

from tenth.course import Request, load_course
from tenth_experiments.race import Race
from tenth_experiments.reference import topics_page

ROOT = Path(__file__).parents[3]
PROBE = "tenth_experiments.ros_probe"
LAST_COMMANDS = """
import rospy
from ackermann_msgs.msg import AckermannDriveStamped
rospy.init_node("listener")
rospy.Subscriber("drive", AckermannDriveStamped, lambda m: print(m.drive.speed > 3, m.drive.speed))
rospy.spin()
"""


def roslaunch(graph, *words):
    launch = graph.launch("bringup", *words)
    output = graph.finish(launch, 400.0)
    assert launch.returncode == 0, output
    return output


def test_both_hosts_drive_the_same_laps(graph, tmp_path):
    (tmp_path / "my track.yaml").write_text("{map: circuit, laps: 2}")
    expected = Race(load_course(Request(scenario=str(tmp_path / "my track.yaml")))).run()
    output = roslaunch(graph, "sim.launch", "scenario:=my track.yaml", "out:=my run")
    summary = json.loads((tmp_path / "my run/summary.json").read_text())
    assert (summary["finished"], summary["contacts"]) == (True, 0), summary["events"]
    assert summary["lap_times"] == pytest.approx(expected.lap_times, rel=0.02)
    assert 0.0 < summary["pose_error_median"] < 0.03
    assert str(tmp_path / "my run/run.png") in output
    assert str(tmp_path / "my run/report.html") in output
    assert "on_line" in [event["name"] for event in summary["events"]]


def test_the_nodes_ride_out_a_scenarios_faults(graph, tmp_path):
    faults = (
        "{at: 1.5, clock: -100}, {at: 5.5, for: 1, corrupt: command}, {at: 8, for: 1, slip: 0.6},"
        "{at: 11, for: 0.5, freeze: scan}"
    )
    (tmp_path / "faults.yaml").write_text(f"{{map: circuit, faults: [{faults}]}}")
    roslaunch(graph, "sim.launch", "scenario:=faults.yaml", "out:=run")
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["finished"], summary["contacts"]) == (True, 0), summary["events"]
    names = {event["name"] for event in summary["events"]}
    assert names >= {"clock_jump", "command_erratic", "wheels_slipping", "scan_frozen"}


def test_topics_wild_settings_dead_nodes_and_ctrl_c(graph, tmp_path):
    launch = graph.launch("bringup", "sim.launch", "map:=circuit", "laps:=99", "out:=run")
    page = topics_page(graph.ask(PROBE, "topics"), ROOT / "src/bringup/launch")
    # Some nodes read a topic only for a while, so the last column may differ.
    pages = page, (ROOT / "docs/topics.md").read_text()
    live, written = ([row.rsplit("|", 2)[0] for row in each.splitlines()] for each in pages)
    assert live == written, "generate docs/topics.md again, as its top says"
    assert graph.ask(PROBE, "wild", "tracker", "localization") == [
        {"node": name, "refused": True, "named": True} for name in ("tracker", "localization")
    ]
    localization, course = graph.ask(PROBE, "kill", "tracker", "course")
    assert "safety: pose_stale" in localization["faults"]
    assert "safety: node_silent" in course["faults"]
    assert (localization["went_on"], course["went_on"]) == (True, True)
    base = graph.start(sys.executable, "-c", LAST_COMMANDS)
    graph.wait_for_text(base, "True")
    launch.send_signal(signal.SIGINT)
    graph.finish(launch)
    assert base.log.read_text().splitlines()[-1] == "False 0.0"
    assert json.loads((tmp_path / "run/summary.json").read_text())["contacts"] == 0


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("car.launch map:=gone.yaml", "gone.yaml: no such file"),
        ("sim.launch tracker:=stanly", "unknown tracking.tracker 'stanly'"),
        ("replay.launch bag:=drive.bag set:=car.name='mine", "set: No closing quotation"),
    ],
)
def test_bad_input_ends_the_launch_with_one_line(graph, words, named):
    output = roslaunch(graph, *words.split())
    (line,) = [line for line in output.splitlines() if line.startswith("tenth:")]
    assert named in line
