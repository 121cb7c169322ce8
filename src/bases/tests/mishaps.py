"""Does to a car that Cartographer localizes what it must get over, each time at speed.

It gets a wrong pose, and a rough one once it has stopped. Then our node is killed, and then
Cartographer's own.
"""

import os
import signal
from xmlrpc.client import ServerProxy

import rosgraph
import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from tenth_core.geometry import Pose
from tenth_ros import conversions, msg


def until(topic, kind, done):
    while True:
        message = rospy.wait_for_message(topic, kind, timeout=120.0)
        if done(message):
            return message


def at_speed():
    return until("sim/truth", Odometry, lambda each: each.twist.twist.linear.x > 3.0)


def at_rest():
    return until("sim/truth", Odometry, lambda each: each.twist.twist.linear.x < 0.01)


def give(truth, error):
    message = PoseWithCovarianceStamped()
    message.pose.pose = conversions.pose_message(
        conversions.pose_from(truth.pose.pose).compose(error)
    )
    poses.publish(message)


rospy.init_node("mishaps")
poses = rospy.Publisher("initialpose", PoseWithCovarianceStamped, queue_size=1)
give(at_speed(), Pose(3.0, 1.0, 1.5))
rospy.sleep(3.0)
until("state", msg.CarState, lambda state: not state.sure)
give(at_rest(), Pose(0.3, -0.3, 0.1))
for node in ("/localization", "/cartographer/cartographer_node"):
    at_speed()
    pid = ServerProxy(rosgraph.Master("/mishaps").lookupNode(node)).getPid("/mishaps")[2]
    os.kill(pid, signal.SIGKILL)
    at_rest()
at_speed()
print("driving again")
