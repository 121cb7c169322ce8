#!/usr/bin/env python3
"""The live graph of a driving car, through its topics and services. Run by graph.test."""

import math
import statistics
import time
import unittest

import rosgraph
import rospy
import rostest
import tf2_ros
from ackermann_msgs.msg import AckermannDrive, AckermannDriveStamped
from diagnostic_msgs.msg import DiagnosticArray
from dynamic_reconfigure.client import Client
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from std_srvs.srv import SetBool

from tenth_ros.msg import CarState


class Graph(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        rospy.init_node("graph_checks")
        cls.latest, cls.statuses, cls.tf = {}, {}, tf2_ros.Buffer()
        cls.listener = tf2_ros.TransformListener(cls.tf)
        for topic, kind in (
            ("sim/truth", Odometry),
            ("drive", AckermannDriveStamped),
            ("map", OccupancyGrid),
        ):
            rospy.Subscriber(
                topic, kind, lambda message, topic=topic: cls.latest.update({topic: message})
            )
        rospy.Subscriber(
            "/diagnostics",
            DiagnosticArray,
            lambda array: cls.statuses.update({each.name: each for each in array.status}),
        )

    def setUp(self):
        self.until(lambda: len(self.latest) == 3 and self.speed() > 1.0, seconds=200)

    def until(self, condition, seconds=40, meanwhile=lambda: None):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, {
                name: each.message for name, each in self.statuses.items()
            }
            meanwhile()
            time.sleep(0.01)

    def speed(self):
        return self.latest["sim/truth"].twist.twist.linear.x

    def says(self, node, text):
        return f"red/{node}" in self.statuses and text in self.statuses[f"red/{node}"].message

    def test_only_safety_writes_drive_and_in_the_bases_own_message(self):
        publishers = dict(rosgraph.Master("/graph_checks").getSystemState()[0])
        assert publishers["/red/drive"] == ["/red/safety"]
        assert AckermannDriveStamped._md5sum == "1fd5d7f58889cefd44d29f6653240d0c"
        assert {name for name in publishers if not name.startswith("/red/")} <= {
            "/clock",
            "/diagnostics",
            "/rosout",
            "/rosout_agg",
            "/tf",
            "/tf_static",
        }

    def test_tf_puts_the_car_where_it_is(self):
        self.until(
            lambda: self.tf.can_transform(
                "map", "laser", self.latest["sim/truth"].header.stamp - rospy.Duration(0.5)
            )
        )
        assert statistics.median(self.tf_error() for _ in range(15)) < 0.05

    def tf_error(self):
        rospy.sleep(0.05)
        truth = self.latest["sim/truth"]
        asked = ("map", "base_link", truth.header.stamp)
        self.until(lambda: self.tf.can_transform(*asked))
        found, true = self.tf.lookup_transform(*asked).transform, truth.pose.pose.position
        return math.hypot(found.translation.x - true.x, found.translation.y - true.y)

    def test_the_latch_stops_the_car_and_initialpose_moves_the_estimate(self):
        rospy.wait_for_service("stop", 30)
        stop = rospy.ServiceProxy("stop", SetBool)
        assert stop(True).success
        self.until(lambda: abs(self.speed()) < 0.001 and self.says("safety", "stop_latched"))
        self.until(lambda: self.latest["drive"].drive == AckermannDrive())

        clicks = rospy.Publisher("initialpose", PoseWithCovarianceStamped, queue_size=1, latch=True)
        click = PoseWithCovarianceStamped()
        click.pose.pose.position.x, click.pose.pose.orientation.w = 500.0, 1.0
        clicks.publish(click)
        self.until(lambda: self.says("localization", "lost"))
        assert not rospy.wait_for_message("state", CarState, 30).sure
        stop(False)
        self.until(lambda: self.says("safety", "pose_unsure"))
        assert abs(self.speed()) < 0.001
        click.pose.pose = self.latest["sim/truth"].pose.pose
        clicks.publish(click)
        self.until(lambda: self.speed() > 1.0)

    def test_teleop_takes_over(self):
        teleop = rospy.Publisher("command/teleop", AckermannDriveStamped, queue_size=1)
        Client("safety", timeout=30).update_configuration({"teleop_timeout": 1.0})
        stop = rospy.ServiceProxy("stop", SetBool)
        stop(True)
        self.until(lambda: abs(self.speed()) < 0.001)
        back = AckermannDriveStamped(drive=AckermannDrive(speed=-0.3))
        self.until(teleop.get_num_connections)
        teleop.publish(back)
        stop(False)
        self.until(lambda: self.speed() < -0.25, meanwhile=lambda: teleop.publish(back))
        self.until(lambda: self.speed() > 1.0)

    def test_gains_change_live_and_nonsense_is_refused(self):
        tracker = Client("tracker", timeout=30)
        slow = {"speed_on_line": 0.0, "speed_slow_down": 10.0, "speed_most_slow_down": 3.0}
        before = {name: tracker.get_configuration(timeout=30)[name] for name in slow}
        assert tracker.update_configuration(slow)["speed_slow_down"] == 10.0
        assert (
            tracker.update_configuration({"speed_slow_down": math.nan})["speed_slow_down"] == 10.0
        )
        tracker.update_configuration(before)
        self.until(  # which it says for a moment only
            lambda: self.says("tracker", "setting_refused"),
            meanwhile=lambda: tracker.update_configuration({"speed_slow_down": math.nan}),
        )
        self.until(lambda: self.says("tracker", "pure_pursuit"))
        tracker.update_configuration({"tracker": "mpc"})
        self.until(lambda: self.says("tracker", "mpc"))


if __name__ == "__main__":
    rostest.rosrun("bringup", "graph", Graph)
