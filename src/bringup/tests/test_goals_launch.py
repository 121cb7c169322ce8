"""Goals, recording and drawing under roslaunch, on a master of its own."""

import json
import math
import sys

import numpy as np
import pytest

from tenth_core.files.lines import read_line

# What rviz would send. Each step waits for the news that it should cause.
USER = """
import math, os, queue, signal, time, rospy
from xmlrpc.client import ServerProxy
from geometry_msgs.msg import Point, PointStamped, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

rospy.init_node("user")
news, head = queue.Queue(), Header(frame_id="map")
rospy.Subscriber("route/status", String, lambda message: news.put(message.data))
goals = rospy.Publisher("move_base_simple/goal", PoseStamped, queue_size=9)
clicks = rospy.Publisher("clicked_point", PointStamped, queue_size=9)

def hear(words):
    while words not in news.get(timeout=300):
        pass

def until(topic, kind, done):
    heard = queue.Queue()
    listener = rospy.Subscriber(topic, kind, heard.put)
    while not done(heard.get(timeout=300)):
        pass
    listener.unregister()

def apart(pose, x, y):
    return math.hypot(pose.position.x - x, pose.position.y - y)

def moving():
    until("sim/truth", Odometry, lambda m: abs(m.twist.twist.linear.x) > 0.5)

def standing_at(x, y):
    until("sim/truth", Odometry,
          lambda m: apart(m.pose.pose, x, y) < 0.2 and abs(m.twist.twist.linear.x) < 0.001)

def goal(x, y):
    while not goals.get_num_connections():
        time.sleep(0.1)
    goals.publish(head, Pose(Point(x, y, 0), Quaternion(0, 0, 0, 1)))

def kill(node):
    node = ServerProxy(rospy.get_master().lookupNode("/" + node)[2])
    os.kill(node.getPid("/user")[2], signal.SIGKILL)

def click(x, y):
    while not clicks.get_num_connections():
        time.sleep(0.1)
    clicks.publish(head, Point(x, y, 0))
"""


def simulate(graph, *words):
    return graph.launch("bringup", "sim.launch", "out:=run", *words)


def act(graph, launch, steps):
    """Act as the user, and then end the launch with Ctrl-C."""
    user = graph.start(sys.executable, "-c", USER + steps)
    graph.finish(user, 400)
    assert user.returncode == 0
    graph.close()
    graph.finish(launch)


def test_a_scenario_with_a_shut_way_ends_at_its_goal(graph, tmp_path):
    graph.finish(simulate(graph, "scenario:=shut_corridor"))
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["finished"], summary["contacts"]) == (True, 0), summary["events"]
    assert any("the way was shut" in event["detail"] for event in summary["events"])


def test_goals_take_over_from_a_lap_outlast_a_respawn_and_are_recorded(graph, tmp_path):
    words = "map:=office", "line:=office", "laps:=9", "record:=driven.csv"
    act(
        graph,
        simulate(graph, *words),
        "hear('idle'); moving(); rospy.sleep(1.0); goal(-30, 20); hear('refused');"
        "click(-19.5, 23); click(-24, 25.6); hear('driving'); rospy.sleep(1.0);"
        "kill('navigator'); hear('stopping'); hear('arrived')",
    )
    line = read_line(tmp_path / "driven.csv").path
    assert "curvature" in (tmp_path / "driven.csv").read_text()
    assert math.dist(line.points[-1], (-24, 25.6)) < 0.2
    assert np.hypot(*(line.points - (-19.5, 23)).T).min() < 0.2


def test_a_drawn_line_is_driven_and_then_a_nav_goal(graph, tmp_path):
    act(
        graph,
        simulate(graph, "map:=office", "start:=-33,13.7,0", "draw:=drawn.csv"),
        "hear('waiting'); click(-33, 13.7); click(-31, 14); click(-29, 13.7);"
        "drive = rospy.ServiceProxy('line_drawer/drive', Trigger); drive.wait_for_service(60);"
        "until('drawing', Path, lambda m: m.poses and apart(m.poses[-1].pose, -29, 13.7) < 0.1);"
        "assert drive().success; hear('idle'); standing_at(-29, 13.7);"
        "goal(-26, 13.5); hear('driving: 3.0 m'); hear('arrived')",
    )
    assert read_line(tmp_path / "drawn.csv").path.length == pytest.approx(4.06, abs=0.02)
    end = np.genfromtxt(tmp_path / "run/trace.csv", delimiter=",", names=True)[-1]
    assert math.dist((end["x"], end["y"]), (-26, 13.5)) < 0.15
