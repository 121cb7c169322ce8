"""The theses' own nodes: together under `graph:=split`, and each alone under rosrun."""

import json
import sys

CLIENT = """
import time, rospy
from dynamic_reconfigure.client import Client
rospy.init_node("user")
def gains(node):
    return Client(node, timeout=300)
"""


def as_user(graph, steps):
    user = graph.start(sys.executable, "-c", CLIENT + steps)
    output = graph.finish(user, 400.0)
    assert user.returncode == 0, output


def test_the_split_graph_overtakes_and_its_nodes_share_their_gains(graph, tmp_path):
    launch = graph.launch("bringup", "sim.launch", "graph:=split", "laps:=1", "out:=run")
    as_user(
        graph,
        """
planner, _ = gains("local_planner"), gains("overtaker")
time.sleep(1.0)
gains("switcher").update_configuration({"standoff": 1.25})
for _ in range(300):
    time.sleep(0.1 * (planner.get_configuration()["standoff"] != 1.25))
assert planner.get_configuration()["standoff"] == 1.25
""",
    )
    assert "REQUIRED process" not in graph.finish(launch, 600.0)
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["finished"], summary["contacts"], summary["overtakes"]) == (True, 0, 1)


def test_a_node_runs_alone_with_nothing_but_a_master(graph):
    graph.wait_for_text(graph.start("roscore", "-p", graph.port), "started core service")
    graph.start("rosrun", "overtaking", "overtaker")
    graph.start("rosrun", "environment_builder", "decomposer", "_change_margin:=0.125")
    as_user(
        graph,
        """
from environment_builder.msg import DynamicObjectArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
assert gains("overtaker").update_configuration({"paths": "bezier"})["paths"] == "bezier"
assert gains("decomposer").get_configuration()["change_margin"] == 0.125
heard, odometry = [], Odometry()
scan = LaserScan(None, -2.0, 2.0, 0.02, 0.0, 0.025, 0.1, 9.0, [2 + i / 99 for i in range(201)], [])
rospy.Subscriber("dynamic_objects", DynamicObjectArray, heard.append)
topics = [(rospy.Publisher(name, type(each), queue_size=1), each)
          for name, each in (("odom", odometry), ("scan", scan))]
odometry.pose.pose.orientation.w = 1.0
while not heard:
    for topic, message in topics:
        message.header.stamp = rospy.Time.now()
        topic.publish(message)
    time.sleep(0.025)
""",
    )
