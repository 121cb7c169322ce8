#!/usr/bin/env python3
"""The nodes under a looping bag, against the replay of the same bag. Run by replay.test."""

import math
import time
import unittest
from collections import defaultdict
from pathlib import Path

import numpy as np
import rospy
import rostest
from environment_builder.msg import DynamicObjectArray
from geometry_msgs.msg import Point, Vector3
from nav_msgs.msg import OccupancyGrid
from obstacle_detector.msg import CircleObstacle, Obstacles, SegmentObstacle
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from tenth_environment_builder.grids import VACATED

BASELINE = Path(__file__).parents[2] / "experiments/tests/regression/baseline/objects.csv"
TOPICS = {
    "dynamic_objects": DynamicObjectArray,
    "adapted_objects": DynamicObjectArray,
    "dynamic_objects/markers": MarkerArray,
    "static_scan": LaserScan,
    "static_grid": OccupancyGrid,
    "diff_grid": OccupancyGrid,
}


class Replay(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        rospy.init_node("replay_checks")
        cls.heard = defaultdict(list)
        for topic, kind in TOPICS.items():
            rospy.Subscriber(topic, kind, cls.heard[topic].append)

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline
            meanwhile()
            time.sleep(0.05)

    def loops(self):
        messages = self.heard["dynamic_objects"][:]
        jumps = np.flatnonzero(np.diff([each.header.stamp.to_sec() for each in messages]) < 0) + 1
        return [messages[first:last] for first, last in zip(jumps, jumps[1:])]

    def test_a_later_loop_finds_what_the_replay_found(self):
        rows = np.loadtxt(BASELINE, delimiter=",", skiprows=1)

        def by_stamp(loop):
            return {round(each.header.stamp.to_sec(), 3): each.objects for each in loop}

        def full_loops():  # a busy computer skips scans
            return [
                found
                for found in map(by_stamp, self.loops())
                if sum(round(t, 3) in found for t in rows[:, 0]) > 0.5 * len(rows)
            ]

        self.until(full_loops)
        found = full_loops()[0]
        agreeing = [
            any(
                each.moving
                and math.hypot(each.pose.position.x - x, each.pose.position.y - y) < 0.1
                and math.hypot(each.twist.linear.x - vx, each.twist.linear.y - vy) < 0.4
                for each in found[round(t, 3)]
            )
            for t, _, x, y, vx, vy, _ in rows
            if round(t, 3) in found
        ]
        assert np.mean(agreeing) > 0.8
        assert not found[min(found)]  # nothing is left over from the loop before

    def test_the_scan_grids_and_markers_come(self):
        self.until(self.loops)
        # Not the newest, which is empty as a loop begins.
        self.until(lambda: any({*each.data} == {-1, 0, 100} for each in self.heard["static_grid"]))
        # The bag's one mover drives away, into its own shadow: it only ever vacates cells.
        self.until(lambda: any(VACATED in each.data for each in self.heard["diff_grid"]))
        assert self.heard["static_grid"][-1].header.frame_id == "odom"
        assert self.heard["static_scan"][-1].header.frame_id == "laser"
        markers = self.heard["dynamic_objects/markers"]
        self.until(lambda: any(len(each.markers) > 1 for each in markers))

    def test_obstacle_detector_is_adapted(self):
        assert [kind._md5sum for kind in (Obstacles, CircleObstacle, SegmentObstacle)] == [
            "043bbf49c7775f8111e850268dbcf2e3",
            "d23cb7e768ed09971078d4cccc3808a9",
            "37ecbf7e1053bae89f0770466b37c3c3",
        ]
        names = {"raw_obstacles": "odom", "tracked_obstacles": "map"}  # the second one lies
        topics = {name: rospy.Publisher(name, Obstacles, queue_size=1) for name in names}
        circle = CircleObstacle(Point(2.0, -1.0, 0.0), Vector3(0.5, 0.0, 0.0), 0.45, 0.2)

        def detect():
            for name, frame in names.items():
                topics[name].publish(Header(0, rospy.get_rostime(), frame), [], [circle])

        self.until(lambda: self.heard["adapted_objects"], detect)
        (only,) = self.heard["adapted_objects"][0].objects
        place = only.pose.position
        np.testing.assert_allclose([place.y, only.twist.linear.x], [-1.0, 0.5])
        assert abs(place.x - 2.0) <= 0.25  # carried to the raw message's stamp, by 0.5 s at most
        assert abs(only.radius - 0.2) < 1e-6


if __name__ == "__main__":
    rostest.rosrun("bringup", "replay", Replay)
